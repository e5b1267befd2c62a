"""Cells of gates and circuits. Each one is a description, drawn by the compiler as in a chip.

Parameters are the description's keys, and take what it takes: numbers, text such as "pi/5", numpy arrays,
and for a matrix the path of a file. Optical ports are named after rails, as `psi[0]`. Electrical ports
are named after their devices, as `u.h1`; the grounds are `GND1`, `GND2`, ….
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import gdsfactory as gf
from numpy.typing import ArrayLike

from apc_components.cells.arguments import amplitudes, rails_of, readings, whole
from apc_components.cells.factory import DEFAULT, Recipe, TechnologySpec, at_caller, cell, technology_of
from apc_components.drawing.circuits import circuit_info, draw_circuit
from apc_components.drawing.library import CellLibrary
from apc_components.routing.plan import place_and_route
from apc_pdk import synthesis
from apc_pdk.description import Circuit, Design, from_dict, load, to_yaml
from apc_pdk.devices import LONG_COUPLER, RING
from apc_pdk.errors import InputError
from apc_pdk.files import limits
from apc_pdk.technology import Technology
from apc_pdk.theory.gates import Matrix

MatrixSpec = ArrayLike | Path
Value = complex | str
HADAMARD = "[1/sqrt(2) 1/sqrt(2); 1/sqrt(2) -1/sqrt(2)]"
FOURIER = tuple(tuple(1j ** (row * column) / 2 for column in range(4)) for row in range(4))
NEEDS = {"kerr_coupler": LONG_COUPLER, "kerr_ring": RING}
"""The cells whose device a technology may lack."""
_hardware: dict[str, tuple[Technology, synthesis.Schematic, synthesis.Programme]] = {}
"""The technology, schematic and settings behind each circuit's cell, by the cell's name."""


@cell
def circuit(
    design: str | Path | Mapping[str, Any] | Design | Circuit,
    anbits: ArrayLike | None = None,
    technology: TechnologySpec | None = None,
) -> Recipe:
    """The cell of any description: a file, a dict, a Design or a Circuit.

    `technology` replaces the description's. With `source: on_chip`, the settings prepare the direction of
    `anbits`, one amplitude for each input rail.
    """
    if isinstance(design, Design):
        design = design.circuit()
    elif isinstance(design, Mapping):
        design = from_dict(design)
    elif isinstance(design, str | Path):
        design = load(design)
    elif not isinstance(design, Circuit):
        cause = f"A value of type {type(design).__name__} is not a description."
        raise InputError(cause, "Give the path of a file, a dict, a Design or a Circuit.")
    if anbits is not None and design.source != "on_chip":
        cause = "The circuit has no source to prepare anbits."
        raise InputError(cause, "Describe it with 'source: on_chip'.")
    return _recipe(design, design.technology if technology is None else technology, anbits)


@cell
def u_gate(
    matrix: MatrixSpec | None = None,
    axis: ArrayLike | None = None,
    angle: Value | None = None,
    phase: Value | None = None,
    architecture: str = "zyz",
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """A unitary gate on one anbit, from `psi` to `phi`. By default, the Hadamard gate.

    Give its 2×2 `matrix`, or a rotation by `angle` about `axis` with a global `phase`, in radians (Eq. 2).
    `architecture` is `zyz`, an MZI, or `zxz`, a single coupler.
    """
    if all(value is None for value in (matrix, axis, angle, phase)):
        matrix = HADAMARD
    keys = {"matrix": matrix, "axis": axis, "angle": angle, "phase": phase, "architecture": architecture}
    return _gate("u", "U", keys, rails_of(matrix), technology)


@cell
def g_gate(
    matrix: MatrixSpec = ((2, 1j), (0.5, -1 + 0.5j)),
    architecture: str = "svd",
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """A gate for a non-singular `matrix`, from `psi` to `phi` (Fig. 3c).

    `architecture` is `svd`, `mostow` or `pauli`, or for more than two rails `clements` or `reck`.
    """
    return _gate("g", "G", {"matrix": matrix, "architecture": architecture}, rails_of(matrix), technology)


@cell
def m_gate(
    matrix: MatrixSpec = ((1, 2j), (0.5, 1j)), architecture: str = "svd", technology: TechnologySpec = DEFAULT
) -> Recipe:
    """A gate for any `matrix`, from `psi` to `phi` (Fig. 3c). `architecture` is as for `g_gate`."""
    return _gate("m", "M", {"matrix": matrix, "architecture": architecture}, rails_of(matrix), technology)


@cell
def mesh(
    matrix: MatrixSpec = FOURIER, architecture: str = "clements", technology: TechnologySpec = DEFAULT
) -> Recipe:
    """A `clements` or `reck` mesh of MZIs for a unitary `matrix`. By default, a 4×4 Fourier transform."""
    return _gate("mesh", "U", {"matrix": matrix, "architecture": architecture}, rails_of(matrix), technology)


@cell
def controlled_gate(
    type: str | None = None,
    matrix: MatrixSpec | None = None,
    angle: Value | None = None,
    controls: int = 1,
    architecture: str | None = None,
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """Applies a gate when its electrical controls `c1`, `c2`, … are all 1 (Fig. 4b). By default, CNOT.

    `type` is U, G or M with a `matrix` (M if left out), RX, RY or RZ with an `angle`, or such as X or H.
    """
    names = [f"c{number + 1}" for number in range(whole(controls, "controls", limits.CONTROLS))]
    keys = {"matrix": matrix, "angle": angle, "control": names, "architecture": architecture}
    return _gate("gate", _type(type, matrix), keys, rails_of(matrix), technology, controls=names)


@cell
def all_optical_gate(
    type: str | None = None,
    matrix: MatrixSpec | None = None,
    angle: Value | None = None,
    controls: int = 1,
    architecture: str | None = None,
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """A gate that `controls` optical anbits control: diag(I, F) on their tensor product with the target.

    `type`, `matrix` and `angle` give F as in `controlled_gate`. See Fig. 4c.
    """
    count = whole(controls, "controls", limits.RAILS.bit_length() - 1)
    keys = {"matrix": matrix, "angle": angle, "optical_controls": count, "architecture": architecture}
    return _gate("gate", _type(type, matrix), keys, rails_of(matrix) << count, technology)


@cell
def fan_in(n: Value = 1, m: Value = 1, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """A fan-in of two nets of `dimension` rails: `sum` is n(ψ + φ), and `difference` m(ψ − φ) (Fig. 5a)."""
    inputs, outputs = ["psi", "phi"], ["sum", "difference"]
    gates = {"add": {"type": "FI", "n": n, "m": m, "in": inputs, "out": outputs}}
    return _described(technology, inputs=inputs, outputs=outputs, dimension=dimension, gates=gates)


@cell
def fan_out(n: Value = 1, m: Value = 1, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """A fan-out of a net `psi` of `dimension` rails: `first` is nψ, and `second` mψ (Fig. 5a)."""
    outputs = ["first", "second"]
    gates = {"copy": {"type": "FO", "n": n, "m": m, "in": "psi", "out": outputs}}
    return _described(technology, inputs=["psi"], outputs=outputs, dimension=dimension, gates=gates)


@cell
def spm(length_um: Value = 10000, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """The Kerr gate, from `psi` to `phi`: a spiral `length_um` long on each of `dimension` rails."""
    return _gate("kerr", "SPM", {"length_um": length_um}, dimension, technology)


@cell
def kerr_coupler(
    length_um: Value = 3000, coupling: Value = 1, technology: TechnologySpec = DEFAULT
) -> Recipe:
    """A directional coupler between an anbit's rails. `coupling` is the share of weak light that crosses."""
    return _gate("kerr", "KERR_COUPLER", {"length_um": length_um, "coupling": coupling}, 2, technology)


