"""This module exports a chip's extracted netlist and its models, as two files for the simulator SAX."""

import json
import re
from collections.abc import Iterable
from typing import Any

from apc_flows.lab.simulate.models import FOUNDRY, NOMINAL
from apc_flows.lab.simulate.sax_devices import (
    data_model,
    instance_settings,
    nominal_models,
    require_model,
    waveguide_settings,
)
from apc_flows.probing import Bench
from apc_pdk.devices.propagation import waveguide_length_um, waveguide_loss_db
from apc_pdk.encodings.refusals import require_space
from apc_pdk.graph import unused
from apc_pdk.simulation.netlist import in_parts

FORMAT = 1
NETLIST = "apc_netlist.json"
MODELS = "apc_models.py"


def sax_files(bench: Bench, state: int) -> tuple[bytes, bytes]:
    """Returns the contents of two files that export a chip to SAX: its JSON netlist and its Python models.

    `bench` holds the chip, and `state` indexes the state of its electrical controls. Raises BuildError if the
    chip has a device that the exported models cannot describe.
    """
    require_space(bench.converters, "The files for SAX", "Use --input and --wavelengths.")
    built = bench.built
    settings = bench.settings[state]
    technology = built.technology
    netlist = in_parts(built.netlist, built.technology)
    # One device of each kind and size stands for the others.
    for device in {(device.kind, device.size): device for device in netlist.devices.values()}.values():
        require_model(technology, device)
    # SAX takes a setting named like an instance as meant for it, so no instance is named like a setting.
    names = _identifiers(netlist.devices, "d_")
    instances: dict[str, Any] = {
        names[name]: {
            "component": device.kind,
            "settings": instance_settings(technology, device, settings.get(name, 0.0)),
        }
        for name, device in netlist.devices.items()
    }
    connections = {}
    for number, link in enumerate(netlist.links):
        a, b = (f"{names[name]},{port}" for name, port in (link.a, link.b))
        if not (link.straight_nm or link.bends):
            connections[a] = b
            continue
        size = technology, link.straight_nm, link.bends
        arguments = waveguide_settings(technology, waveguide_length_um(*size), waveguide_loss_db(*size))
        instances[f"w{number}"] = {"component": "waveguide", "settings": arguments | {"bends": link.bends}}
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
    if bench.solver.foundry:
        models += "".join(map(data_model, bench.solver.foundry.devices.values())).encode()
    return (json.dumps(content, indent=1) + "\n").encode(), models


def _identifiers(names: Iterable[str], prefix: str = "") -> dict[str, str]:
    """Returns a distinct Python identifier for each name, since SAX takes no other names."""
    taken: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", name.replace("+", "_plus").replace("-", "_minus")).strip("_")
        taken[unused(prefix + plain if prefix or plain[:1].isalpha() else f"port_{plain}", taken)] = name
    return {name: identifier for identifier, name in taken.items()}
