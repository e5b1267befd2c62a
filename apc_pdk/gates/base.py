"""This module defines a gate, what every type of gate must say about itself, and the table of the types."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from apc_pdk import plugins
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files.fields import counted
from apc_pdk.gates.keys import WIRING_KEYS, Key, WrittenGate
from apc_pdk.meshes import MESH_TYPES
from apc_pdk.meshes.universal import UniversalMesh
from apc_pdk.theory.gates import Matrix

if TYPE_CHECKING:
    from apc_pdk.blocks import Block, BlockBuilder, Task
    from apc_pdk.technology import Technology

    pass

State = Mapping[str, int]
"""A control state gives 0 or 1 for each electrical control, by the control's name."""
GATE_TYPES: dict[str, GateType] = {}
"""This table holds each type of gate under the name that a description gives as its `type`."""


@dataclass(frozen=True, eq=False)
class Gate:
    """A gate is one step of a circuit. It takes the light on some nets to others.

    A net is a bundle of waveguides (rails) that carries one vector of amplitudes. A gate that was written
    with a well-known name, such as H or RX, is of kind U and holds its matrix.
    """

    name: str
    """The description gives the gate this name, which errors and the names of its devices repeat."""
    kind: str
    """The kind names the gate's type, as in `U` or `DELAY`."""
    inputs: tuple[str, ...]
    """The gate reads these nets, in order."""
    outputs: tuple[str | None, ...]
    """These are the nets on the gate's outputs, with None where an output is discarded."""
    matrix: Matrix | None = None
    """A U, G or M gate applies this matrix when its controls let it act. Other gates have None."""
    n: complex = 1
    """A fan-in or a fan-out multiplies its first output by this weight."""
    m: complex = 1
    """A fan-in or a fan-out multiplies its second output by this weight."""
    controls: tuple[str, ...] = ()
    """The gate acts only when all these electrical controls are 1, and is otherwise the identity."""
    optical_controls: int = 0
    """The gate's light carries this many control anbits, so its matrix acts on the last rails only."""
    architecture: str = ""
    """The user asked for the matrix to be built in this way, such as `reck`. It is empty for the default."""
    length_um: float = 0.0
    """The nonlinear waveguide of an SPM gate or of a Kerr coupler is this long, in µm."""
    place: Place | None = None
    """The gate was written at this file and line, which errors quote."""
    exchanges: bool = False
    """This flag marks a SWAP gate until the rails of its nets, and so its matrix, are known."""
    output_dimensions: tuple[int, ...] = ()
    """Each output, even a discarded one, has this many rails. It is empty if they follow from the inputs."""
    delay_ps: float = 0.0
    """A DELAY gate holds light back by this many ps, relative to the paths beside it."""
    radius_um: float = 0.0
    """The rings of a Kerr ring gate have this radius, in µm."""
    coupling: float = 0.0
    """This share of the power of weak light crosses a Kerr coupler, or the coupler of a Kerr ring."""
    detuning: float = 0.0
    """Weak light gains this phase, in radians, on one trip round a Kerr ring."""
    cut_rad: float = 0.0
    """Drawing a Kerr coupler on the 1 nm grid adds this to its angle, in radians. Only sign-off sets it."""
    round_trip_ps: float = 0.0
    """The whole loop through a DELAY gate takes this many ps, if the gate gave that in place of a delay."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    """A gate whose type has no field of its own here, as a plug-in's has not, keeps its numbers by key."""

    @property
    def type(self) -> GateType:
        """The object for this gate's kind, such as U or DELAY: what it does and how it is built."""
        return gate_type(self.kind)

    @property
    def is_kerr(self) -> bool:
        """This is true if the gate's output depends on the light's power, through the Kerr effect."""
        return self.type.nonlinear

    @property
    def takes_any_matrix(self) -> bool:
        """True for a matrix gate (U, G or M), unless its MZI mesh computes only some unitaries."""
        mesh = MESH_TYPES.get(self.architecture)
        return self.type.has_matrix and (mesh is None or isinstance(mesh, UniversalMesh))

    @property
    def wiring(self) -> tuple[str, tuple[str, ...], tuple[str | None, ...], str]:
        """The first arguments for the constructor of a hardware component that is this whole gate.

        They are the component's name, its input signals, its output signals and the gate's name.
        """
        return self.name, self.inputs, self.outputs, self.name

    def acting(self, state: State) -> Matrix:
        """Returns the gate's matrix if all its electrical controls are 1 in `state`, else the identity."""
        assert self.matrix is not None
        if all(state[control] for control in self.controls):
            return self.matrix
        return np.eye(len(self.matrix), dtype=complex)


