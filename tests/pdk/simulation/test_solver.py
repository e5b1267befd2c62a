"""The solver against SAX, on random netlists of devices that reflect."""

import numpy as np
import pytest
import sax

from apc_pdk import BuildError, load_technology
from apc_pdk.devices import DEVICE_TYPES, Device, DeviceType
from apc_pdk.simulation import Link, Netlist, Solver
from apc_pdk.simulation.scattering import sparse_transfer
from apc_pdk.simulation.sweep import Sweep

TECHNOLOGY, WAVELENGTHS = load_technology(), np.array([1531.0, 1550.0, 1567.3])


class Scatterer(DeviceType):
    """Neither reciprocal nor free of reflections, and dispersive."""

    def __init__(self, kind, matrix):
        self.kind, self.matrix, self.ports = kind, matrix, tuple(f"p{i}" for i in range(len(matrix)))

    def s_parameters(self, technology, device, wavelength_nm, setting):
        tilt = np.exp(0.05j * wavelength_nm)
        return {
            (a, b): self.matrix[j, i] * tilt
            for i, a in enumerate(self.ports)
            for j, b in enumerate(self.ports)
        }


def random_netlist(seed, monkeypatch):
    """Devices of one to six ports, joined at random, with four gratings. One port may be left open."""
    random, devices, pins = np.random.default_rng(seed), {}, []
    for number, ports in enumerate([*range(1, 7), *random.integers(1, 7, 3)]):
        matrix = random.normal(size=(ports, ports, 2)) @ [1, 1j]
        own = Scatterer(f"kind{number}", 0.97 * matrix / np.linalg.norm(matrix, 2))
        monkeypatch.setitem(DEVICE_TYPES, own.kind, own)
        devices[f"d{number}"] = Device(own.kind)
        pins += [(f"d{number}", port) for port in own.ports]
    pins = [pins[i] for i in random.permutation(len(pins))]
    pairs = [((f"g{i}", "a"), pins.pop()) for i in range(4)] + list(zip(pins[::2], pins[1::2], strict=False))
    links = tuple(Link(a, b, int(random.integers(300_000)), int(random.integers(4))) for a, b in pairs)
    return Netlist(devices | {f"g{i}": Device("grating") for i in range(4)}, links)


def by_sax(netlist):
    def waveguide(wl=1.55, straight=0.0, bends=0.0):
        length, index = straight + bends * 5 * np.pi, 2.38 - (4.30 - 2.38) * (wl / 1.55 - 1)
        amplitude = 10 ** (-(3e-4 * length + 0.012 * bends) / 20) * np.exp(2j * np.pi * index * length / wl)
        return sax.reciprocal({("a", "b"): amplitude})

    def model(own):
        return lambda wl=1.55: own.s_parameters(None, None, 1000 * wl, 0)

    inner = {name: own.type for name, own in netlist.devices.items() if name.startswith("d")}
    instances, connections, ports = {name: {"component": own.kind} for name, own in inner.items()}, {}, {}
    for i, link in enumerate(netlist.links):
        instances[f"w{i}"] = {
            "component": "waveguide",
            "settings": {"straight": link.straight_nm / 1000, "bends": link.bends},
        }
        connections[f"w{i},b"] = ",".join(link.b)
        if link.a[0] in inner:
            connections[f"w{i},a"] = ",".join(link.a)
        else:
            ports[link.a[0]] = f"w{i},a"
    models = {"waveguide": waveguide, **{own.kind: model(own) for own in inner.values()}}
    s = sax.circuit({"instances": instances, "connections": connections, "ports": ports}, models)[0](
        wl=WAVELENGTHS / 1000
    )
    return np.array([[s[start, end] for start in sorted(ports)] for end in sorted(ports)]).transpose(2, 0, 1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_random_netlists_of_reflecting_devices(seed, monkeypatch):
    netlist, ports = random_netlist(seed, monkeypatch), [f"g{i}" for i in range(4)]
    solver, expected = Solver(netlist, TECHNOLOGY, ports, ports), by_sax(netlist)
    assert abs(expected).max() > 0.1 and not np.allclose(expected, expected.swapaxes(1, 2))
    assert np.allclose(solver.transfer({}, WAVELENGTHS), expected, atol=1e-10, rtol=0)
    assert np.allclose(solver.transfers([{}])[0], expected[1], atol=1e-10, rtol=0)
    with pytest.raises(BuildError, match="may send light any way"):
        assert solver.network


@pytest.mark.parametrize(
    ("name", "fast"), [("combinational", True), ("feedback", False), ("feedback_gain", False)]
)
def test_elimination_and_the_sparse_system_agree(built, monkeypatch, name, fast):
    from apc_flows.verify import open_chip

    chip, wavelengths = open_chip(built(name)), np.linspace(1549, 1551, 401)
    problem = chip.netlist, chip.technology, chip.schematic.input_ports, chip.schematic.output_ports
    solver, eliminated = Solver(*problem), Solver(*problem).network.transfer(chip.settings[0], wavelengths)
    assert np.allclose(
        sparse_transfer(*problem, chip.settings[0], wavelengths), eliminated, atol=1e-9, rtol=0
    )
    assert solver.feeds_forward == fast
    if not fast:
        monkeypatch.delattr(Sweep, "transfer")
    assert np.allclose(solver.transfer(chip.settings[0], wavelengths), eliminated, atol=1e-9, rtol=0)


def test_a_lossless_cavity_on_resonance_has_no_steady_state(monkeypatch):
    mirror = Scatterer("mirror", np.eye(2))
    monkeypatch.setitem(DEVICE_TYPES, "mirror", mirror)
    monkeypatch.setattr(mirror, "s_parameters", lambda *_: {("p0", "p1"): 1.0, ("p1", "p1"): 1.0})
    devices = {"g": Device("grating"), "m": Device("mirror"), "n": Device("mirror")}
    netlist = Netlist(devices, (Link(("g", "a"), ("m", "p0")), Link(("m", "p1"), ("n", "p1"))))
    with pytest.raises(BuildError, match="no steady state"):
        Solver(netlist, TECHNOLOGY, ["g"], ["g"]).transfer({})
