"""What gdsfactory's routers put in a waveguide beyond the technology's own straight and bend."""

import math
from collections.abc import Mapping
from dataclasses import replace

from klayout import db

from apc_components.geometry.euler import euler_length, euler_outline
from apc_components.geometry.points import (
    EAST,
    NORTH,
    SOUTH,
    WEST,
    moved_port,
    polygon,
    quarter_ring,
    rectangle,
)
from apc_flows.signoff.drc.pieces import Pieces
from apc_flows.signoff.extraction.parts import DrawnPart, Form, Span, part_along, waveguide_width_nm
from apc_flows.signoff.extraction.recognition import Recognised, recognise
from apc_pdk.devices import BEND
from apc_pdk.devices.ports import A, B
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.technology import Layer, Technology, nm

STEPS_PER_NM = 2**20
"""A bend's length is a whole number of these, so that sums of lengths are exact in any order."""


def recognise_routed(drawn: Mapping[Layer, Pieces], technology: Technology) -> Recognised:
    """As `recognise`, with the PDK's other bends, and with straights that are as long as they are wide.

    Neither is taken where waveguides have a cladding, since the PDK draws its other bends without one.
    """
    found = recognise(drawn, technology)
    if technology.waveguide.cladding:
        return found
    width, silicon = waveguide_width_nm(technology), technology.layers.silicon
    forms = {
        form: _bend(form, technology) for form in {own.form for on, own in found.unknown if on == silicon}
    }
    bends = {own: DrawnPart(bend, own.x, own.y) for _, own in found.unknown if (bend := forms.get(own.form))}
    parts = [*found.parts, *bends.values()]
    pieces = [*parts, *(part_along(span, width) for span in found.straights)]
    ports = {part.port(name) for part in pieces for name in part.form.ports}
    squares = {}
    for layer, own in found.unknown:
        if layer == silicon and own.form.outlines == (rectangle(0, 0, width, width),):
            x, y, half = own.x, own.y, width // 2
            if {(x, y + half, EAST), (x + width, y + half, WEST)} & ports:
                squares[own] = Span(0, y + half, x, x + width)
            elif {(x + half, y, NORTH), (x + half, y + width, SOUTH)} & ports:
                squares[own] = Span(1, x + half, y, y + width)
    unknown = [(layer, own) for layer, own in found.unknown if own not in bends and own not in squares]
    return replace(found, parts=parts, straights=[*found.straights, *squares.values()], unknown=unknown)


def _bend(unknown: Form, technology: Technology) -> Form | None:
    """The circular or Euler quarter turn, no tighter than the technology's, that has just these vertices."""
    half, (_, _, right, top) = waveguide_width_nm(technology) // 2, unknown.box
    if right != top or (radius := right - half) < nm(technology.waveguide.radius_um):
        return None
    drawn = polygon(unknown.outlines[0])
    for outline, length in ((quarter_ring, math.pi / 2), (euler_outline, euler_length())):
        bend = polygon(outline(radius, half))
        for code in range(8):
            trans = db.Trans(code % 4, code >= 4, 0, 0)
            trans = db.Trans(db.Point() - (trans * bend.bbox()).p1) * trans
            if bend.transformed(trans) == drawn:
                ports = {A: moved_port(trans, (0, 0, WEST)), B: moved_port(trans, (radius, radius, NORTH))}
                excess = radius * length - 1000 * waveguide_length_um(technology, 0, 1)
                excess = round(excess * STEPS_PER_NM) / STEPS_PER_NM
                return Form(BEND, unknown.outlines, ports, excess_nm=excess)
    return None