class GateType:
    """A type of gate says how such a gate is written, what it computes and what hardware it becomes.

    A subclass sets `kind`, the name in capitals that a description gives as a gate's `type`, and `keys`, a
    tuple of `Key`. It may set `rails` to the only number of rails that it takes. It gives the methods `ideal`
    and `block`, which get a gate with its `name`, its `place` for errors, and its `parameters` by key. Such a
    gate takes one net to one net of as many rails. `ideal` must not use `block`: sign-off compares the drawn
    chip with the ideal, and could not fail if one came from the other.
    """

    kind: str
    """A description gives this name as a gate's `type`. It is in upper case."""
    keys: tuple[Key, ...] = ()
    """A gate of this type takes these keys, besides `type`, `in` and `out`."""
    rails: int | None = None
    """The gate's input net must have this many rails. None allows any number."""

    nets: tuple[int, int] | None = (1, 1)
    """The gate has this many input and output nets. None allows any number, with as many out as in."""
    reserved = False
    """No subcircuit may take this type's name. That is false for a new type, so old descriptions load."""
    fill = "#f3f4f6"
    """The gate's box has this colour in a circuit's diagram."""

    has_matrix = False
    """The gate holds a matrix that the user chose, and its hardware can be set to another."""
    unitary = False
    """The gate's matrix is always unitary, so its hardware has no attenuators."""
    splits = False
    """The gate is a fan-out, which copies one net on to two."""
    joins = False
    """The gate is a fan-in, which gives the sum and the difference of two nets."""
    delays = False
    """The gate makes light arrive later than it does on the paths beside the gate."""
    nonlinear = False
    """The gate's output depends on the light's power, so a circuit that has it has no matrix."""
    spiral = False
    """The gate is a spiral of plain waveguide on each rail, whose length is the gate's `length_um`."""
    resonant = False
    """Light circles in the gate, so it can have two steady states at one input power."""

    @property
    def key_names(self) -> tuple[str, ...]:
        """The names of the parameters that such a gate takes in a design, besides `type`, `in` and `out`."""
        return tuple(key.name for key in self.keys)

    @property
    def fans(self) -> bool:
        """True if gates of this type are splitters (fan-outs) or combiners (fan-ins)."""
        return self.splits or self.joins

    def read(self, written: WrittenGate) -> Gate:
        """Checks the parameters of a gate's entry in a design file, and returns the gate, not yet wired."""
        parameters = {key.name: float(key.value_in(written)) for key in self.keys}
        return Gate(written.name, self.kind, (), (), place=written.place, parameters=parameters)

    def values_to_write(self, gate: Gate) -> dict[str, Any]:
        """Returns a gate's parameters by name, as a design file must give them to load this same gate."""
        return dict(gate.parameters)

    def fixed_sizes(self, gate: Gate) -> dict[str, float]:
        """Returns, by name, a gate's parameters that are fixed by the mask, such as a length."""
        return {}

    def implied_rails(self, gate: Gate) -> int | None:
        """Returns how many waveguides a gate's inputs must have in all, or None if any number will do."""
        return self.rails

    def tied_nets(self, gate: Gate, net: str) -> list[str]:
        """Returns the names of a gate's signals that must have as many waveguides as its input `net`."""
        output = gate.outputs[gate.inputs.index(net)]
        return [] if output is None else [output]

    def sized(self, gate: Gate, rails: Mapping[str, int]) -> Gate:
        """Returns a gate completed for the widths of its signals, once those are known.

        `rails` gives each signal's number of waveguides, by name. Raises InputError if the gate does not fit
        them.
        """
        net = gate.inputs[0]
        if self.rails not in (None, rails[net]):
            takes = counted(self.rails or 0, "rail")
            cause = f"Gate '{gate.name}' of type {self.kind} takes {takes}, and net '{net}' has {rails[net]}."
            raise InputError(cause, f"Give it {takes} through 'dimension' or 'inputs'.", gate.place)
        if self.nets == (1, 1) and not self.nonlinear:
            self._require_square_ideal(gate, rails[net])
        return gate

    def _require_square_ideal(self, gate: Gate, rails: int) -> None:
        ideal = np.asarray(self.ideal(gate, rails))
        if ideal.shape != (rails, rails) or not np.isfinite(ideal).all():
            cause = f"The ideal of gate '{gate.name}' is not a {rails}x{rails} matrix of finite numbers."
            raise InputError(cause, f"Check its keys, and the code of the type {self.kind}.", gate.place)

    def ideal(self, gate: Gate, rails: int) -> Matrix:
        """Returns the complex matrix that a gate should apply to the amplitudes in its waveguides.

        `rails` is the number of its input waveguides, and `gate.parameters` holds its values from the design.
        Entry [r, c] takes input waveguide c to output waveguide r. Raises InputError if no such gate exists.
        """
        raise NotImplementedError

    def ideal_in_state(self, gate: Gate, rails: int, state: State) -> Matrix:
        """Returns a gate's ideal matrix on `rails` waveguides, with its electrical controls as in `state`.

        `state` gives 0 or 1 for each control, by name.
        """
        return np.asarray(self.ideal(gate, rails), dtype=complex)

    def block(self, gate: Gate, technology: Technology) -> Block:
        """Returns the hardware component, such as an MZI mesh, that implements a gate in a technology.

        A plug-in returns `mesh_block(...)` or `device_block(...)`. Raises BuildError if the technology cannot
        make the gate.
        """
        raise NotImplementedError

    def lower(self, gate: Gate, technology: Technology, builder: BlockBuilder) -> None:
        """Adds a gate's hardware, usually one component, to the block diagram that `builder` collects."""
        builder.add(self.block(gate, technology))

    def task(self, gate: Gate, block: Block) -> Task:
        """Returns the values, such as weights or a detuning, that program a gate that has no matrix.

        `block` is the chip's hardware for it, which may have been built for another gate. Raises BuildError
        if that hardware cannot serve.
        """
        from apc_pdk.blocks import Task

        return Task()

    def require_complete(self) -> None:
        """Raises TypeError if a plug-in's gate class lacks a valid `kind`, `keys`, `ideal` or `block`."""
        name = type(self).__name__
        if not re.fullmatch(r"[A-Z][A-Z0-9_]*", str(getattr(self, "kind", ""))):
            raise TypeError(f"{name} needs a `kind` of capitals, digits and underscores, such as 'FFT'")
        for key in self.keys:
            if not isinstance(key, Key) or not re.fullmatch(r"[a-z][a-z0-9_]*", key.name):
                raise TypeError(f"each of the keys of {name} must be a Key with a name in lower case")
            if key.name in WIRING_KEYS:
                raise TypeError(f"{name} has the key '{key.name}', which every gate has for its wiring")
        for method in ("ideal", "block"):
            if getattr(type(self), method) is getattr(GateType, method):
                raise TypeError(f"{name} needs a method `{method}`")


