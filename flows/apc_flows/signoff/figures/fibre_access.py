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

    If apc-pdk drew the layout, these are the recorded spots at which the fibres aim. A user who draws it may
    list any point of a coupler, so the couplers' centres in the `extracted` netlist are used, if there is
    one.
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
    """Returns the assumption that edge couplers end on the die's outline, if a chip has to rely on it.

    It does if it has such couplers and the technology gives no dicing margin (`frame`). The result maps the
    missing parameter to the reason, and is otherwise empty.
    """
    facets = netlist.where(
        lambda device_type: device_type.fibre and (technology.grating.edge or device_type.modes)
    )
    if technology.frame or not facets:
        return {}
    why = "facets end on the outline, since the technology gives no frame; ask the foundry where it dices"
    return {"frame.facet_overhang_um": why}
