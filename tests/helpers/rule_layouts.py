"""Layouts that keep or break each rule of cornerstone_si220, by the foundry's guidelines."""

import math
import random
from collections import defaultdict

import klayout.db as kdb

FULL_DIE = kdb.DBox(-5735, -2450, 5735, 2450)
LIMITS = {3: (0.35, 0.2), 4: (0.2, 0.35), 5: (0.25, 0.25), 39: (0.6, 10), 41: (2, 10), 100: (0.25, 0.25)}
"""The least width and gap of each layer."""
DATATYPES = {151: 1}
"""Of the layers whose datatype is not 0."""


def box(left, bottom, right, top):
    return kdb.DPolygon(kdb.DBox(left, bottom, right, top))


def polygon(*points):
    return kdb.DPolygon([kdb.DPoint(*point) for point in points])


def arc(radius, width, degrees=90, points=45):
    """Round the origin, starting on the x axis."""
    angles = [math.radians(degrees) * step / (points - 1) for step in range(points)]
    outer = [((radius + width / 2) * math.cos(a), (radius + width / 2) * math.sin(a)) for a in angles]
    inner = [((radius - width / 2) * math.cos(a), (radius - width / 2) * math.sin(a)) for a in angles]
    return polygon(*outer, *reversed(inner))


def comb(vertices):
    """A slab with a zigzag edge, so that no vertex is redundant."""
    return polygon(*[(x, 10 + x % 2 * 0.1) for x in range(vertices - 2)], (vertices - 3, 0), (0, 0))


def drawn(shapes, outline=FULL_DIE, dbu=0.001, name="chip"):
    """A layout of (layer number, shape in µm) pairs."""
    layout = kdb.Layout()
    layout.dbu = dbu
    top = layout.create_cell(name)
    for layer, shape in [*shapes, *([(99, outline)] if outline else [])]:
        top.shapes(layout.layer(layer, DATATYPES.get(layer, 0))).insert(shape)
    return layout


def teeth(gap, length, tooth=0.4, layer=6):
    """Two teeth across a waveguide, which they overhang by 0.5."""
    pair = [(layer, box(x, 0, x + tooth, length)) for x in (0, tooth + gap)]
    return [*pair, (3, box(-5, 0.5, 5, length - 0.5))]


def tooth(below, above, layer=6):
    return [(3, box(-5, 0, 5, 10)), (layer, box(0, -below, 0.4, 10 + above))]


def contact(overlap):
    return [(39, box(0, 0, 20, 20)), (41, box(20 - overlap, 0, 50, 20))]


def waveguides(gap, length):
    return [(3, box(0, 0, length, 0.45)), (3, box(0, 0.45 + gap, length, 0.9 + gap))]


def _cases():
    """For each rule, a layout at its limit and one just past it. The slack is 1 nm."""
    cases = {}
    for layer, (width, gap) in LIMITS.items():
        cases[f"{layer}/0 width"] = [drawn([(layer, box(0, 0, 30, width - less))]) for less in (0.001, 0.002)]
        cases[f"{layer}/0 space"] = [
            drawn([(layer, box(0, -5, 30, 0)), (layer, box(0, gap - less, 30, 20))])
            for less in (0.001, 0.002)
        ]

    def add(rule, good, bad):
        cases[rule] = [shapes if isinstance(shapes, kdb.Layout) else drawn(shapes) for shapes in (good, bad)]

    def in_pieces(length):
        return [(3, box(a, 0, b, 0.45)) for a, b in ((-9, 0), (0, length), (length, 9))]

    def bridged(gap):
        return [(3, box(-9, 0, 0, 0.45)), (3, box(gap, 0, 9, 0.45)), (3, box(-2, 0, 2, 0.45))]

    add("3/0 piece width", in_pieces(0.349), in_pieces(0.348))
    add("3/0 piece space", bridged(0.199), bridged(0.198))
    add("3/0 parallel space", waveguides(4.999, 200), waveguides(4.998, 200))
    add("6/0 width", teeth(0.4, 11, tooth=0.199), teeth(0.4, 11, tooth=0.198))
    add("6/0 space", teeth(0.249, 11), teeth(0.248, 11))
    add("6/0 long space", teeth(0.3, 20), teeth(0.3, 20.1))
    add("6/0 overhang 3/0", tooth(0.201, 0.201), tooth(0.2, 0.2))
    add("6/0 without 3/0", tooth(1, 1), [(3, box(-5, 0, 0, 10)), (6, box(0, -1, 0.4, 11))])
    for layer in (39, 41):
        good, bad = ([*tooth(1, 1), (layer, box(x, 0, 9, 10))] for x in (0.4, 0.399))
        add(f"6/0 overlap {layer}/0", good, bad)
        zone = (151, box(-9, 0, 0, 10))
        add(f"151/1 overlap {layer}/0", *([zone, (layer, box(x, 0, 9, 10))] for x in (0, -0.001)))
    add("60/0 width", teeth(0.4, 11, 0.059, layer=60), teeth(0.4, 11, 0.058, layer=60))
    add("60/0 space", teeth(0.059, 11, layer=60), teeth(0.058, 11, layer=60))
    add("60/0 overhang 3/0", tooth(0.201, 0.201, layer=60), tooth(0.2, 0.2, layer=60))
    add("39/0 contact 41/0", contact(9.999), contact(9.998))
    add("100/0 overlap 3/0", *([(3, box(0, 0, 9, 1)), (100, box(x, 0, 20, 9))] for x in (9, 8.999)))
    add("99/0 outline", [], drawn([], outline=FULL_DIE.enlarged(0.001, 0)))
    add("3/0 outside", [(3, box(5730, 0, 5735, 1))], [(3, box(5730, 0, 5735.001, 1))])
    add("7/0 unknown layer", [(5, box(0, 0, 1, 1))], [(7, box(0, 0, 1, 1))])
    add("3/0 grid", *(drawn([(3, box(0, 0, x, 1))], dbu=0.0001) for x in (1.001, 1.0005)))
    add("3/0 vertices", [(3, comb(3999))], [(3, comb(4000))])
    add("cell name", drawn([], name="c" * 32), drawn([], name="c" * 33))
    return cases


