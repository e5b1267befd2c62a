"""With this module, another package or a script adds a type of gate, of mesh or of device.

A package lists instances of its types, and names that list in an entry point of the group `apc_pdk.plugins`.
A script passes them to `register`. Only the attributes and methods that the docstrings of these classes name
are public.
"""

import re
from collections.abc import Sequence
from typing import Any

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk import meshes, plugins
from apc_pdk.blocks import Block, DeviceBlock, MatrixBlock
from apc_pdk.devices import DEVICE_TYPES, Device, ForwardType
from apc_pdk.devices.base import with_sections
from apc_pdk.devices.ports import END_FOR_END, FOUR, RAIL_FOR_RAIL, A, B
from apc_pdk.errors import BuildError
from apc_pdk.gates import GATE_TYPES, Gate, GateType
from apc_pdk.gates.keys import Key
from apc_pdk.gates.matrix_keys import GENERAL_ARCHITECTURES, UNITARY_ARCHITECTURES, mesh_names
from apc_pdk.meshes import Unrealisable
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.device_data import GuidedSection
from apc_pdk.technology_sections.process import Process

__all__ = [
    "GateType",
    "Key",
    "MeshType",
    "PassiveDeviceType",
    "PassiveParameters",
    "Unrealisable",
    "device_block",
    "mesh_block",
    "register",
]

_LOWER_CASE_NAME = re.compile(r"[a-z][a-z0-9_]*")


class MeshType(meshes.MeshType):
    """A type of mesh is a way to arrange MZIs, each of which can be set to any 2×2 unitary.

    A subclass sets `name`, in lower case, by which a U, G or M gate asks for it as its `architecture`. It
    gives the methods `columns` and `factorise`, and `output_order` if its outputs leave in another order.
    A mesh need not compute every unitary: the compiler multiplies the factors, and refuses a matrix that they
    do not give, with the sentence `limits` as the remedy.
    """

    def require_complete(self) -> None:
        """This method raises TypeError unless a plug-in's MZI mesh has a valid name and its two methods.

        Those are `columns` and `factorise`.
        """
        _require_name(self, "name", taken=(*UNITARY_ARCHITECTURES, *GENERAL_ARCHITECTURES))
        _require_methods(self, MeshType, "columns", "factorise")


class PassiveParameters(GuidedSection):
    """These are the keys of a passive device's section of a technology file.

    The optional `neff` is the index that gives the device's phase over its length, if that is not the
    waveguide's. A subclass, which is a pydantic model, adds the device's own keys.
    """

    length_um: PositiveFloat
    """The device's output ports lie this many µm from its input ports."""
    loss_db: NonNegativeFloat
    """This is the device's insertion loss, in dB."""
    port_pitch_um: PositiveFloat | None = None
    """A device on two rails has the centres of its two waveguides this many µm apart at each end."""


class PassiveDeviceType(ForwardType):
    """A type of passive device has one shape in a technology, reflects nothing, and has no wires.

    A subclass sets `kind`, in lower case, which is also the key of its section in a technology file, and
    gives the method `polygons`. It may set `Parameters` to a subclass of `PassiveParameters`, and the method
    `parameters(technology)` then gives that section. The device lies on one rail unless `mixes` is true. In
    that case it couples two, and its method `angle(technology, device)` gives the θ, in radians, of its
    matrix [[cos θ, i sin θ], [i sin θ, cos θ]].
    """

    Parameters: type[PassiveParameters] = PassiveParameters
    """This class lists the keys of the device's section of a technology file."""

    def __init__(self) -> None:
        self.section = getattr(self, "kind", "")
        self.ports = FOUR if self.mixes else (A, B)
        self.mirrorings = (END_FOR_END, RAIL_FOR_RAIL) if self.mixes else ((B, A),)

    def polygons(self, technology: Technology) -> Sequence[Sequence[tuple[float, float]]]:
        """This method gives the device's polygons on the waveguide layer, each as its (x, y) corners in µm.

        Light enters at x = 0 and leaves at x = `length_um`, on y = 0 or, for two waveguides, on y = ± half of
        `port_pitch_um`. At each port a polygon must end with the waveguide's width. LVS recognises the device
        by these polygons, so they must differ from those of a waveguide and of every other device.
        """
        raise NotImplementedError

    def device(self, technology: Process) -> Device:
        """This method gives a netlist device of this type, in the size that the technology file states."""
        parameters = self.parameters(technology)
        if not self.mixes:
            return Device(self.kind, nm(parameters.length_um))
        if parameters.port_pitch_um is None or parameters.port_pitch_um <= technology.waveguide.width_um:
            cause = f"The {self.kind} of {technology.name} couples two rails, and has no room between them."
            raise BuildError(cause, f"Give {self.section}.port_pitch_um, above the waveguide's width.")
        # Each port lies on the 1 nm grid, so the pitch is an even number of nanometres.
        gap_nm = 2 * nm(parameters.port_pitch_um / 2) - nm(technology.waveguide.width_um)
        return Device(self.kind, nm(parameters.length_um), gap_nm)

    def loss_db(self, technology: Process, device: Device) -> float:
        """This method gives the device's insertion loss, in dB, as the technology file states it."""
        return self.parameters(technology).loss_db

    def require_complete(self) -> None:
        """This method raises TypeError unless a plug-in's device has a valid `kind` and its methods.

        Those are `polygons` and, for a coupler, `angle`.
        """
        sections = [key for key, device_type in with_sections().items() if key != device_type.kind]
        _require_name(self, "kind", taken=(*Technology.model_fields, "extends", *sections))
        _require_methods(self, PassiveDeviceType, "polygons")
        if self.mixes:
            _require_methods(self, PassiveDeviceType, "angle")


