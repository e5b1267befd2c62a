"""Columns given their widths, and each part its pattern."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import WIRED, DeviceKind
from apc_pdk.synthesis import delays, routes
from apc_pdk.synthesis.lanes import Column, Part
from apc_pdk.synthesis.routes import Pattern, Sizes

if TYPE_CHECKING:
    from apc_pdk.technology import Technology

LONGEST_NM = 500_000_000
"""Half of what a layout's coordinates reach."""
NOTHING = Pattern("nothing", ())


@dataclass(frozen=True)
class Strip:
    """A column in its place."""

    column: Column
    x_nm: int
    width_nm: int
    patterns: tuple[Pattern, ...]
    """One for each part. Parts that are alike share one object."""


def lay_out(columns: Sequence[Column], technology: Technology) -> list[Strip]:
    sizes, known = Sizes.of(technology), dict[Any, Pattern]()
    strips: list[Strip] = []
    x = start = 0
    for index, column in enumerate(columns):
        rails = [part for part in column.parts if part.kind == "rail"]
        start = index if column.kind == "return_in" else start
        back: dict[Part, Pattern] = {}
        if column.kind == "return_out":
            entry = strips[start]
            entering = [part for part in entry.column.parts if part.kind == "rail"]
            lowest = max(_lowest(part) for between in columns[start : index + 1] for part in between.parts)
            patterns, width = delays.returns(sizes, rails, entering, lowest, x - entry.x_nm - entry.width_nm)
            back = dict(zip(rails, patterns, strict=True))
        else:
            width = (
                delays.entry_width(sizes, len(rails)) if column.kind == "return_in" else _width(sizes, column)
            )
        found, lead = [], routes.bank_lead(sizes, wired_kinds(column))
        for part in column.parts:
            # All but a coupler's idle lanes and a move's are plain straights, whatever their column.
            shape = (
                (column.kind, column.gap_nm, column.length_nm) if column.kind in ("move", "coupler") else ()
            )
            key = (shape, lead, width, part.kind, part.crossing, part.dark, part.length_nm)
            if key not in known:
                known[key] = _pattern(sizes, column, part, lead, width)
            found.append(back[part] if back and part.kind == "rail" else known[key])
        strips.append(Strip(column, x, width, tuple(found)))
        x += width
        if x > LONGEST_NM:
            cause = f"The circuit ran out of length: it passes the limit of {LONGEST_NM / 1e6:g} mm."
            raise BuildError(cause, "Split it over several chips, or shorten its spirals.")
    return strips


def with_heaters(columns: Sequence[Column], slots: set[tuple[int, int]]) -> list[Column]:
    """A slot is a column's index and a lane."""
    banks, heated = {index for index, _ in slots}, list(columns)
    for index in banks:
        parts = (replace(p, kind="heater") if (index, p.lane) in slots else p for p in columns[index].parts)
        heated[index] = replace(columns[index], parts=tuple(parts))
    return heated


def wired_kinds(column: Column) -> list[str]:
    return [part.kind for part in column.parts if part.kind in WIRED]


def _lowest(part: Part) -> int:
    return part.lane + (part.kind in ("pair", "swap", "down", "tunable", "spiral")) + (part.kind == "spiral")


def _width(sizes: Sizes, column: Column) -> int:
    if column.kind == "move":
        return 6 * sizes.radius
    if column.kind == "coupler":
        return routes.coupler_width(sizes, column)
    if column.kind == "spiral":
        widths = [delays.spiral(sizes, part.length_nm)[1] for part in column.parts if part.kind == "spiral"]
        return max(widths) + sizes.clearance
    kinds = wired_kinds(column)
    return routes.tracks_x(sizes, kinds) + len(kinds) * sizes.track if kinds else 0


def _pattern(sizes: Sizes, column: Column, part: Part, lead: int, width: int) -> Pattern:
    if part.kind == "rail" or not width:
        return NOTHING
    if column.kind == "move":
        return routes.move(sizes, part)
    if column.kind == "coupler":
        return routes.coupler(sizes, column, part, width)
    if part.kind == "spiral":
        return delays.spiral_pattern(sizes, part.length_nm, width)
    if part.kind == "idle":
        return routes.straight(width)
    return routes.wired(sizes, cast(DeviceKind, part.kind), lead, width)
