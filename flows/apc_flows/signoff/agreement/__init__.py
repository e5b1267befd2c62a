"""Checks that a folder's files agree with each other, and with the layout."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from klayout import db

from apc_components.foundry_cells.cell_files import with_kept_cells
from apc_flows.folder import names
from apc_flows.folder.built import Stored, require_same_ports
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.findings import Finding, around
from apc_flows.signoff.lvs.pad_checks import CENTRED_NM
from apc_pdk.devices.ports import A
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.errors import BuildError, InputError, Place
from apc_pdk.files.fields import abridged
from apc_pdk.technology import Technology, load_technology, nm, shipped_technologies
from apc_pdk.technology_sections.process import Template

MOST_NAMED = 6
ROUNDING = 1e-9
"""By how much the reports of two machines may differ."""
SPIRAL_UM = 0.01
"""By how much a spiral may differ from its gate's length, since its bends are off the grid."""
_WORDS = {"sources", "assumptions", "references", "caveats", "title"}
_UNCOMPARED = {"notes", "findings", "assumptions", "readiness"}
_NEW_KEYS = {"band", "delays", "coupler_splits", "converted_if_narrower", "converted_if_wider"}
"""Keys of a report that an earlier release did not write."""


def require_sound_record(stored: Stored) -> None:
    remedy, place = "Build the design again.", Place(str(stored.folder / names.RECORD))
    if not 0 < stored.scale < math.inf:
        raise InputError(f"The scale is {stored.scale}, and must be a positive number.", remedy, place)
    for row in stored.drives:
        if not 0 <= stored.record.wire_ohm.get(row.device, math.nan) < math.inf:
            raise InputError(f"The wire of '{row.device}' has no valid resistance.", remedy, place)


def require_described_chip(stored: Stored) -> None:
    """Raises BuildError if the description was edited to have other ports or spirals than the chip.

    Its matrices are left to the simulation.
    """
    require_same_ports(stored)
    lengths = [gate.length_um for gate in stored.circuit.gates if gate.kind == "SPM"]
    for spiral in filter(None, (link.spiral for link in stored.schematic.netlist.links)):
        drawn = waveguide_length_um(stored.technology, spiral.straight_nm, spiral.bends)
        if not spiral.matching and not any(abs(drawn - wanted) <= SPIRAL_UM for wanted in lengths):
            raise BuildError(f"the chip has a spiral of {drawn:.3f} µm, and the description has none")


def check_recorded_die(stored: Stored, extraction: Extraction, top: db.Cell) -> Iterator[Finding]:
    """Findings if the layout is not on the die and the packaging template that the folder names."""
    record, technology = stored.record, stored.technology
    layer = top.layout().find_layer(*technology.layers.outline)
    box = db.Box() if layer is None else db.Region(top.begin_shapes_rec(layer)).bbox()
    place = record.core_box_um
    # `auto` is any of the technology's dies, or `fit` if it has none.
    asked = (list(technology.dies) or ["fit"]) if stored.circuit.die == "auto" else [stored.circuit.die]
    if record.die not in asked:
        message = f"The description asks for the die '{stored.circuit.die}', and the chip has '{record.die}'."
        yield Finding("lvs", "die", message, place)
    die = technology.design_area(record.die)
    # The user of an assembled layout chooses its origin.
    centred = box.moved(db.Point() - box.center()) if record.assembled else box
    if record.die != "fit" and not (die and centred == db.Box(nm(die.width_um), nm(die.height_um))):
        message = f"The outline is not that of the die '{record.die}', centred on the origin."
        yield Finding(
            "lvs", "die", message, place if box.empty() else around(box.left / 1000, box.top / 1000)
        )
    if record.template and die and die.template:
        yield from _off_template(stored, extraction, die.template)
    elif record.template:
        yield Finding("lvs", "template", f"The die '{record.die}' has no packaging template.", place)


