"""This module takes descriptions that are written in Python, and checks them as it would a file.

Errors name the line of the caller's script.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from numbers import Integral, Number
from pathlib import Path
from typing import Any

import numpy as np

from apc_pdk.captions import notebook_html
from apc_pdk.description.circuit import Circuit
from apc_pdk.description.loader import resolve
from apc_pdk.description.vocabulary import BODY_KEYS, SETTINGS
from apc_pdk.description.writer import number_text
from apc_pdk.errors import InputError, Place
from apc_pdk.files import Node, fields, limits
from apc_pdk.gates.keys import DISCARD

_Nets = str | Sequence[str | None]


def from_dict(description: Mapping[str, Any], folder: str | Path = ".") -> Circuit:
    """This function checks a circuit description held as Python data, and returns the `Circuit`.

    `description` has the keys of a YAML description file, with dicts, lists and numpy arrays as values.
    Relative paths in it start from `folder`. The function raises InputError, with a remedy, if the
    description is not valid.
    """
    return resolve(as_node(description, _caller()), Path(folder), "design")


class Design:
    """A design collects a circuit's inputs, gates and outputs in any order, and `circuit()` checks them.

    `name` is the chip's name. `settings` are a description's top-level keys, such as `technology`, `die`,
    `dimension` and `controls`. An unknown one raises InputError.
    """

    def __init__(self, name: str = "design", **settings: Any) -> None:
        self._place = _caller()
        given = as_node({"name": name, **settings}, self._place)
        self._settings = fields.keyed(given, "the design", SETTINGS)
        self._name = fields.text(self._settings["name"], "name")
        self._inputs: dict[str, Node] = {}
        self._outputs: list[Node] = []
        self._gates: dict[str, Node] = {}
        self._uses: list[Design] = []

    def input(self, net: str, dimension: int | None = None) -> Design:
        """This method adds an optical input to the design, and returns the design for chained calls.

        `net` names the signal, and `dimension` is its number of waveguides. By default that is what the gate
        that reads the signal takes, or else 2. A name that is given twice raises InputError.
        """
        _add(self._inputs, net, as_node("" if dimension is None else dimension, _caller()))
        return self

    def output(self, *nets: str) -> Design:
        """This method declares the named optical signals as the design's outputs, and returns the design.

        Their order is that of the rows of the circuit's transfer matrix.
        """
        self._outputs += [as_node(net, _caller()) for net in nets]
        return self

    def gate(self, name: str, type: str | Design, inputs: _Nets, outputs: _Nets, **parameters: Any) -> Design:
        """This method adds a gate, an operation on optical signals, to the design, and returns the design.

        `inputs` and `outputs` name the signals that it reads and drives; an output of None is discarded.
        `type` is a gate's type, such as 'U' for a unitary matrix, or another Design as a subcircuit.
        `parameters` are the gate's other keys in a description file, such as `matrix`, `angle` (in radians)
        and `control`. A name that is given twice raises InputError.
        """
        if isinstance(outputs, list | tuple):
            outputs = [DISCARD if net is None else net for net in outputs]
        keys = {"type": type._name if isinstance(type, Design) else type, "in": inputs, "out": outputs}
        _add(self._gates, name, as_node(parameters | keys, _caller()))
        if isinstance(type, Design):
            self._uses.append(type)
        return self

    def circuit(self) -> Circuit:
        """This method checks the inputs, gates and outputs added so far, and returns them as a `Circuit`.

        An InputError names the line of the caller's script that is at fault.
        """
        used: dict[str, Design] = {}
        waiting = list(self._uses)
        while waiting:
            design = waiting.pop()
            if design._name not in used:
                used[design._name] = design
                waiting += design._uses
            elif used[design._name] is not design:
                lines = fields.both(used[design._name]._place, design._place)
                cause = f"Two subcircuits are named '{design._name}', on {lines}."
                raise InputError(cause, "Give each Design a name of its own.", design._place)
        circuits = {name: Node(design._body(), design._place) for name, design in used.items()}
        root = self._settings | self._body() | {"circuits": Node(circuits, self._place)}
        return resolve(Node(root, self._place), Path(), self._name)

    def _repr_html_(self) -> str:
        """A notebook shows the design as its circuit, or says what it lacks so far."""
        try:
            return self.circuit()._repr_html_()
        except InputError as error:
            rows = [("Gates", ", ".join(self._gates) or "none"), ("Problem", f"{error.cause} {error.remedy}")]
            return notebook_html(f"{self._name}: not yet a valid circuit", rows)

    def _body(self) -> dict[str, Node]:
        """This method returns the design's `inputs`, `outputs` and `gates` as if parsed from a YAML file."""
        if len(self._outputs) > limits.YAML_ITEMS:
            cause = f"There are more than the limit of {limits.YAML_ITEMS} outputs."
            raise InputError(cause, "Split the design.", self._outputs[-1].place)
        values: list[list[Node] | dict[str, Node]] = [self._inputs, self._outputs, self._gates]
        return {key: Node(value, self._place) for key, value in zip(BODY_KEYS, values, strict=True)}


def _add(entries: dict[str, Node], name: str, node: Node) -> None:
    """This function stores `node` in `entries` under `name`, and raises InputError if the name is taken."""
    name = fields.text(as_node(name, node.place), "the name")
    if name in entries:
        cause = f"'{name}' is given twice, on {fields.both(entries[name].place, node.place)}."
        raise InputError(cause, "Rename or remove one of them.", node.place)
    entries[name] = replace(node, key_place=node.place)


def _caller() -> Place:
    """This function gives the file and line of the user's script that called into this module."""
    frame = sys._getframe()
    while frame.f_back and frame.f_code.co_filename == _caller.__code__.co_filename:
        frame = frame.f_back
    return Place(frame.f_code.co_filename, frame.f_lineno)


def as_node(root: Any, place: Place) -> Node:
    """This function turns Python data into the tree of nodes that parsing a YAML file would give.

    Every node gets `place` as the file and line for error messages. A key whose value is None is left out.
    """
    values = count(1)

    def convert(value: Any, depth: int) -> Node:
        if depth > limits.YAML_NESTING or next(values) > limits.YAML_VALUES:
            cause = f"This passes the limit of {limits.YAML_NESTING} levels or {limits.YAML_VALUES:,} values."
            raise InputError(cause, "Check that it does not contain itself.", place)
        if isinstance(value, Mapping):
            entries: dict[str, Node] = {}
            for key, member in value.items():
                if member is not None:
                    _add(entries, _scalar(key, place), convert(member, depth + 1))
            return Node(entries, place)
        if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
            if len(value) > limits.YAML_ITEMS:
                cause = f"A list has {len(value)} entries, more than the limit of {limits.YAML_ITEMS}."
                raise InputError(cause, "Split the design.", place)
            members = np.asarray(value) if isinstance(value, np.ndarray) else value
            return Node([convert(member, depth + 1) for member in members], place)
        return Node(_scalar(value, place), place)

    return convert(root, 0)


def _scalar(value: Any, place: Place) -> str:
    """This function gives a number, a path or text as the text that a description file would hold for it."""
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Number):
        try:
            number = complex(value)  # type: ignore[call-overload]
        except (OverflowError, ValueError):
            return "inf"
        return str(int(value)) if isinstance(value, Integral) else number_text(number)
    cause = f"A value of type {type(value).__name__} cannot be part of a description."
    raise InputError(cause, "Use text, numbers, lists, dicts and numpy arrays.", place)
