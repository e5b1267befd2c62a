"""An electro-optic chip as its foundry would predict it: the PDK's own SAX models, at the pads' voltages.

The sign of each shifter comes from the GDS's polygons, through KLayout's net tracer. Only the waveguides'
lengths and connections, and where each shifter lies, are taken from the build.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import sax
from klayout import db

import lxt_pdk
import own_pdks
from apc_components.importing.importer import import_pdk
from apc_components.importing.source import find_pdk
from apc_flows.signoff.opening import open_chip
from apc_pdk.technology import technology_yaml
from chips import table

HADAMARD = np.array([[1, 1], [1, -1]]) / 2**0.5


@dataclass(frozen=True)
class Foundry:
    """What a PDK's source says. In each one's cell, the signal electrode lies south of the waveguide."""

    spec: str
    core: tuple
    conductors: tuple
    """Each is joined to the next where the two overlap. The electrodes are the first, the pads the last."""
    straight: str
    coupler: str
    coupler_ports: tuple
    """Its names for a0, a1, b0 and b1."""
    shifter: str
    voltage: str
    """The argument of the shifter's model."""
    conjugate: bool = False
    """Whether its models go as exp(−iβL)."""


_OWN = "straight", "mmi2x2", ("left_in", "right_in", "left_out", "right_out"), "eo_phase_shifter", "voltage"
_LXT_PORTS = "o2", "o1", "o3", "o4"
FOUNDRIES = {
    "niobate": Foundry(
        "own_pdks:niobate", own_pdks.CORE, (own_pdks.M1, own_pdks.VIA, own_pdks.M2), *_OWN, True
    ),
    "tantalate": Foundry("own_pdks:tantalate", own_pdks.CORE, (own_pdks.M2,), *_OWN, True),
    "lnoi400": Foundry(
        "lnoi400",
        (2, 0),
        ((21, 0),),
        "straight_rwg1000",
        "mmi2x2_optimized1550",
        _LXT_PORTS,
        "eo_phase_shifter",
        "V_dc",
    ),
    "ltoi300": Foundry(
        "ltoi300",
        (2, 10),
        ((20, 0), (40, 0), (22, 0)),
        "straight_rwg900_cband",
        "mmi2x2_cband",
        _LXT_PORTS,
        "eo_phase_shifter_cband",
        "V_dc",
    ),
}


@cache
def imported(name, **cells):
    spec = FOUNDRIES[name].spec
    if name == "tantalate":
        cells = {"fibre_coupler": "edge_coupler"} | cells
    return import_pdk(spec, name, cells) if ":" in spec else lxt_pdk.imported(name)


def technology_file(folder, name, more="", **cells):
    """The path of an imported technology, with the keys `more` laid over it."""
    folder.mkdir(exist_ok=True)
    (folder / "imported.yaml").write_text(technology_yaml(imported(name, **cells).technology), "utf-8")
    (folder / "pdk.yaml").write_text(f"extends: imported.yaml\n{more}", "utf-8")
    return str(folder / "pdk.yaml")


def signs_from_electrodes(built, foundry):
    """By shifter: +1 if its pad's electrode lies south of its waveguide, as in the PDK's cell, or else −1."""
    layout = db.Layout()
    options = db.LoadLayoutOptions()
    options.warn_level = 0
    layout.read(str(built.gds), options)
    top = layout.top_cell()
    top.flatten(True)
    tracer = db.LayoutToNetlist(db.RecursiveShapeIterator(layout, top, []))
    metals = [tracer.make_polygon_layer(layout.layer(*layer), str(layer)) for layer in foundry.conductors]
    for index, metal in enumerate(metals):
        tracer.connect(metal)
        if index:
            tracer.connect(metals[index - 1], metal)
    tracer.extract_netlist()
    pads = {row["pad"]: row for row in table(built.gds.with_name("pads.csv"))}
    signs = {}
    for row in table(built.folder / "settings.csv"):
        pad, device = pads[row["pad"]], built.netlist.devices[row["heater"]]
        driven = tracer.probe_net(metals[-1], db.DPoint(float(pad["x_um"]), float(pad["y_um"])))
        x, y = round(1000 * device.x_um), round(1000 * device.y_um)
        cut = db.Region(db.Box(x - 1, y - 100_000, x + 1, y + 100_000))
        cores, electrodes = (
            [
                piece.bbox().center().y
                for piece in (db.Region(top.shapes(layout.layer(*layer))) & cut).each_merged()
            ]
            for layer in (foundry.core, foundry.conductors[0])
        )
        core = min(cores, key=lambda at: abs(at - y))
        beside = max(at for at in electrodes if at < core), min(at for at in electrodes if at > core)
        south, north = (
            tracer.probe_net(metals[0], db.Point(x, at)).cluster_id == driven.cluster_id for at in beside
        )
        assert south != north, f"the pad of {row['heater']} is on neither electrode, or on both"
        signs[row["heater"]] = 1 if south else -1
    return signs


