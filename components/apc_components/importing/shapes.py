"""This module tells what a layer is from its shapes in a cell, for layers whose names say nothing."""

from collections.abc import Iterable
from typing import NamedTuple

from klayout import db

from apc_components.importing.exporting import Polygons
from apc_pdk.technology import Layer

WIDEST_FILAMENT_NM = 15_000
OVERHANG_NM = 5000
"""A lower metal of a via stack may stand out this far from under the top one."""


class Conductors(NamedTuple):
    """This record lists the layers of a phase shifter's cell that look like heaters, vias and metals."""

    heaters: list[Layer]
    vias: list[Layer]
    metals: list[Layer]


def conductors_in(shifter: Polygons, core: Layer, metal: Layer, unknown: Iterable[Layer]) -> Conductors:
    """Sorts a phase shifter's unknown layers into heaters, vias and metals, by their shapes.

    A heater is a narrow shape over the waveguide, from one terminal to another. What lies only under the
    terminals is a via if it is small beside them, and otherwise a metal.
    """
    conductors = Conductors([], [], [])
    terminals = shifter.get(metal, db.Region())
    for layer in unknown:
        region = shifter[layer]
        filaments = region.interacting(terminals, 2).overlapping(shifter.get(core, db.Region()))
        if any(piece.area() < WIDEST_FILAMENT_NM * piece.perimeter() / 2 for piece in filaments.each()):
            conductors.heaters.append(layer)
        elif (region - terminals.sized(OVERHANG_NM)).is_empty():
            small = (
                2 * region.area() < terminals.overlapping(region).area() and (region - terminals).is_empty()
            )
            (conductors.vias if small else conductors.metals).append(layer)
    return conductors


def is_opening(drawn: db.Region, pad: db.Box) -> bool:
    """Tells whether a layer looks like a pad's opening: one shape inside the pad that covers most of it."""
    return drawn.count() == 1 and drawn.bbox().inside(pad.enlarged(-1)) and 2 * drawn.area() > pad.area()
