"""The report page's ideal and simulated matrices: small ones as numbers, and large ones as colours."""

from base64 import b64encode
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np
from PIL import Image

from apc_flows.folder.formats.report_json import DesignReport, StateReport
from apc_flows.lab.simulate.anbits import tidied
from apc_flows.probing import ROUNDING
from apc_pdk.description.notation import from_parts, spelt
from apc_pdk.theory.gates import Matrix

MOST_ROWS, MOST_COLUMNS, MOST_SAMPLES = 8, 4, 3
MOST_PIXELS = 128
"""A larger matrix shows only this many rows and columns."""


@dataclass(frozen=True)
class ShownMatrix:
    """A matrix as the report page shows it: a table of coloured numbers, or an image if it is large."""

    title: str
    rows: list[str]
    columns: list[str]
    cells: list[list[tuple[str, str]]]
    """These are the entries as text, each with its colour in hex. There are none if there is an image."""
    image: str = ""
    """This is a data URL of a bitmap with one pixel for each entry, or empty."""


def shown_matrices(report: DesignReport, state: StateReport) -> list[ShownMatrix]:
    """Returns a chip's ideal and simulated transfer matrices as tables or images for report.html.

    `state` is the report's entry for one combination of the control bits. A nonlinear chip has no matrix, so
    a few of its sample inputs are shown instead, and then their outputs.
    """
    with np.errstate(all="ignore"):
        ideal = from_parts(state["ideal"])
        simulated = np.nan_to_num(from_parts(state["simulated"]) / report["scale"])
    columns = report["inputs"]
    shown = []
    if "samples" in state:
        picked = np.unique(np.linspace(0, ideal.shape[1] - 1, MOST_SAMPLES).astype(int))
        samples, ideal, simulated = (
            from_parts(state["samples"])[:, picked],
            ideal[:, picked],
            simulated[:, picked],
        )
        columns = [
            f"{power:.3g} mW" if power < 999 else f"{power / 1000:.3g} W"
            for power in (np.abs(samples) ** 2).sum(axis=0)
        ]
        shown.append(_shown("Sample inputs", report["inputs"], columns, samples, np.abs(samples).max()))
    size = float(np.abs(ideal).max())
    size = size if size * max(report["scale"], 1.0) > ROUNDING else 1.0
    titles = {"Ideal": ideal, "Simulated from the GDS, over the scale": simulated}
    return shown + [
        _shown(title, report["outputs"], columns, matrix, size) for title, matrix in titles.items()
    ]


def _shown(title: str, rows: list[str], columns: list[str], matrix: Matrix, size: float) -> ShownMatrix:
    """Turns a complex matrix into a table of coloured numbers for report.html, or an image if it is large.

    `rows` and `columns` are the labels. An entry whose modulus is `size` gets the deepest colour.
    """
    matrix = tidied(matrix, size)
    if len(rows) > MOST_ROWS or len(columns) > MOST_COLUMNS:
        if max(matrix.shape) > MOST_PIXELS:
            title += f" (the first {MOST_PIXELS} rails)"
        rows, columns = rows[:MOST_PIXELS], columns[:MOST_PIXELS]
        return ShownMatrix(title, rows, columns, [], image(matrix[:MOST_PIXELS, :MOST_PIXELS] / size))
    tints = _colours(matrix / size, 0.3).tolist()
    cells = [
        [(spelt(value).replace("-", "−"), bytes(tint).hex()) for value, tint in zip(*row, strict=True)]
        for row in zip(matrix.tolist(), tints, strict=True)
    ]
    return ShownMatrix(title, rows, columns, cells)


def _colours(values: Matrix, strength: float = 1.0) -> Any:
    """Returns an RGB colour for each complex number. Its hue is the phase, and its depth the modulus."""
    hues = 0.48 + 0.4 * np.cos(np.angle(values)[..., None] - np.radians([150, 270, 30]))
    depth = np.abs(values).clip(0, 1)[..., None] * strength
    return np.floor(255 * (1 - depth * (1 - hues)) + 0.500001).astype(np.uint8)


def image(values: Matrix) -> str:
    """Returns a data URL of a bitmap of a complex matrix, with hue for phase and saturation for modulus.

    Each entry is one pixel. The bitmap is uncompressed, so that its bytes are reproducible.
    """
    file = BytesIO()
    Image.fromarray(_colours(values)).save(file, "BMP")
    return "data:image/bmp;base64," + b64encode(file.getvalue()).decode()


def phase_key() -> str:
    """Returns a data URL of the strip that shows which hue stands for each phase from −π to π."""
    return image(np.exp(1j * np.linspace(-np.pi, np.pi, 37))[None])
