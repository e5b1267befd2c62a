"""Cores of straight lanes and wired devices, to put a die round."""

import random
from dataclasses import replace

from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import Router
from apc_components.geometry.points import EAST, corners, moved_port
from apc_components.routing.banks import Demand, placed, plan_banks
from apc_components.routing.core import Core, CoreRow
from apc_components.routing.patterns import Sizes
from apc_pdk.devices import DEVICE_TYPES
from apc_pdk.technology import nm


def straight_core(library, lanes, banks, inputs=None, outputs=None, between_um=245):
    """`banks` has a {lane: kind} for each bank. Lane 0 is at the top, and a lane with no port is ended."""
    technology, cell = library.technology, library.new("core")
    sizes, banks = Sizes.of(technology), [dict(sorted(kinds.items())) for kinds in banks]
    inputs = range(lanes) if inputs is None else inputs
    outputs = range(lanes) if outputs is None else outputs
    ends = [(0 if lane in inputs else 1000, -lane * sizes.pitch, EAST) for lane in range(lanes)]
    demands = [
        Demand(tuple(map(DEVICE_TYPES.get, kinds.values())), tuple(-lane * sizes.pitch for lane in kinds))
        for kinds in banks
    ]
    narrow = any(len(kinds) > 12 for kinds in banks)
    x, drawn = 2000 * (len(inputs) < lanes), []
    for number, (kinds, plan) in enumerate(
        zip(banks, plan_banks(sizes, demands, narrow=narrow), strict=True)
    ):
        for lane, terminal, lead in zip(kinds, plan.bank.terminals, plan.leads, strict=True):
            footprint, router = library.footprint(terminal.type), Router(library, cell, ends[lane])
            at = router.straight(x + lead - footprint.lead_nm - router.x).attach(terminal.type)
            ends[lane] = moved_port(at, footprint.ports["b"])
        drawn.append(placed(plan.bank, x, [f"h{number}.{lane}" for lane in kinds]))
        x += max(plan.length, plan.straight) + sizes.gap + nm(between_um) * (number < len(banks) - 1)
    length = max(x, 100_000)
    for lane, end in enumerate(ends):
        Router(library, cell, end).straight((length if lane in outputs else length - 2000) - end[0])
    box = corners(cell.kdb_cell.bbox() + db.Box(0, 0, length, 0))
    return Core(
        cell,
        box,
        {f"in[{i}]": -lane * sizes.pitch for i, lane in enumerate(inputs)},
        {f"out[{i}]": -lane * sizes.pitch for i, lane in enumerate(outputs)},
        (CoreRow(box, tuple(drawn)),),
    )


def terminals_of(core):
    """The wired devices of all rows, with their contacts in the core's coordinates."""

    def moved(row, box):
        return corners(row.trans * db.Box(*box))

    return [
        replace(own, ground=moved(row, own.ground), signal=moved(row, own.signal))
        for row in core.rows
        for bank in row.banks
        for own in bank.terminals
    ]


def heaters(*counts):
    return [dict.fromkeys(range(count), "heater") for count in counts]


def mesh(library, size, **more):
    """The outline of a size × size mesh, with more heaters than it needs: every bank is full."""
    return straight_core(library, size, heaters(*[size] * (size + 2)), **more)


def random_core(technology, seed):
    rng, library = random.Random(seed), CellLibrary(technology, private=True)
    lanes = rng.choice([1, 2, 3, 4, 6, 9, 14, 20, 30])

    def some(least, most=lanes):
        return sorted(rng.sample(range(lanes), rng.randint(least, min(most, lanes))))

    def kind(lane):
        return "amplifier" if technology.amplifier and lane % 4 == 0 and rng.random() < 0.3 else "heater"

    most = rng.choice([2, 5, 30])
    banks = [{lane: kind(lane) for lane in some(1, most)} for _ in range(rng.randint(0, 9))]
    return library, straight_core(library, lanes, banks, some(0), some(0), rng.choice([0, 30, 245]))


def changed(section, **changes):
    """A copy of a technology, or of a section of one. A dict changes the section of that name."""
    update = {
        key: changed(getattr(section, key), **value) if isinstance(value, dict) and value else value
        for key, value in changes.items()
    }
    return section.model_copy(update=update)


def compact(technology):
    """Unlike CORNERSTONE in every dimension that the floorplan reads."""
    rules = {
        name: changed(rule, min_um={"metal_space": 8, "guide_space": 2}.get(name, rule.min_um))
        for name, rule in technology.rules.items()
    }
    return changed(
        technology,
        layers={"pad_opening": (13, 0)},
        lane_pitch_um=50.001,
        waveguide={"radius_um": 5, "width_um": 0.5, "clearance_um": 3},
        crossing={"half_widths_um": (0.25, 0.9)},
        grating={
            "length_um": 40,
            "width_um": 19,
            "taper_length_um": 20,
            "teeth": {"count": 20, "start_um": 21, "width_um": 20},
        },
        wiring={"gap_um": 8, "width_um": 5, "ground_width_um": 25},
        pads={"width_um": 75, "height_um": 90, "pitch_um": 125, "opening_inset_um": 2.5},
        dies={},
    ).model_copy(update={"rules": rules})
