"""Cores of straight lanes and wired devices, to put a die round."""

import random

from klayout import db

from apc_components.canvas import Canvas, Pen
from apc_components.core import Bank, Core, Terminal
from apc_pdk.technology import nm


def straight_core(canvas, lanes, banks, inputs=None, outputs=None, between_um=245, rib_um=None):
    """`banks` has a {lane: kind} for each bank. Lane 0 is at the top, and a lane with no port is ended."""
    technology, cell = canvas.technology, canvas.cell("core")
    wiring, pitch = technology.wiring, nm(technology.lane_pitch_um)
    inputs = range(lanes) if inputs is None else inputs
    outputs = range(lanes) if outputs is None else outputs
    x, drawn = 0, []
    for number, kinds in enumerate(banks):
        start = x + nm((rib_um or wiring.ground_width_um) + 4 + wiring.contact_um)
        terminals = []
        for lane, kind in sorted(kinds.items()):
            y = -lane * pitch
            canvas.place(cell, canvas.device(kind), start, y)
            contacts = [(a + start, b + y, c + start, d + y) for a, b, c, d in canvas.shapes[kind].contacts]
            terminals.append(Terminal(f"h{number}.{lane}", kind, *contacts))
        track_x = max(terminal.signal[2] for terminal in terminals) + nm(wiring.gap_um)
        drawn.append(Bank(x, track_x, tuple(terminals)))
        x = track_x + len(terminals) * nm(wiring.width_um + wiring.gap_um)
        if number < len(banks) - 1:
            x += nm(between_um)
    length = max(x, 100_000)
    for lane in range(lanes):
        left, right = 0 if lane in inputs else 2000, length if lane in outputs else length - 2000
        Pen(canvas, cell, left, -lane * pitch).straight(right - left)
    box = cell.bbox() + db.Box(0, 0, length, 0)
    return Core(
        cell,
        (box.left, box.bottom, box.right, box.top),
        {f"in[{i}]": -lane * pitch for i, lane in enumerate(inputs)},
        {f"out[{i}]": -lane * pitch for i, lane in enumerate(outputs)},
        tuple(drawn),
    )


def heaters(*counts):
    return [dict.fromkeys(range(count), "heater") for count in counts]


def mesh(canvas, size, **more):
    """The outline of a size × size mesh, with more heaters than it needs: every bank is full."""
    return straight_core(canvas, size, heaters(*[size] * (size + 2)), **more)


def random_core(technology, seed):
    rng, canvas = random.Random(seed), Canvas(technology)
    lanes = rng.choice([1, 2, 3, 4, 6, 9, 14, 20])

    def some(least, most=lanes):
        return sorted(rng.sample(range(lanes), rng.randint(least, min(most, lanes))))

    def kind(lane):
        return "amplifier" if technology.amplifier and lane % 4 == 0 and rng.random() < 0.3 else "heater"

    most = rng.choice([2, 5, 17])
    banks = [{lane: kind(lane) for lane in some(1, most)} for _ in range(rng.randint(0, 9))]
    return canvas, straight_core(canvas, lanes, banks, some(0), some(0), rng.choice([0, 30, 245]))
