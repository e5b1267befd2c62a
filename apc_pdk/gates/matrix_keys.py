"""This module holds the keys that the gates with a matrix share: the matrix, controls and architecture."""

from apc_pdk import plugins
from apc_pdk.errors import InputError, suggestion
from apc_pdk.files import Node, fields, limits
from apc_pdk.gates.keys import NAMES_SCHEMA, NUMBER_SCHEMA, Key, Schema, WrittenGate
from apc_pdk.gates.matrix_reader import GivenMatrix, read_matrix
from apc_pdk.meshes import MESH_TYPES, MeshType

UNITARY_ARCHITECTURES = ("zyz", "zxz")
"""A 2×2 unitary is built as an MZI (zyz) or as one coupler (zxz), between phase shifters."""
GENERAL_ARCHITECTURES = ("svd", "mostow", "pauli")
"""A matrix that is not unitary is built from one of these factorisations."""
TWO_RAIL_ARCHITECTURES = ("zyz", "zxz", "pauli")


def mesh_names(wanted: str | None = None) -> tuple[str, ...]:
    """Returns the names of the known MZI mesh topologies, such as `clements` and `reck`.

    It first loads the installed plug-ins, unless `wanted` is an architecture that is known already.
    """
    if wanted not in (*UNITARY_ARCHITECTURES, *GENERAL_ARCHITECTURES, *MESH_TYPES):
        plugins.add_installed(MESH_TYPES, MeshType, "name")
    return tuple(MESH_TYPES)


class MatrixKey(Key):
    """This key is a matrix: rows of numbers, the path of a file, or one of those for each part."""

    def matrix_in(self, written: WrittenGate, square: bool) -> GivenMatrix:
        """Returns the matrix that a gate's entry in a design file gives, which must be square if `square`.

        Whatever had to be assumed in reading it is added to the design's notes for the user.
        """
        surroundings = written.surroundings
        given = read_matrix(written.required(self.name), surroundings.folder, square)
        surroundings.notes += [f"In the matrix of {written.what}, {note}." for note in given.notes]
        surroundings.matrix_entries += given.matrix.size
        return given

    def schema(self) -> Schema:
        rows = {"type": "array", "items": {"type": "array", "items": NUMBER_SCHEMA}}
        whole = [rows, {"type": "string"}]
        parts = {part: {"anyOf": whole} for part in ("real", "imag")}
        halves = {"type": "object", "properties": parts, "required": [*parts], "additionalProperties": False}
        return {"anyOf": [*whole, halves]}


class ControlKey(Key):
    """This key names the electrical controls of a gate, each of which the description must declare."""

    def read(self, node: Node, written: WrittenGate) -> tuple[str, ...]:
        what, declared = f"'control' of {written.what}", written.surroundings.controls
        if node.value == "":
            raise InputError(f"{what} is empty.", "Name a control, or remove the key.", node.place)
        listed = fields.distinct(fields.names(node, what), what)
        for control, place in listed.items():
            if control not in declared:
                remedy = f"Declare it at the top, as in 'controls: [{control}]'."
                if declared:
                    remedy += f" {suggestion(control, declared)}"
                raise InputError(f"Control '{control}' of {written.what} is not declared.", remedy, place)
        return tuple(listed)

    def schema(self) -> Schema:
        return NAMES_SCHEMA


class OpticalControlsKey(Key):
    """This key counts the control anbits that a gate's light carries. Each one doubles the gate's rails."""

    def read(self, node: Node, written: WrittenGate) -> int:
        return fields.whole(node, self.what(written), 0, limits.RAILS.bit_length() - 1)

    def schema(self) -> Schema:
        return {"type": "integer", "minimum": 0}


class ArchitectureKey(Key):
    """This key names the way in which a gate's matrix is built: a factorisation, or a mesh."""

    def schema(self) -> Schema:
        return {"enum": [*UNITARY_ARCHITECTURES, *mesh_names(), *GENERAL_ARCHITECTURES]}


MATRIX = MatrixKey(
    "matrix",
    "Rows of numbers, or the path of a file. FILE:NAME picks one of its arrays or sheets. "
    "With the keys real and imag, each gives one part.",
)
CONTROL = ControlKey("control", "The gate acts when all these controls are 1.")
OPTICAL_CONTROLS = OpticalControlsKey("optical_controls", "How many control anbits the net carries.")
ARCHITECTURE = ArchitectureKey("architecture", "How the matrix is built.")
OPTIONS = (CONTROL, OPTICAL_CONTROLS, ARCHITECTURE)
