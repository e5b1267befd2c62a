"""These functions take names, words and numbers out of a YAML file's nodes.

Each raises InputError at the node's line if it holds something else. Their `what` is what errors call the
node.
"""

import re
from collections.abc import Mapping, Sequence

from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import limits
from apc_pdk.files.document import QUOTE_PATHS, Node
from apc_pdk.files.numbers import parse_number, parse_real

UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def entries(node: Node, what: str) -> dict[str, Node]:
    """Returns a YAML mapping's values by key. If it is no mapping, an InputError calls it `what`."""
    if not isinstance(node.value, dict):
        remedy = "Write it as key: value pairs, with a space after each colon."
        raise InputError(f"Expected a mapping for {what}, but found {_shape(node)}.", remedy, node.place)
    return node.value


def keyed(node: Node, what: str, known: Sequence[str]) -> dict[str, Node]:
    """Returns a YAML mapping's values by key, with keys in lower case and `_` for spaces and hyphens.

    A key that is repeated or not in `known` raises InputError, which calls the mapping `what`.
    """
    by_key: dict[str, Node] = {}
    for typed, value in entries(node, what).items():
        place = key_place(value)
        key = folded(checked_name(typed, place))
        if key not in known:
            remedy = suggestion(key, known)
            if ":" in key:
                remedy = "Put a space after the colon."
            elif value.value == "":
                remedy = f"Inside {{ }} a comma starts a new key: write 0.5 or [a, b]. {remedy}"
            raise InputError(f"Unknown key '{typed}' in {what}.", remedy, place)
        if key in by_key:
            cause = f"'{key}' is given twice in {what}, on {both(key_place(by_key[key]), place)}."
            raise InputError(cause, "Remove one of them.", place)
        by_key[key] = value
    return by_key


def check_format(root: Node, what: str, ours: int) -> None:
    """Raises InputError if a YAML file's key `format` gives another version number than `ours`.

    Call it before the keys are checked, since a newer format may have keys that this one lacks. `what` names
    the file in the message.
    """
    for key, node in entries(root, f"the {what}").items():
        if folded(key) == "format" and (version := real(node, "format")) != ours:
            newer = version > ours
            cause = f"This {what} is in format {node.value}, and this apc-pdk reads format {ours}."
            remedy = "It is from a newer version: upgrade apc-pdk." if newer else f"Write 'format: {ours}'."
            raise InputError(cause, remedy, node.place)


def required(fields: Mapping[str, Node], key: str, what: str, place: Place) -> Node:
    """Returns the value of a key that a YAML mapping must have. Raises InputError if it is missing."""
    if key not in fields:
        raise InputError(f"'{key}' is missing from {what}.", f"Add '{key}: ...'.", place)
    return fields[key]


def text(node: Node, what: str) -> str:
    """Returns a YAML value as text. If it is empty, a list or a mapping, an InputError calls it `what`."""
    if not isinstance(node.value, str) or not node.value.strip():
        remedy = "Give one value. Quote text that holds brackets, a colon or a #."
        raise InputError(f"Expected a value for {what}, but found {_shape(node)}.", remedy, node.place)
    return node.value


def checked_name(value: str, place: Place | None) -> str:
    """Returns a name unchanged. Raises InputError if it is empty, too long or not printable."""
    if len(value) > limits.NAME_CHARACTERS:
        cause = f"The name '{value[:40]}…' is longer than the limit of {limits.NAME_CHARACTERS:,} characters."
        raise InputError(cause, "Shorten it.", place)
    if not value.strip() or UNPRINTABLE.search(value):
        cause = f"The name {value!r} is empty or holds a control character."
        remedy = "Use printable text on one line."
        raise InputError(cause, f"{remedy} {QUOTE_PATHS}" if value.strip() else remedy, place)
    return value


def name(node: Node, what: str) -> str:
    """Returns a YAML value as a printable name on one line. Otherwise an InputError calls it `what`."""
    return checked_name(text(node, what), node.place)


def sentence(node: Node, what: str) -> str:
    """Returns a YAML value as text on one line, however it was wrapped in the file."""
    return checked_name(" ".join(text(node, what).split()), node.place)


def names(node: Node, what: str) -> list[tuple[str, Place]]:
    """Returns the names in a YAML value that is empty, one name or a list, each with its file and line."""
    if node.value == "":
        return []
    listed = node.value if isinstance(node.value, list) else [node]
    return [(name(entry, f"a name in {what}"), entry.place) for entry in listed]


def distinct(listed: Sequence[tuple[str, Place]], what: str) -> dict[str, Place]:
    """Returns the file and line of each listed name. Raises InputError if a name is listed twice."""
    places: dict[str, Place] = {}
    for entry, place in listed:
        if entry in places:
            cause = f"'{entry}' is listed twice in {what}, on {both(places[entry], place)}."
            raise InputError(cause, "List each name once.", place)
        places[entry] = place
    return places


def word(node: Node, what: str, choices: Sequence[str]) -> str:
    """Returns the one of `choices` that a YAML value gives, whatever its letter case, spaces and hyphens."""
    typed = name(node, what)
    choice = folded(typed).replace("fiber", "fibre")
    if choice not in choices:
        raise InputError(f"'{typed}' is not a choice for {what}.", suggestion(choice, choices), node.place)
    return choice


def truth(node: Node, what: str) -> bool:
    """Reads a YAML value such as `true`, `no` or `1` as a boolean.

    Otherwise an InputError calls it `what`.
    """
    typed = name(node, what)
    if (value := _TRUTH.get(folded(typed))) is None:
        raise InputError(f"'{typed}' is not a choice for {what}.", "Write true or false.", node.place)
    return value


def number(node: Node, what: str) -> complex:
    """Reads a YAML value such as `1-2i` or `1/sqrt(2)` as a complex number, or raises InputError."""
    return parse_number(text(node, what), node.place)


def real(node: Node, what: str) -> float:
    """Reads a YAML value such as `0.5` or `pi/4` as a real number, or raises InputError."""
    return parse_real(text(node, what), node.place)


def whole(node: Node, what: str, least: int, most: int) -> int:
    """Reads a YAML value as an integer from `least` to `most`, or raises InputError."""
    value = real(node, what)
    if not value.is_integer() or not least <= value <= most:
        remedy = f"Give a whole number from {least} to the limit of {most}."
        raise InputError(f"{node.value} is out of range for {what}.", remedy, node.place)
    return int(value)


def folded(key: str) -> str:
    """Rewrites a key in lower case, with `_` for spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def key_place(node: Node) -> Place:
    """Returns the file and line of a YAML value's key, or of the value itself if it has no key."""
    return node.key_place or node.place


def both(first: Place, second: Place) -> str:
    """Writes two places in files for a message, as in "line 3 and line 7"."""
    if first.file != second.file:
        return f"{first} and {second}"
    return f"line {first.line}" if first == second else f"line {first.line} and line {second.line}"


def counted(count: int, noun: str) -> str:
    """Writes a count with its noun, as in "1 input" or "2 inputs"."""
    return f"{count} {noun}" + ("" if count == 1 else "s")


def abridged(items: Sequence[str], most: int) -> str:
    """Writes the first `most` items with commas between them, and then a count of the rest."""
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def _shape(node: Node) -> str:
    """Says for an error message what a YAML value is: its text, nothing, a list or a mapping."""
    if isinstance(node.value, str):
        return f"'{node.value[:60]}'" if node.value.strip() else "nothing"
    return "a list" if isinstance(node.value, list) else "a mapping"
