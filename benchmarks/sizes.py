"""Area, heaters, loop strength and loss. None of these depends on the machine."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, product
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy.stats import unitary_group

from apc_components.routing.folding import Folding
from apc_flows.build import build
from apc_flows.examples import shipped
from apc_flows.fit_advice import would_fit
from apc_flows.folder.built import Built
from apc_flows.passes import choose_hardware
from apc_pdk import BuildError, Circuit, evaluate, from_dict, load, load_technology
from apc_pdk.technology import Technology, shipped_technologies

Row = tuple[str, str]
"""What was measured, and the result."""


def unitary(folder: Path, n: int, die: str = "fit") -> Path:
    """Writes the description of a Haar-random unitary."""
    np.save(folder / f"u{n}.npy", unitary_group.rvs(n, random_state=n))
    path, gate = folder / f"u{n}.yaml", f"{{type: U, matrix: u{n}.npy, in: a, out: b}}"
    path.write_text(f"die: {die}\ndimension: {n}\ninputs: [a]\noutputs: [b]\ngates:\n  g: {gate}\n")
    return path


def _passed(design: str | Path | Circuit, folder: Path) -> tuple[dict[str, Any], Built]:
    result = build(design, folder)
    if not result.passed or result.built is None:
        raise SystemExit(f"{result.folder} failed its checks.")
    return result.report, result.built


def rows(folder: Path, mesh: int) -> Iterator[Row]:
    metrics = _passed(unitary(folder, mesh), folder)[0]["metrics"]
    area = metrics["width_um"] * metrics["height_um"] / 1e6 / metrics["mzis"]
    size = f"{metrics['width_um'] / 1000:.1f} × {metrics['height_um'] / 1000:.1f} mm"
    yield f"Die area of {mesh}×{mesh} for each MZI", f"{area:.4f} mm² ({size})"
    yield f"Insertion loss of {mesh}×{mesh}", f"{metrics['insertion_loss_db']:.2f} dB"
    folded = _passed(replace(load(unitary(folder, mesh)), fibres="one_side"), folder)[0]["metrics"]
    yield "The same in two rows, for `fibres: one_side`", f"{folded['insertion_loss_db']:.2f} dB"
    yield f"Heaters of {mesh}×{mesh}", str(metrics["heaters"])
    yield "Heaters of an M gate", str(_passed("m_gate", folder)[0]["metrics"]["heaters"])
    yield "‖M1‖‖M2‖ of the strongest Fig. 5b on `cornerstone_si220`", f"{_strongest_loop(folder):.3f}"


def capacities(folder: Path) -> Iterator[list[str]]:
    """The largest U and M gates on each foundry die, with two fibre arrays and with one. Each is built."""
    for name in shipped_technologies():
        technology = load_technology(name)
        for die in technology.dies if technology.submission else ():
            cases = product(("two_sides", "one_side"), "UM")
            sizes = (_largest(folder, technology, die, fibres, kind) for fibres, kind in cases)
            yield [f"`{name}`", f"`{die}`", *map(str, sizes)]


def _largest(folder: Path, technology: Technology, die: str, fibres: str, kind: str) -> int:
    def circuit(n: int) -> Circuit:
        gains = np.linspace(1, 0.5 if kind == "M" else 1, n)
        matrix = unitary_group.rvs(n, random_state=n) * gains @ unitary_group.rvs(n, random_state=0)
        keys = {"technology": technology.name, "die": die, "fibres": fibres, "dimension": n}
        gates = {"g": {"type": kind, "matrix": matrix, "in": "a", "out": "b"}}
        return from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gates, **keys})

    dies = technology.dies_to_try(die)
    size = next(n for n in count(2) if not would_fit(circuit(n), technology, dies)) - 1
    if size > 1:
        _passed(circuit(size), folder)
    return size


def _strongest_loop(folder: Path) -> float:
    """By bisection on the size of M2 in the `feedback` example. The strongest is then built and checked."""
    circuit = load(shipped()["feedback"])
    matrices = {gate.name: gate.matrix for gate in circuit.gates if gate.matrix is not None}
    own = math.prod(np.linalg.norm(matrix, 2) for matrix in matrices.values())

    def scaled(gain: float) -> Circuit:
        m2 = matrices["m2"] * gain / own
        return replace(
            circuit, gates=tuple(replace(g, matrix=m2) if g.name == "m2" else g for g in circuit.gates)
        )

    low, high, technology = 0.0, 1.0, load_technology(circuit.technology)
    while high - low > 1e-4:
        try:
            choose_hardware(scaled(middle := (low + high) / 2), technology, Folding())
            low = middle
        except BuildError:
            high = middle
    _passed(scaled(low), folder)
    return low


def losses(folder: Path) -> Iterator[list[str]]:
    """For each passive example that has a grating for each rail, and no delay or Kerr switch."""
    for name, path in shipped().items():
        circuit = load(path)
        if circuit.technology != "cornerstone_si220" or {circuit.source, circuit.measure} != {"fibre"}:
            continue
        if circuit.encodings or any(g.kind in ("DELAY", "KERR_COUPLER", "KERR_RING") for g in circuit.gates):
            continue
        report, chip = _passed(circuit, folder)
        rails = np.eye(len(circuit.input_rails))
        weak = {gate.name: 0.0 for gate in circuit.gates if gate.is_kerr}
        norm = max(np.linalg.norm(evaluate(circuit, state, rails, weak), 2) for state in circuit.states)
        norm_db, devices_db = 20 * math.log10(norm), _least_device_loss_db(chip)
        loss_db, bound_db = report["metrics"]["insertion_loss_db"], norm_db + devices_db
        figures = loss_db, bound_db, norm_db, devices_db, loss_db - bound_db
        yield [f"`{name}`", *(f"{round(figure, 2) + 0.0:.2f}" for figure in figures)]


def _least_device_loss_db(chip: Built) -> float:
    """The excess loss of the couplers on the path with the fewest, from any input to any output."""
    graph, netlist = nx.DiGraph(), chip.schematic.netlist
    for link in netlist.links:
        start, end = (
            (name, port[1:] if netlist.devices[name].kind == "crossing" else "")
            for name, port in (link.a, link.b)
        )
        graph.add_edge(start, end, weight=netlist.devices[end[0]].kind == "coupler")
    counts = nx.multi_source_dijkstra_path_length(graph, {(port, "") for port in chip.schematic.input_ports})
    return min(counts[port, ""] for port in chip.schematic.output_ports) * chip.technology.coupler.loss_db
