"""Recognises what gdsfactory's routers put in a waveguide besides the technology's own straight and bend."""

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
"""A bend's length is rounded to this many steps in a nm, so that sums of lengths are exact in any order."""


def recognise_routed(drawn: Mapping[Layer, Pieces], technology: Technology) -> Recognised:
    """Finds the devices and waveguides in a layout that a user routed with gdsfactory.

    Besides the technology's own shapes, it accepts Euler bends, wider circular bends, and straights that are
    as long as they are wide. Those are not accepted where waveguides have a cladding, since the PDK draws its
    other bends without one.
    """
    recognised = recognise(drawn, technology)
    if technology.waveguide.cladding:
        return recognised
    width = waveguide_width_nm(technology)
    silicon = technology.layers.silicon
    forms = {
        form: _bend(form, technology)
        for form in {shape.form for drawn_on, shape in recognised.unknown if drawn_on == silicon}
    }
    bends = {
        shape: DrawnPart(bend, shape.x, shape.y)
        for _, shape in recognised.unknown
        if (bend := forms.get(shape.form))
    }
    parts = [*recognised.parts, *bends.values()]
    pieces = [*parts, *(part_along(span, width) for span in recognised.straights)]
    ports = {part.port(name) for part in pieces for name in part.form.ports}
    squares = {}
    for layer, shape in recognised.unknown:
        if layer == silicon and shape.form.outlines == (rectangle(0, 0, width, width),):
            x, y = shape.x, shape.y
            half = width // 2
            if {(x, y + half, EAST), (x + width, y + half, WEST)} & ports:
                squares[shape] = Span(0, y + half, x, x + width)
            elif {(x + half, y, NORTH), (x + half, y + width, SOUTH)} & ports:
                squares[shape] = Span(1, x + half, y, y + width)
    unknown = [
        (layer, shape) for layer, shape in recognised.unknown if shape not in bends and shape not in squares
    ]
    return replace(
        recognised, parts=parts, straights=[*recognised.straights, *squares.values()], unknown=unknown
    )


def _bend(unknown: Form, technology: Technology) -> Form | None:
    """Recognises an `unknown` polygon as a circular or Euler 90° waveguide bend, or returns None.

    The polygon must have exactly the vertices of such a bend, no tighter than the technology's. The result is
    its shape with its two ports and its extra length over the standard bend.
    """
    half = waveguide_width_nm(technology) // 2
    _, _, right, top = unknown.box
    radius = right - half
    if right != top or radius < nm(technology.waveguide.radius_um):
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
