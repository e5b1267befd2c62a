"""Fits the coefficients of the shipped technologies to the foundries' files, and prints them.

    python docs/tools/fit_devices.py FOLDER

FOLDER is a copy of the repository cornerstone-uos/cornerstone-community, and siepic_ebeam_pdk is installed.
"""

import json
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import least_squares

from apc_pdk.devices import DEVICE_TYPES
from apc_pdk.devices.foundry_model import FoundryDevice, data_of, data_ports, group_path_um
from apc_pdk.technology import load_technology

HALF_RANGE_NM = 50
DEGREES = {"path": (4, 3), "stray": (2, 0)}
"""Of the power and of the phase: for a path that light is meant to take, and for any other."""
RIPPLE = 0.006
"""Of the amplitude, which is 0.05 dB."""
MMI = {"bar": "a0 b0", "cross": "a0 b1", "back": "a0 a0", "back_across": "a0 a1"}
CROSSING = {"through": "a0 b0", "back": "a0 a0", "crosstalk": "a0 a1"}
GRATING = {"through": "a fibre"}
UNSYMMETRIC = {"upper_bar": "a0 b0", "lower_bar": "a1 b1", "down": "a0 b1", "up": "a1 b0", "back": "a0 a0"}


def sources(community):
    """By technology and device: the file, its port for each of the device's, and the terms to fit."""

    def strip(folder, stem, mmi_ports, crossing):
        def file(name):
            return community / folder / "sparams" / f"{stem}_TE_STRIP_{name}" / f"{stem}_TE_STRIP_{name}.csv"

        return {
            "coupler": (file("2x2_MMI"), mmi_ports, MMI),
            "crossing": (file(crossing), "1234", CROSSING),
            "grating": (file("Grating_Coupler"), "12", GRATING),
        }

    siepic = Path(find_spec("siepic_ebeam_pdk").submodule_search_locations[0], "CML/EBeam/source_data")
    terminator = siepic / "ebeam_terminator_te1550/nanotaper_w1=500,w2=60,L=10_TE.sparam"
    return {
        "cornerstone_si220": strip("Si_220nm_passive", "SOI220nm_1550nm", "2134", "Waveguide_Crossing"),
        "cornerstone_si220_oband": strip("Si_220nm_passive", "SOI220nm_1310nm", "2134", "Waveguide_Crossing"),
        "cornerstone_sin300": strip("SiN_300nm", "SiN300nm_1550nm", "1234", "Crossing"),
        "siepic_ebeam": {
            "coupler": (siepic / "bdc_TE_source/bdc_Thickness =220 width=500.sparam", "1234", UNSYMMETRIC),
            "terminator": (terminator, "1", {"back": "a a"}),
            "grating": (siepic / "gc_source/GC_TE1550_thickness=220 deltaw=0.txt", "21", GRATING),
        },
    }


def from_file(technology, kind, file, ports):
    """The device, as a technology that names the file has it."""
    own = DEVICE_TYPES[kind]
    data = {"file": str(file.absolute()), "ports": dict(zip(data_ports(own), ports, strict=True))}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "named.yaml")
        path.write_text(json.dumps({"extends": technology, own.section: {"s_parameters": data}}))
        named = load_technology(path)
    return FoundryDevice(own, named, data_of(own, named))


def wave(wavelengths_nm, power_db, phase_deg, group_path_um):
    x, detuning = np.linspace(-1, 1, len(wavelengths_nm)), 1 / wavelengths_nm - 1 / wavelengths_nm.mean()
    phase = np.radians(polynomial.polyval(x, phase_deg)) + 2000 * np.pi * group_path_um * detuning
    return 10 ** (polynomial.polyval(x, power_db) / 20) * np.exp(1j * phase)


