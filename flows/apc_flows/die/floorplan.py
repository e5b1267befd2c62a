"""Chooses the die, and where the gratings and pads go. Nothing is drawn here.

Coordinates are the core's own, in nanometres.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.geometry.points import Point
from apc_components.routing.core import DOWN, UP, Core
from apc_components.routing.metal import MetalRouting, keep_off_nm
from apc_flows.die.fibre_arrays import fixed_array, free_array, tested_port
from apc_flows.die.labels import BORDER_NM, SMALL_NM, TITLE_NM
from apc_flows.die.pad_rows import Style, overhang, row, span, steps
from apc_flows.die.shortages import refusal, shortages
from apc_flows.die.sites import Site, optics_box
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.process import Die

LABEL_BAND_NM = SMALL_NM + 2 * BORDER_NM
FIT_GRID_NM = 10_000
STAGGER_GAIN = 0.8
"""Fewer rows of pads are easier to probe, so more must bring a fitted die below this share of its area."""
ROWS = 1, 2, 4, 8
TITLE_ROOM_NM = 2_000_000
"""The length of about fifty letters of the title."""
OVERHANG_NM = 2_000_000
"""How much longer than its core a fitted die's row of pads may be."""


@dataclass(frozen=True)
class Floorplan:
    die: str
    width: int
    height: int
    centre: Point
    site: Site


def _style(technology: Technology, rows: int) -> Style:
    stagger = nm(technology.pads.height_um) + max(LABEL_BAND_NM, keep_off_nm(technology))
    return Style(technology.pads, stagger, rows)


def free_sites(library: CellLibrary, core: Core, metal: MetalRouting) -> list[Site]:
    """With one row of pads a side, and with two. More could not be bonded."""
    return [free_site(library, core, metal, _style(library.technology, rows)) for rows in (1, 2)]


def fitted_site(library: CellLibrary, core: Core, metal: MetalRouting) -> Site:
    """Pads that overhang their core need ever more wires side by side, so a large core gets more rows."""
    technology, longest = library.technology, core.box[2] - core.box[0] + OVERHANG_NM

    def too_long(rows: int) -> bool:
        return any(span(technology, metal.leaving(s), _style(technology, rows)) > longest for s in (UP, DOWN))

    rows = next((rows for rows in ROWS if not too_long(rows)), ROWS[-1])
    fewer, more = (free_site(library, core, metal, _style(technology, n)) for n in (rows, 2 * rows))
    before, after = (site.box.enlarged(nm(technology.margin_um)).area() for site in (fewer, more))
    return more if after < STAGGER_GAIN * before else fewer


