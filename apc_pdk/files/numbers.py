"""This module parses numbers as people write them, such as 1-2j, 1/sqrt(2), exp(i*pi/4) or 70deg.

It never runs the text as code.
"""

import cmath
import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import limits

_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_PLAIN = re.compile(rf"[+-]?{_UNSIGNED}(?:[ij]|[+-]{_UNSIGNED}[ij])?")
_SPELLINGS = str.maketrans(
    {"π": " pi ", "°": " deg ", "º": " deg ", "√": " sqrt ", "÷": "/", "[": "(", "]": ")", "٫": "."}
    | dict.fromkeys("\u200b\u200e\u200f\u061c\ufeff", "")
    # Arabic and Persian digits.
    | {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0) for digit in range(10)}
    | dict.fromkeys("−–‐‑‒", "-")
    | dict.fromkeys("×·⋅", "*")
    # An East Asian keyboard types ASCII at full width.
    | {chr(code + 0xFEE0): chr(code) for code in range(ord("!"), ord("~") + 1)}
)
_CONSTANTS: dict[str, complex] = {"pi": math.pi, "e": math.e, "i": 1j, "j": 1j}
_UNITS = dict.fromkeys(("deg", "degree", "degrees"), math.pi / 180) | {"rad": 1.0}
_FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    name: getattr(cmath, name) for name in ("sqrt", "exp", "cos", "sin", "tan", "acos", "asin", "atan")
}
_FORMS = "Write numbers like 0.5, 1e-3, 1-2i, 1/sqrt(2), exp(i*pi/4) or 70deg."


class _Unreadable(Exception):
    """The number parser raises this with a cause and a remedy, to which the text and its line are added."""


def parse_number(text: str, place: Place | None = None) -> complex:
    """Parses text such as `0.3i`, `pi/4` or `70deg` as a finite complex number, or raises InputError."""
    try:
        value = _value(text)
        if not abs(value) <= limits.MAGNITUDE:
            raise OverflowError
        return value
    except _Unreadable as error:
        cause, remedy = error.args
    except ZeroDivisionError:
        cause, remedy = "it divides by zero", "Give a finite number."
    except (OverflowError, ValueError):
        cause, remedy = f"its size passes the limit of {limits.MAGNITUDE:g}", "Give a smaller number."
    shown = text if len(text) <= 60 else text[:60] + "…"
    raise InputError(f"'{shown}' cannot be read as a number: {cause}.", remedy, place)


def parse_real(text: str, place: Place | None = None) -> float:
    """Parses text such as `pi/4` as a real number. An imaginary part beyond rounding raises InputError."""
    value = parse_number(text, place)
    if abs(value.imag) > 1e-14 * abs(value.real):
        raise InputError(f"'{text}' must be a real number.", "Remove its imaginary part.", place)
    return value.real


def _value(text: str) -> complex:
    """Computes the number that a text spells, after rewriting Python's, Julia's and Mathematica's forms."""
    if len(text) > limits.NUMBER_CHARACTERS:
        raise _Unreadable(f"it is longer than the limit of {limits.NUMBER_CHARACTERS} characters", _FORMS)
    text = text.translate(_SPELLINGS).lower().strip()
    bare = text[1:-1] if text[:1] + text[-1:] == "()" else text
    if _PLAIN.fullmatch(bare):
        return complex(bare.replace("i", "j"))
    if "," in text:
        raise _Unreadable("a comma may mark decimals or thousands", "Use a decimal point, as in 0.5.")
    text = re.sub(r"\b(?:np|numpy|c?math)\.(?:(?:float|complex|u?int)[0-9]+)?", "", text).replace("**", "^")
    # Mathematica writes 1.5`16.*^-3 for 1.5e-3 with its precision, \[Pi] and ArcCos.
    text = re.sub(r"(?<=[0-9.])`+[0-9.]*|\\(?=\(pi\))", "", text).replace("*^", "e").replace("arc", "a")
    # Julia writes 0.5im, 1//2, and 1.5f-3 in single precision.
    text = re.sub(r"(?<=[0-9.)*])im\b|\bim(?= ?[*/])", "i", text).replace("//", "/")
    text = re.sub(r"(?<=\.)([0-9]+)f(?=-?[0-9])", r"\1e", text)
    text = re.sub(r"(?<=[0-9])\s(?=[0-9]{3}(?![0-9]))", "", text)
    text = re.sub(r"(?<=[0-9.])\s*e\s*([+-]?)\s*(?=[0-9])", r"e\1", text)
    if re.search(r"(?<![a-z])(?:nan|inf|infinity)[ij]?(?![a-z])|∞", text):
        raise _Unreadable("it is not finite", "Replace NaN and infinity with finite numbers.")
    if re.search(r"[0-9.]e(?![a-z]|\s*\^|[+-]?[0-9])", text):
        raise _Unreadable(
            "its exponent is missing", "Write 1e-3 for a power of ten, or 2*e for Euler's number."
        )
    parser = _Parser(re.findall(rf"{_UNSIGNED}|[a-z]+|\S", text)[::-1])
    value = parser.sum()
    if parser.tokens:
        raise _Unreadable(f"'{parser.ahead}' is not expected there", _FORMS)
    return value


