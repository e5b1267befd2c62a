"""Reads waivers: design-rule violations that a designer accepts, each with its rule, place and reason."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from apc_flows.signoff.drc.checker import rule_names
from apc_flows.signoff.findings import Box, Finding
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import Node, fields, read_yaml
from apc_pdk.technology import Technology, nm

FORMAT = 1
_WHOLE = "the waiver file"
_BOX = "Write box_um: [left, bottom, right, top], in µm."


@dataclass(frozen=True)
class Waiver:
    """Accepts the violations of one design rule inside one box, for a stated reason."""

    name: str
    """This is the waiver's key in its file, by which reports name it."""
    rule: str
    """This is the name of the waived rule, such as `3/0 width`."""
    box_um: Box
    """A finding must lie wholly in this box: left, bottom, right and top, in µm."""
    reason: str
    """This is the designer's reason for accepting the violation."""
    top: str | None = None
    """The waiver holds only in the top cell of this name, or in any if this is None."""
    place: Place | None = field(default=None, compare=False)
    """This is the file and line from which the waiver was read."""

    def covers(self, finding: Finding, top: str) -> bool:
        """Returns True if a finding in the top cell `top` is of the waived rule and lies wholly in the box.

        A fault that grows beyond the box therefore fails again.
        """
        left, bottom, right, upper = map(nm, self.box_um)
        west, south, east, north = map(nm, finding.box_um)
        inside = left <= west and bottom <= south and east <= right and north <= upper
        return inside and finding.rule == self.rule and self.top in (None, top)


def read_waivers(path: str | Path, technology: Technology) -> tuple[Waiver, ...]:
    """Reads a file of the design-rule violations that a designer accepts.

    Args:
        path: A YAML or JSON file with `format: 1` and, under `waivers`, a named entry for each: its `rule`,
            its `box_um` (left, bottom, right and top in µm), its `reason` and optionally its `top` cell.
        technology: The technology whose rules the waivers name.

    Returns:
        The waivers in the file's order, to pass to `judge`.

    Raises:
        InputError: The file cannot be read, is malformed, or names a rule that the technology lacks.
    """
    root = read_yaml(path, "waiver file")
    if "format" not in map(fields.folded, fields.entries(root, _WHOLE)):
        raise InputError("The waiver file does not give its format.", f"Add 'format: {FORMAT}'.", root.place)
    fields.check_format(root, "waiver file", FORMAT)
    listed = fields.required(fields.keyed(root, _WHOLE, ("format", "waivers")), "waivers", _WHOLE, root.place)
    if listed.value in ("", []):
        return ()
    if isinstance(listed.value, list):
        remedy = "Write each as name: {rule: ..., box_um: [...], reason: ...}, with no '-' before it."
        raise InputError("The waivers are a list, but each needs a name.", remedy, listed.place)
    rules = rule_names(technology)
    return tuple(_waiver(name, node, rules) for name, node in fields.entries(listed, "waivers").items())


def _waiver(name: str, node: Node, rules: list[str]) -> Waiver:
    """Parses one YAML entry of a file of design-rule waivers. `rules` are the rule names that it may use."""
    place = fields.key_place(node)
    what = f"waiver '{fields.checked_name(name, place)}'"
    keys = fields.keyed(node, what, ("rule", "box_um", "reason", "top"))
    rule, box, reason = (fields.required(keys, key, what, place) for key in ("rule", "box_um", "reason"))
    return Waiver(
        name,
        _rule(rule, what, rules),
        _box(box, what),
        fields.sentence(reason, f"the reason of {what}"),
        fields.text(keys["top"], f"the top cell of {what}") if "top" in keys else None,
        place,
    )


def _rule(node: Node, what: str, rules: list[str]) -> str:
    """Returns the name of the design rule that a waiver's YAML `node` gives, which must be one of `rules`.

    It may be typed in any case, and with `_` for a space. `what` names the waiver in an error.
    """
    typed = fields.sentence(node, f"the rule of {what}")
    rule = typed.lower().replace("_", " ")
    if rule not in rules and not re.fullmatch(r"-?[0-9]+/-?[0-9]+ unknown layer", rule):
        raise InputError(f"The technology has no rule '{typed}'.", suggestion(rule, rules), node.place)
    return rule


def _box(node: Node, what: str) -> Box:
    """Returns the area of a design-rule waiver from its YAML `node`, as left, bottom, right and top in µm.

    `what` names the waiver in an error.
    """
    if not isinstance(node.value, list) or len(node.value) != 4:
        raise InputError(f"The box of {what} is not a list of four numbers.", _BOX, node.place)
    left, bottom, right, top = (fields.real(coordinate, f"the box of {what}") for coordinate in node.value)
    if left > right or bottom > top:
        raise InputError(f"The corners of the box of {what} are out of order.", _BOX, node.place)
    return left, bottom, right, top
