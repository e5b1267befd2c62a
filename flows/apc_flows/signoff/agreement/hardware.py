"""Checks that the hardware in chip.json is sound, and is still what design.yaml describes."""

import math

from apc_flows.folder import names
from apc_flows.folder.built import Stored, require_same_ports
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.errors import BuildError, InputError, Place

SPIRAL_UM = 0.01
"""A spiral may differ from its gate's length by this much, since the length of a bend is off the grid."""


def require_sound_record(stored: Stored) -> None:
    """Raises InputError if a build's chip.json holds an impossible scale or wire resistance.

    The scale is the factor between the chip's transfer matrix and the ideal one, and must be positive. Each
    driven device's wire needs a finite resistance that is not negative.
    """
    remedy = "Build the design again."
    place = Place(str(stored.folder / names.RECORD))
    if not 0 < stored.scale < math.inf:
        raise InputError(f"The scale is {stored.scale}, and must be a positive number.", remedy, place)
    for row in stored.drives:
        if not 0 <= stored.record.wire_ohm.get(row.device, math.nan) < math.inf:
            raise InputError(f"The wire of '{row.device}' has no valid resistance.", remedy, place)


def require_described_chip(stored: Stored) -> None:
    """Raises BuildError if a design file was edited to have other ports or delay spirals than its chip.

    `stored` holds the build's files, both the design and the chip's netlist. An edit of the design's matrices
    is left for the simulation to find.
    """
    require_same_ports(stored)
    lengths = [gate.length_um for gate in stored.circuit.gates if gate.type.spiral]
    for spiral in filter(None, (link.spiral for link in stored.schematic.netlist.links)):
        drawn = waveguide_length_um(stored.technology, spiral.straight_nm, spiral.bends)
        if not spiral.matching and not any(abs(drawn - wanted) <= SPIRAL_UM for wanted in lengths):
            raise BuildError(f"the chip has a spiral of {drawn:.3f} µm, and the description has none")
