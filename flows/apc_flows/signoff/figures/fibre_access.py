"""What a report must say of whether fibres can reach a circuit's fibre couplers."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.spatial import KDTree

from apc_flows.folder.built import Stored
from apc_flows.folder.maps import Point
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology

FIBRE_DIAMETER_UM = 125.0
"""This is the diameter of a standard single-mode fibre without its coating."""


def fibre_places(stored: Stored, extracted: Netlist | None) -> dict[str, Point]:
    """Returns the x and y in µm of each of a circuit's fibre couplers, by the name of its port.

    A build lists the spot at which each fibre aims. A user lists any point of a coupler, so an assembled
    layout's are the centres of its extracted couplers, if it has been matched to its design.
    """
    names = stored.schematic.netlist.where(lambda device_type: device_type.fibre)
    if stored.record.assembled and extracted:
        return {name: (extracted.devices[name].x_um, extracted.devices[name].y_um) for name in names}
    return {name: stored.ports[name] for name in names if name in stored.ports}


def crowded_fibres(places: Mapping[str, Point], technology: Technology) -> Iterator[str]:
    """Yields a warning with its remedy, if two of these fibre couplers are closer than a fibre is wide."""
    if len(places) < 2:
        return
    names, points = list(places), np.array(list(places.values()))
    distances, pairs = KDTree(points).query(points, 2)
    nearest = int(distances[:, 1].argmin())
    apart_um = round(float(distances[nearest, 1]), 3)
    fibre_um = technology.grating.fibre_diameter_um or FIBRE_DIAMETER_UM
    if apart_um < fibre_um:
        first, second = (names[index] for index in sorted(pairs[nearest]))
        yield (
            f"The fibre couplers of '{first}' and '{second}' are {apart_um:g} µm apart, and a fibre is "
            f"{fibre_um:g} µm wide, so no array can serve both. Move them apart (in a build, by "
            "grating.pitch_um), or give grating.fibre_diameter_um for a thinner fibre."
        )


def facet_assumptions(netlist: Netlist, technology: Technology) -> dict[str, str]:
    """Returns the assumption on where a chip's facets end, if the technology gives no frame."""
    facets = netlist.where(
        lambda device_type: device_type.fibre and (technology.grating.edge or device_type.modes)
    )
    if technology.frame or not facets:
        return {}
    why = "facets end on the outline, since the technology gives no frame; ask the foundry where it dices"
    return {"frame.facet_overhang_um": why}
