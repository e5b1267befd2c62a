"""Whether the vias between a net's contacts and its pads can carry its full current.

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
    """The narrowest set of vias, if too narrow. A load is a contact and the width in nm that it needs."""
    stack, technology = extraction.stack, extraction.technology
    pieces = {
        (layer, index): own
        for layer, polygons in stack.on_layer.items()
        for index, (own, its_net) in enumerate(polygons)
        if its_net == net and stack.joints
    }
    routed = {piece: own for piece, own in pieces.items() if piece[0] == technology.layers.metal}
    centres = [db.Point(round(pad.centroid.x), round(pad.centroid.y)) for pad in pads]
    graph, vias = nx.DiGraph(), {}
    graph.add_nodes_from(["drive", "pads"])
    for piece, own in routed.items():
        if any(map(own.inside, centres)):
            graph.add_edge(piece, "pads")
        elif load := sum(math.floor(width) for box, width in loads if own.inside(db.Box(*box).center())):
            graph.add_edge("drive", piece, capacity=load)
    if not graph["drive"]:
        return
    for cut, piece, shape in (joint for joint in stack.joints if joint[1] in pieces):
        if shape is None:
            graph.add_edges_from([(cut, piece), (piece, cut)])
        else:
            vias[cut] = box = shape.bbox()
            graph.add_edges_from([(piece, (cut, "in")), ((cut, "out"), piece)])
            graph.add_edge((cut, "in"), (cut, "out"), capacity=min(box.width(), box.height()))
    _, (behind, _) = nx.minimum_cut(graph, "drive", "pads")
    if full := [box for cut, box in vias.items() if (cut, "in") in behind and (cut, "out") not in behind]:
        needed = sum(own["capacity"] for piece, own in graph["drive"].items() if piece in behind) / 1000
        if (width := sum(min(box.width(), box.height()) for box in full) / 1000) < needed:
            message = (
                f"These vias carry {needed * technology.wiring.limit_ma_per_um:.1f} mA at full drive, "
                f"which needs a width of {needed:.3f} µm in all. They have {width:.3f} µm."
            )
            yield fault("current", message, corners(sum(full, db.Box())))
