"""This module reads YAML and JSON as a tree of text that remembers its lines."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from apc_pdk.errors import InputError, Place
from apc_pdk.files import limits
from apc_pdk.files.text import read_text

_STANDARD_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map")}
_TOO_MANY = "Move large matrices to .npy or .csv files, and repeated gates to subcircuits."
QUOTE_PATHS = "Put a Windows path in single quotes, or write it with forward slashes."
# Text in double quotes that starts as a Windows path does, or ends in a folder and a file's name.
_WINDOWS_PATH = re.compile(r'"(?:[A-Za-z]:|\.\.?)\\|.*\w\\[\w-]{1,255}\.[A-Za-z]\w{0,4}(?::\w+)?"$')
_MEANT_ESCAPE = re.compile(r"\\(?:[\\/]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})")


@dataclass(frozen=True)
class Node:
    """A node is one value of a YAML file, with its line. The value is text, a list or a mapping.

    Scalars are never interpreted, so `010`, `no`, `null` and an empty value are all text.
    """

    value: str | list[Node] | dict[str, Node]
    place: Place
    key_place: Place | None = None
    """This is the file and line of the value's key, if the value is in a mapping."""

    def plain(self) -> Any:
        """Returns this YAML value as plain strings, lists and dicts, without line numbers."""
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value


def read_yaml(path: str | Path, what: str) -> Node:
    """Reads the one document of a YAML or JSON file. `what` is what errors call the file."""
    return parse_yaml(read_text(path, what, limits.YAML_BYTES), what, str(path))


def parse_yaml(text: str, what: str, file: str) -> Node:
    """Parses YAML or JSON text into a tree of nodes. Errors name the `file`, and call it `what`."""
    _require_short(text, what, file)
    # Text copied from a web page or a word processor has no-break spaces, which YAML takes for letters.
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text.replace("\xa0", " "))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            documents = _Composer(YAML(typ="base", pure=True).parse(text), text, file).documents()
    # The parser lets the last three out for a bad escape or %YAML directive.
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        raise _syntax_error(error, text, what, file) from None
    if not documents:
        raise InputError(f"The {what} is empty.", "Check that the file was saved.", Place(file))
    return documents[0]


def _require_short(text: str, what: str, file: str) -> None:
    """Refuses a text with far too many values before the slow parser starts, by counting its punctuation."""
    values = sum(map(text.count, (",", "[", "- "))) + 2 * text.count(":")
    if max(values, text.count("\n")) > limits.YAML_VALUES:
        cause = f"The {what} has more than the limit of {limits.YAML_VALUES:,} values or lines."
        raise InputError(cause, _TOO_MANY, Place(file))
    for number, line in enumerate(text.split("\n"), 1):
        if max(map(len, line.split(","))) > limits.YAML_CHARACTERS:
            cause = f"A value here is longer than the limit of {limits.YAML_CHARACTERS:,} characters."
            raise InputError(cause, _TOO_MANY, Place(file, number))


