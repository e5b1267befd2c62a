"""Checks that the drawn metal can carry every device's full current at once.

Each net is cut wherever it is narrower than its whole current needs. The pieces between the cuts are the
nodes of a graph, and a cut carries what its width allows. If the greatest flow from the contacts to the pads
falls short, the narrowest set of cuts is the *neck*.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np
import shapely
from klayout import db

from apc_components.geometry.points import Rectangle
from apc_flows.folder.maps import Pad
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.extraction.parts import fault
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.lvs.pad_checks import centres, drawn_sizes_um, nets_under
from apc_flows.signoff.lvs.vias import weak_vias

Load = tuple[Rectangle, float]
"""A load is the box of a device's contact, and the width of wire that its current needs, both in nm."""
OVERSHOOT_NM = 2
"""A cut is extended this far past a slanted edge, of which rounding might let it stop short."""


def contact_loads(extraction: Extraction) -> defaultdict[int | None, list[Load]]:
    """Returns, by net, each device contact's box and the wire width that its largest current needs, in nm.

    A photodiode's contacts need a width of 0.
    """
    technology = extraction.technology
    loads: defaultdict[int | None, list[Load]] = defaultdict(list)
    for name, nets in extraction.contacts.items():
        part = extraction.parts[name]
        needed = 1000 * part.form.type.full_current_ma(technology) / technology.wiring.limit_ma_per_um
        for box, net in zip(part.form.contacts, nets, strict=True):
            loads[net].append((part.placed(box), needed))
    return loads


def check_currents(extraction: Extraction, pads: Sequence[Pad]) -> list[Finding]:
    """Returns a violation for each wire or via that is too narrow when all devices draw their full current.

    Shorted nets and nets without a pad are skipped, since layout versus schematic reports them.
    """
    technology = extraction.technology
    limit_ma_per_um = extraction.technology.wiring.limit_ma_per_um
    loads = {
        net: [load for load in net_loads if load[1]] for net, net_loads in contact_loads(extraction).items()
    }
    half = np.array([-1, -1, 1, 1]) * ([technology.pads.width_um * 500, technology.pads.height_um * 500] * 2)
    if extraction.pad_boxes:
        half = np.array([-500, -500, 500, 500]) * np.tile(
            np.reshape(drawn_sizes_um(extraction, pads), (-1, 2)), 2
        )
    sinks, labels = defaultdict(list), defaultdict(set)
    for pad, box, net in zip(pads, centres(pads) + half, nets_under(extraction, pads), strict=True):
        if net is not None and loads.get(net):
            sinks[net].append(shapely.box(*box))
            labels[net].add(pad.net)
    findings = []
    for net, boxes in sinks.items():
        # A short has no current to size it for, and one across a mesh would take minutes to cut up.
        if len(labels[net]) > 1:
            continue
        for neck, needed in necks(extraction.metal.nets[net], loads[net], boxes):
            message = (
                f"This metal carries {needed * limit_ma_per_um / 1000:.1f} mA at full drive, "
                f"which needs a width of {needed / 1000:.3f} µm. It has {neck.length / 1000:.3f} µm."
            )
            findings.append(fault("current", message, neck.bounds))
        findings += weak_vias(extraction, net, loads[net], boxes)
    return findings