@dataclass
class _Parser:
    """This is a recursive-descent parser of arithmetic, with a method for each level of precedence."""

    tokens: list[str]
    """These are the tokens that are still unread, with the next one last."""
    depth: int = 0

    @property
    def ahead(self) -> str:
        """This is the arithmetic expression's next unread token, or an empty string at its end."""
        return self.tokens[-1] if self.tokens else ""

    def take(self, token: str) -> bool:
        """Consumes the next token if it is this one, and tells whether it was."""
        if self.ahead != token:
            return False
        self.tokens.pop()
        return True

    def sum(self) -> complex:
        """Reads terms that are joined by + and −, and returns their sum."""
        value = self.product()
        while self.ahead in ("+", "-"):
            value += self.product()
        return value

    def product(self) -> complex:
        """Parses factors joined by * or /, or written side by side as in `2pi`, and returns the result."""
        value = self.signed()
        divided = False
        while True:
            if self.take("*"):
                value *= self.signed()
                divided = False
            elif self.take("/"):
                value /= self.signed()
                divided = True
            elif self.ahead == "(" or self.ahead.isalpha():
                if divided and self.ahead != "rad":
                    cause = f"'{self.ahead}' may belong above or below the division"
                    raise _Unreadable(cause, "Add brackets, as in (1/2)*i or 1/(2i).")
                value *= _UNITS[self.tokens.pop()] if self.ahead in _UNITS else self.signed()
            elif re.fullmatch(_UNSIGNED, self.ahead):
                cause = f"nothing joins '{self.ahead}' to what comes before"
                raise _Unreadable(cause, "Put a comma between two numbers, and * between two factors.")
            else:
                return value

    def signed(self) -> complex:
        """Parses an expression's next factor, with any signs before it and power after it, and returns it."""
        negative = False
        while self.ahead in ("+", "-"):
            if self.tokens.pop() == "-":
                negative = not negative
        value = self.atom()
        if self.take("^"):
            value **= self.nested(self.signed)
            if self.ahead == "(" or (self.ahead.isalpha() and self.ahead not in _UNITS):
                cause = f"'{self.ahead}' may or may not belong to the power"
                raise _Unreadable(cause, "Add brackets, as in e^(i*pi).")
        return -value if negative else value

    def atom(self) -> complex:
        """Parses an expression's next number, constant, function call or bracket, and returns its value."""
        if not self.tokens:
            raise _Unreadable("a value is missing", _FORMS)
        token = self.tokens.pop()
        if token == "(":
            value = self.nested(self.sum)
            if not self.take(")"):
                raise _Unreadable("a bracket is not closed", "Add the ')'.")
            return value
        if token in _FUNCTIONS:
            if token != "sqrt" and self.ahead != "(":
                raise _Unreadable(f"{token} needs brackets", f"Write {token}(...).")
            return _FUNCTIONS[token](self.nested(self.atom))
        if token in _CONSTANTS:
            return _CONSTANTS[token]
        if re.fullmatch(_UNSIGNED, token):
            if math.isinf(float(token)):
                raise OverflowError
            return float(token)
        close = suggestion(token, [*_FUNCTIONS, "pi", "deg", "rad"]) if len(token) > 2 else ""
        raise _Unreadable(f"'{token}' is not known", f"{close} {_FORMS}" if "?" in close else _FORMS)

    def nested(self, rule: Callable[[], complex]) -> complex:
        """Calls `rule`, a parsing method, for a subexpression and returns its value, within a depth limit."""
        self.depth += 1
        if self.depth > limits.NUMBER_NESTING:
            raise _Unreadable(f"it is nested deeper than the limit of {limits.NUMBER_NESTING}", _FORMS)
        # Adding zero clears a negative zero, which would put sqrt(-1) on the wrong side of its branch cut.
        value = rule() + 0j
        self.depth -= 1
        return value
