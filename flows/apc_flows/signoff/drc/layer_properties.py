"""Writes the colours, patterns and names with which KLayout shows a technology's layers."""

from xml.etree import ElementTree

from apc_flows.signoff.drc.whole_layout import mark_layers
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import layer_name

SOLID, HOLLOW, DOTTED, HATCHED, BACK_HATCHED = "I0", "I1", "I2", "I5", "I9"
STYLES = {
    "silicon": ("#2f6fd0", SOLID),
    "grating": ("#20b2aa", SOLID),
    "heater": ("#e0482c", HATCHED),
    "metal": ("#d9a520", BACK_HATCHED),
    "via": ("#8c5a1e", SOLID),
    "pad_opening": ("#c2a0a0", DOTTED),
    "outline": ("#808080", HOLLOW),
    "label": ("#8a5cc2", DOTTED),
    "black_box": ("#505050", HATCHED),
    "etched": ("#4caf50", DOTTED),
}
OTHER_STYLE = ("#a0a0a0", HOLLOW)


def layer_properties(technology: Technology) -> bytes:
    """Returns the contents of a KLayout layer-properties (`.lyp`) file for a technology.

    The file ends in a wildcard, so that a layer which the technology lacks is still shown.
    """
    layers = technology.layers
    roles = dict.fromkeys(layers.fabricated(), "etched")
    roles |= dict.fromkeys(layers.metals, "metal") | dict.fromkeys(layers.vias, "via")
    roles |= {layer: role for role, layer in layers.roles().items()}
    root = ElementTree.Element("layer-properties")
    for layer in layers.allowed():
        role = roles.get(layer, "unfabricated")
        colour, pattern = STYLES.get(role, OTHER_STYLE)
        name = f"{layers.names().get(layer, role.replace('_', ' '))} {layer_name(layer)}"
        if layer in mark_layers(technology):
            pattern = HOLLOW
            if layer in layers.names():
                name += " (never fabricated)"
        entry = ElementTree.SubElement(root, "properties")
        for tag, text in (
            ("frame-color", colour),
            ("fill-color", colour),
            ("dither-pattern", pattern),
            ("visible", "true"),
            ("name", name),
            ("source", f"{layer_name(layer)}@1"),
        ):
            ElementTree.SubElement(entry, tag).text = text
    ElementTree.SubElement(ElementTree.SubElement(root, "properties"), "source").text = "*/*@*"
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"