def _cuts(polygon: db.Polygon, width_nm: float) -> np.ndarray:
    """Returns the shortest lines across each place where a piece of metal is narrower than `width_nm`.

    A long narrow stretch gets a line at both of its ends.
    """
    pairs = db.Region(polygon).width_check(math.ceil(round(width_nm, 6)), shielded=False)
    points = [
        (edge.x1, edge.y1, edge.x2, edge.y2) for pair in pairs.each() for edge in (pair.first, pair.second)
    ]
    if not points:
        return np.array([], object)
    edges = np.array(points, float).reshape(-1, 2, 2, 2)
    starts = edges.reshape(-1, 4, 2)
    origins, directions = (
        np.repeat(vectors[:, ::-1], 2, axis=1)
        for vectors in (edges[:, :, 0], edges[:, :, 1] - edges[:, :, 0])
    )
    along = ((starts - origins) * directions).sum(-1) / np.maximum((directions * directions).sum(-1), 1)
    across = np.round(origins + np.clip(along, 0, 1)[..., None] * directions - starts, 3)
    lengths = np.hypot(across[..., 0], across[..., 1])
    shortest = lengths <= lengths.min(axis=1, keepdims=True) + 1
    starts, across, lengths = starts[shortest], across[shortest], lengths[shortest]
    slanted = (
        (across != 0).all(axis=1) | (across != across.round()).any(axis=1) | (not polygon.is_rectilinear())
    )
    beyond = across * (np.where(slanted, OVERSHOOT_NM, 0) / np.maximum(lengths, 1))[:, None]
    return shapely.linestrings(np.stack([starts - beyond, starts + across + beyond], axis=1))


def _faces(polygon: db.Polygon, cuts: np.ndarray) -> np.ndarray:
    """Cuts a piece of metal along the lines `cuts`, and returns the pieces as shapely polygons."""
    rings = [polygon.each_point_hull(), *map(polygon.each_point_hole, range(polygon.holes()))]
    hull, *holes = (shapely.LinearRing([(point.x, point.y) for point in ring]) for ring in rings)
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([hull, *holes, *cuts])]))
    inner = shapely.get_coordinates(shapely.point_on_surface(faces))
    return faces[shapely.contains_xy(shapely.Polygon(hull, holes), *inner.T)]


def necks(
    polygon: db.Polygon, loads: Sequence[Load], pads: Sequence[shapely.Geometry]
) -> Iterator[tuple[shapely.Geometry, float]]:
    """Finds the bottlenecks of one net: the places that are too narrow for the current through them.

    `polygon` is the net's metal, `loads` has each contact with the width that its current needs, and the
    current flows to `pads`. Yields the lines across each bottleneck, and the width needed there. All are in
    nm.
    """
    cuts = _cuts(polygon, sum(needed for _, needed in loads))
    if not len(cuts):
        return
    faces = _faces(polygon, cuts)
    tree = shapely.STRtree(faces)
    graph = nx.DiGraph()
    first, second = tree.query(faces, predicate="intersects")
    first, second = first[first < second], second[first < second]
    borders = shapely.intersection(faces[first], faces[second])
    # Whole picometres, since the flow is exact only in integers.
    for i, j, width in zip(first.tolist(), second.tolist(), shapely.length(borders).tolist(), strict=True):
        graph.add_edges_from([(i, j), (j, i)], capacity=round(width * 1000))
    ends = np.array([*(shapely.box(*box) for box, _ in loads), *pads], object)
    for end, face in tree.query(
        shapely.buffer(ends, -1, join_style="mitre"), predicate="intersects"
    ).T.tolist():
        if end < len(loads):
            graph.add_edge(("contact", end), face)
        else:
            graph.add_edge(face, "pads")
    needs = {("contact", i): math.floor(needed * 1000) for i, (_, needed) in enumerate(loads)}
    graph.add_edges_from(("drive", contact, {"capacity": needed}) for contact, needed in needs.items())
    graph.add_node("pads")

    flow, (behind, _) = nx.minimum_cut(graph, "drive", "pads", flow_func=nx.flow.edmonds_karp)
    if flow == sum(needs.values()):
        return
    for group in nx.weakly_connected_components(graph.subgraph(behind - {"drive"})):
        needed = sum(needs.get(node, 0) for node in group) / 1000
        inside = [node for node in group if node not in needs]
        neck = shapely.GeometryCollection(list(borders[np.isin(first, inside) ^ np.isin(second, inside)]))
        if neck.length < needed:
            yield (cuts[0].centroid if neck.is_empty else neck), needed
