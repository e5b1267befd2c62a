"""Where the fibre couplers, pads and title lie round a circuit, in nm in the circuit's coordinates."""

from collections.abc import Iterable
from dataclasses import dataclass

from klayout import db

from apc_components.routing.core import Core
from apc_flows.die.fibre_arrays import FibreArray
from apc_flows.die.pad_rows import PadRow


@dataclass(frozen=True)
class Site:
    """A site is one arrangement of the fibre couplers, pads and title round a circuit."""

    arrays: tuple[FibreArray, ...]
    rows: tuple[PadRow, ...]
    """These are the pads on the north side and those on the south."""
    title: db.Box
    """The chip's name is lettered in this box."""
    box: db.Box
    """This box holds the circuit and all that lies round it."""
    template_xs: tuple[int, ...] = ()
    """On a packaging template, this is the x of every pad of a row, whether it is wired or spare."""


def optics_box(core: Core, arrays: Iterable[FibreArray]) -> db.Box:
    """Returns the box that holds a circuit and its arrays of fibre couplers."""
    return sum((db.Box(*array.box) for array in arrays), db.Box(*core.box))