@cell
def kerr_ring(
    radius_um: Value | None = None,
    coupling: Value = 0.05,
    detuning: Value = -0.04,
    dimension: int = 2,
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """An all-pass ring on each rail, whose round trip gives weak light the phase `detuning`.

    The radius is by default that of the technology's bends.
    """
    radius_um = technology_of(technology).waveguide.radius_um if radius_um is None else radius_um
    keys = {"radius_um": radius_um, "coupling": coupling, "detuning": detuning}
    return _gate("kerr", "KERR_RING", keys, dimension, technology)


@cell
def delay(delay_ps: Value = 100, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """A delay line on each rail, which takes this much longer than a straight across the cell."""
    return _gate("delay", "DELAY", {"delay_ps": delay_ps}, dimension, technology)


@cell
def source(anbits: ArrayLike = (1, 0), technology: TechnologySpec = DEFAULT) -> Recipe:
    """Splits the light at `laser` over the rails of `psi`, in proportion to the amplitudes `anbits`."""
    rails = len(amplitudes(anbits))
    description = _straight_through("prepared", "psi") | {"dimension": rails, "source": "on_chip"}
    return _recipe(from_dict(description), technology, anbits)


@cell
def receiver(
    measure: str = "differential", dimension: int = 2, technology: TechnologySpec = DEFAULT
) -> Recipe:
    """A `differential` or `coherent` receiver for a net `psi` of `dimension` rails.

    It ends in detectors, whose powers `read_anbits` takes. A coherent one also has the input `lo`.
    """
    described = from_dict(_straight_through("psi", "phi") | {"dimension": dimension, "measure": measure})
    if described.measure == "fibre":
        raise InputError("A fibre is no receiver.", "Choose from: differential, coherent.")
    return _recipe(described, technology)


@cell
def converter(
    encoding: str = "time",
    to: str = "space",
    bin_ps: Value | None = None,
    spacing_ghz: Value | None = None,
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """Takes the anbit `psi` in one `encoding` to `phi` in another (Note 1.1)."""
    keys = {"encoding": {"psi": encoding, "phi": to}, "bin_ps": bin_ps, "spacing_ghz": spacing_ghz}
    return _described(technology, **_straight_through("psi", "phi"), **keys)


@cell
def feedback(
    m1: MatrixSpec = ((0.8, 0.3j), (-0.2, 0.5 + 0.4j)),
    m2: MatrixSpec = ((0.05, 0.07), (0.03j, -0.06)),
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """The loop of Fig. 5b, which computes (I − M1 M2)⁻¹ M1."""
    gates = {
        "add": {"type": "FI", "in": ["psi", "back"], "out": "sum"},
        "m1": {"type": "M", "matrix": m1, "in": "sum", "out": "chi"},
        "copy": {"type": "FO", "in": "chi", "out": ["phi", "tap"]},
        "m2": {"type": "M", "matrix": m2, "in": "tap", "out": "back"},
    }
    return _described(technology, inputs=["psi"], outputs=["phi"], dimension=rails_of(m1), gates=gates)


@cell
def sequential(
    m1: MatrixSpec = ((0.2, 0.05j), (-0.04, 0.12 + 0.06j)),
    m2: MatrixSpec = ((0.05, 0.1), (0.03j, -0.06)),
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """The loop of Fig. 5d: φ1 = M1(ψ1 + φ2) and φ2 = M2(ψ2 + φ1)."""
    gates = {
        "add1": {"type": "FI", "in": ["psi1", "from2"], "out": "s1"},
        "add2": {"type": "FI", "in": ["psi2", "from1"], "out": "s2"},
        "m1": {"type": "M", "matrix": m1, "in": "s1", "out": "chi"},
        "m2": {"type": "M", "matrix": m2, "in": "s2", "out": "gamma"},
        "copy1": {"type": "FO", "in": "chi", "out": ["phi1", "from1"]},
        "copy2": {"type": "FO", "in": "gamma", "out": ["phi2", "from2"]},
    }
    nets = {"inputs": ["psi1", "psi2"], "outputs": ["phi1", "phi2"]}
    return _described(technology, **nets, dimension=rails_of(m1), gates=gates)


@cell
def attenuator(transmission: Value = 0.5, technology: TechnologySpec = DEFAULT) -> Recipe:
    """An MZI with its spare ports terminated. It multiplies the amplitude by scale × `transmission`."""
    # A gate's size goes into its scale. Here the scale is that of the other state, which is fully open.
    gate = {"type": "M", "matrix": [[transmission]], "control": "c", "in": "psi", "out": "phi"}
    described = from_dict(
        {"inputs": {"psi": 1}, "outputs": ["phi"], "controls": ["c"], "gates": {"mzi": gate}}
    )
    if (size := abs(described.gates[0].acting({"c": 1})[0, 0])) > 1 + 1e-12:
        raise InputError(f"A transmission of size {size:.6g} needs gain.", "Give one of size 1 or less.")

    def draw(library: CellLibrary, component: gf.Component) -> None:
        _draw(library, component, described, library.technology.model_copy(update={"amplifier": None}))
        component["psi[0]"].name, component["phi[0]"].name = "o1", "o2"
        states = [component.info["states"][1] | {"controls": {}}]
        component.info.update({"inputs": ["o1"], "outputs": ["o2"], "states": states})

    return Recipe(technology_of(technology), draw)


@at_caller()
def hardware_of(component: Any) -> tuple[Technology, synthesis.Schematic, synthesis.Programme]:
    """The technology, schematic and settings of a circuit's cell, of a copy, or of an instance of either."""
    info = getattr(getattr(component, "cell", component), "info", {})
    if (name := info.get("circuit")) not in _hardware:
        remedy = "Give what a gate's function, such as receiver() or circuit(), returned."
        raise InputError("This is not the cell of a circuit.", remedy)
    return _hardware[name]


@at_caller()
def read_anbits(component: Any, powers: Mapping[str, float], oscillator: complex = 1.0) -> Matrix:
    """The amplitude of each output rail, from the power at each of a cell's detectors.

    A coherent receiver needs the amplitude at `lo`, or at `laser` with an on-chip source. A differential
    one cannot see a net's global phase, so its largest rail is made real.
    """
    [amplitude] = amplitudes([oscillator])
    return synthesis.read_anbits(*hardware_of(component)[1:], readings(powers), amplitude)


def _type(type: str | None, matrix: MatrixSpec | None) -> str:
    return ("X" if matrix is None else "M") if type is None else type


def _straight_through(before: str, after: str) -> dict[str, Any]:
    """A description that only joins two nets. A fan-out with one output is the one gate with no device."""
    gate = {"type": "FO", "in": before, "out": after}
    return {"inputs": [before], "outputs": [after], "gates": {"rails": gate}}


def _gate(
    name: str, type: str, keys: Mapping[str, Any], rails: int, technology: TechnologySpec, **more: Any
) -> Recipe:
    gates = {name: {"type": type, **keys, "in": "psi", "out": "phi"}}
    return _described(technology, inputs=["psi"], outputs=["phi"], dimension=rails, gates=gates, **more)


def _described(technology: TechnologySpec, **description: Any) -> Recipe:
    return _recipe(from_dict(description), technology)


def _recipe(described: Circuit, technology: TechnologySpec, anbits: ArrayLike | None = None) -> Recipe:
    own, prepared = technology_of(technology), None if anbits is None else amplitudes(anbits)
    resolved = to_yaml(replace(described, technology=own.name)) + "".join(described.notes)
    return Recipe(own, lambda library, new: _draw(library, new, described, own, prepared), resolved)


def _draw(
    library: CellLibrary,
    component: gf.Component,
    described: Circuit,
    technology: Technology,
    anbits: Matrix | None = None,
) -> None:
    routed = place_and_route(described, technology)
    schematic = draw_circuit(library, routed, component)
    programme = synthesis.program(schematic, described, technology, anbits)
    component.info.update(
        {**circuit_info(described, technology, schematic, programme), "circuit": component.name}
    )
    _hardware[component.name] = technology, schematic, programme