@dataclass
class _Composer:
    """This class builds nodes from the YAML parser's events, so that passing a limit stops it at once."""

    stream: Iterator[Any]
    text: str
    file: str
    anchors: dict[str, tuple[Node, int, int]] = field(default_factory=dict)
    values: int = 0

    def documents(self) -> list[Node]:
        """Returns a list with the root node of the file's YAML document, or an empty list if there is none.

        A second document raises InputError.
        """
        roots: list[Node] = []
        for event in self.stream:
            if not isinstance(event, events.NodeEvent):
                continue
            node, _ = self.node(event, 0)
            if node.value != "":
                if roots:
                    remedy = "Remove the '---' above it, or give each document a file."
                    raise InputError("A second document starts here.", remedy, node.place)
                roots.append(node)
        return roots

    def node(self, event: Any, depth: int) -> tuple[Node, int]:
        """Builds the YAML node that starts with this parser event, `depth` levels below the root.

        Returns the node, and how many levels of lists and mappings it holds.
        """
        place = Place(self.file, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                remedy = (
                    f"Define &{event.anchor} earlier, outside this value; or quote text that starts with *."
                )
                raise InputError(f"The alias *{event.anchor} refers to no finished value.", remedy, place)
            node, size, height = self.anchors[event.anchor]
            self.count(size, depth + height, place)
            return replace(node, place=place), height
        if event.tag is not None and str(event.tag) not in _STANDARD_TAGS:
            remedy = "Remove it, or quote text that starts with !."
            raise InputError(f"The tag '{event.tag}' is not supported.", remedy, place)
        before = self.values
        self.count(1, depth, place)
        if isinstance(event, events.ScalarEvent):
            typed = self.text[event.start_mark.index : event.end_mark.index]
            if event.style == '"' and _is_escaped_path(typed):
                raise _backslash_error(place)
            node, height = Node(_joined(event.value, place), place), 0
        else:
            node, height = self.collection(isinstance(event, events.MappingStartEvent), depth, place)
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - before, height
        return node, height

    def collection(self, is_mapping: bool, depth: int, place: Place) -> tuple[Node, int]:
        """Builds the YAML list or mapping that the parser has just opened, `depth` levels below the root.

        Returns its node, and how many levels of lists and mappings it holds, itself included.
        """
        children: list[Node] = []
        merges: set[int] = set()
        height = 0
        most = limits.YAML_KEYS if is_mapping else limits.YAML_ITEMS
        while not isinstance(event := next(self.stream), events.CollectionEndEvent):
            if len(children) >= most * (2 if is_mapping else 1):
                cause = f"This has more than the limit of {most:,} entries."
                raise InputError(cause, "Split the design.", place)
            if isinstance(event, events.ScalarEvent) and event.value == "<<" and not event.style:
                merges.add(len(children))
            child, below = self.node(event, depth + 1)
            children.append(child)
            height = max(height, below)
        return Node(_mapping(children, merges) if is_mapping else children, place), height + 1

    def count(self, values: int, depth: int, place: Place) -> None:
        """Adds to the count of YAML values. Raises InputError if the file has too many, or nests too deep."""
        self.values += values
        if self.values > limits.YAML_VALUES:
            cause = f"With its aliases expanded, this passes the limit of {limits.YAML_VALUES:,} values."
            raise InputError(cause, _TOO_MANY, place)
        if depth > limits.YAML_NESTING:
            cause = f"This is nested deeper than the limit of {limits.YAML_NESTING} levels."
            raise InputError(cause, "Check the brackets and the indentation.", place)


def _mapping(children: list[Node], merges: set[int]) -> dict[str, Node]:
    """Makes a YAML mapping from its alternating keys and values.

    A key that is given twice is an error. `merges` holds the positions of `<<` keys, whose mappings supply
    defaults.
    """
    given: dict[str, Node] = {}
    merged: dict[str, Node] = {}
    for index in range(0, len(children), 2):
        key, value = children[index : index + 2]
        if not isinstance(key.value, str):
            raise InputError("A key must be text, not a list or a mapping.", "Check the brackets.", key.place)
        if index in merges:
            for source in value.value if isinstance(value.value, list) else [value]:
                if not isinstance(source.value, dict):
                    raise InputError("'<<' merges mappings only.", "Write <<: *name.", key.place)
                merged = source.value | merged
        elif key.value in given:
            first = given[key.value].key_place or key.place
            cause = f"'{key.value}' is given twice, on line {first.line} and on line {key.place.line}."
            raise InputError(cause, "Rename or remove one of them.", key.place)
        else:
            # The parser puts an empty value at the next token, which may be lines away.
            given[key.value] = Node(value.value, value.place if value.value else key.place, key.place)
    return merged | given


def _joined(text: str, place: Place) -> str:
    """Joins the UTF-16 surrogate pairs in a text. JSON's escapes make them, and YAML leaves them apart."""
    try:
        return text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeError:
        raise InputError("This text holds half of a character.", "Correct its \\u escape.", place) from None


def _is_escaped_path(quoted: str) -> bool:
    """Tells whether double-quoted text is a Windows path, whose backslashes YAML would take as escapes."""
    return bool(_WINDOWS_PATH.match(_MEANT_ESCAPE.sub("_", quoted)))


def _backslash_error(place: Place) -> InputError:
    cause = "Inside double quotes a backslash starts an escape, so this text is not read as it was typed."
    json = place.file.lower().endswith(".json")
    return InputError(cause, "Write a Windows path with forward slashes." if json else QUOTE_PATHS, place)


def _syntax_error(error: Exception, text: str, what: str, file: str) -> InputError:
    """Turns the YAML parser's exception into an InputError with the line, the likely cause and a remedy."""
    line = None
    problem = str(error)
    remedy = "Check the indentation and the brackets, put a space after each colon, and quote odd names."
    if comment := re.search(r"(?m)^[ \t]*//", text):
        line = text.count("\n", 0, comment.start()) + 1
        problem = "// does not start a comment"
        remedy = "Use #, or remove the line."
    elif isinstance(error, ReaderError):
        line = text.count("\n", 0, error.position) + 1
        problem = "it holds a control character"
        remedy = "Type the line again."
    elif isinstance(error, MarkedYAMLError) and error.problem_mark:
        line = error.problem_mark.line + 1
        problem = error.problem
        # A folder's last backslash escapes the closing quote, and the parser stumbles further on.
        start = (error.context_mark or error.problem_mark).line
        if "escape" in problem or re.search(r'\w\\"[\s,}]*$', "".join(text.split("\n")[start : start + 1])):
            return _backslash_error(Place(file, line if "escape" in problem else start + 1))
        content = "".join(text.split("\n")[line - 1 : line])
        if "\t" in content and (re.match(r" *\t", content) or "'\\t'" in problem):
            cause = "This line has a tab, and YAML allows only spaces for indentation."
            return InputError(cause, "Replace each tab with spaces.", Place(file, line))
        if error.context and error.context_mark:
            problem += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    return InputError(f"The {what} is not valid YAML: {problem}.", remedy, Place(file, line))