def floorplan(library: CellLibrary, core: Core, metal: MetalRouting, die: str) -> Floorplan:
    """On the smallest die that the description's `die` allows. Raises BuildError if the core fits none."""
    technology = library.technology
    if not (dies := technology.dies_to_try(die)):
        site, margins = fitted_site(library, core, metal), 2 * nm(technology.margin_um)
        sizes = site.box.width() + margins, site.box.height() + margins
        width, height = (-(-size // FIT_GRID_NM) * FIT_GRID_NM for size in sizes)
        return Floorplan("fit", width, height, _centre(site.box), site)
    for name, area in dies.items():
        if plan := on_die(library, core, metal, name, area):
            return plan
    lacking = shortages(technology, core, free_sites(library, core, metal), area)
    raise refusal(technology, name, lacking, "Split the design or use fewer rails.")


def on_die(library: CellLibrary, core: Core, metal: MetalRouting, name: str, area: Die) -> Floorplan | None:
    """On the die's packaging template if the core fits that. None if it does not fit the die."""
    width, height, margins = nm(area.width_um), nm(area.height_um), 2 * nm(library.technology.margin_um)
    if core.box[2] - core.box[0] + margins > width:
        return None
    if packaged := template_site(library, core, metal, area):
        return Floorplan(name, width, height, _centre(db.Box(*core.box)), packaged)
    for site in free_sites(library, core, metal):
        if site.box.width() + margins <= width and site.box.height() + margins <= height:
            room = db.Box(width - margins, height - margins).moved(*_centre(site.box))
            return Floorplan(name, width, height, _centre(site.box), _to_the_edges(site, room))
    return None


def _centre(box: db.Box) -> Point:
    return (box.left + box.right) // 2, (box.bottom + box.top) // 2


def _to_the_edges(site: Site, room: db.Box) -> Site:
    """Spare height goes between the core and the pads: bonds are short, and probes clear the fibres."""
    spare = (room.height() - site.box.height()) // 2
    rows = tuple(replace(pads, inner=pads.inner + spare) for pads in site.rows)
    title = db.Box(room.left, room.top - BORDER_NM - TITLE_NM, room.right, room.top - BORDER_NM)
    return Site(site.arrays, rows, title, room)


def _ends(core: Core) -> Iterable[tuple[int, int, dict[str, int]]]:
    return (-1, core.box[0], core.ports(-1)), (1, core.box[2], core.ports(1))


def _base(core: Core, metal: MetalRouting, side: int) -> int:
    return (core.box[3] if side == UP else -core.box[1]) + metal.reach


def free_site(library: CellLibrary, core: Core, metal: MetalRouting, style: Style) -> Site:
    """Gratings and pads as near the core as they can be."""
    technology, laser = library.technology, tested_port(library, core)
    arrays = tuple(
        free_array(library, way, edge, lanes, core.facets, laser) for way, edge, lanes in _ends(core) if lanes
    )
    optics = optics_box(core, arrays)
    box = sum((db.Box(*piece) for piece in metal.boxes), db.Box(*core.box))
    rows = []
    for side in (UP, DOWN):
        exits = metal.leaving(side)
        length, reach = sum(steps(technology, exits, style)), overhang(exits, style)
        base, obstacles = _base(core, metal, side), [array.box for array in arrays]
        # Pads that stay over the core, or pass only its end without fibres, need not rise above the gratings.
        inset = reach + keep_off_nm(technology)
        low, high = core.box[0] + inset, core.box[2] - inset
        if [own.way for own in arrays if side * own.box[2 + side] > base] == [-1]:
            high = max(high, low + length)
        if high - low < length:
            low, high = optics.left + reach, optics.right - reach
        if high - low < length:
            low = (low + high - length) // 2
            high = low + length
        pads = row(technology, side, exits, style, (low, high), base, obstacles)
        for i, x in enumerate(pads.xs):
            pad = db.Box(*pads.pad(x, i))
            box += pad.moved(0, side * LABEL_BAND_NM) + db.Box(x - reach, pad.bottom, x + reach, pad.top)
        rows.append(pads)
    # Over a long core the title lies between the fibre arrays, which may be taller.
    under = box if core.box[2] - core.box[0] >= TITLE_ROOM_NM and box.left >= core.box[0] else box + optics
    bottom, right = under.top + 2 * BORDER_NM, under.right if under != box else core.box[2]
    above = db.Box(under.left, bottom, right, bottom + TITLE_NM)
    below = above.moved(0, -under.height() - TITLE_NM - 4 * BORDER_NM)
    sites = (
        Site(arrays, tuple(rows), own, box + optics + own.enlarged(0, BORDER_NM)) for own in (above, below)
    )
    return min(sites, key=lambda site: site.box.height())


def template_site(library: CellLibrary, core: Core, metal: MetalRouting, die: Die) -> Site | None:
    """The core in the middle of the die's packaging template, if there is one and it fits."""
    technology, template = library.technology, die.template
    if (
        template is None
        or technology.grating.edge
        or core.facets
        or max(len(core.ports(-1)), len(core.ports(1))) > template.grating_count - 2
    ):
        return None
    (x, y), gap = _centre(db.Box(*core.box)), keep_off_nm(technology)
    count, pitch, port_x = template.grating_count, nm(template.grating_pitch_um), nm(template.port_x_um)
    arrays = tuple(
        fixed_array(library, way, edge, lanes, (x + way * port_x, y + (count - 1) * pitch // 2), pitch, count)
        for way, edge, lanes in _ends(core)
    )
    inner = nm(template.pad_y_um - template.pads.height_um / 2)
    optics = optics_box(core, arrays)
    if min(array.run for array in arrays) < gap or max(optics.top - y, y - optics.bottom) + gap > inner:
        return None
    style, first = Style(template.pads), x + nm(template.first_pad_x_um)
    slots = tuple(first + i * nm(template.pads.pitch_um) for i in range(template.pad_count))
    rows = []
    for side in (UP, DOWN):
        exits = metal.leaving(side)
        if sum(steps(technology, exits, style)) > slots[-1] - slots[0]:
            return None
        bounds, obstacles = (slots[0], slots[-1]), [array.box for array in arrays]
        pads = row(technology, side, exits, style, bounds, _base(core, metal, side), obstacles)
        if pads.inner > side * y + inner or overhang(exits, style) > overhang((), style):
            return None
        rows.append(replace(pads, inner=side * y + inner))
    box = db.Box(nm(die.width_um), nm(die.height_um)).moved(x, y).enlarged(-nm(technology.margin_um))
    corner = rows[0].pad(slots[0])
    title = db.Box(box.left, corner[3] - TITLE_NM, max(box.left, corner[0] - TITLE_NM), corner[3])
    return Site(arrays, tuple(rows), title, box, slots)
