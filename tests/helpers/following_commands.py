"""The commands that follow a build. Each is run as a user would, and what it writes is loaded back.

Truth is the description's ideal, the written polygons as KLayout reads them, scikit-rf and SAX.
"""

import hashlib
import json
import math
import runpy
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import skrf
from klayout import db

from apc_pdk import evaluate, ideal_matrix, load, load_technology, to_yaml
from chips import matrix, no_pictures, table

WEAK = 1e-3
"""An amplitude in √mW at which no Kerr gate moves a phase by as much as the checks allow."""


class Refused(Exception):
    """A command ended with an error or with findings, and not with a traceback. Each cause is an argument."""


@dataclass
class Target:
    """One design on a made die. Its commands run in an empty folder."""

    apc: Callable
    die: Path
    folder: Path
    """The design's own, which is the die's unless that is shared."""
    description: Path

    def run(self, *arguments):
        code, out, err = self.apc(*arguments)
        if code and "error: " in err:
            raise Refused(err[err.index("error: ") :])
        if code and out.startswith("{"):
            faults = [finding for finding in json.loads(out)["findings"] if not finding["advised"]]
            raise Refused(*dict.fromkeys(f"{fault['rule']}: {fault['message']}" for fault in faults))
        assert code == 0, out
        return out

    def json(self, *arguments):
        return json.loads(self.run(*arguments, "--json"))

    @cached_property
    def circuit(self):
        return load(self.description)

    @cached_property
    def report(self):
        return json.loads((self.folder / "report.json").read_text("utf-8"))

    @property
    def gds(self):
        return self.die / f"{self.die.name}.gds"

    @cached_property
    def wavelength_nm(self):
        return load_technology(self.circuit.technology).waveguide.wavelength_nm

    @property
    def sweep(self):
        """Three wavelengths, with the design's in the middle."""
        return "--wavelengths", f"{self.wavelength_nm - 0.01}:{self.wavelength_nm + 0.01}:3"

    @cached_property
    def amplitudes(self):
        rails = np.arange(len(self.circuit.input_rails))
        return WEAK * (1 + rails) * np.exp(1j * (0.4 + rails))

    @property
    def inputs(self):
        arguments, left = [], list(self.amplitudes)
        for net in self.circuit.inputs:
            values = [left.pop(0) for _ in range(self.circuit.dimensions[net])]
            arguments += ["--input", f"{net}=" + ",".join(f"{v.real:.15f}{v.imag:+.15f}i" for v in values)]
        return arguments

    @property
    def first_state(self):
        return [word for control in self.circuit.controls for word in ("--control", f"{control}=0")]

    @property
    def has_matrix(self):
        """Whether the chip's ports are the rails of a linear circuit."""
        return self.circuit.is_linear and (self.circuit.source, self.circuit.measure) == ("fibre", "fibre")

    def assert_outputs(self, anbits, circuit, state, tolerance=1e-5):
        found = np.concatenate([matrix(anbits[net]) for net in circuit.outputs])
        if circuit.is_linear:
            ideal = ideal_matrix(circuit, state) @ self.amplitudes
        else:
            # A Kerr coupler or a ring loses light of its own, which only the direction leaves out.
            kerr = {gate.name: 0.0 for gate in circuit.gates if gate.is_kerr}
            ideal, tolerance = evaluate(circuit, state, self.amplitudes, kerr), 0.02
            ideal = ideal * np.linalg.norm(found) / np.linalg.norm(ideal)
        if circuit.measure == "differential":
            found = found * np.exp(1j * np.angle(np.vdot(found, ideal)))
        assert np.linalg.norm(found - ideal) <= tolerance * np.linalg.norm(ideal)

    def assert_transfer(self, transfer):
        """Between the chip's ports at the design wavelength, in the first control state."""
        if self.has_matrix:
            ideal = ideal_matrix(self.circuit, self.circuit.states[0])
            assert transfer / self.report["scale"] == pytest.approx(ideal, abs=1e-6)
        powers_db = self.json("simulate", self.folder, *self.sweep)["states"][0]["transmission_db"][1]
        assert abs(transfer) ** 2 == pytest.approx(10 ** (np.array(powers_db) / 10), rel=1e-3, abs=1e-9)


def verify(target):
    assert target.json("verify", target.die)["passed"]


