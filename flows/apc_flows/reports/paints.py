"""The colours of layers and findings, which every picture of a layout shares."""

from klayout import db

from apc_pdk.technology import Layer
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import layer_name

INK, FAINT, DIE, FAULT, ADVICE = "#1a1a1a", "#8a8f98", "#fafaf7", "#d0021b", "#8e44ad"
BENEATH = "#c9ccd1"


STYLES = {
    "black_box": ("Black box", "#a9d8c2"),
    "metal": ("Metal", "#e6b450"),
    "pad_opening": ("Pad opening", "#f5dfa8"),
    "silicon": ("Waveguide", "#12509b"),
    "grating": ("Grating etch", "#56c1e9"),
    "heater": ("Heater", "#d5480f"),
    "label": ("Label", "#4a4f57"),
}
"""These are the layers' names and colours, in the order of painting. Metal goes under the waveguides."""


Paint = tuple[int, str, str]
"""A paint is a layer's index in the layout, its name in the legend, and its colour."""


def layer_paints(layout: db.Layout, top: db.Cell, technology: Technology) -> list[Paint]:
    """Returns the index, legend name and colour of each fabricated layer with shapes, in order of painting.

    A layer that has no colour of its own is grey, and lies beneath the others.
    """
    layers = technology.layers
    roles = layers.roles()
    styled: dict[Layer, tuple[str, str]] = {roles[role]: STYLES[role] for role in STYLES if role in roles}
    names = {layer: role.replace("_", " ").capitalize() for role, layer in roles.items()}
    drawn = {
        (layout.get_info(index).layer, layout.get_info(index).datatype): index
        for index in layout.layer_indexes()
        if not top.bbox(index).empty()
    }
    others = sorted(drawn.keys() - {*styled, *layers.never_fabricated()})
    styles = {layer: (names.get(layer, "Layer"), BENEATH) for layer in others} | styled
    return [
        (drawn[layer], f"{name} {layer_name(layer)}", colour)
        for layer, (name, colour) in styles.items()
        if layer in drawn
    ]
