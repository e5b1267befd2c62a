"""This module makes placeholder design rules for an imported PDK, which has none that we can read."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from klayout import db

from apc_components.importing.exporting import Polygons
from apc_pdk.technology import nm
from apc_pdk.technology_sections.process import PLACEHOLDER


def placeholder_rules(keys: Mapping[str, Any], drawn: Sequence[Polygons]) -> dict[str, Any]:
    """Returns stand-in minimum width and space rules for an imported PDK, whose own cannot be read.

    Each starts from its default in `keys`, the technology file being built, and is lowered until the polygons
    of the PDK's cells in `drawn` pass it. Such rules catch only gross faults.
    """
    rules = {}
    usual_angle = keys["drc"]["angle_deg"]["value"]
    for (role, usual_um), kind in product(keys["rules"].items(), ("width", "space")):
        if layer := keys["layers"].get(role):
            regions = [polygons[layer] for polygons in drawn if layer in polygons]
            tries = [
                (usual_um / share, angle) for angle in (usual_angle, 10, 1) for share in (1, 2, 4, 10, 50)
            ]
            least_um, angle = next((trial for trial in tries if _kept(regions, kind, *trial)), tries[-1])
            limits = {"min_um": least_um} | ({} if angle == usual_angle else {"angle_deg": angle})
            rules[f"{role}_{kind}"] = {"kind": kind, "layer": role} | {
                key: {"value": value, "assumed": PLACEHOLDER} for key, value in limits.items()
            }
    return rules


def _kept(regions: Sequence[db.Region], kind: str, least_um: float, angle: float) -> bool:
    """Tells whether all these regions pass KLayout's `width` or `space` check, as `kind` says.

    `least_um` is the minimum distance, and edges at `angle` degrees or more to each other are not checked.
    """
    checks = (getattr(region, f"{kind}_check") for region in regions)
    return all(check(nm(least_um), False, db.Metrics.Euclidian, angle).is_empty() for check in checks)
