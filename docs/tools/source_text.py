"""Reads signatures and docstrings from the source, and turns them into Markdown.

The source is read in place of the live objects, so that every Python version gives the same text.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

Definition = ast.FunctionDef | ast.ClassDef


@cache
def definition(thing: Any) -> Definition:
    """Gives the syntax tree of a function or a class."""
    node = ast.parse(textwrap.dedent(inspect.getsource(inspect.unwrap(thing)))).body[0]
    assert isinstance(node, Definition)
    return node


def our_classes(kind: type) -> list[type]:
    """Gives a class and those of its bases that this project defines, the most basic first."""
    return [base for base in reversed(kind.__mro__) if base.__module__.startswith("apc_")]


def field_sentences(kind: type) -> dict[str, str]:
    """Gives the docstring under each field that a class itself declares, or an empty one if it has none."""
    sentences = {}
    for statement, following in pairwise([*definition(kind).body, None]):
        if isinstance(statement, ast.AnnAssign) and isinstance(statement.target, ast.Name):
            text = following.value if isinstance(following, ast.Expr) else None
            sentences[statement.target.id] = entry(text.value) if isinstance(text, ast.Constant) else ""
    return sentences


def entry(sentence: str) -> str:
    """Gives a field's docstring without an opening such as "This is", which a table's row does not need."""
    rest = re.sub(r"^(This is|These are|This gives)\s+", "", sentence)
    return rest[:1].upper() + rest[1:]


def signature(name: str, function: ast.FunctionDef) -> str:
    """Gives a call of the function with its parameters and their defaults, and without their types."""
    parameters = ast.parse(f"def f({ast.unparse(function.args)}): ...").body[0].args
    for node in ast.walk(parameters):
        if isinstance(node, ast.arg):
            node.annotation = None
    return f"{name}({re.sub(r'^(self|cls)(, |$)', '', ast.unparse(parameters))})"


def prose(docstring: str | None) -> str:
    """Gives a docstring as Markdown. A heading such as `Args:` and the entries under it become a list."""
    lines, in_list = [], False
    for line in inspect.cleandoc(docstring or "").splitlines():
        if re.fullmatch(r"[A-Z]\w+:", line):
            lines += ["", f"**{line}**", ""]
            in_list = True
        elif in_list and (argument := re.match(r" {2,4}(\*{0,2}\w+(?:, \w+)*): (.*)", line)):
            lines.append(f"- `{argument[1]}`: {argument[2]}")
        elif in_list and line.startswith(" "):
            lines.append(line.strip())
        else:
            in_list = in_list and not line
            lines.append(line)
    return re.sub(r"\n{3,}", "\n\n", _escaped("\n".join(lines))).strip()


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Gives a Markdown table. Each cell is put on one line."""
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([_escaped(" ".join(cell.split())).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def code(values: Iterable[object]) -> str:
    """Gives values as code, parted by commas."""
    return ", ".join(f"`{value}`" for value in values)


def _escaped(text: str) -> str:
    """Keeps words in angle brackets, outside code, from being taken for HTML."""
    return re.sub(r"(`[^`]*`)|<(?=\w)", lambda match: match[1] or "&lt;", text)
