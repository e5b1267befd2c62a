"""This module reads the text files of Lumerical INTERCONNECT, in which SiEPIC publishes its devices.

A row is a frequency in Hz, then magnitudes and phases in rad. A file of any number of ports has a block of
rows for each entry, under a heading. A two-port may instead be nine columns: f, S11, S21, S12 and S22.
"""

import re

import numpy as np

from apc_pdk.errors import InputError, Place
from apc_pdk.files.quantities import Quantity
from apc_pdk.sparameters.table import LIGHT_NM_HZ, Table, numbers
from apc_pdk.sparameters.units import Samples, table_of

_WHOLE = "Check that the file is whole, or export it again."
_POLAR = (Quantity.MAGNITUDE, Quantity.PHASE)


def read_blocks(text: str, file: str, nominal_path_um: float) -> Table:
    """Reads a Lumerical S-parameter file that has a block of rows for each entry of the matrix.

    A block's heading is (output port, its mode's name, its mode, input port, its mode, "transmission").
    `nominal_path_um`, the device's expected group index times length, helps to tell degrees from radians.
    """
    blocks: dict[tuple[str, str], list[list[float]]] = {}
    announced: list[tuple[Place, int, list[list[float]]]] = []
    rows: list[list[float]] | None = None
    for number, raw_line in enumerate(text.split("\n"), 1):
        line = raw_line.strip()
        place = Place(file, number)
        if not line or line.startswith(("[", "#", "!")):
            continue
        if rows is not None and (size := re.fullmatch(r"\(\s*([0-9]{1,9})\s*,\s*3\s*\)", line)):
            announced.append((place, int(size[1]), rows))
        elif line.startswith("("):
            cells = [cell.strip(" '\"") for cell in line.strip("()").split(",")]
            if len(cells) < 6 or (pair := (f"{cells[0]}@{cells[2]}", f"{cells[3]}@{cells[4]}")) in blocks:
                cause = "This is not the heading of a new entry."
                raise InputError(cause, "Export one set of S-parameters, with no swept parameter.", place)
            rows = blocks[pair] = []
        elif rows is None or len(cells := line.split()) != 3:
            raise InputError("This is not a frequency, a magnitude and a phase.", _WHOLE, place)
        else:
            rows.append(numbers(cells, place))
    for place, count, rows in announced:
        if count != len(rows):
            raise InputError(f"This block should have {count} rows, and has {len(rows)}.", _WHOLE, place)
    arrays = {pair: np.reshape(rows, (-1, 3)) for pair, rows in blocks.items()}
    hz = next(iter(arrays.values()), np.zeros((0, 3)))[:, 0]
    if any(len(block) != len(hz) or not np.allclose(block[:, 0], hz, 1e-5) for block in arrays.values()):
        raise InputError("The file's blocks have different frequencies.", _WHOLE, Place(file))
    entries = {pair: Samples(block[:, 1], block[:, 2], _POLAR) for pair, block in arrays.items()}
    return table_of(LIGHT_NM_HZ / hz, entries, Place(file), nominal_path_um)


def read_nine_columns(text: str, file: str, nominal_path_um: float) -> Table:
    """Reads a Lumerical two-port file, whose rows are a frequency and S11, S21, S12 and S22 in polar form.

    `nominal_path_um`, the device's expected group index times length, helps to tell degrees from radians.
    """
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if (cells := line.split()) and not cells[0].startswith(("#", "!")):
            if len(cells) != 9:
                raise InputError(
                    f"This row has {len(cells)} numbers, and not 9.", _WHOLE, Place(file, number)
                )
            rows.append(numbers(cells, Place(file, number)))
    data = np.array(rows)
    pairs = ("1", "1"), ("2", "1"), ("1", "2"), ("2", "2")
    entries = {pair: Samples(data[:, 2 * n + 1], data[:, 2 * n + 2], _POLAR) for n, pair in enumerate(pairs)}
    return table_of(LIGHT_NM_HZ / data[:, 0], entries, Place(file), nominal_path_um)