def verify_layout(target):
    """The die's own GDS is taken as a user's layout."""
    prefix = "" if target.folder == target.die else f"{target.folder.name}/"
    rows = [row for row in table(target.die / "ports.csv") if row["port"].startswith(prefix)]
    lines = [f"{row['port'].removeprefix(prefix)},{row['x_um']},{row['y_um']}\n" for row in rows]
    Path("ports.csv").write_text("port,x_um,y_um\n" + "".join(lines))
    with no_pictures(Path.cwd()):
        given = "--design", target.description, "--ports", "ports.csv"
        report = target.json("verify", target.gds, *given, "-o", "proved")
    found = table(Path("proved", target.circuit.name, "pads.csv"))
    built = table(target.die / "pads.csv")
    for pad in found:
        nearest = min(built, key=lambda other: math.dist(_centre(pad), _centre(other)))
        assert nearest["net"].removeprefix(prefix) == pad["net"]
        assert math.dist(_centre(pad), _centre(nearest)) < 1
    assert {pad["net"] for pad in found} >= {row["heater"] for row in table(target.folder / "settings.csv")}
    assert report["scale"] == pytest.approx(target.report["scale"], rel=1e-6)
    assert report["metrics"]["rows"] == target.report["metrics"]["rows"]
    assert max(state["error"] for state in report["states"]) <= 1e-6


def _centre(pad):
    return float(pad["x_um"]), float(pad["y_um"])


def drc(target):
    is_sold = target.report["die"] in load_technology(target.circuit.technology).dies
    outline = [] if is_sold else ["--any-outline"]
    target.run(
        "drc", target.gds, "--technology", target.die / "technology.yaml", *outline, "--junit", "j.xml"
    )
    cases = ElementTree.parse("j.xml").findall(".//testcase")
    assert cases and all(case.find("failure") is None for case in cases)


def anbits(target):
    result = target.json("simulate", target.folder, *target.inputs, "--plot", "anbits.svg")
    for found, state in zip(result["states"], target.circuit.states, strict=True):
        target.assert_outputs(found["simulated"], target.circuit, state)
        assert found["error"] <= 1e-6
    assert ElementTree.parse("anbits.svg").findall(".//{*}path")


def source_settings(target):
    target.run("simulate", target.folder, *target.inputs, "--save-settings", "aimed.csv")
    target.run("program", target.folder, *target.inputs, "-o", "programmed.csv")
    aimed, programmed = table("aimed.csv"), table("programmed.csv")
    assert aimed != table(target.folder / "settings.csv")
    assert [row["pad"] for row in aimed] == [row["pad"] for row in programmed]
    volts = [[float(row["voltage_v"]) for row in rows] for rows in (aimed, programmed)]
    assert volts[0] == pytest.approx(volts[1], abs=1e-4)


def measured_powers(target):
    """The powers that a simulation gives are read back as if they had been measured."""
    result = target.json("simulate", target.folder, *target.inputs, *target.first_state)
    powers = result["launched_mw"] | result["states"][0].get("powers_mw", {})
    Path("powers.csv").write_text("port,power_mw\n" + "".join(f"{p},{mw!r}\n" for p, mw in powers.items()))
    read = target.json("simulate", target.folder, "--powers", "powers.csv")
    target.assert_outputs(read["measured"], target.circuit, target.circuit.states[0])


def spectrum(target):
    result = target.json("simulate", target.folder, *target.sweep, "--csv", "spectrum.csv")
    assert max(state["errors"][1] for state in result["states"]) <= 1e-6
    rows = table("spectrum.csv")
    assert len(rows) == 3 * len(target.circuit.states)
    assert float(rows[1]["wavelength_nm"]) == pytest.approx(target.wavelength_nm)
    assert float(rows[1]["error"]) <= 1e-6


def foundry_model(target):
    """Real couplers leave an error of some percent, and a PDK's ideal model of one leaves none."""
    result = target.json("simulate", target.folder, *target.sweep, "--model", "foundry")
    assert result["device_data"]
    assert all(state["errors"][1] < 0.25 for state in result["states"])


def pulses(target):
    """A pulse ends with the ideal output. A Kerr chip takes none, and gives only its latency."""
    sent = [*target.inputs, "--rate", 0.1] if target.circuit.is_linear else []
    result = target.json("simulate", target.folder, "--pulses", "nrz", *sent)
    for found, state in zip(result["states"], target.circuit.states, strict=True):
        assert found["latency_ps"] > 1
        if sent:
            (pulse,) = found["pulses"]
            target.assert_outputs(pulse["simulated"], target.circuit, state, tolerance=1e-3)


def touchstone(target):
    result = target.json("simulate", target.folder, *target.sweep, "--touchstone", "chip")
    network, inputs = skrf.Network(result["files"][0]), len(result["input_ports"])
    assert network.f[1] == pytest.approx(299_792_458e9 / target.wavelength_nm)
    target.assert_transfer(network.s[1, inputs:, :inputs])


