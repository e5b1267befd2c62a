"""This module checks that every net has one driver and one reader, and expands subcircuits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from apc_pdk.description.entries import Entry, require_size
from apc_pdk.errors import InputError, Place
from apc_pdk.files import fields, limits
from apc_pdk.gates import Gate
from apc_pdk.gates.keys import DISCARD
from apc_pdk.graph import forward_order

_End = tuple[str, Place]
"""An end of a net is what drives or reads it, in words for a message, with the place that says so."""


@dataclass(frozen=True)
class Body:
    """A body holds the inputs, outputs and gates of the whole design or of a subcircuit, as written."""

    inputs: Mapping[str, Place]
    outputs: Mapping[str, Place]
    rails: Mapping[str, int]
    """Each input net that states its number of rails has that number here."""
    entries: tuple[Entry, ...]


def check_nets(body: Body) -> None:
    """This function raises InputError unless each signal of a circuit has one source and one destination.

    A source is an input or a gate's output, and a destination is a gate's input or an output.
    """
    drivers = [(net, "the inputs", place) for net, place in body.inputs.items()]
    readers = []
    for entry in body.entries:
        drivers += [(net, f"gate '{entry.name}'", place) for net, place in entry.outputs if net is not None]
        readers += [(net, f"gate '{entry.name}'", place) for net, place in entry.inputs]
    readers += [(net, "the outputs", place) for net, place in body.outputs.items()]
    for net, _, place in drivers + readers:
        if net == DISCARD:
            cause = f"'{DISCARD}' discards a gate's output, so it cannot be a net."
            raise InputError(cause, "Give the net a name.", place)
    driven = _once(drivers, "driven", "Rename one of them. To add two nets, use an FI gate.")
    read = _once(readers, "read", "To copy a net, use an FO gate.")
    unread = [net for net in driven if net not in read]
    for net, (reader, place) in read.items():
        if net not in driven:
            close = _closest(net, unread) or _closest(net, list(driven))
            remedy = f"Did you mean '{close}'?" if close else "List it under inputs, or as a gate's output."
            if "," in net:
                remedy = f"Put several nets in brackets: [{net}]."
            raise InputError(f"Nothing drives net '{net}', which is read by {reader}.", remedy, place)
        if net in body.inputs and net in body.outputs:
            remedy = "Pass it through a gate of type I, and give the output a name of its own."
            raise InputError(f"Input '{net}' is used directly as an output.", remedy, place)
    if unread:
        net = unread[0]
        driver, place = driven[net]
        if net in body.inputs:
            remedy = "Connect it to a gate, or remove it."
        else:
            remedy = f"List it under outputs, or name it {DISCARD} to discard it."
        raise InputError(f"Nothing reads net '{net}', which comes from {driver}.", remedy, place)


def _closest(net: str, nets: list[str]) -> str | None:
    """This function returns the name in `nets` that the misspelt name `net` most likely means, or None."""
    # Comparing takes time in the square of the length, so only the starts of names are compared.
    by_start = {other[:60].casefold(): other for other in nets}
    close = get_close_matches(net[:60].casefold(), by_start, n=1, cutoff=0.5)
    return by_start[close[0]] if close else None


def _once(ends: list[tuple[str, str, Place]], verb: str, remedy: str) -> dict[str, _End]:
    """This function indexes the signals' sources, or their destinations, by name, and refuses a second one.

    Each of `ends` is a signal's name, the words for what drives or reads it, and its line. `verb` is 'driven'
    or 'read', for the InputError.
    """
    by_net: dict[str, _End] = {}
    for net, who, place in ends:
        if net in by_net:
            other, first = by_net[net]
            cause = f"Net '{net}' is {verb} twice, by {other} and by {who}, on {fields.both(first, place)}."
            raise InputError(cause, remedy, place)
        by_net[net] = who, place
    return by_net


def check_recursion(subcircuits: Mapping[str, Body]) -> None:
    """This function raises InputError if a subcircuit contains itself, directly or through others."""

    def uses(name: str) -> list[tuple[tuple[str, Entry], str]]:
        return [
            ((name, entry), entry.content)
            for entry in subcircuits[name].entries
            if isinstance(entry.content, str)
        ]

    _, recursive_uses = forward_order(subcircuits, uses)
    if recursive_uses:
        name, entry = next(iter(recursive_uses))
        cause = f"Subcircuit '{entry.content}' contains itself, through gate '{entry.name}' of '{name}'."
        raise InputError(
            cause, "Recursion never ends. For feedback, close a loop with FI and FO.", entry.place
        )


@dataclass
class Expansion:
    """An expansion collects a design's gates, with each use of a subcircuit replaced by the gates in it.

    The gate `h` in the use `first` becomes `first.h`.
    """

    subcircuits: Mapping[str, Body]
    gates: list[Gate] = field(default_factory=list)
    stated_rails: list[tuple[str, int, Entry]] = field(default_factory=list)
    """Each net into a subcircuit's input that states its rails is here, with that number and the use."""
    net_names: set[str] = field(default_factory=set)
    gate_names: set[str] = field(default_factory=set)
    matrix_entries: int = 0

    def add(self, body: Body, ports: Mapping[str, str | None], path: tuple[str, ...] = ()) -> None:
        """This method adds the gates of the circuit `body` to this flat list, expanding its subcircuits.

        `ports` gives the outer signal's name for each of its inputs and outputs. `path` names the subcircuit
        instances that enclose it, outermost first, and prefixes the names of its gates and inner signals.
        """
        prefix = "".join(f"{name}." for name in path)
        nets: dict[str | None, str | None] = {None: None}
        nets.update(ports.items())
        self.net_names.update(filter(None, ports.values()))
        for entry in body.entries:
            for net, place in entry.outputs:
                if net is not None and net not in nets:
                    nets[net] = _fresh(prefix + net, self.net_names, place)
        names = [_fresh(prefix + entry.name, self.gate_names, entry.place) for entry in body.entries]
        for name, entry in zip(names, body.entries, strict=True):
            inputs = tuple(str(nets[net]) for net, _ in entry.inputs)
            outputs = tuple(nets[net] for net, _ in entry.outputs)
            if isinstance(entry.content, Gate):
                self.gates.append(replace(entry.content, name=name, inputs=inputs, outputs=outputs))
                if entry.content.matrix is not None:
                    self.matrix_entries += entry.content.matrix.size
                require_size(len(self.gates), self.matrix_entries, entry.place)
                continue
            if len(path) >= limits.SUBCIRCUIT_NESTING:
                cause = f"Subcircuits are nested deeper than the limit of {limits.SUBCIRCUIT_NESTING}."
                raise InputError(cause, "Merge some of them.", entry.place)
            inner = self.subcircuits[entry.content]
            joined = dict(zip((*inner.inputs, *inner.outputs), inputs + outputs, strict=True))
            self.stated_rails += [(str(joined[net]), rails, entry) for net, rails in inner.rails.items()]
            self.add(inner, joined, (*path, entry.name))


def _fresh(name: str, taken: set[str], place: Place) -> str:
    """This function gives a name that is not in `taken`, with a number if need be, and adds it there."""
    unique = name
    number = 1
    while unique in taken:
        number += 1
        unique = f"{name}~{number}"
    taken.add(unique)
    return fields.checked_name(unique, place)