def predicted(folder, name, volts=None, signs=None, wl=1.55):
    """The chip's matrix over its scale. By default, at the voltages of its settings.csv."""
    built, foundry = open_chip(folder), FOUNDRIES[name]
    technology, models = built.technology, find_pdk(foundry.spec).models
    signs = signs or signs_from_electrodes(built, foundry)
    volts = volts or {row["heater"]: float(row["voltage_v"]) for row in table(folder / "settings.csv")}
    length = {"length": 600.0} if name == "tantalate" else {}

    def two_port(s):
        return {("a", "b"): next(value for (start, end), value in s.items() if start != end)}

    def renamed(s, ports):
        ours = dict(zip(ports, ("a0", "a1", "b0", "b1"), strict=True))
        return {(ours[start], ours[end]): value for (start, end), value in s.items()}

    def scattering(called, device):
        if device.kind == "coupler":
            return renamed(models[foundry.coupler](wl=wl), foundry.coupler_ports)
        if device.kind == "crossing":
            return renamed(models["crossing"](wl=wl), ("o1", "o3", "o2", "o4"))
        if device.kind == "electro_optic":
            across = {foundry.voltage: signs[called] * volts[called]}
            return two_port(models[foundry.shifter](wl=wl, **length, **across))
        return {("a", "a"): 0.0} if device.kind == "terminator" else {("a", "b"): 1.0}

    numbered = {called: f"d{number}" for number, called in enumerate(built.netlist.devices)}
    parts = {numbered[called]: scattering(called, device) for called, device in built.netlist.devices.items()}
    connections = {}
    # No PDK here has a model of its bend, which is a straight as long with the assumed loss of a bend.
    bend_um = technology.bend.length_um if technology.bend else technology.waveguide.radius_um * math.pi / 2
    for number, link in enumerate(built.netlist.links):
        straight = two_port(
            models[foundry.straight](wl=wl, length=link.straight_nm / 1000 + link.bends * bend_um)
        )
        parts[f"w{number}"] = {
            ("a", "b"): straight["a", "b"] * 10 ** (-link.bends * technology.waveguide.bend_loss_db / 20)
        }
        for end, (called, port) in zip("ab", (link.a, link.b), strict=True):
            connections[f"w{number},{end}"] = f"{numbered[called]},{port}"
    inputs, outputs = (
        [numbered[port] for port in ports]
        for ports in (built.schematic.input_ports, built.schematic.output_ports)
    )
    netlist = {
        "instances": {part: part for part in parts},
        "connections": connections,
        "ports": {f"p_{part}": f"{part},b" for part in (*inputs, *outputs)},
    }
    circuit, _ = sax.circuit(netlist, {part: _constant(s) for part, s in parts.items()})
    s = circuit()
    matrix = np.array([[complex(s[f"p_{start}", f"p_{end}"]) for start in inputs] for end in outputs])
    return (matrix.conj() if foundry.conjugate else matrix) / built.scale


def _constant(s):
    return lambda: sax.reciprocal(s)


def error(found, ideal, any_phase=False):
    """The relative error. With `any_phase`, one phase common to all entries is forgiven."""
    overlap = np.vdot(found, ideal)
    return np.linalg.norm(found * (overlap / abs(overlap) if any_phase else 1) - ideal) / np.linalg.norm(
        ideal
    )
