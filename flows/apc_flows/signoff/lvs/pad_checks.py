"""Checks that the list of pads is sound, and that each pad on it is drawn whole."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from apc_components.geometry.layout_files import REACH_UM
from apc_flows.folder.maps import Pad
from apc_flows.signoff.drc.pieces import Integers, grown
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.extraction.metal_checks import Metal, sizes
from apc_flows.signoff.extraction.parts import fault
from apc_flows.signoff.findings import Finding, around
from apc_pdk.devices.ports import GROUND
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.process import Pads

CENTRED_NM = 10
"""A pad's listed centre may lie this far from the drawn one."""


def centres(pads: Sequence[Pad]) -> Integers:
    """Returns the pads' centres in nm, as boxes of no size.

    A coordinate that is not a number, or beyond 1 m, is put far from any metal.
    """
    points = np.array([(pad.x_um, pad.y_um) * 2 for pad in pads], float).reshape(-1, 4)
    return np.round(1000 * np.where(abs(points) < REACH_UM, points, 2 * REACH_UM)).astype(np.int64)


def nets_under(extraction: Extraction, pads: Sequence[Pad]) -> list[int | None]:
    """Returns the index of the net of metal under each pad's centre, or None where there is no metal."""
    return [next(iter(cover), None) for cover in extraction.metal.cover(grown(centres(pads), 1))]


def at_pad(pad: Pad, rule: str, message: str) -> Finding:
    """Returns a finding of the layout-versus-schematic check, marked at a pad's centre."""
    return Finding("lvs", rule, message, around(pad.x_um, pad.y_um))


def check_pads(extraction: Extraction, pads: Sequence[Pad], wired: set[str]) -> Iterator[Finding]:
    """Reports faults in the list of pads, and listed pads that are not drawn whole or not opened.

    `wired` names the devices that should each have a pad.
    """
    yield from check_listing(pads, wired)
    yield from _undrawn_pads(extraction, pads)
    yield from _closed_pads(extraction, pads)


def drawn_sizes_um(extraction: Extraction, pads: Sequence[Pad]) -> list[tuple[float, float]]:
    """Returns the width and height (µm) with which each listed pad is drawn, or zeros if it is not.

    In a layout that a user assembled, that is the size of the pad found there. Otherwise it is the largest of
    the technology's pad sizes that the metal covers.
    """
    points = centres(pads)
    sizes_um = [(0.0, 0.0)] * len(pads)
    for style in sorted(_styles(extraction.technology), key=lambda style: style.width_um * style.height_um):
        for i in np.flatnonzero(_is_covered(extraction.metal, points, style)):
            sizes_um[i] = style.width_um, style.height_um
    for left, bottom, right, top in extraction.pad_boxes:
        for i in np.flatnonzero(
            ((points[:, :2] > (left, bottom)) & (points[:, :2] < (right, top))).all(axis=1)
        ):
            sizes_um[i] = (right - left) / 1000, (top - bottom) / 1000
    return sizes_um


def _covered_areas(metal: Metal, boxes: Integers) -> np.ndarray:
    """Returns the area of metal (nm²) inside each box."""
    return np.array([sum(cover.values()) for cover in metal.cover(boxes)], float)


def _is_covered(metal: Metal, points: Integers, style: Pads) -> np.ndarray:
    """Returns, for each point (nm), whether metal covers a whole pad of the size `style` centred there."""
    x, y = nm(style.width_um / 2), nm(style.height_um / 2)
    inside = grown(points + np.array([-x, -y, x, y]), -CENTRED_NM)
    return _covered_areas(metal, inside) > sizes(inside) - 0.5


def _styles(technology: Technology) -> list[Pads]:
    """Returns the technology's bond pad geometries: its usual one, and those that its packaging requires."""
    return [technology.pads, *(die.template.pads for die in technology.dies.values() if die.template)]