def fitted(wavelengths_nm, values, path_um=None):
    """One term, by least squares in dB and in degrees, weighted by amplitude."""
    x, weights = np.linspace(-1, 1, len(values)), abs(values)
    power_degree, phase_degree = DEGREES["path" if weights.max() > 0.3 else "stray"]
    path_um = round(path_um or group_path_um(wavelengths_nm, values[:, None, None]), 1)
    left = values * np.exp(-2000j * np.pi * path_um * (1 / wavelengths_nm - 1 / wavelengths_nm.mean()))
    middle = np.angle(left.sum())
    phase = np.degrees(middle + np.angle(left * np.exp(-1j * middle)))
    power = 20 * np.log10(weights)
    power_db = polynomial.polyfit(x, power, power_degree, w=weights).round(3 if phase_degree else 1)
    phase_deg = polynomial.polyfit(x, phase, phase_degree, w=weights).round(2 if phase_degree else 0)
    return {"power_db": power_db.tolist(), "phase_deg": phase_deg.tolist(), "group_path_um": path_um}


def with_echo(wavelengths_nm, values):
    """The path's term and, if that leaves a ripple, a second one: the delay that best explains the rest."""
    term = fitted(wavelengths_nm, values)
    left = values - wave(wavelengths_nm, **term)
    if abs(values).max() < 0.3 or abs(left / values).max() < RIPPLE:
        return [term]
    paths = np.arange(1, 4 * term["group_path_um"])
    overlaps = [abs(np.vdot(wave(wavelengths_nm, [0], [0], path), left)) for path in paths]
    start = fitted(wavelengths_nm, left, float(paths[np.argmax(overlaps)]))
    if start["group_path_um"] < 1.5 * term["group_path_um"]:
        return [term]

    def echo(point):
        return {
            "power_db": point[:3].tolist(),
            "phase_deg": point[3:4].tolist(),
            "group_path_um": float(point[4]),
        }

    point = np.array([*start["power_db"], *start["phase_deg"], start["group_path_um"]])
    point = least_squares(
        lambda p: (wave(wavelengths_nm, **echo(p)) - left).view(float) * 1e3, point
    ).x.round(1)
    return [fitted(wavelengths_nm, values - wave(wavelengths_nm, **echo(point))), echo(point)]


def block(device, terms):
    """The lines that go under the device's section."""
    design, ports = device.technology.waveguide.wavelength_nm, data_ports(device.type)
    wavelengths = design + np.linspace(-HALF_RANGE_NM, HALF_RANGE_NM, 1001)
    matrices = device.given(wavelengths)
    source = "data_fit" if design == 1550 else "oband_data_fit"
    yield f"    range_nm: {{value: [{wavelengths[0]:g}, {wavelengths[-1]:g}], source: {source}}}"
    yield "    fit:"
    for name, pair in terms.items():
        entering, leaving = pair.split()
        row, column = ports.index(leaving), ports.index(entering)
        values = matrices[:, row, column]
        values = values * abs(matrices[:, column, row] / values) ** 0.5
        found = [fitted(wavelengths, values)] if device.type.fibre else with_echo(wavelengths, values)
        for suffix, term in zip(("", "_echo"), found, strict=False):
            yield f"      {name}{suffix}:"
            yield f"        ports: [{entering}, {leaving}]"
            # Only the power of a fibre coupler is used.
            for key in ["power_db"] if device.type.fibre else term:
                yield f"        {key}: {{value: {term[key]}, source: {source}}}"
        total = sum(wave(wavelengths, **term) for term in found)
        apart_db, apart = abs(20 * np.log10(abs(total / values))).max(), abs(abs(total) - abs(values)).max()
        print(
            f"{device.type.kind} {name}: within {apart_db:.2f} dB, {apart:.4f} in amplitude", file=sys.stderr
        )


if __name__ == "__main__":
    for technology, devices in sources(Path(sys.argv[1])).items():
        for kind, (file, ports, terms) in devices.items():
            print(f"# {technology} {kind}", *block(from_file(technology, kind, file, ports), terms), sep="\n")
