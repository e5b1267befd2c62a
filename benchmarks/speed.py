"""Time and memory, as ratios taken in one run."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from apc_flows.folder import open_chip
from apc_flows.probing import Bench
from processes import APC, medians, once
from sizes import Row, unitary

WAVELENGTHS = 101


def rows(folder: Path, rounds: int) -> Iterator[Row]:
    commands = {
        "import": [sys.executable, "-c", "import gdsfactory"],
        "help": [APC, "--help"],
        "check": [APC, "check", "combinational"],
        "5c": [APC, "build", "combinational"],
        **{str(n): [APC, "build", str(unitary(folder, n))] for n in (16, 32, 64)},
        "simulate": [APC, "simulate", "gds_out/u16", "--wavelengths", f"1530:1570:{WAVELENGTHS}", "--json"],
        "sax": [sys.executable, str(Path(__file__).with_name("sax_mesh.py")), "16", str(WAVELENGTHS)],
    }
    costs = medians(commands, folder, rounds)
    floor = costs["import"].seconds
    for name, what, most in (
        ("5c", "`apc build` of Fig. 5c", 2),
        ("16", "`apc build` of a 16×16 unitary", 4),
        ("check", "`apc check` of Fig. 5c", 0.3),
        ("help", "`apc --help`", 0.3),
    ):
        own = costs[name].seconds
        measured = f"{own / floor:.2f}× ({own:.2f} s beside {floor:.2f} s)"
        yield Row(f"{what}, over `import gdsfactory`", measured, f"≤ {most}×", own <= most * floor)

    devices = {n: len(open_chip(folder / f"gds_out/u{n}").schematic.netlist.devices) for n in (16, 32, 64)}
    for small, large in ((16, 32), (32, 64)):
        before, after, growth = costs[str(small)], costs[str(large)], devices[large] / devices[small]
        step, target = f"from {small}×{small} to {large}×{large}", f"≤ {1.5 * growth:.1f}×"
        for what, ratio, own in (
            ("time", after.seconds / before.seconds, f"{after.seconds:.1f} s"),
            ("memory", after.peak_mb / before.peak_mb, f"{after.peak_mb:.0f} MB"),
        ):
            title = f"Build {what} {step}, with {growth:.1f}× the devices"
            yield Row(title, f"{ratio:.1f}× (to {own})", target, ratio <= 1.5 * growth)
    peak_mb = costs["64"].peak_mb
    yield Row("Memory for 64×64", f"{peak_mb:.0f} MB", "≤ 2000 MB", peak_mb <= 2000)

    peer, (first, again) = json.loads(costs["sax"].output), _solver(folder / "gds_out/u16")
    for what, theirs, ours, least in (
        (
            f"`apc simulate`, 16×16, {WAVELENGTHS} wavelengths",
            costs["sax"].seconds,
            costs["simulate"].seconds,
            5,
        ),
        ("The solver alone, from netlist to first result", peer["first"], first, 20),
        ("The solver alone, called again", peer["again"], again, 20),
    ):
        measured = f"{theirs / ours:.1f}× ({ours:.3g} s beside {theirs:.3g} s)"
        yield Row(f"{what}: speed over SAX", measured, f"≥ {least}×", theirs >= least * ours)
    jit = json.loads(once([*commands["sax"], "jit"], folder).output)
    what = f"The same, once SAX has spent {jit['first']:.0f} s in `jax.jit` (one run)"
    yield Row(what, f"{jit['again'] / again:.1f}× ({again:.3g} s beside {jit['again']:.3g} s)")


def _solver(folder: Path) -> tuple[float, float]:
    bench, wavelengths = Bench(open_chip(folder)), np.linspace(1530, 1570, WAVELENGTHS)
    start = time.perf_counter()
    bench.network.transfer(bench.settings[0], wavelengths)
    first = time.perf_counter()
    bench.network.transfer(bench.settings[0], wavelengths + 0.1)
    return first - start, time.perf_counter() - first
