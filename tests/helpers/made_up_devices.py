"""Devices of cornerstone_si220 in closed form, far worse than real ones, and files of them in each format."""

import json
from pathlib import Path

import numpy as np
import skrf

PORTS = "a0", "a1", "b0", "b1"
SAMPLES_NM = np.linspace(1500, 1600, 101)
LIGHT_NM_HZ = 299_792_458e9


def wave(wavelengths_nm, length_um, group_path_um):
    """At 1550 nm it has the phase of that length of waveguide."""
    return np.exp(2000j * np.pi * (2.38 * length_um / 1550 + group_path_um * (1 / wavelengths_nm - 1 / 1550)))


def four_port(bar, cross, back, back_across):
    near, far = [[back, back_across], [back_across, back]], [[bar, cross], [cross, bar]]
    return np.block([[np.moveaxis(own, -1, 0) for own in row] for row in ((near, far), (far, near))])


def coupler(wavelengths_nm):
    """Wavelengths × the port left × the port entered. Its split and loss slope, and it reflects −23 dB."""
    x, through = (wavelengths_nm - 1550) / 50, wave(wavelengths_nm, 82.5, 300)
    back = wave(wavelengths_nm, 7, 420)
    return four_port((0.63 + 0.04 * x) * through, (0.62j - 0.02j * x) * through, 0.07 * back, 0.04j * back)


def crossing(wavelengths_nm):
    through = wave(wavelengths_nm, 9.24, 28)
    return four_port(0.9 * through, 0.02j * through, 0.03 * through, 0.02j * through)


def entries(matrices):
    return [(out, into, matrices[:, out, into]) for out, into in np.ndindex(matrices.shape[1:])]


def touchstone(stem, wavelengths_nm, matrices, **options):
    """Written by scikit-rf, with the negative phase of delay that RF tools have."""
    frequency = skrf.Frequency.from_f(LIGHT_NM_HZ / wavelengths_nm[::-1], unit="hz")
    path = Path(f"{stem}.s{matrices.shape[1]}p")
    skrf.Network(frequency=frequency, s=matrices[::-1].conj()).write_touchstone(str(path), **options)
    return path


def touchstone_2(stem, wavelengths_nm, matrices):
    """Only the lower triangle, in THz."""
    lower = matrices[:, *np.tril_indices(4)]
    rows = np.column_stack([LIGHT_NM_HZ / 1e12 / wavelengths_nm, np.ascontiguousarray(lower).view(float)])
    header = "[Version] 2.0\n# THz S RI R 50\n[Number of Ports] 4\n[Matrix Format] Lower\n[Network Data]"
    np.savetxt(path := Path(f"{stem}.ts"), rows[::-1], header=header, footer="[End]", comments="")
    return path


def cornerstone(stem, wavelengths_nm, matrices):
    columns = {
        f"s_{out + 1}@TE0_{into + 1}@TE0_{name}": part
        for out, into, values in entries(matrices)
        for name, part in (("re", values.real), ("im", values.imag))
    } | {"wavelength_μm": wavelengths_nm / 1000}
    path, table = Path(f"{stem}.csv"), np.transpose([*columns.values()])
    np.savetxt(path, table, delimiter=",", header="\ufeff" + ",".join(columns), comments="", encoding="utf-8")
    return path


def lumerical(stem, wavelengths_nm, matrices):
    lines = []
    for out, into, values in entries(matrices):
        lines += [f"('port {out + 1}','TE',1,'port {into + 1}',1,'transmission')", f"({len(values)},3)"]
        rows = zip(LIGHT_NM_HZ / wavelengths_nm, abs(values), np.angle(values), strict=True)
        lines += [" ".join(map(str, row)) for row in rows]
    (path := Path(f"{stem}.sparam")).write_text("\n".join(lines))
    return path


def gplugins(stem, wavelengths_nm, matrices):
    """With a second mode listed first. Only port 1 was lit, as in a simulation that uses symmetry."""
    arrays = {"o3@1,o1@1": 0 * wavelengths_nm}
    arrays |= {f"o{out + 1}@0,o1@0": values for out, into, values in entries(matrices) if into == 0}
    np.savez(path := Path(f"{stem}.npz"), wavelengths=wavelengths_nm / 1000, **arrays)
    return path


def technology_file(folder, **sections):
    """Each section is given by the keys of its `s_parameters`, which are on lines 3, 5 and so on."""
    lines = [f"{name}:\n  s_parameters: {json.dumps(keys, default=str)}" for name, keys in sections.items()]
    (path := Path(folder, "measured.yaml")).write_text("\n".join(["extends: cornerstone_si220", *lines]))
    return path