CASES = _cases()
CAUTIONS = {"6/0 without 3/0", "3/0 vertices", "cell name"}
ADVISED = {"3/0 parallel space", "39/0 contact 41/0", "100/0 overlap 3/0", *CAUTIONS}


def broken_by(rule):
    """The rules that the failing layout of `rule` breaks. A lone shape is a piece too."""
    return {rule, rule.replace(" ", " piece ")} if rule in ("3/0 width", "3/0 space") else {rule}


# Starting KLayout takes longer than a check, so many small layouts share a die, each on a site of its own.
SITE_UM, SITES_IN_A_ROW = (500, 120), 20
ON_THE_WHOLE_DIE = ("99/0 outline", "3/0 outside", "3/0 grid", "3/0 vertices", "cell name")


def shapes_of(layout):
    """The inverse of `drawn`, without the outline."""
    top = layout.top_cell()
    layers = [(layout.get_info(index).layer, index) for index in layout.layer_indexes()]
    return [(n, shape.dpolygon) for n, index in layers if n != 99 for shape in top.shapes(index).each()]


def on_sites(lists_of_shapes):
    placed = []
    for site, shapes in enumerate(lists_of_shapes):
        row, column = divmod(site, SITES_IN_A_ROW)
        x, y = (column - 10) * SITE_UM[0], (row - 20) * SITE_UM[1]
        placed += [(layer, shape.moved(x, y)) for layer, shape in shapes]
    return drawn(placed)


def by_site(markers):
    """From (rule, box) pairs to the rules at each site."""
    sites = defaultdict(set)
    for rule, place in markers:
        x, y = place.center().x, place.center().y
        sites[(round(y / SITE_UM[1]) + 20) * SITES_IN_A_ROW + round(x / SITE_UM[0]) + 10].add(rule)
    return sites


def near_the_limits(seed):
    """Two or three bars, wedges or arcs of one layer, with widths and gaps close to its rules."""
    chance = random.Random(seed)
    layer, (width, gap) = chance.choice([*LIMITS.items(), (6, (0.2, 0.25)), (6, (0.2, 0.35))])

    def about(limit):
        return (
            limit * chance.choice([1, 1, 1, 1.5, 3]) + chance.choice([-3, -2, -1, 0, 0, 0, 1, 2, 5, 9]) / 1000
        )

    shapes, y = [], 0
    curved = gap < 1 and chance.random() < 0.25
    for _ in range(chance.randint(2, 3)):
        thick, length = about(width), chance.choice([3, 19.9, 20.2, 25])
        x = chance.choice([0, 0, 1, -length, -length - gap * 0.707])
        if curved:
            shapes.append((layer, arc(15 + y + thick / 2, thick, chance.choice([30, 90]))))
        elif chance.random() < 0.2:
            shapes.append(
                (layer, polygon((x, y), (x, y + thick), (x + length, y + 2 * thick), (x + length, y)))
            )
        else:
            shapes.append((layer, box(x, y, x + length, y + thick)))
        y += thick + chance.choice([about(gap), about(gap), about(gap), gap * 0.707, 0, -thick / 2])
    if layer == 6:
        reach = shapes[0][1].bbox()
        shapes.append(
            (3, box(reach.left + about(0.2), -2, max(reach.right - about(0.2), reach.left + 2), y + 2))
        )
    turn = kdb.DCplxTrans(
        1, chance.choice([0, 0, 90, 45, chance.uniform(0, 360)]), chance.random() < 0.5, 0, 0
    )
    middle = sum((shape.bbox() for _, shape in shapes), kdb.DBox()).center()
    return [(n, shape.moved(round(-middle.x), round(-middle.y)).transformed(turn)) for n, shape in shapes]
