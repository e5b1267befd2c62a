"""Well-known unitaries, such as H, CNOT and RX, have names. A gate written with one is read as a U gate."""

from dataclasses import replace

from apc_pdk.errors import InputError
from apc_pdk.files.fields import counted
from apc_pdk.gates.base import Gate
from apc_pdk.gates.keys import WrittenGate
from apc_pdk.gates.matrix_keys import ARCHITECTURE, CONTROL, OPTIONS
from apc_pdk.gates.unitary import ANGLE, AXES, UNITARY, UnitaryType
from apc_pdk.theory.gates import Matrix, named_gate, rotation


def _unitary_gate(written: WrittenGate, matrix: Matrix | None) -> Gate:
    return Gate(written.name, UNITARY.kind, (), (), matrix, place=written.place)


class IdentityType(UnitaryType):
    """An I gate is the identity on any number of rails, so it gets its matrix once those are known."""

    kind = "I"
    keys = OPTIONS

    def with_matrix(self, written: WrittenGate) -> Gate:
        return _unitary_gate(written, None)


class ConstantType(UnitaryType):
    """A gate of this type applies one well-known 2×2 matrix, and may need a set number of controls."""

    keys = OPTIONS

    def __init__(
        self, kind: str, matrix_name: str, controls: int | None = None, reserved: bool = True
    ) -> None:
        self.kind = kind
        self.matrix_name = matrix_name
        self.controls = controls
        self.reserved = reserved

    def with_matrix(self, written: WrittenGate) -> Gate:
        return _unitary_gate(written, named_gate(self.matrix_name))

    def require_controls(self, gate: Gate) -> None:
        """Raises InputError if a gate has the wrong number of control bits, such as a CNOT without one."""
        given = len(gate.controls) + gate.optical_controls
        if self.controls is not None and given != self.controls:
            takes = counted(self.controls, "control")
            cause = f"Gate '{gate.name}' of type {self.kind} takes {takes}, not {given}."
            remedy = "Give 'control' or 'optical_controls'. Types X and Z take any number."
            raise InputError(cause, remedy, gate.place)


class SwapType(UnitaryType):
    """A SWAP gate exchanges two nets. It gets its matrix once their rails are known."""

    kind = "SWAP"
    keys = (CONTROL, ARCHITECTURE)
    nets = (2, 2)
    reserved = False

    def with_matrix(self, written: WrittenGate) -> Gate:
        return replace(_unitary_gate(written, None), exchanges=True)


class RotationType(UnitaryType):
    """An RX, RY or RZ gate turns the Bloch sphere about that axis by the gate's `angle`, in radians."""

    keys = (ANGLE, *OPTIONS)

    def __init__(self, axis: str) -> None:
        self.kind = f"R{axis.upper()}"
        self.axis = AXES[axis]

    def with_matrix(self, written: WrittenGate) -> Gate:
        return _unitary_gate(written, rotation(self.axis, ANGLE.value_in(written)))


NAMED_UNITARIES = (
    IdentityType(),
    ConstantType("X", "X"),
    ConstantType("NOT", "X"),
    *(ConstantType(name, name) for name in ("Y", "Z", "H", "S", "T")),
    ConstantType("CNOT", "X", controls=1),
    ConstantType("CX", "X", controls=1, reserved=False),
    ConstantType("CZ", "Z", controls=1, reserved=False),
    ConstantType("TOFFOLI", "X", controls=2),
    SwapType(),
    *(RotationType(axis) for axis in AXES),
)
