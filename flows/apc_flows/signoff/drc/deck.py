"""Exports a technology's design rules as a DRC deck for KLayout 0.28 or later.

The checks themselves are in deck.drc; this module appends the calls that give them their values.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from xml.sax.saxutils import escape

from apc_flows.signoff.drc.cautions import CELL_NAME, VERTICES, is_caution
from apc_flows.signoff.drc.frame import facet_layers
from apc_flows.signoff.drc.whole_layout import mark_layers
from apc_pdk.technology import Layer, nm
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import layer_name
from apc_pdk.technology_sections.frame import facet_reach_nm

ADVISED = " (advised)"
MACRO = """\
<?xml version="1.0" encoding="utf-8"?>
<klayout-macro>
 <description>{description}</description>
 <category>drc</category>
 <show-in-menu>true</show-in-menu>
 <group-name>drc_scripts</group-name>
 <menu-path>tools_menu.drc.end</menu-path>
 <interpreter>dsl</interpreter>
 <dsl-interpreter-name>drc-dsl-xml</dsl-interpreter-name>
 <text>{script}</text>
</klayout-macro>
"""


def deck_script(technology: Technology) -> str:
    """Returns a technology's design rules as the text of a KLayout `.drc` file.

    The deck names its marker categories as `apc drc` names the rules.
    """
    layers, drc = technology.layers, technology.drc
    dies = [[nm(die.width_um), nm(die.height_um)] for die in technology.dies.values()]
    vertices_suffix = _suffix(is_caution(technology, VERTICES))
    cell_name_suffix = _suffix(is_caution(technology, CELL_NAME))
    lines = [
        # The name is the only free text, and it stays in a comment, on one line of ASCII.
        f"# The design rules of {json.dumps(technology.name)}, exported by apc-pdk (deck format 1).",
        Path(__file__).with_name("deck.drc").read_text(encoding="utf-8"),
        f"start({_layers(layers.allowed())}, {_layers(mark_layers(technology))})",
        f"outline({_layer(layers.outline)}, {dies}{_frame_arguments(technology)})",
        f"polygon_limits({drc.max_vertices}, '{vertices_suffix}')",
        f"no_area({_layers(layers.fabricated())})",
        f"cell_names({drc.max_cell_name}, '{cell_name_suffix}')",
        *(_rule_line(key, technology) for key in technology.rules),
        "summary",
    ]
    return "\n".join(lines) + "\n"


def deck_macro(technology: Technology) -> str:
    """Returns a technology's design rules as a `.lydrc` macro, which KLayout can list in its Tools menu."""
    return MACRO.format(description=escape(technology.name), script=escape(deck_script(technology)))


def _frame_arguments(technology: Technology) -> str:
    """Returns the extra arguments, as Ruby text, for the die-outline check in an exported KLayout DRC deck.

    They are the layer and width (µm) of the foundry's exclusion zone round the design area, how far (µm) an
    edge coupler's facet lies outside the outline, and the layers on which facets are drawn. The text is empty
    if the technology has no such zone.
    """
    if not (frame := technology.frame):
        return ""
    zone_layer = _layer(frame.zone_layer) if frame.zone_layer else "nil"
    layers = ", ".join(map(_layer, facet_layers(technology)))
    return f", {zone_layer}, {nm(frame.zone_um) / 1000}, {facet_reach_nm(frame) / 1000}, [{layers}]"


def _rule_line(key: str, technology: Technology) -> str:
    """Returns the line of the KLayout deck that checks the technology's rule named `key`.

    Lengths are in µm.
    """
    layers, rule = technology.layers, technology.rules[key]
    arguments = [_layer(layers.resolve(layer)) for layer in (rule.layer, rule.other) if layer]
    if rule.min_um:
        arguments.append(f"{rule.least_nm(technology.drc) / 1000}")
    if rule.other is None:
        arguments.append(f"{float(rule.angle_deg or technology.drc.angle_deg)}")
    if rule.run_um:
        arguments.append(f"{nm(rule.run_um) / 1000}")
    name = rule.name(layers) + _suffix(rule.advised or is_caution(technology, f"rules.{key}"))
    return f"mark('{name}', rule_{rule.kind}({', '.join(arguments)}))"


def _suffix(advised: bool) -> str:
    """Returns the ending of a rule's name in a KLayout DRC deck: " (advised)" for mere advice, or ""."""
    return ADVISED if advised else ""


def _layers(layers: Iterable[Layer]) -> str:
    """Formats layers as a sorted Ruby list, such as `['3/0', '4/0']`."""
    return f"[{', '.join(map(_layer, sorted(layers)))}]"


def _layer(layer: Layer) -> str:
    """Formats a layer as a Ruby string, such as `'3/0'`."""
    return f"'{layer_name(layer)}'"
