"""Checking that every net has one driver and one reader, and expanding subcircuits."""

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
"""What drives or reads a net, in words, and where."""


@dataclass(frozen=True)
class Body:
    """The whole design or a subcircuit, as written."""

    inputs: Mapping[str, Place]
    outputs: Mapping[str, Place]
    rails: Mapping[str, int]
    """The number of rails of each input that states one."""
    entries: tuple[Entry, ...]


def check_nets(body: Body) -> None:
    """Raises InputError unless every net has exactly one driver and one reader."""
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
    for net in unread:
        driver, place = driven[net]
        remedy = f"List it under outputs, or name it {DISCARD} to discard it."
        remedy = "Connect it to a gate, or remove it." if net in body.inputs else remedy
        raise InputError(f"Nothing reads net '{net}', which comes from {driver}.", remedy, place)


def _closest(net: str, nets: list[str]) -> str | None:
    # Comparing takes time in the square of the length, so only the starts of names are compared.
    by_start = {other[:60].casefold(): other for other in nets}
    close = get_close_matches(net[:60].casefold(), by_start, n=1, cutoff=0.5)
    return by_start[close[0]] if close else None


def _once(ends: list[tuple[str, str, Place]], verb: str, remedy: str) -> dict[str, _End]:
    found: dict[str, _End] = {}
    for net, who, place in ends:
        if net in found:
            other, first = found[net]
            cause = f"Net '{net}' is {verb} twice, by {other} and by {who}, on {fields.both(first, place)}."
            raise InputError(cause, remedy, place)
        found[net] = who, place
    return found


def check_recursion(subcircuits: Mapping[str, Body]) -> None:
    """Raises InputError if a subcircuit contains itself, directly or through others."""

    def uses(name: str) -> list[tuple[tuple[str, Entry], str]]:
        return [
            ((name, entry), entry.content)
            for entry in subcircuits[name].entries
            if isinstance(entry.content, str)
        ]

    for name, entry in forward_order(subcircuits, uses)[1]:
        cause = f"Subcircuit '{entry.content}' contains itself, through gate '{entry.name}' of '{name}'."
        raise InputError(
            cause, "Recursion never ends. For feedback, close a loop with FI and FO.", entry.place
        )


@dataclass
class Expansion:
    """A design's gates, with subcircuits expanded. Gate `h` in the use `first` becomes `first.h`."""

    subcircuits: Mapping[str, Body]
    gates: list[Gate] = field(default_factory=list)
    stated_rails: list[tuple[str, int, Entry]] = field(default_factory=list)
    """Each net into a subcircuit's input that states its rails, with that number and the entry."""
    net_names: set[str] = field(default_factory=set)
    gate_names: set[str] = field(default_factory=set)
    matrix_entries: int = 0

    def add(self, body: Body, ports: Mapping[str, str | None], path: tuple[str, ...] = ()) -> None:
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
                self.matrix_entries += 0 if entry.content.matrix is None else entry.content.matrix.size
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
    """The name, numbered if the user happens to have chosen it too."""
    unique, number = name, 1
    while unique in taken:
        number += 1
        unique = f"{name}~{number}"
    taken.add(unique)
    return fields.checked_name(unique, place)
