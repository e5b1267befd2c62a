"""A technology's rules as a deck for KLayout 0.28 or later: the checks of deck.drc, with its parameters."""

import json
from collections.abc import Iterable
from pathlib import Path
from xml.sax.saxutils import escape

from apc_flows.signoff.drc.cautions import CELL_NAME, VERTICES, is_caution
from apc_flows.signoff.drc.whole_layout import mark_layers
from apc_flows.signoff.frame import facet_layers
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
    """The text of a `.drc` file. Its categories are named as `apc drc` names the rules."""
    layers, drc = technology.layers, technology.drc
    dies = [[nm(die.width_um), nm(die.height_um)] for die in technology.dies.values()]
    lines = [
        # The name is the only free text, and it stays in a comment, on one line of ASCII.
        f"# The design rules of {json.dumps(technology.name)}, exported by apc-pdk (deck format 1).",
        Path(__file__).with_name("deck.drc").read_text(encoding="utf-8"),
        f"start({_layers(layers.allowed())}, {_layers(mark_layers(technology))})",
        f"outline({_layer(layers.outline)}, {dies}{_frame(technology)})",
        f"polygon_limits({drc.max_vertices}, '{ADVISED * is_caution(technology, VERTICES)}')",
        f"no_area({_layers(layers.fabricated())})",
        f"cell_names({drc.max_cell_name}, '{ADVISED * is_caution(technology, CELL_NAME)}')",
        *(_rule(key, technology) for key in technology.rules),
        "summary",
    ]
    return "\n".join(lines) + "\n"


def deck_macro(technology: Technology) -> str:
    """The text of a `.lydrc` file, which KLayout can also list in its Tools menu."""
    return MACRO.format(description=escape(technology.name), script=escape(deck_script(technology)))


def _frame(technology: Technology) -> str:
    """The further arguments of the deck's `outline`, for a technology that has a frame."""
    if not (frame := technology.frame):
        return ""
    zone_layer = _layer(frame.zone_layer) if frame.zone_layer else "nil"
    layers = ", ".join(map(_layer, facet_layers(technology)))
    return f", {zone_layer}, {nm(frame.zone_um) / 1000}, {facet_reach_nm(frame) / 1000}, [{layers}]"


def _rule(key: str, technology: Technology) -> str:
    layers, rule = technology.layers, technology.rules[key]
    arguments = [_layer(layers.resolve(layer)) for layer in (rule.layer, rule.other) if layer]
    if rule.min_um:
        arguments.append(f"{rule.least_nm(technology.drc) / 1000}")
    if rule.other is None:
        arguments.append(f"{float(rule.angle_deg or technology.drc.angle_deg)}")
    if rule.run_um:
        arguments.append(f"{nm(rule.run_um) / 1000}")
    name = rule.name(layers) + ADVISED * (rule.advised or is_caution(technology, f"rules.{key}"))
    return f"mark('{name}', rule_{rule.kind}({', '.join(arguments)}))"


def _layers(layers: Iterable[Layer]) -> str:
    return f"[{', '.join(map(_layer, sorted(layers)))}]"


def _layer(layer: Layer) -> str:
    return f"'{layer_name(layer)}'"
