"""Checks that a layout lies on the die, and on the packaging template, that its folder names."""

import math
import re
from collections.abc import Iterator

from klayout import db

from apc_flows.folder.built import Stored
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.findings import Finding, around
from apc_flows.signoff.lvs.pad_checks import CENTRED_NM
from apc_pdk.devices.ports import A
from apc_pdk.technology import nm
from apc_pdk.technology_sections.process import Template


def check_recorded_die(stored: Stored, extraction: Extraction, top: db.Cell) -> Iterator[Finding]:
    """Yields a violation wherever a layout departs from the die or the packaging that its build records.

    The outline in the cell `top` must have that die's size. If the build uses a packaging template (a
    foundry's fixed places for pads and gratings), its pads and gratings must lie on that.
    """
    record, technology = stored.record, stored.technology
    layer = top.layout().find_layer(*technology.layers.outline)
    outline = db.Box() if layer is None else db.Region(top.begin_shapes_rec(layer)).bbox()
    # `auto` is any of the technology's dies, or `fit` if it has none.
    asked = (list(technology.dies) or ["fit"]) if stored.circuit.die == "auto" else [stored.circuit.die]
    if record.die not in asked:
        message = f"The description asks for the die '{stored.circuit.die}', and the chip has '{record.die}'."
        yield Finding("lvs", "die", message, record.core_box_um)
    die = technology.design_area(record.die)
    # The user of an assembled layout chooses its origin.
    centred = outline.moved(db.Point() - outline.center()) if record.assembled else outline
    if record.die != "fit" and not (die and centred == db.Box(nm(die.width_um), nm(die.height_um))):
        message = f"The outline is not that of the die '{record.die}', centred on the origin."
        place = record.core_box_um if outline.empty() else around(outline.left / 1000, outline.top / 1000)
        yield Finding("lvs", "die", message, place)
    if record.template and die and die.template:
        yield from _pads_off_template(stored, die.template)
        yield from _gratings_off_template(stored, extraction, die.template)
    elif record.template:
        message = f"The die '{record.die}' has no packaging template."
        yield Finding("lvs", "template", message, record.core_box_um)


def _pads_off_template(stored: Stored, template: Template) -> Iterator[Finding]:
    """Yields a violation for each bond pad that is not where the foundry's packaging template puts it.

    The pads of test structures, which are named T1, T2 and so on, may lie anywhere.
    """
    for pad in stored.pads:
        if re.fullmatch(r"T[0-9]+", pad.name):
            continue
        distance_um = math.inf
        numbered = re.fullmatch(r"([NS])([0-9]{1,9})", pad.name)
        if numbered and 1 <= int(numbered[2]) <= template.pad_count:
            x_um = template.first_pad_x_um + (int(numbered[2]) - 1) * template.pads.pitch_um
            y_um = template.pad_y_um if numbered[1] == "N" else -template.pad_y_um
            distance_um = max(abs(pad.x_um - x_um), abs(pad.y_um - y_um))
        if distance_um > CENTRED_NM / 1000:
            message = f"The packaging template has no pad {pad.name} here."
            yield Finding("lvs", "template", message, around(pad.x_um, pad.y_um))


def _gratings_off_template(stored: Stored, extraction: Extraction, template: Template) -> Iterator[Finding]:
    """Yields a violation for each optical port with no grating where the packaging template puts one.

    The template is the foundry's list of fixed places for pads and gratings. The ports of test structures are
    probed one by one, and may lie anywhere.
    """
    count, pitch_nm = template.grating_count, nm(template.grating_pitch_um)
    places_nm = {
        (side * nm(template.port_x_um), (count - 1) * pitch_nm // 2 - row * pitch_nm)
        for side in (-1, 1)
        for row in range(count)
    }
    names = extraction.netlist.where(lambda device_type: device_type.fibre)
    gratings = (extraction.parts[name] for name in names)
    boxes = [grating.box for grating in gratings if grating.port(A)[:2] in places_nm]
    for port, (x_um, y_um) in stored.ports.items():
        probed = port.startswith("test_") and port in stored.record.loopbacks.devices
        on_template = any(
            left <= x_um * 1000 <= right and bottom <= y_um * 1000 <= top
            for left, bottom, right, top in boxes
        )
        if not probed and not on_template:
            message = f"The packaging template has no grating at '{port}'."
            yield Finding("lvs", "template", message, around(x_um, y_um))