def check_listing(pads: Sequence[Pad], wired: set[str]) -> Iterator[Finding]:
    """Yields a violation for each bond pad that is listed twice, for an unknown device, or out of order.

    Pads named N1, N2… must run from west to east, and lie north of S1, S2…, which run likewise. `wired` names
    the devices that should each have one pad.
    """
    names, nets = Counter(pad.name for pad in pads), Counter(pad.net for pad in pads)
    places = Counter((round(pad.x_um, 1), round(pad.y_um, 1)) for pad in pads)
    rows = defaultdict(list)
    for pad in pads:
        if names[pad.name] > 1 or places[round(pad.x_um, 1), round(pad.y_um, 1)] > 1:
            yield at_pad(pad, "pad", f"The pad {pad.name} is listed twice, by name or by place.")
        if pad.net not in (GROUND, "") and pad.net not in wired:
            yield at_pad(pad, "pad", f"The pad {pad.name} is listed for '{pad.net}', which the design lacks.")
        elif pad.net in wired and nets[pad.net] > 1:
            yield at_pad(pad, "pad", f"The pad {pad.name} is one of {nets[pad.net]} listed for '{pad.net}'.")
        if numbered := re.fullmatch(r"([A-Z]*)([NS])([0-9]{1,9})", pad.name):
            rows[numbered[1], numbered[2]].append((int(numbered[3]), pad))
    # People find a pad by its name, so the name must say where it is.
    for row in rows.values():
        for (_, west), (_, east) in pairwise(sorted(row, key=lambda entry: entry[0])):
            if west.x_um > east.x_um:
                yield at_pad(east, "pad", f"The pad {east.name} is listed west of {west.name}.")
    # A shared die has a pair of rows for each design.
    for design in (design for design, side in rows if side == "N" and (design, "S") in rows):
        north = min((pad for _, pad in rows[design, "N"]), key=lambda pad: pad.y_um)
        south = max((pad for _, pad in rows[design, "S"]), key=lambda pad: pad.y_um)
        if north.y_um <= south.y_um:
            yield at_pad(north, "pad", f"The pad {north.name} is not listed north of {south.name}.")


def _undrawn_pads(extraction: Extraction, pads: Sequence[Pad]) -> Iterator[Finding]:
    """Reports each listed pad at which the metal has no rectangle of one of the technology's pad sizes.

    The rectangle must be free of other metal at its north or south end, so that a wide wire does not pass.
    """
    technology, metal = extraction.technology, extraction.metal
    points = centres(pads)
    drawn = np.zeros(len(points), bool)
    for style in _styles(technology):
        x, y = nm(style.width_um / 2), nm(style.height_um / 2)
        whole = _is_covered(metal, points, style)
        for end in ((-x, y // 2, x, y), (-x, -y, x, -y // 2)):
            # Past three sides of this end, a thin strip must be bare.
            outward = CENTRED_NM * np.array([-1, -1 if end[1] < 0 else 0, 1, 1 if end[1] > 0 else 0])
            strip = _covered_areas(metal, points + end + 2 * outward) - _covered_areas(
                metal, points + end + outward
            )
            drawn |= whole & (strip < 0.5)
    for pad, is_drawn in zip(pads, drawn, strict=True):
        if not is_drawn:
            yield at_pad(pad, "pad", f"The layout has no whole pad centred where {pad.name} is listed.")


def _closed_pads(extraction: Extraction, pads: Sequence[Pad]) -> Iterator[Finding]:
    """Reports pads that lack an opening of the right size in the oxide, and openings on no pad."""
    technology, openings = extraction.technology, extraction.openings
    if technology.layers.pad_opening is None:
        return
    sizes_nm = [
        (nm(style.width_um) - 2 * inset, nm(style.height_um) - 2 * inset)
        for style in _styles(technology)
        for inset in [nm(style.opening_inset_um)]
    ]
    boxes = np.array([openings.bounds(net) for net in range(len(openings.nets))], np.int64).reshape(-1, 4)
    unused = set(range(len(boxes)))
    points = centres(pads)
    for pad, point, cover in zip(pads, points, openings.cover(grown(points, 1)), strict=True):
        unused -= cover.keys()
        if not any(
            openings.nets[opening].is_box()
            and abs(boxes[opening] - point - np.array([-x, -y, x, y]) / 2).max() <= CENTRED_NM
            for opening in cover
            for x, y in sizes_nm
        ):
            yield at_pad(pad, "pad opening", f"The pad {pad.name} has no opening of the technology's size.")
    for opening in sorted(unused):
        yield fault("pad opening", "This opening is on no listed pad.", openings.bounds(opening))