def mesh_block(gate: Gate, mesh: str = "clements", unitary: bool = True) -> Block:
    """This function gives the MZI mesh hardware that computes the matrix of `gate`, a circuit element.

    A plug-in's `GateType.block` returns it to tell the compiler how to build that gate. `mesh` names the
    arrangement of the MZIs, which a plug-in may have added. If `unitary` is false, the hardware is two such
    meshes with attenuators between them, which can compute a matrix that is not unitary. The chip can be
    programmed again for other values of the gate's parameters. The function raises InputError if there is no
    such mesh.
    """
    mesh_names(mesh)
    block = MatrixBlock(*gate.wiring, form="unitary" if unitary else "svd", mesh=meshes.mesh_type(mesh).name)
    return block.without_discarded_outputs()


def device_block(gate: Gate, device_type: PassiveDeviceType, technology: Technology) -> Block:
    """This function gives the hardware that builds `gate`, a circuit element, from a passive device.

    A plug-in's `GateType.block` returns it to the compiler. A coupler (`mixes` is true) joins the gate's two
    waveguides, and any other device is placed once on each waveguide. The compiler makes up for the device's
    loss and for the phase of its length. What is left of its S-matrix must be the gate's ideal matrix, or the
    build fails its check. The function raises BuildError if the technology file lacks the device's section,
    or if the device is a coupler and the gate's type does not set `rails`, its number of waveguides, to 2.
    """
    if not device_type.available(technology):
        cause = f"Gate '{gate.name}' needs {device_type.called}, and {technology.name} has none."
        remedy = f"Use a technology file that extends it with a section '{device_type.section}'."
        raise BuildError(cause, remedy, gate.place)
    if device_type.mixes and gate.type.rails != 2:
        cause = f"Gate '{gate.name}' is built as {device_type.called}, which couples two rails."
        raise BuildError(cause, f"Set `rails = 2` in the type {gate.kind}.", gate.place)
    return DeviceBlock(*gate.wiring, device=device_type.device(technology))


def register(*types: GateType | MeshType | PassiveDeviceType) -> None:
    """This function adds types of gate, mesh or device for the rest of this Python process.

    Each of `types` is an instance of a subclass of `GateType`, `MeshType` or `PassiveDeviceType`. It is for a
    script or a notebook: the `apc` commands, and processes that run in parallel, see only the types of
    installed plug-ins. Registering a name again replaces what a script registered under it before. The
    function raises TypeError for an incomplete type, and ValueError for a name that is built in or installed.
    """
    plugins.require_types(types)
    for new_type in types:
        table: dict[str, Any]
        if isinstance(new_type, MeshType):
            table, name = meshes.MESH_TYPES, new_type.name
        elif isinstance(new_type, GateType):
            table, name = GATE_TYPES, new_type.kind
        else:
            table, name = DEVICE_TYPES, new_type.kind
        # A notebook's cell may be run again.
        if name in table and plugins.package_of(table[name]) == "":
            del table[name]
        plugins.enter(table, name, new_type, package="")


def _require_name(new_type: object, attribute: str, taken: Sequence[str]) -> None:
    """This function raises TypeError unless a plug-in type's `attribute` is a valid name not in `taken`.

    A valid name has lower-case letters, digits and underscores, and starts with a letter.
    """
    name = str(getattr(new_type, attribute, ""))
    if not _LOWER_CASE_NAME.fullmatch(name):
        raise TypeError(f"{type(new_type).__name__} needs a `{attribute}` of small letters, digits and _")
    if name in taken:
        raise TypeError(f"{type(new_type).__name__} has the {attribute} '{name}', which means something else")


def _require_methods(new_type: object, base: type, *methods: str) -> None:
    """This function raises TypeError unless a type's class replaces each of these methods of its base."""
    for method in methods:
        if getattr(type(new_type), method) is getattr(base, method):
            raise TypeError(f"{type(new_type).__name__} needs a method `{method}`")