def sax_export(target):
    import sax

    target.run("simulate", target.folder, "--sax", "export")
    chip = json.loads(Path("export/apc_netlist.json").read_text("utf-8"))
    circuit, _ = sax.circuit(chip["netlist"], runpy.run_path("export/apc_models.py")["MODELS"])
    solved = circuit(wl=target.wavelength_nm / 1000)
    inputs, outputs = chip["inputs"].values(), chip["outputs"].values()
    target.assert_transfer(np.array([[complex(solved[a, b]) for a in inputs] for b in outputs]))


def program(target):
    """Each matrix is conjugated, which no fixed part forbids. The new settings then replace a copy's."""
    gates = (g if g.matrix is None else replace(g, matrix=g.matrix.conj()) for g in target.circuit.gates)
    conjugate = replace(target.circuit, gates=tuple(gates))
    Path("conjugate.yaml").write_text(to_yaml(conjugate), "utf-8")
    target.run("program", target.folder, "conjugate.yaml", "-o", "new.csv")
    copy = shutil.copytree(target.die, Path(target.die.name)) / target.folder.relative_to(target.die)
    shutil.copy("new.csv", copy / "settings.csv")
    result = target.json("simulate", copy, *target.inputs)
    for found, state in zip(result["states"], conjugate.states, strict=True):
        target.assert_outputs(found["simulated"], conjugate, state)


def yields(target):
    """Random phases spoil a chip, and a correction mends it."""
    result = target.json("yield", target.folder, "--samples", 3, "--jobs", 1)
    spoilt, mended = (result[stage]["median_error"] for stage in ("uncalibrated", "corrected"))
    assert 0 <= mended < min(spoilt / 2, 0.15)


def calibrate(target):
    target.run("calibrate", "plan", target.folder, "-o", "plan.csv")
    target.run("calibrate", "virtual", target.folder, "plan.csv", "-o", "readings.csv", "--seed", 4)
    target.run("calibrate", "fit", target.folder, "readings.csv", "-o", "fit.json")
    target.run("program", target.folder, "--calibration", "fit.json", "--tolerance", 0.15, "-o", "set.csv")
    tried = target.json(
        "calibrate", "try", target.folder, "set.csv", "--seed", 4, "--calibration", "fit.json"
    )
    assert min(state["fidelity"] for state in tried["states"]) > 0.98


def regions(path):
    layout = db.Layout()
    layout.read(str(path))
    top = max(layout.top_cells(), key=lambda cell: cell.bbox().area())
    found = {}
    for info in layout.layer_infos():
        found[info.layer, info.datatype] = region = db.Region()
        region.insert(top.begin_shapes_rec(layout.layer(info)))
    return {layer: region for layer, region in found.items() if region.area()}


def tapeout(target):
    sheet = target.json("tapeout", target.die, "--institution", "Example", "-o", "package")
    package, built = Path("package"), regions(target.gds)
    for line in (package / "SHA256SUMS").read_text().splitlines():
        checksum, name = line.split("  ")
        assert hashlib.sha256((package / name).read_bytes()).hexdigest() == checksum
    for name in list(sheet["files"])[:2]:
        sent = regions(package / name)
        assert sent.keys() == built.keys()
        assert [layer for layer in built if not (built[layer] ^ sent[layer]).is_empty()] == []
    assert (package / "bonding.pdf").read_bytes().startswith(b"%PDF")
    fibres = {row["port"] for row in table(package / "fibre_map.csv")}
    assert fibres == {row["port"] for row in table(target.die / "ports.csv")}
    pads, settings = table(package / "pad_map.csv"), table(target.folder / "settings.csv")
    assert [row["pad"] for row in pads] == [row["pad"] for row in table(target.die / "pads.csv")]
    for pad in pads:
        if rows := [row for row in settings if row["pad"] == pad["pad"]]:
            assert pad["use"] != "spare" and 0 <= float(pad["set_v"]) / float(pad["full_v"]) <= 1
            for listed, column in (("set_ma", "current_ma"), ("set_v", "voltage_v")):
                most = max((float(row[column]) for row in rows), key=abs)
                assert float(pad[listed]) == pytest.approx(most, abs=1e-3)


ON_THE_DIE = {"verify": verify, "drc": drc, "tapeout": tapeout}
ON_EACH_DESIGN = {
    "verify --design": verify_layout,
    "simulate --input": anbits,
    "simulate --save-settings": source_settings,
    "simulate --powers": measured_powers,
    "simulate --wavelengths": spectrum,
    "simulate --model foundry": foundry_model,
    "simulate --pulses": pulses,
    "simulate --touchstone": touchstone,
    "simulate --sax": sax_export,
    "program": program,
    "yield": yields,
    "calibrate": calibrate,
}
"""By the names that docs/routes.md gives them."""
