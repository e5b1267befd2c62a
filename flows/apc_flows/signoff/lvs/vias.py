"""Checks that the vias between a net's contacts and its pads can carry its full current.

A via is taken to carry what a wire as wide as its shorter side does.
"""

import math
from collections.abc import Iterator, Sequence

import networkx as nx
import shapely
from klayout import db

from apc_components.geometry.points import Rectangle, corners
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.extraction.parts import fault
from apc_flows.signoff.findings import Finding


def weak_vias(
    extraction: Extraction,
    net: int,
    loads: Sequence[tuple[Rectangle, float]],
    pads: Sequence[shapely.Geometry],
) -> Iterator[Finding]:
    """Reports the narrowest set of vias on a net, if it is too narrow for the current through it.

    `loads` has each contact's box and the width that its current needs, in nm. The current flows to `pads`.
    """
    stack, technology = extraction.stack, extraction.technology
    pieces = {
        (layer, index): polygon
        for layer, polygons in stack.on_layer.items()
        for index, (polygon, its_net) in enumerate(polygons)
        if its_net == net and stack.joints
    }
    routed = {piece: polygon for piece, polygon in pieces.items() if piece[0] == technology.layers.metal}
    centres = [db.Point(round(pad.centroid.x), round(pad.centroid.y)) for pad in pads]
    graph = nx.DiGraph()
    vias = {}
    graph.add_nodes_from(["drive", "pads"])
    for piece, polygon in routed.items():
        if any(map(polygon.inside, centres)):
            graph.add_edge(piece, "pads")
        elif load := sum(math.floor(width) for box, width in loads if polygon.inside(db.Box(*box).center())):
            graph.add_edge("drive", piece, capacity=load)
    if not graph["drive"]:
        return
    for via, piece, shape in (joint for joint in stack.joints if joint[1] in pieces):
        if shape is None:
            graph.add_edges_from([(via, piece), (piece, via)])
        else:
            vias[via] = box = shape.bbox()
            graph.add_edges_from([(piece, (via, "in")), ((via, "out"), piece)])
            graph.add_edge((via, "in"), (via, "out"), capacity=min(box.width(), box.height()))
    _, (behind, _) = nx.minimum_cut(graph, "drive", "pads")
    if full := [box for via, box in vias.items() if (via, "in") in behind and (via, "out") not in behind]:
        needed = sum(edge["capacity"] for piece, edge in graph["drive"].items() if piece in behind) / 1000
        if (width := sum(min(box.width(), box.height()) for box in full) / 1000) < needed:
            message = (
                f"These vias carry {needed * technology.wiring.limit_ma_per_um:.1f} mA at full drive, "
                f"which needs a width of {needed:.3f} µm in all. They have {width:.3f} µm."
            )
            yield fault("current", message, corners(sum(full, db.Box())))
