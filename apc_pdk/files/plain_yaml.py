"""This module reads plain YAML with libyaml, twenty times as fast as the parser that explains mistakes."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from apc_pdk.errors import Place
from apc_pdk.files import limits
from apc_pdk.files.document import Node, parse_yaml
from apc_pdk.files.text import read_text

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
# Characters and line starts on which versions 1.1 and 1.2 of YAML, or the two parsers, may disagree.
_DOUBTFUL = re.compile(r"[\t\x85\xa0\u2028\u2029\ufeff?]|^(%|---|\.\.\.)", re.MULTILINE)


class _NotPlain(Exception):
    """This signals YAML that the fast reader leaves alone, such as anchors, tags or repeated keys."""


def read_plain_yaml(path: Path, what: str) -> Node:
    """Reads a YAML file quickly if it holds only plain mappings, lists and text.

    Any other file goes to the slow parser, which gives good errors. `what` is what those call the file.
    """
    text = read_text(path, what, limits.YAML_BYTES)
    file = str(path)
    if not _DOUBTFUL.search(text) and sum(map(text.count, ",:[-\n")) < limits.YAML_VALUES / 4:
        try:
            events = yaml.parse(text, _LOADER)
            next(events)  # The stream starts,
            next(events)  # and then the document.
            first = next(events)
            root = _node(first, events, file, 0)
            if isinstance(root.value, dict) and len([*events]) == 2:
                return root
        except (yaml.YAMLError, StopIteration, _NotPlain):
            pass
    return parse_yaml(text, what, file)


def _node(event: Any, events: Iterator[Any], file: str, depth: int) -> Node:
    """Builds the YAML node that starts with this libyaml event, taking its contents from `events`.

    Anchors, tags, repeated keys and the like raise _NotPlain, so that the slower parser takes over.
    """
    if event.anchor or event.tag or depth >= limits.YAML_NESTING:
        raise _NotPlain
    place = Place(file, event.start_mark.line + 1)
    if isinstance(event, yaml.ScalarEvent):
        if event.style == '"' or event.value in ("", "<<"):
            raise _NotPlain
        return Node(event.value, place)
    children = []
    while not isinstance(inner := next(events), yaml.CollectionEndEvent):
        children.append(_node(inner, events, file, depth + 1))
    if isinstance(event, yaml.SequenceStartEvent):
        if len(children) > limits.YAML_ITEMS:
            raise _NotPlain
        return Node(children, place)
    pairs = zip(children[::2], children[1::2], strict=True)
    entries = {
        key.value: Node(node.value, node.place, key.place)
        for key, node in pairs
        if isinstance(key.value, str)
    }
    if not len(children) == 2 * len(entries) <= 2 * limits.YAML_KEYS:
        raise _NotPlain
    return Node(entries, place)
