"""A chip's extracted netlist and its models, as two files for SAX."""

import json
import re
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

import numpy as np

from apc_flows.lab.simulate.models import FOUNDRY, NOMINAL
from apc_flows.probing import Bench
from apc_pdk.devices import DEVICE_TYPES, Device, DeviceType, ForwardType
from apc_pdk.devices.foundry_model import Complex, FoundryDevice
from apc_pdk.devices.propagation import DB_PER_NEPER, waveguide_length_um, waveguide_loss_db
from apc_pdk.encodings.refusals import require_space
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import in_parts
from apc_pdk.synthesis.blocks import unused
from apc_pdk.technology_sections.process import Process

FORMAT = 1
_SAMPLES = 401
"""Of a fit, over its range."""
NETLIST, MODELS = "apc_netlist.json", "apc_models.py"


def sax_files(bench: Bench, state: int) -> tuple[bytes, bytes]:
    """The contents of the netlist's file and of the models'."""
    require_space(bench.converters, "The files for SAX", "Use --input and --wavelengths.")
    built, settings = bench.built, bench.settings[state]
    technology, netlist = built.technology, in_parts(built.netlist, built.technology)
    # SAX takes a setting named like an instance as meant for it, so no instance is named like a setting.
    names = _identifiers(netlist.devices, "d_")
    instances: dict[str, Any] = {
        names[name]: {
            "component": own.kind,
            "settings": instance_settings(technology, own, settings.get(name, 0.0)),
        }
        for name, own in netlist.devices.items()
    }
    connections = {}
    for number, link in enumerate(netlist.links):
        a, b = (f"{names[name]},{port}" for name, port in (link.a, link.b))
        if not (link.straight_nm or link.bends):
            connections[a] = b
            continue
        size = technology, link.straight_nm, link.bends
        own = _waveguide(technology, waveguide_length_um(*size), waveguide_loss_db(*size))
        instances[f"w{number}"] = {"component": "waveguide", "settings": own | {"bends": link.bends}}
        connections |= {a: f"w{number},a", f"w{number},b": b}
    ports = _identifiers([*bench.inputs, *bench.outputs])
    content = {
        "format": FORMAT,
        "name": built.circuit.name,
        "controls": built.circuit.states[state],
        "model": FOUNDRY if bench.solver.foundry else NOMINAL,
        "scale": built.scale,
        "inputs": {port: ports[port] for port in bench.inputs},
        "outputs": {port: ports[port] for port in bench.outputs},
        "devices": names,
        "netlist": {
            "instances": instances,
            "connections": connections,
            "ports": {ports[port]: f"{names[port]},outside" for port in ports},
        },
    }
    models = nominal_models().encode()
    for data in bench.solver.foundry.devices.values() if bench.solver.foundry else ():
        models += _data_model(data).encode()
    return (json.dumps(content, indent=1) + "\n").encode(), models


def nominal_models() -> str:
    """The text of the file of models, with one for every kind of device that a netlist for SAX can hold."""
    entries = (
        f"MODELS[{kind.kind!r}] = {model}\n" for kind in DEVICE_TYPES.values() if (model := _model(kind))
    )
    return files(__package__).joinpath("sax_models.py").read_text("utf-8") + "".join(entries)


def _model(kind: DeviceType) -> str:
    """The function of sax_models.py that serves a type of device, or nothing if none does."""
    if not isinstance(kind, ForwardType) or kind.modes or kind.shift or kind.resonant or kind.routed:
        return ""
    if len(kind.ports) == 1:
        return "port" if kind.external else "terminator"
    if len(kind.ports) == 2:
        return "pockels" if kind.polar else "guide"
    return "coupler"


def _data_model(own: FoundryDevice) -> str:
    """The lines that put a device's data into the file of models."""
    wavelengths = own.table.wavelengths_nm if own.table else np.linspace(*own.range_nm, _SAMPLES)

    def polar(values: Complex) -> list[list[float]]:
        return [abs(values).round(8).tolist(), np.unwrap(np.angle(values)).round(7).tolist()]

    kind, wl = own.type.kind, (wavelengths / 1000).round(10).tolist()
    ratio = polar(own.ratio(wavelengths)) if own.type.setting or own.type.routed else None
    if own.type.routed:
        return f'\nMODELS["waveguide"] = with_bends({wl}, {ratio})\n'
    entries = {pair: polar(values) for pair, values in own.s_parameters(wavelengths, 0.0).items()}
    rest = instance_settings(own.technology, own.type.device(own.technology), 0.0)
    return f"\nMODELS[{kind!r}] = with_data(MODELS[{kind!r}], {rest}, {wl}, {entries}, {ratio})\n"


def _identifiers(names: Iterable[str], prefix: str = "") -> dict[str, str]:
    """SAX needs names that Python could use."""
    taken: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", name.replace("+", "_plus").replace("-", "_minus")).strip("_")
        taken[unused(prefix + plain if prefix or plain[:1].isalpha() else f"port_{plain}", taken)] = name
    return {name: identifier for identifier, name in taken.items()}


def _waveguide(technology: Process, length_um: float, loss_db: float) -> dict[str, Any]:
    section = technology.waveguide
    index = {"wl0": section.wavelength_nm / 1000, "neff": section.neff, "ng": section.ng}
    return {**index, "length": length_um, "loss_db": loss_db}


def instance_settings(technology: Process, device: Device, value: float) -> dict[str, Any]:
    """The arguments of a device's model, for its setting `value`. Raises BuildError if it has no model."""
    kind = device.type
    if not (isinstance(kind, ForwardType) and _model(kind)):
        cause = f"The files for SAX have no model of {kind.called}."
        raise BuildError(cause, "Export the chip's S-parameters as a Touchstone file.")
    if len(kind.ports) == 1:
        return {}
    gain = kind.log_gain(technology) * value
    loss_db = kind.loss_db(technology, device) - gain.real * DB_PER_NEPER
    neff, ng = kind.indices(technology)
    through = _waveguide(technology, device.length_nm / 1000, loss_db) | {"neff": neff, "ng": ng}
    if kind.polar:
        return through | {
            "voltage_v": device.drive(technology, value, 0.0)["voltage_v"],
            "pi_voltage_v": kind.drive(technology, np.pi, 0.0)["voltage_v"],
            "polarity": device.polarity,
        }
    if len(kind.ports) == 2:
        return through | {"phase": gain.imag}
    return through | {"angle": kind.angle(technology, device) + kind.angle_per_setting * value}
