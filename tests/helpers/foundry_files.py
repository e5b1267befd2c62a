"""A chip as a SAX circuit of CORNERSTONE's own S-parameter files, which shares no model with the product.

The files are not ours to ship. Set APC_FOUNDRY_DATA to a copy of cornerstone-uos/cornerstone-community.
"""

import os
from pathlib import Path

import numpy as np
import pytest

needs_files = pytest.mark.skipif(
    not os.environ.get("APC_FOUNDRY_DATA"), reason="APC_FOUNDRY_DATA does not name the foundry's files"
)
NAMES = {"coupler": "2x2_MMI", "crossing": "Waveguide_Crossing"}
PORTS = {"coupler": {"a0": 2, "a1": 1, "b0": 3, "b1": 4}, "crossing": {"a0": 1, "a1": 2, "b0": 3, "b1": 4}}


def foundry_file(kind):
    name = f"SOI220nm_1550nm_TE_STRIP_{NAMES[kind]}"
    return Path(os.environ["APC_FOUNDRY_DATA"], "Si_220nm_passive/sparams", name, f"{name}.csv")


def published(kind, wavelengths_nm):
    """The file's own rows, with no interpolation and no change of phase."""
    header, *lines = foundry_file(kind).read_text(encoding="utf-8-sig").splitlines()
    data = np.array([line.split(",") for line in lines], float)
    rows = abs(data[:, -1:] * 1000 - wavelengths_nm).argmin(axis=0)
    assert np.allclose(data[rows, -1] * 1000, wavelengths_nm, atol=1e-6, rtol=0)
    column = dict(zip(header.split(","), data[rows].T, strict=True))
    return {
        (into, out): column[f"s_{m}@TE0_{n}@TE0_re"] + 1j * column[f"s_{m}@TE0_{n}@TE0_im"]
        for into, n in PORTS[kind].items()
        for out, m in PORTS[kind].items()
    }


def sax_spectrum(chip, state, wavelengths_nm, parts=None):
    """Wavelengths × outputs × inputs on cornerstone_si220. `parts` replaces the files, by kind."""
    import jax

    jax.config.update("jax_enable_x64", True)
    import sax

    def waveguide(length=0.0, bends=0.0, phase=0.0):
        index = 2.38 - (4.30 - 2.38) * (wavelengths_nm - 1550) / 1550
        turn = 2000 * np.pi * index * length / wavelengths_nm + phase
        return sax.reciprocal(
            {("a", "b"): 10 ** (-(3e-4 * length + 0.012 * bends) / 20) * np.e ** (1j * turn)}
        )

    parts = parts or {kind: published(kind, wavelengths_nm) for kind in NAMES}
    models = {"waveguide": waveguide, **{kind: (lambda s: lambda: s)(own) for kind, own in parts.items()}}
    devices, instances, connections, ports = chip.netlist.devices, {}, {}, {}
    ids = {name: f"d{number}" for number, name in enumerate(devices)}
    for name, device in devices.items():
        if device.kind == "heater":
            settings = {"length": device.length_nm / 1000, "phase": chip.settings[state][name]}
            instances[ids[name]] = {"component": "waveguide", "settings": settings}
        elif device.kind not in ("grating", "terminator"):
            instances[ids[name]] = {"component": device.kind}
    for number, link in enumerate(chip.netlist.links):
        settings = {"length": link.straight_nm / 1000 + link.bends * 5 * np.pi, "bends": link.bends}
        instances[f"w{number}"] = {"component": "waveguide", "settings": settings}
        for end, (name, port) in zip("ab", (link.a, link.b), strict=True):
            if ids[name] in instances:
                connections[f"w{number},{end}"] = f"{ids[name]},{port}"
            elif devices[name].kind == "grating":
                ports[ids[name]] = f"w{number},{end}"
    s = sax.circuit({"instances": instances, "connections": connections, "ports": ports}, models)[0]()
    inputs, outputs = chip.schematic.input_ports, chip.schematic.output_ports
    return np.array([[s[ids[a], ids[b]] for a in inputs] for b in outputs]).transpose(2, 0, 1)
