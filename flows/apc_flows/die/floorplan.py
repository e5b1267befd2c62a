"""Chooses the die for a circuit, and where its gratings and pads go. Nothing is drawn here.

Lengths are in nanometres, in the coordinates of the circuit. A site is one arrangement of fibre couplers,
pads and title round the circuit.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from klayout import db

from apc_components.geometry.points import Point
from apc_components.routing.core import DOWN, UP, Core
from apc_components.routing.metal import MetalRouting, keep_off_nm
from apc_components.routing.patterns import Sizes
from apc_flows.die.fibre_arrays import FibreArray, fixed_array, free_array, tested_port
from apc_flows.die.labels import BORDER_NM, SMALL_NM, TITLE_NM
from apc_flows.die.pad_rows import PadRow, Style, overhang, plan_pads, span, steps
from apc_flows.die.shortages import refusal, shortages
from apc_flows.die.sites import Site, optics_box
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.process import Die

LABEL_BAND_NM = SMALL_NM + 2 * BORDER_NM
"""A pad's lettered name takes this much height beyond the pad."""
FIT_GRID_NM = 10_000
"""The sides of a die that is drawn to fit its circuit are rounded up to multiples of this."""
STAGGER_GAIN = 0.8
"""Fewer rows of pads are easier to probe, so more must bring a fitted die below this share of its area."""
ROWS = 1, 2, 4, 8
"""A die that is drawn to fit its circuit starts from one of these numbers of staggered rows of pads."""
TITLE_ROOM_NM = 2_000_000
"""A circuit of this length has room over it for about fifty letters of the title."""
OVERHANG_NM = 2_000_000
"""On a die that is drawn to fit, a row of pads may be this much longer than the circuit."""


@dataclass(frozen=True)
class Floorplan:
    """A floorplan gives the die that a circuit goes on, its size in nm, and what lies round the circuit."""

    die: str
    """This is the name of one of the technology's dies, or `fit`."""
    width: int
    height: int
    centre: Point
    """The die's centre lies at this point of the circuit's coordinates."""
    site: Site


def floorplan(sizes: Sizes, core: Core, metal: MetalRouting, die: str) -> Floorplan:
    """Chooses a die for the circuit `core`, and returns its size and where the gratings and pads go.

    `die` is one of the technology's dies, `auto` for the smallest that fits, or `fit` for any size. Raises
    BuildError if the circuit does not fit.
    """
    technology = sizes.technology
    dies = technology.dies_to_try(die)
    if not dies:
        site = fitted_site(sizes, core, metal)
        width, height = fitted_size(technology, site.box.width(), site.box.height())
        return Floorplan("fit", width, height, _centre(site.box), site)
    for name, area in dies.items():
        if plan := on_die(sizes, core, metal, name, area):
            return plan
    lacking = shortages(technology, core, free_sites(sizes, core, metal), area)
    raise refusal(technology, name, lacking, "Split the design or use fewer rails.")


