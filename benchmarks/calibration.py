"""Calibrates simulated chips through `calibrate`, and prints the rows of docs/calibration.md's table.

The time is that of the processor for `calibrate`, without what the simulated chip takes to answer.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import unitary_group

from apc_flows.build import build
from apc_flows.lab import VirtualBench, calibrate, settings
from apc_pdk import ApcError, Design

sys.path.append(str(Path(__file__).parents[1] / "tests/helpers"))
from other_chip import OtherChip

MATRICES = 3


def mesh(matrix: np.ndarray) -> Design:
    design = Design("mesh", dimension=len(matrix), die="full")
    return design.input("x").output("y").gate("g", "U", "x", "y", matrix=matrix)


def one_chip(folder: Path, size: int, kind: str, drive: str, seed: int, home: Path) -> list[float]:
    """The least fidelity of some new matrices, the steps for each heater, and the seconds."""
    chip, answering = (VirtualBench if kind == "virtual" else OtherChip)(folder, seed, drive=drive), []

    def measure(laser: str, values: dict[str, float]) -> dict[str, float]:
        before = time.process_time()
        readings = chip.measure(laser, values)
        answering.append(time.process_time() - before)
        return readings

    start, file = time.process_time(), home / f"{kind}{seed}.csv"
    calibration = calibrate(folder, measure, readings=file, drive=drive, progress=str)
    seconds, fidelities = time.process_time() - start - sum(answering), []
    for matrix in unitary_group.rvs(size, MATRICES, random_state=seed):
        found = settings(folder, mesh(matrix), calibration)
        fidelities.append(chip.fidelity(found, mesh(matrix) if kind == "virtual" else matrix))
    print(
        f"{kind} {seed}: {min(fidelities):.5f}, misfit {calibration.misfit:.2%}, {seconds:.0f} s",
        file=sys.stderr,
    )
    return [min(fidelities), len(answering) / len(chip.pads), seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", type=int, help="of the mesh")
    parser.add_argument("--chips", type=int, default=20)
    parser.add_argument("--kinds", nargs="+", choices=["virtual", "other"], default=["virtual", "other"])
    parser.add_argument("--drive", choices=["current", "voltage"], default="current")
    parser.add_argument("--folder", type=Path, help="a build of such a mesh, to save making one")
    options = parser.parse_args()
    size = options.size
    with tempfile.TemporaryDirectory() as name:
        folder = options.folder or build(mesh(unitary_group.rvs(size, random_state=99)), name).folder
        for kind in options.kinds:
            rows = []
            for seed in range(options.chips):
                try:
                    rows.append(one_chip(folder, size, kind, options.drive, seed, Path(name)))
                except ApcError as error:
                    print(f"{kind} {seed}: {error}", file=sys.stderr)
            fidelities, steps, seconds = np.array(rows or [[np.nan] * 3]).T
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
                1 if sys.platform == "darwin" else 1024
            )
            cells = [
                f"{size}×{size}",
                kind,
                options.drive,
                f"{len(rows)} of {options.chips}",
                f"{fidelities.min():.5f}",
            ]
            cells += [f"{steps.max():.0f}", f"{seconds.max():.0f} s", f"{peak / 1e9:.1f} GB"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