def _off_template(stored: Stored, extraction: Extraction, template: Template) -> Iterator[Finding]:
    """Findings for pads and gratings off the template's places. Test structures may lie anywhere."""
    for pad in stored.pads:
        if re.fullmatch(r"T[0-9]+", pad.name):
            continue
        distance = math.inf
        numbered = re.fullmatch(r"([NS])([0-9]{1,9})", pad.name)
        if numbered and 1 <= int(numbered[2]) <= template.pad_count:
            x = template.first_pad_x_um + (int(numbered[2]) - 1) * template.pads.pitch_um
            y = template.pad_y_um if numbered[1] == "N" else -template.pad_y_um
            distance = max(abs(pad.x_um - x), abs(pad.y_um - y))
        if distance > CENTRED_NM / 1000:
            message = f"The packaging template has no pad {pad.name} here."
            yield Finding("lvs", "template", message, around(pad.x_um, pad.y_um))
    count, pitch = template.grating_count, nm(template.grating_pitch_um)
    places = {
        (way * nm(template.port_x_um), (count - 1) * pitch // 2 - row * pitch)
        for way in (-1, 1)
        for row in range(count)
    }
    gratings = (extraction.parts[name] for name in extraction.netlist.where(lambda own: own.fibre))
    boxes = [part.box for part in gratings if part.port(A)[:2] in places]
    for port, (x, y) in stored.ports.items():
        probed = port.startswith("test_") and port in stored.record.loopbacks.devices
        if not probed and not any(a <= x * 1000 <= c and b <= y * 1000 <= d for a, b, c, d in boxes):
            yield Finding(
                "lvs", "template", f"The packaging template has no grating at '{port}'.", around(x, y)
            )


def _differences(one: Any, other: Any, skipped: set[str], rounding: float, path: str = "") -> Iterator[str]:
    """The dotted paths at which two documents differ by more than `rounding`."""
    if isinstance(one, dict) and isinstance(other, dict):
        for key in {**one, **other}:
            if key not in skipped:
                inner = f"{path}.{key}".lstrip(".")
                yield from _differences(one.get(key), other.get(key), skipped, rounding, inner)
    elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        if one != other and any(
            any(_differences(a, b, skipped, rounding, path)) for a, b in zip(one, other, strict=True)
        ):
            yield path
    elif isinstance(one, float) and isinstance(other, float):
        if not math.isclose(one, other, rel_tol=rounding, abs_tol=rounding):
            yield path
    elif one != other:
        yield path


def changed_parameters(one: Technology, other: Technology) -> str:
    """In words; empty if they differ only in what they say about their parameters."""
    return abridged(list(_differences(one.model_dump(), other.model_dump(), _WORDS, 0)), MOST_NAMED)


def borrowed_name(technology: Technology) -> list[str]:
    """A note, if a user's own technology goes by a shipped one's name and has other parameters."""
    if technology.name not in shipped_technologies():
        return []
    shipped, _ = with_kept_cells(load_technology(technology.name), technology)
    changed = changed_parameters(technology, shipped)
    note = f"The technology is a changed copy of {technology.name}, and differs from it in {changed}."
    return [note] if changed else []


def _add_new_metrics(kept: Any, now: Any) -> None:
    """Gives a stored report the figures that its release did not write yet."""
    if isinstance(kept, dict) and isinstance(now, dict):
        for key in now.keys() & _NEW_KEYS:
            kept.setdefault(key, now[key])
        for key in kept.keys() & now.keys():
            if key in ("metrics", "nonlinear") and isinstance(kept[key], dict):
                kept[key] = now[key] | kept[key]
            else:
                _add_new_metrics(kept[key], now[key])
        if isinstance(kept.get("converters"), list):
            for pair in zip(kept["converters"], now.get("converters", ()), strict=False):
                _add_new_metrics(*pair)


def stale_report(folder: Path, fresh: Mapping[str, Any]) -> list[str]:
    """A note, if the folder's report.json is not what the checks find now. They never rely on it."""
    path = folder / names.REPORT
    if not path.exists():
        return []
    try:
        kept = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        kept = None
    if not isinstance(kept, dict):
        return [f"{names.REPORT} cannot be read. `apc verify --json` prints a new one."]
    now = json.loads(json.dumps(fresh))
    _add_new_metrics(kept, now)
    paths = _differences({key: kept.get(key) for key in now}, now, _UNCOMPARED, ROUNDING)
    if changed := abridged(list(paths), MOST_NAMED):
        return [f"{names.REPORT} is out of date in {changed}. `apc verify --json` prints a new one."]
    return []
