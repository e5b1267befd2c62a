"""Our SAX models of bends, and those that `apc simulate --sax` writes for each kind of device."""

import cmath
import math

import gdsfactory as gf
import numpy as np
import pytest

import apc_components
from apc_flows.lab.simulate.sax_devices import instance_settings, nominal_models
from apc_pdk.devices import DEVICE_TYPES, RING, Device
from apc_pdk.technology import load_technology
from released_files import RELEASES

EXPORTED = [
    name
    for name, kind in DEVICE_TYPES.items()
    if not (kind.routed or kind.modes or kind.shift or kind.resonant)
]
"""Waveguides are links, a ring is exported as its parts, and a chip with converters is refused."""


@pytest.mark.parametrize("angle", [45, 90, -90, 180])
@pytest.mark.parametrize(("name", "path"), [("bend_circular", "arc"), ("bend_euler", "euler")])
def test_a_bend_has_the_phase_and_the_loss_of_its_angle(name, path, angle):
    waveguide = load_technology("cornerstone_si220").waveguide
    apc_components.get_pdk().activate()
    keys = {"p": 0.5, "use_eff": True} if path == "euler" else {}
    points = getattr(gf.path, path)(radius=10, angle=angle, npoints=20_001, **keys).points
    length_um = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
    loss_db = length_um / 1e4 * waveguide.loss_db_per_cm + waveguide.bend_loss_db * abs(angle) / 90
    found = apc_components.models()[name](radius=10, angle=angle)["o1", "o2"]
    assert -20 * math.log10(abs(found)) == pytest.approx(loss_db, rel=1e-5)
    assert cmath.phase(
        found * cmath.exp(-1j * math.tau * waveguide.neff * length_um / 1.55)
    ) == pytest.approx(0, abs=2e-3)


@pytest.mark.parametrize("name", EXPORTED)
def test_every_kind_of_device_is_exported_with_its_own_s_parameters(name):
    kind, namespace = DEVICE_TYPES[name], {}
    exec(nominal_models(), namespace)
    technologies = map(load_technology, ["reference_active", RELEASES / "12d3133/inputs/niobate_pdk.yaml"])
    technology = next(technology for technology in technologies if kind.available(technology))
    ring = RING.device(technology) if technology.heater else Device(name)
    device = Device(name, 80_000, ring.gap_nm, radius_nm=ring.radius_nm, polarity=-1 if kind.polar else 1)
    found = namespace["MODELS"][name](wl=1.552, **instance_settings(technology, device, 0.7))
    wanted = {("a", "outside"): 1} if kind.external else kind.s_parameters(technology, device, 1552, 0.7)
    assert {pair: complex(found[pair]) for pair in wanted} == pytest.approx(wanted, abs=1e-9)
