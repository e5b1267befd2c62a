"""Random shapes on the parts of a built chip, and far from it. Places come from the GDS alone."""

import random
from itertools import product
from typing import NamedTuple

from klayout import db

from apc_pdk.technology import load_technology

APART_NM = 30_000
"""Between two shapes in one layout, so that a finding can belong to only one of them."""
LARGEST_NM = 8_000


class Seed(NamedTuple):
    layer: tuple[int, int]
    part: str
    polygon: db.Polygon


def parts_of(copy, loopbacks=True):
    """The area of each kind of part in a copy of a chip. The foundry's cells are found by their names.

    Without `loopbacks`, only the cores that lead to a filament or an electrode count.
    """
    technology = load_technology(copy.folder / "technology.yaml")
    layers, parts = technology.layers, {}
    cores = copy.region(layers.silicon, layers.black_box or layers.silicon).merged()
    if not loopbacks:
        cores = cores.interacting(copy.region(layers.heater or layers.metal).sized(LARGEST_NM))
    core = cores.dup()
    for section, cell in technology.cells().items():
        placed = copy.top.begin_instances_rec()
        placed.targets = cell.name
        rooms = db.Region([(at.trans() * at.inst_trans() * at.inst_cell().bbox()) for at in placed.each()])
        parts[section] = cores & rooms
        core -= rooms
    parts["waveguide"] = core
    half = db.Vector(round(500 * technology.pads.width_um), round(500 * technology.pads.height_um))
    rows = [row for row in copy.rows("pads.csv") if row["net"]]
    centres = [db.DPoint(float(row["x_um"]), float(row["y_um"])).to_itype(0.001) for row in rows]
    parts["pad"] = db.Region([db.Box(centre - half, centre + half) for centre in centres])
    metal = copy.region(layers.metal).interacting(parts["pad"])
    parts["wire"] = metal - parts["pad"].sized(LARGEST_NM)
    if layers.heater:
        parts["filament"] = copy.region(layers.heater) - metal.sized(LARGEST_NM)
    return {name: area.merged() for name, area in parts.items() if not area.is_empty()}


def _point_in(tiles, chance):
    """A point between two corners of a trapezoid."""
    first, second = chance.sample(list(chance.choice(tiles).each_point()), 2)
    return first + (second - first) * chance.random()


def _shape_round(point, chance):
    """A box, a triangle or a bar at any angle, from 0.3 to 8 µm in size, that holds the point."""
    x, y = (chance.randint(150, LARGEST_NM // 3) for _ in range(2))
    box, triangle = db.Polygon(db.Box(-x, -y, x, y)), db.Polygon([(-x, -y), (0, y), (x, -y)])
    turned = db.ICplxTrans(1, chance.uniform(0, 360), False, 0, 0)
    return chance.choice([box, turned * triangle, turned * db.Polygon(db.Box(2 * x, 300))]).moved(
        point.to_v()
    )


def seeds_on(parts, layers, rounds, seed):
    """So many shapes for each pair of a layer and a kind of part."""
    chance = random.Random(seed)
    tiles = {
        name: [tile for polygon in area.each() for tile in polygon.decompose_trapezoids() if tile.area() > 0]
        for name, area in parts.items()
    }
    return [
        Seed(layer, name, _shape_round(_point_in(tiles[name], chance), chance))
        for layer, name, _ in product(layers, parts, range(rounds))
    ]


def seeds_far_from(copy, layers, seed):
    """A square of 25 µm on each layer, inside the outline and 30 µm from all that is drawn."""
    outline = load_technology(copy.folder / "technology.yaml").layers.outline
    drawn = [(info.layer, info.datatype) for info in copy.layout.layer_infos()]
    taken, die = copy.region(*set(drawn) - {outline}).merged(), copy.region(outline).bbox()
    chance, seeds = random.Random(seed), []
    for layer in layers:
        while True:
            box = db.Box(25_000).moved(
                chance.randint(die.left, die.right), chance.randint(die.bottom, die.top)
            )
            room = box.enlarged(APART_NM)
            if room.inside(die) and (taken & db.Region(room)).is_empty():
                break
        taken.insert(box)
        seeds.append(Seed(layer, "nothing", db.Polygon(box)))
    return seeds


def in_batches(seeds, alone):
    """The shapes in few lists, each of shapes that lie far apart. The layers in `alone` are not mixed."""
    batches = []
    for seed in seeds:
        room = seed.polygon.bbox().enlarged(APART_NM)
        for batch in batches:
            mixes = seed.layer == batch[0].layer or not {seed.layer, batch[0].layer} & alone
            if mixes and not any(room.overlaps(other.polygon.bbox()) for other in batch):
                batch.append(seed)
                break
        else:
            batches.append([seed])
    return batches


def with_seeds(copy, seeds):
    """Writes the copy's layout as it was read, with these shapes added."""
    layout = copy.layout.dup()
    for layer, _, polygon in seeds:
        layout.top_cell().shapes(layout.layer(*layer)).insert(polygon)
    layout.write(str(copy.gds))


def overlooked(seeds, findings):
    """The shapes that have no fault of LVS at their own place, and of about their own size."""
    faults = [finding for finding in findings if finding.check == "lvs" and not finding.advised]
    places = [db.DBox(*finding.box_um).to_itype(0.001) for finding in faults]
    return [
        seed
        for seed in seeds
        if not any(place.inside(seed.polygon.bbox().enlarged(APART_NM // 2)) for place in places)
    ]
