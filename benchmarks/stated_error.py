"""Compares the error that `settings` states with a simulated chip's, for docs/calibration.md's table."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.stats import unitary_group

from apc_flows.build import build
from apc_pdk import BuildError, Design

sys.path.append(str(Path(__file__).parents[1] / "tests/helpers"))
from stated_errors import CASES, stated_and_true

MATRICES = 4


def mesh(matrix: np.ndarray) -> Design:
    design = Design("mesh", dimension=len(matrix), die="full")
    return design.input("x").output("y").gate("g", "U", "x", "y", matrix=matrix)


def row(name: str, folder: Path, size: int, seeds: range) -> str:
    """The chips that were calibrated, their median error, and the stated error over the true one."""
    errors = []
    for seed in seeds:
        matrices = unitary_group.rvs(size, MATRICES, random_state=seed)
        designs = [(mesh(matrix), matrix) for matrix in matrices]
        with tempfile.TemporaryDirectory() as home:
            try:
                errors.append(stated_and_true(folder, CASES[name], seed, designs, Path(home, "readings.csv")))
            except BuildError as error:
                print(f"{name}, {seed}: {error.cause}", file=sys.stderr)
    cells = [f"{size}×{size}", name, f"{len(errors)} of {len(seeds)}"]
    if errors:
        stated, true = np.vstack(errors).T
        ratios = stated / true
        cells += [
            f"{np.median(true):.3f}",
            *(f"{ratio:.2f}" for ratio in np.percentile(ratios, [0, 50, 100])),
        ]
        cells.append(f"{np.sum((ratios >= 0.5) & (ratios <= 2))} of {len(ratios)}")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", type=int, help="of the mesh")
    parser.add_argument("--chips", type=int, default=5, help="for each case")
    parser.add_argument("--seed", type=int, default=3000, help="of the first chip")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--folder", type=Path, help="a build of such a mesh, to save making one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        folder = options.folder or build(mesh(unitary_group.rvs(options.size, random_state=99)), home).folder
        for name in options.cases:
            seeds = range(options.seed, options.seed + options.chips)
            print(row(name, folder, options.size, seeds), flush=True)


if __name__ == "__main__":
    main()