class MeasuredGateType(GateType):
    """This is the base of the built-in types whose keys are real numbers with a field each in `Gate`."""

    def read(self, written: WrittenGate) -> Gate:
        keys = self.keys_needed(written)
        nodes = [written.required(key.name) for key in keys]
        values = {key.name: key.read(node, written) for key, node in zip(keys, nodes, strict=True)}
        return replace(Gate(written.name, self.kind, (), (), place=written.place), **values)

    def keys_needed(self, written: WrittenGate) -> tuple[Key, ...]:
        """Returns the parameters that a gate's entry in a design file must give: by default, all of them."""
        return self.keys

    def values_to_write(self, gate: Gate) -> dict[str, Any]:
        return {name: float(getattr(gate, name)) for name in self.key_names}


def register(*types: GateType) -> None:
    """Adds built-in types of gate to the registry of those that a design file may name."""
    GATE_TYPES.update({new_type.kind: new_type for new_type in types})


def all_gate_types() -> dict[str, GateType]:
    """Loads the installed plug-ins, and returns every type of gate by name, theirs included."""
    plugins.add_installed(GATE_TYPES, GateType)
    return GATE_TYPES


def gate_type(kind: str) -> GateType:
    """This function gives the type of gate that has this name. It raises InputError if there is none."""
    if kind not in GATE_TYPES and kind not in all_gate_types():
        raise InputError(f"There is no gate of the type '{kind}'.", suggestion(kind, GATE_TYPES))
    return GATE_TYPES[kind]
