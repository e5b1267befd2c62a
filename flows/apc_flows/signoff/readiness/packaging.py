"""The line on the package: whether the die's pads and fibres can be attached."""

import re
from collections.abc import Iterable

from apc_flows.folder.built import Stored
from apc_flows.folder.maps import Pad
from apc_flows.signoff.readiness.line import Line, assumed, laboratory


def circuit_pads(pads: Iterable[Pad]) -> int:
    """Counts the pads that a circuit needs, leaving out spare ones and those of test structures."""
    return sum(bool(pad.net) and not re.fullmatch(r"T[0-9]+", pad.name) for pad in pads)


def package_line(stored: Stored, pads: int, fibres: int, obstacles: Iterable[str] = ()) -> Line:
    """Returns a verdict, ok or warning, on whether a die's `pads` and `fibres` (counts) can be connected.

    It warns if there are too many pads to probe, and they are not at the places of the foundry's standard
    package. `obstacles` are sentences, each with its remedy, on anything else that keeps a fibre or a wire
    from the die.
    """
    technology, probes = stored.technology, laboratory(stored.technology).probes
    counted = f"{pads} pad{'' if pads == 1 else 's'} and {fibres} fibre coupler{'' if fibres == 1 else 's'}"
    warnings = list(obstacles)
    if stored.record.template:
        figure = f"{counted} lie on the foundry's packaging template."
    elif pads <= probes:
        figure = f"{counted}, few enough to probe. They lie on no packaging template."
    else:
        figure = (
            f"{counted} lie on no packaging template, and the "
            f"{assumed(technology, 'laboratory.probes')}limit for probing is {probes} pads."
        )
        warnings.append(_remedy(stored, pads))
    if technology.foundry is None:
        warnings.append("No foundry makes this technology. Build on one that a foundry offers.")
    return Line("package", "warning" if warnings else "ok", " ".join([figure, *warnings]))


def _remedy(stored: Stored, pads: int) -> str:
    """Returns advice for a die with too many `pads` to probe, laid out for no standard foundry package."""
    custom_board = "a board and bonds of your own, agreed with a packager before tape-out"
    for name, die in stored.technology.dies.items():
        if die.template and not stored.record.assembled:
            room = 2 * die.template.pad_count
            if pads > room:
                return f"The template has {room} pads, so use fewer heaters, or {custom_board}."
            if name != stored.record.die:
                return f"Try 'die: {name}', whose template has {room} pads, or use {custom_board}."
    return f"It needs {custom_board}."
