"""This module reads a device's indices and its S-matrix over wavelength from a PDK's SAX model."""

import cmath
import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from apc_components.importing.measured import Found, Model
from apc_pdk.devices import DeviceType
from apc_pdk.devices.foundry_model import NO_DELAY, Complex, data_ports, equivalents
from apc_pdk.sparameters import Table
from apc_pdk.technology import Technology
from apc_pdk.technology.device_files import MOST_GAIN
from apc_pdk.technology_sections.device_data import DeviceData

HALF_BAND_NM, WIDEST_STEP_NM, MOST_SAMPLES = 50, 2.0, 401
"""A model is sampled this far to each side of the design wavelength, within these limits on its steps."""
SLOPE_STEP_UM = 1e-6
"""A phase's slope is taken over this step in wavelength, in which 10 cm of waveguide turns by under π."""
SAME_PHASE_RAD, SAME_PATH_UM = 1e-4, 0.01
"""A device that differs from a straight by less than these has the waveguide's indices."""
Path = tuple[str, str]
"""A path is the names of two of a model's ports."""


def group_path_um(model: Model, path: Path) -> float:
    """Returns the group index times the length, in µm, between two ports of a SAX model.

    It is negative if the model goes as exp(−iβL).
    """
    wl = model.wavelength_um
    below, above = (model(wl=wl + step).get(path, 0) for step in (-SLOPE_STEP_UM, SLOPE_STEP_UM))
    if not (below and above):
        return 0.0
    return cmath.phase(below / above) / (2 * SLOPE_STEP_UM) * wl**2 / math.tau


def indices(
    model: Model, path: Path, length_um: float, leads_um: float, waveguide: Mapping[str, float]
) -> Found:
    """Returns a device's `neff` and `ng` by its SAX model, as entries for a technology file.

    An index that equals the plain `waveguide`'s is left out. `path` names two ports, `length_um` apart, of
    which `leads_um` is straight waveguide that was added to the cell. A model without a delay gives nothing:
    it is an ideal one, which says nothing of the cell's phase.
    """
    group_um = group_path_um(model, path)
    wl = model.wavelength_um
    if abs(group_um) < NO_DELAY * waveguide["ng"] * length_um:
        return {}
    # A phase gives the optical path only to within a wavelength, so an estimate chooses among those.
    estimate_um = waveguide["neff"] * (length_um - leads_um)
    if isinstance(modelled_um := model.argument("length"), int | float):
        short = model(length=0.1).get(path, 0)
        estimate_um = abs(cmath.phase(short)) / 0.1 * wl / math.tau * modelled_um or estimate_um
    turns = math.copysign(1, group_um) * cmath.phase(model()[path]) / math.tau
    optical_um = estimate_um + wl * math.remainder(turns - estimate_um / wl, 1)
    neff = (optical_um + waveguide["neff"] * leads_um) / length_um
    ng = (abs(group_um) + waveguide["ng"] * leads_um) / length_um
    keys: Found = {}
    if abs(neff - waveguide["neff"]) * length_um * math.tau / wl > SAME_PHASE_RAD and neff > 0:
        keys |= model.cited(digits=12, neff=neff)
    if abs(ng - waveguide["ng"]) * length_um > SAME_PATH_UM:
        keys |= model.cited(ng=ng)
    return keys


def sampled(
    model: Model, ports: list[str], kind: DeviceType, technology: Technology, sense: int
) -> DeviceData | str:
    """Samples a SAX model round the design wavelength, and returns a device's table of S-parameters.

    If the model is not passive there, it returns a phrase that says so. `ports` are the model's names for the
    device's ports, in their order. `sense` is −1 if the PDK's waveguide goes as exp(−iβL), and is used only
    if the model has no delay from which to read its own convention.
    """
    design_nm = technology.waveguide.wavelength_nm
    group_um = group_path_um(model, model.strongest_path())
    if abs(group_um) > SAME_PATH_UM:
        sense = 1 if group_um > 0 else -1
    # A quarter turn of phase between samples, so that it can be followed.
    step_nm = min(WIDEST_STEP_NM, design_nm**2 / (4000 * max(abs(group_um), 1)))
    steps = min(math.ceil(HALF_BAND_NM / step_nm), MOST_SAMPLES // 2)
    wavelengths_nm = design_nm + step_nm * np.arange(-steps, steps + 1)
    matrices = [_matrix(model(wl=at_nm / 1000), ports, kind) for at_nm in wavelengths_nm.tolist()]
    # A model may be a fit that runs wild away from its band. Only the band in which it is passive is kept.
    usable = [0 < np.linalg.norm(matrix, 2) <= MOST_GAIN for matrix in matrices]
    first = last = steps
    while first > 0 and usable[first - 1]:
        first -= 1
    while last < 2 * steps and usable[last + 1]:
        last += 1
    if not usable[steps] or first == last:
        return "is not passive round the design wavelength"
    kept = np.array(matrices[first : last + 1])
    table = Table(wavelengths_nm[first : last + 1], data_ports(kind), kept if sense > 0 else kept.conj())
    return DeviceData(origin=model.source, table=table.packed())


def _matrix(s: Mapping[Path, complex], ports: list[str], kind: DeviceType) -> Complex:
    """Arranges a SAX model's S-parameters as a device's matrix, with a row for each port that light leaves.

    What the model leaves out follows from reciprocity, or else from the device's symmetry, or is 0.
    """
    names = data_ports(kind)
    matrix = np.zeros((len(names), len(names)), complex)
    for (row, leaving), (column, entering) in product(enumerate(names), repeat=2):
        paths = ((ports[start], ports[end]) for end, start in equivalents(kind, leaving, entering))
        matrix[row, column] = next((s[path] for path in paths if path in s), 0)
    return matrix
