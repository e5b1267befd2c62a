"""The exported SAX models stand alone, and a device of a user's is exported as it is or refused."""

import ast
import cmath
import math

import pytest

from apc_flows.lab.simulate.sax_devices import instance_settings, nominal_models, require_model
from apc_pdk import BuildError, load_technology
from apc_pdk.devices import DEVICE_TYPES, Device, DeviceType, ForwardType

TECHNOLOGY = load_technology()


class Tap(ForwardType):
    kind, ports, mixes = "tap", ("a0", "a1", "b0", "b1"), True

    def angle(self, technology, device):
        return 0.3

    def loss_db(self, technology, device):
        return 2.0


class DispersiveTap(Tap):
    def s_parameters(self, technology, device, wavelength_nm, setting):
        plain = super().s_parameters(technology, device, wavelength_nm, setting)
        return {pair: amplitude * 1550 / wavelength_nm for pair, amplitude in plain.items()}


class Mirror(DeviceType):
    kind, ports = "mirror", ("a",)


def exported_models():
    namespace = {}
    exec(nominal_models(), namespace)
    return namespace["MODELS"]


def test_the_file_of_models_imports_nothing_of_ours():
    nodes = list(ast.walk(ast.parse(nominal_models())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert modules == {"math", "functools", "typing", "jax.numpy", "sax"}


def test_a_users_coupler_is_exported_with_its_angle_and_loss(monkeypatch):
    monkeypatch.setitem(DEVICE_TYPES, "tap", Tap())
    tap = Device("tap", 20_000)
    require_model(TECHNOLOGY, tap)
    matrix = exported_models()["tap"](wl=1.55, **instance_settings(TECHNOLOGY, tap, 0.0))
    through = 10**-0.1 * cmath.exp(1j * math.tau * 2.38 * 20 / 1.55)
    assert matrix["a0", "b0"] == pytest.approx(through * math.cos(0.3))
    assert matrix["b1", "a0"] == pytest.approx(through * 1j * math.sin(0.3))


@pytest.mark.parametrize(
    ("device_type", "cause"),
    [
        (DispersiveTap(), "no model of a tap, whose S-parameters do not follow"),
        (Mirror(), "no model of a mirror, which is not an end, a guide or a 2×2 coupler"),
    ],
)
def test_a_device_that_no_exported_model_describes_is_refused(monkeypatch, device_type, cause):
    monkeypatch.setitem(DEVICE_TYPES, device_type.kind, device_type)
    with pytest.raises(BuildError, match=cause):
        require_model(TECHNOLOGY, Device(device_type.kind, 20_000))
