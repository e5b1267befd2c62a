"""The checks of a die's frame: the box round its exclusion zone, and the facets that cross that zone."""

from collections.abc import Mapping
from typing import Protocol

from klayout import db

from apc_pdk.technology import Layer, Technology, nm
from apc_pdk.technology_sections.base import layer_name
from apc_pdk.technology_sections.frame import facet_reach_nm


class DrawnLayer(Protocol):
    """The shapes of one layer of a layout."""

    @property
    def whole(self) -> db.Region: ...


def facet_layers(technology: Technology) -> list[Layer]:
    """Returns the layers on which the end of an edge coupler may stick out of the die's outline.

    The list is empty unless the technology gives a frame, which is an exclusion zone round the outline.
    """
    layers = technology.layers
    if not facet_reach_nm(technology.frame):
        return []
    return [layers.silicon, *layers.etched, *filter(None, [layers.black_box])]


def frame_room(
    drawn: Mapping[Layer, DrawnLayer], outline: db.Box, technology: Technology
) -> dict[Layer, db.Region]:
    """Returns, for each layer, the region outside the die's outline in which shapes are allowed.

    That is the box which marks the foundry's exclusion zone, and the ends of edge couplers. Such an end runs
    from the outline through the whole exclusion zone, and no further than a facet's tip.
    """
    if not (frame := technology.frame):
        return {}
    zone, inside = db.Region(outline.enlarged(nm(frame.zone_um))), db.Region(outline)
    outside = db.Region()
    for layer in drawn.keys() & set(facet_layers(technology)):
        outside += drawn[layer].whole - inside
    crossing = outside.merged().interacting(inside).interacting(zone.edges())
    ends = crossing.inside(db.Region(outline.enlarged(facet_reach_nm(frame))))
    room = dict.fromkeys(facet_layers(technology), ends)
    return room | ({frame.zone_layer: zone} if frame.zone_layer else {})


def zone_fault(drawn: Mapping[Layer, DrawnLayer], outline: db.Box, technology: Technology) -> str:
    """Returns an error message if the box that marks a die's exclusion zone is absent or misplaced, or "".

    That zone is a margin which the foundry requires round the die's `outline`. `drawn` holds each layer's
    polygons.
    """
    frame = technology.frame
    if not (frame and frame.zone_layer):
        return ""
    wanted = db.Region(outline.enlarged(nm(frame.zone_um)))
    if (
        frame.zone_layer in drawn
        and ((drawn[frame.zone_layer].whole + db.Region(outline)) ^ wanted).is_empty()
    ):
        return ""
    return (
        f"the frame needs one box on {layer_name(frame.zone_layer)}, "
        f"{frame.zone_um:g} µm larger than the outline on every side"
    )
