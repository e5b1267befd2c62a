"""Applies every design rule of a technology to every top cell of a layout."""

from collections.abc import Iterator

import klayout.db as kdb
import numpy as np

from apc_components.geometry.layout_files import cell_name, in_nanometres
from apc_flows.signoff.drc.cautions import is_caution
from apc_flows.signoff.drc.pieces import Pieces
from apc_flows.signoff.drc.rules import faults
from apc_flows.signoff.drc.unfolding import pieces_by_layer
from apc_flows.signoff.drc.whole_layout import NamedFault, general_faults, general_rules, outline_faults
from apc_flows.signoff.findings import Box, Finding
from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology import Layer, Technology


def check_layout(
    layout: kdb.Layout,
    technology: Technology,
    *,
    top: str | kdb.Cell | None = None,
    any_outline: bool = False,
    no_outline: bool = False,
    strict: bool = False,
) -> list[Finding]:
    """Checks a KLayout layout against a technology's design rules.

    Args:
        layout: The layout to check, in any database unit.
        technology: The technology whose rules apply.
        top: The one cell to check, or its name. Without it, each top cell is checked as a chip of its own.
        any_outline: If True, the outline must still be one box that holds everything, but need not have the
            size of a die.
        no_outline: If True, the cell is no die, and the rules about the outline are left out.
        strict: If True, as in a build, the rules that are only apc-pdk's caution are required too.

    Returns:
        The findings, those of required rules first. Each has a `rule`, a `message`, a `box_um` (left, bottom,
        right and top in µm) and `advised`, which is True if the rule is only advice.

    Raises:
        InputError: The layout is empty, has no cell `top`, or is too large to check.
    """
    layout = in_nanometres(layout)
    cells = top_cells(layout, top)
    findings = []
    for cell in cells:
        where = f" (in the top cell '{cell_name(cell)}')" if len(cells) > 1 else ""
        drawn = pieces_by_layer(cell)
        for rule, box, message, advised in [
            *(() if no_outline else outline_faults(cell, drawn, technology, any_outline)),
            *general_faults(layout, cell, drawn, technology, strict),
            *_rule_faults(drawn, technology, strict),
        ]:
            findings.append(Finding("drc", rule, message + where, _box_um(box), advised))
    return sorted(findings, key=lambda finding: (finding.advised, finding.rule, finding.box_um))


def rule_names(technology: Technology, no_outline: bool = False) -> list[str]:
    """Returns the names of the design rules that are checked under a technology.

    With `no_outline`, the rules about the die's outline are left out. The rule `L/D unknown layer` is not
    listed, since it is named after whichever stray layer a layout holds.
    """
    names = [rule.name(technology.layers) for rule in technology.rules.values()]
    return names + general_rules(technology, no_outline)


def top_cells(layout: kdb.Layout, top: str | kdb.Cell | None) -> list[kdb.Cell]:
    """Returns the cells to check: the one that `top` is or names, or else every top cell of the layout.

    Raises InputError if the layout is empty or has no cell of that name.
    """
    if isinstance(top, kdb.Cell):
        return [layout.cell(top.cell_index())]
    if not layout.cells():
        raise InputError("The layout holds no cell.", "Draw the design in a cell.")
    if top is None:
        return sorted(layout.top_cells(), key=cell_name)
    by_name = {cell_name(cell): cell for cell in [*layout.top_cells(), *layout.each_cell()]}
    if top not in by_name:
        raise InputError(f"The layout has no cell '{top}'.", suggestion(top, by_name))
    return [by_name[top]]


def _rule_faults(drawn: dict[Layer, Pieces], technology: Technology, strict: bool) -> Iterator[NamedFault]:
    """Yields each violation of the technology's table of design rules (widths, spaces, overlaps and so on).

    Each is the rule's name, a box in nm, a message, and whether it is only advice. `drawn` holds each layer's
    polygons. Unless `strict`, a rule that no foundry states is only advice.
    """
    layers, nothing = technology.layers, Pieces([], np.zeros((0, 3), np.int64))
    for key, rule in technology.rules.items():
        if pieces := drawn.get(layers.resolve(rule.layer)):
            other = drawn.get(layers.resolve(rule.other), nothing) if rule.other else nothing
            name, broken = rule.name(layers), faults(rule, technology, pieces, other)
            advised = rule.advised or bool(broken and not strict and is_caution(technology, f"rules.{key}"))
            for box, message in broken:
                yield name, box, message, advised


def _box_um(box: kdb.Box) -> Box:
    """Converts a box in nm to (left, bottom, right, top) in µm. An empty box becomes zeros."""
    if box.empty():
        return 0, 0, 0, 0
    return box.left / 1000, box.bottom / 1000, box.right / 1000, box.top / 1000
