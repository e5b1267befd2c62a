"""The U gate applies a unitary matrix, which is given by its entries or as a rotation of the Bloch sphere."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from apc_pdk.errors import InputError
from apc_pdk.files import Node, fields
from apc_pdk.gates.base import Gate
from apc_pdk.gates.keys import NUMBER_SCHEMA, AngleKey, Key, Schema, WrittenGate
from apc_pdk.gates.matrix import MatrixGateType, idle_rails
from apc_pdk.gates.matrix_keys import MATRIX, OPTIONS, UNITARY_ARCHITECTURES
from apc_pdk.gates.rounding import FURTHEST, is_rounded_unitary
from apc_pdk.theory.gates import UNITARY_TOLERANCE, Matrix, nearest_unitary, rotation, unitary_distance

if TYPE_CHECKING:
    from apc_pdk.blocks import Block
    from apc_pdk.technology import Technology

    pass

NEARLY_UNITARY = 1e-3
"""A matrix within this distance of a unitary is taken for that unitary, however it was written."""
AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


class AxisKey(Key):
    """This key is a direction on the Bloch sphere: three real numbers, or one of the letters x, y and z."""

    def read(self, node: Node, written: WrittenGate) -> tuple[float, ...]:
        axis: tuple[float, ...] = ()
        if isinstance(node.value, list):
            axis = tuple(fields.real(part, f"the axis of {written.what}") for part in node.value)
        elif isinstance(node.value, str):
            axis = AXES.get(node.value.strip().lower(), ())
        if len(axis) != 3 or not any(axis):
            remedy = "Give three real numbers, not all zero, as in [1, 2, 2]; or x, y or z."
            raise InputError(f"The axis of {written.what} is not a direction.", remedy, node.place)
        return axis

    def schema(self) -> Schema:
        vector = {"type": "array", "items": NUMBER_SCHEMA, "minItems": 3, "maxItems": 3}
        return {"anyOf": [vector, {"enum": list(AXES)}]}


AXIS = AxisKey("axis", "The axis of rotation.")
ANGLE = AngleKey("angle", "The angle of rotation: radians, or as in 70deg.")
PHASE = AngleKey("phase", "The global phase: radians, or as in 70deg.")


class UnitaryType(MatrixGateType):
    """A U gate applies a unitary matrix. It is built as one mesh of MZIs, with no attenuators."""

    kind = "U"
    keys: tuple[Key, ...] = (MATRIX, AXIS, ANGLE, PHASE, *OPTIONS)
    fill = "#e3edfa"
    unitary = True
    architectures = UNITARY_ARCHITECTURES

    def with_matrix(self, written: WrittenGate) -> Gate:
        """Returns a unitary (U) gate with the matrix from its entry in a design file.

        The entry gives either the matrix, or a Bloch-sphere rotation as an axis, an angle and a global phase.
        """
        is_rotation = any(key.name in written.keys for key in (AXIS, ANGLE, PHASE))
        if is_rotation == (MATRIX.name in written.keys):
            cause = (
                f"Gate '{written.name}' needs either 'matrix', "
                "or 'axis' and 'angle' with an optional 'phase'."
            )
            raise InputError(cause, "Give one of the two forms.", written.place)
        matrix = _read_rotation(written) if is_rotation else _read_unitary(written)
        return Gate(written.name, self.kind, (), (), matrix, place=written.place)

    def block(self, gate: Gate, technology: Technology) -> Block:
        """Returns the hardware for a unitary gate: a mesh of MZIs, unless its architecture is `zxz`.

        That one is a single coupler between phase shifters.
        """
        from apc_pdk.blocks import SingleCoupler
        from apc_pdk.devices import TUNABLE, Device
        from apc_pdk.gates.fixed_coupler import fixed_coupler

        if gate.architecture != "zxz":
            return self.meshes(gate, "unitary")
        coupler = Device(TUNABLE.kind) if technology.tunable_coupler else fixed_coupler(gate, technology)
        return SingleCoupler(*gate.wiring, coupler=coupler, idle_rails=idle_rails(gate))


def _read_rotation(written: WrittenGate) -> Matrix:
    axis = AXIS.value_in(written)
    angle = ANGLE.value_in(written)
    phase = PHASE.value_in(written) if PHASE.name in written.keys else 0
    return rotation(axis, angle, phase)


def _read_unitary(written: WrittenGate) -> Matrix:
    """Returns the matrix in a unitary gate's design entry, or the nearest unitary if it was rounded.

    Raises InputError if it is too far from unitary for that.
    """
    given = MATRIX.matrix_in(written, square=True)
    distance = unitary_distance(given.matrix)
    if not distance > UNITARY_TOLERANCE:
        return np.ascontiguousarray(given.matrix)
    if distance > NEARLY_UNITARY and not is_rounded_unitary(given.matrix, given.spellings):
        why = f"the limit is {FURTHEST:g}" if distance > FURTHEST else "rounding does not explain that"
        raise InputError(
            f"The matrix of {written.what} is not unitary: it is {distance:.3g} from the nearest unitary, "
            f"and {why}.",
            "Give more digits, or use type G or M.",
            written.required(MATRIX.name).place,
        )
    note = f"The matrix of {written.what} was moved by {distance:.2g} to the nearest unitary."
    written.surroundings.notes.append(note)
    return nearest_unitary(given.matrix)


UNITARY = UnitaryType()