def fitted_size(technology: Technology, width: int, height: int) -> tuple[int, int]:
    """Returns the size in nm of a die for contents of this `width` and `height`, plus margins, rounded up."""
    margins = 2 * nm(technology.margin_um)
    width, height = (-(-(size + margins) // FIT_GRID_NM) * FIT_GRID_NM for size in (width, height))
    return width, height


def on_die(sizes: Sizes, core: Core, metal: MetalRouting, name: str, area: Die) -> Floorplan | None:
    """Plans a circuit's gratings and pads on the foundry's die `area`, or returns None if it does not fit.

    The die's packaging template (the foundry's fixed pad and grating positions) is used if the circuit fits
    that.
    """
    width, height = nm(area.width_um), nm(area.height_um)
    margins = 2 * nm(sizes.technology.margin_um)
    circuit_box = db.Box(*core.box)
    if circuit_box.width() + margins > width:
        return None
    if packaged := template_site(sizes, core, metal, area):
        return Floorplan(name, width, height, _centre(circuit_box), packaged)
    for site in free_sites(sizes, core, metal):
        if site.box.width() + margins <= width and site.box.height() + margins <= height:
            room = db.Box(width - margins, height - margins).moved(*_centre(site.box))
            return Floorplan(name, width, height, _centre(site.box), _to_the_edges(site, room))
    return None


def free_sites(sizes: Sizes, core: Core, metal: MetalRouting) -> list[Site]:
    """Returns two compact arrangements of gratings and pads round a circuit: one pad row a side, and two.

    More rows than that could not be wire-bonded.
    """
    return [free_site(sizes, core, metal, staggered(sizes.technology, rows)) for rows in (1, 2)]


def fitted_site(sizes: Sizes, core: Core, metal: MetalRouting) -> Site:
    """Returns a compact arrangement of gratings and pads round a circuit whose die may have any size.

    Pads that extend past the circuit's ends need ever more wires side by side, so a circuit with many pads
    gets more staggered rows of them.
    """
    technology = sizes.technology
    longest = db.Box(*core.box).width() + OVERHANG_NM

    def too_long(rows: int) -> bool:
        style = staggered(technology, rows)
        return any(span(technology, metal.leaving(side), style) > longest for side in (UP, DOWN))

    rows = next((rows for rows in ROWS if not too_long(rows)), ROWS[-1])
    fewer, more = (free_site(sizes, core, metal, staggered(technology, count)) for count in (rows, 2 * rows))
    area_before, area_after = (site.box.enlarged(nm(technology.margin_um)).area() for site in (fewer, more))
    return more if area_after < STAGGER_GAIN * area_before else fewer


def staggered(technology: Technology, rows: int) -> Style:
    """Returns the technology's pads in so many staggered rows, with room for their names between rows."""
    stagger = nm(technology.pads.height_um) + max(LABEL_BAND_NM, keep_off_nm(technology))
    return Style(technology.pads, stagger, rows)


def free_site(sizes: Sizes, core: Core, metal: MetalRouting, style: Style) -> Site:
    """Returns the most compact arrangement of gratings, pads and the chip's title round the circuit `core`.

    `metal` has the wires that need pads, and `style` the pads' size and number of staggered rows.
    """
    technology = sizes.technology
    laser = tested_port(technology, core)
    arrays = tuple(
        free_array(sizes, direction, edge, ports, core.facets, laser)
        for direction, edge, ports in _port_edges(core)
        if ports
    )
    rows = tuple(_free_pads(technology, core, metal, style, arrays, side) for side in (UP, DOWN))
    wired = sum((db.Box(*piece) for piece in metal.boxes), db.Box(*core.box))
    for row in rows:
        margin = overhang(row.exits, style)
        for index, x in enumerate(row.xs):
            pad = db.Box(*row.pad(x, index))
            wired += pad.moved(0, row.side * LABEL_BAND_NM) + db.Box(
                x - margin, pad.bottom, x + margin, pad.top
            )
    optics = optics_box(core, arrays)
    sites = (
        Site(arrays, rows, title, wired + optics + title.enlarged(0, BORDER_NM))
        for title in _title_boxes(core, wired, optics)
    )
    return min(sites, key=lambda site: site.box.height())


def template_site(sizes: Sizes, core: Core, metal: MetalRouting, die: Die) -> Site | None:
    """Returns a circuit's gratings and pads arranged on the fixed positions of a die's packaging template.

    The circuit lies in the middle. The result is None if the die has no template, or the circuit does not fit
    it.
    """
    technology, template = sizes.technology, die.template
    if template is None or technology.grating.edge or core.facets:
        return None
    count, pitch, port_x = template.grating_count, nm(template.grating_pitch_um), nm(template.port_x_um)
    if max(len(core.ports(-1)), len(core.ports(1))) > count - 2:  # The loopback takes two gratings.
        return None
    x, y = _centre(db.Box(*core.box))
    top = y + (count - 1) * pitch // 2
    arrays = tuple(
        fixed_array(sizes, direction, edge, ports, (x + direction * port_x, top), pitch, count)
        for direction, edge, ports in _port_edges(core)
    )
    keep_off = keep_off_nm(technology)
    to_pads = nm(template.pad_y_um - template.pads.height_um / 2)
    optics = optics_box(core, arrays)
    if min(array.run for array in arrays) < keep_off:
        return None
    if max(optics.top - y, y - optics.bottom) + keep_off > to_pads:
        return None

    style = Style(template.pads)
    first_x = x + nm(template.first_pad_x_um)
    xs = tuple(first_x + index * nm(template.pads.pitch_um) for index in range(template.pad_count))
    obstacles = [array.box for array in arrays]
    rows = []
    for side in (UP, DOWN):
        exits = metal.leaving(side)
        if sum(steps(technology, exits, style)) > xs[-1] - xs[0]:
            return None
        base = _lowest_turn(core, metal, side)
        row = plan_pads(technology, side, exits, style, (xs[0], xs[-1]), base, obstacles)
        if row.inner > side * y + to_pads or overhang(exits, style) > overhang((), style):
            return None
        rows.append(replace(row, inner=side * y + to_pads))
    box = db.Box(nm(die.width_um), nm(die.height_um)).moved(x, y).enlarged(-nm(technology.margin_um))
    pads_left, _, _, pads_top = rows[0].pad(xs[0])
    title = db.Box(box.left, pads_top - TITLE_NM, max(box.left, pads_left - TITLE_NM), pads_top)
    return Site(arrays, tuple(rows), title, box, xs)


def _free_pads(
    technology: Technology,
    core: Core,
    metal: MetalRouting,
    style: Style,
    arrays: Sequence[FibreArray],
    side: int,
) -> PadRow:
    """Plans the pads on the north (`side` +1) or south (−1) of a circuit, where no package fixes them.

    Pads that keep clear of the fibre arrays in x can lie closer to the circuit. So they extend over the
    arrays, and then past them, only if they must.
    """
    exits = metal.leaving(side)
    length, margin = sum(steps(technology, exits, style)), overhang(exits, style)
    base = _lowest_turn(core, metal, side)
    inset = margin + keep_off_nm(technology)
    west, east = core.box[0] + inset, core.box[2] - inset
    in_the_way = [array.direction for array in arrays if side * array.box[2 + side] > base]
    if in_the_way == [-1]:
        east = max(east, west + length)
    if east - west < length:
        optics = optics_box(core, arrays)
        west, east = optics.left + margin, optics.right - margin
    if east - west < length:
        west = (west + east - length) // 2
        east = west + length
    return plan_pads(technology, side, exits, style, (west, east), base, [array.box for array in arrays])


def _title_boxes(core: Core, wired: db.Box, optics: db.Box) -> tuple[db.Box, db.Box]:
    """Returns the two places for a chip's title: north of everything else, and south of it.

    `wired` holds the circuit with its metal and pads, and `optics` the circuit with its fibre arrays. Over a
    long circuit the title lies between those arrays, which may be taller.
    """
    left, _, right, _ = core.box
    between_arrays = right - left >= TITLE_ROOM_NM and wired.left >= left
    under = wired if between_arrays else wired + optics
    if under != wired:
        right = under.right
    bottom = under.top + 2 * BORDER_NM
    above = db.Box(under.left, bottom, right, bottom + TITLE_NM)
    return above, above.moved(0, -under.height() - TITLE_NM - 4 * BORDER_NM)


def _to_the_edges(site: Site, room: db.Box) -> Site:
    """Returns an arrangement of gratings and pads with the pads and title moved out to the edges of `room`.

    `room` is the die's usable area. Bond wires are then short, and probes clear the fibres.
    """
    spare = (room.height() - site.box.height()) // 2
    rows = tuple(replace(row, inner=row.inner + spare) for row in site.rows)
    title = db.Box(room.left, room.top - BORDER_NM - TITLE_NM, room.right, room.top - BORDER_NM)
    return Site(site.arrays, rows, title, room)


def _centre(box: db.Box) -> Point:
    return (box.left + box.right) // 2, (box.bottom + box.top) // 2


def _port_edges(core: Core) -> Iterable[tuple[int, int, dict[str, int]]]:
    """Returns, for a circuit's west edge (−1) and east edge (+1), that sign, its x and the y of its ports."""
    return (-1, core.box[0], core.ports(-1)), (1, core.box[2], core.ports(1))


def _lowest_turn(core: Core, metal: MetalRouting, side: int) -> int:
    """Returns how far out the wires leaving a circuit must run before they may turn towards their pads.

    That is a y in nm on the north (`side` +1), and −y on the south (−1).
    """
    return (core.box[3] if side == UP else -core.box[1]) + metal.reach
