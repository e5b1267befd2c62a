"""A copy of a built chip, and ways to damage it. Places come from the GDS's cells, not from extraction."""

import csv
import json
import shutil
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import permutations

from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import Router
from apc_components.geometry.points import EAST, SOUTH
from apc_flows.build import build
from apc_flows.folder import record
from apc_pdk import devices
from apc_pdk.technology import load_technology
from chips import no_pictures

SILICON, HEATER, METAL, OUTLINE = (3, 0), (39, 0), (41, 0), (99, 0)
WIDTH, RADIUS, CROSSING = 450, 10_000, 9240


@cache
def bare(name, out):
    """An example without pictures, and without the test structures, which double the time of each check."""
    with no_pictures(out):
        result = build(name, out / "bare", test_structures=False)
    assert result.passed, result.findings
    return result.folder


class Copy:
    def __init__(self, source, folder):
        self.folder = shutil.copytree(source, folder)
        (self.gds,) = self.folder.glob("*.gds")
        self.layout = db.Layout()
        self.layout.read(str(self.gds))
        self.top = self.layout.top_cell()
        self.core = db.DBox(*json.loads((self.folder / "chip.json").read_text())["core_box_um"]).to_itype(
            0.001
        )

    def save(self):
        """Without the cells that are no longer placed."""
        for cell in self.layout.top_cells():
            if cell.cell_index() != self.top.cell_index():
                cell.prune_cell()
        self.layout.write(str(self.gds))

    def shapes(self, layer):
        return self.top.shapes(self.layout.layer(*layer))

    def region(self, *layers):
        regions = (db.Region(self.top.begin_shapes_rec(self.layout.layer(*layer))) for layer in layers)
        return sum(regions, db.Region())

    def instances(self, name):
        """The circuit's own of a device's cell, from west to east. Other cells are flattened."""
        while others := [i for i in self.top.each_inst() if i.cell.name != name]:
            for instance in others:
                instance.flatten(1)
        own = (i for i in self.top.each_inst() if i.bbox().overlaps(self.core.enlarged(500_000, 0)))
        return sorted(own, key=lambda instance: instance.bbox().left)

    def straights(self):
        """The circuit's along x, longest first."""
        self.top.flatten(True)
        boxes = [shape.bbox() for shape in self.shapes(SILICON).each() if shape.polygon.is_box()]
        own = (box for box in boxes if box.height() == WIDTH and box.overlaps(self.core))
        return sorted(own, key=lambda box: -box.width())

    def cut(self, layer, box):
        """Takes a box out of the polygons that it overlaps, and leaves the others as they are."""
        self.top.flatten(True)
        shapes = self.shapes(layer)
        for shape in list(shapes.each_overlapping(box)):
            rest = db.Region(shape.polygon) - db.Region(box)
            shape.delete()
            shapes.insert(rest)

    def room(self, waveguides, length, above=0):
        """A stretch of these straights with nothing else near it, nor `above` it."""
        others = self.region(SILICON, HEATER, METAL) - db.Region(list(waveguides))
        low, high = min(box.bottom for box in waveguides), max(box.top for box in waveguides)
        start, end = max(box.left for box in waveguides), min(box.right for box in waveguides)
        for left in range(start + 7000, end - length - 7000, 5000):
            window = db.Box(left, low, left + length, high)
            if (others & db.Region((window + window.moved(0, above)).enlarged(6500))).is_empty():
                return window
        return None

    @contextmanager
    def patch(self):
        """A library and an empty component, whose polygons are then added to the chip."""
        library = CellLibrary(load_technology(self.folder / "technology.yaml"), private=True)
        component = library.new("patch")
        yield library, component
        component.kdb_cell.flatten(False)
        self.top.copy_shapes(component.kdb_cell)

    def swap_rails(self):
        """Two neighbouring waveguides cross, by a sound crossing to which every waveguide is joined."""
        length = 4 * RADIUS + CROSSING + 2000
        window = next(
            found
            for upper, lower in permutations(self.straights(), 2)
            if 50_000 <= upper.top - lower.top <= 130_000 and (found := self.room([upper, lower], length))
        )
        self.cut(SILICON, window)
        centre, low, high = window.center(), window.bottom + WIDTH // 2, window.top - WIDTH // 2
        run, half = length // 2 - RADIUS, CROSSING // 2
        with self.patch() as (library, patch):
            library.place(patch, library.footprint(devices.CROSSING).component, db.Trans(centre.to_v()))
            upper = Router(library, patch, (window.left, high, EAST))
            upper.straight(run).turn(-1).straight(high - centre.y - RADIUS - half)
            down = Router(library, patch, (centre.x, centre.y - half, SOUTH))
            down.straight(centre.y - low - RADIUS - half).turn(1).straight(run)
            Router(library, patch, (window.left, low, EAST)).jog(centre.y - low).straight(1000)
            Router(library, patch, (centre.x + half, centre.y, EAST)).straight(1000).jog(high - centre.y)
        return centre

    def lengthen_arm(self):
        """A detour in the bare arm of an MZI."""
        couplers = [instance.bbox() for instance in self.instances("coupler")]
        pairs = [a + b for a, b in permutations(couplers, 2) if a.top == b.top]
        insides = [box.enlarged(0, 35_000) for box in pairs if box.width() < 600_000]
        window = next(
            found
            for arm in self.straights()
            if any(arm.inside(box) for box in insides)
            and (found := self.room([arm], 5 * RADIUS, above=2 * RADIUS))
        )
        self.cut(SILICON, window)
        with self.patch() as (library, patch):
            detour = Router(library, patch, (window.left, window.center().y, EAST))
            detour.jog(2 * RADIUS).straight(RADIUS).jog(-2 * RADIUS)
        return window.center()

    def rows(self, name):
        with (self.folder / name).open(newline="") as file:
            return list(csv.DictReader(file))

    def write_rows(self, name, rows):
        with (self.folder / name).open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)

    def pads(self):
        """The centre of each, by its net. Of the grounds, the last."""
        rows = [row for row in self.rows("pads.csv") if row["pad"][0] in "NS"]
        return {row["net"]: db.DPoint(float(row["x_um"]), float(row["y_um"])).to_itype(0.001) for row in rows}

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new, 1))

    def rerecord(self, **changes):
        """As a faulty compiler would have written chip.json."""
        path = self.folder / "chip.json"
        record.write(path, replace(record.read(path, record.Record), **changes))

    def verify(self, apc):
        """The report, after checking that the exit code agrees with it and that it is strict JSON."""
        code, out, err = apc("verify", self.folder, "--json")
        assert code in (0, 1), err
        report = json.loads(out)
        json.dumps(report, allow_nan=False)
        assert report["passed"] == (code == 0)
        return report


def failures(report):
    return [finding for finding in report["findings"] if not finding["advised"]]


def rules_near(report, point, within_um):
    """Those broken with their printed coordinates, the centre of their box, near a point in nm."""
    return {
        finding["rule"]
        for finding in failures(report)
        if db.DBox(*finding["box_um"]).center().distance(point.to_dtype(0.001)) <= within_um
    }
