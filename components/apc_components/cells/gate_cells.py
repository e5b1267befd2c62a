"""These are the gdsfactory cells of gates and circuits. The compiler draws each from a description.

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
"""This gives the device that each of these cells needs, and that a technology may lack."""
_hardware: dict[str, tuple[Technology, synthesis.Schematic, synthesis.Programme]] = {}
"""This holds the technology, schematic and settings behind each circuit's cell, by the cell's name."""


@cell
def circuit(
    design: str | Path | Mapping[str, Any] | Design | Circuit,
    anbits: ArrayLike | None = None,
    technology: TechnologySpec | None = None,
) -> Recipe:
    """Draws the circuit of any description as one cell, without fibre couplers or pads.

    Args:
        design: The description, as the path of a file, a dict, a `Design` or a `Circuit`.
        anbits: One complex amplitude for each input rail, if the description has `source: on_chip`. The
            settings then prepare light in those proportions.
        technology: A shipped name, a path or a loaded `Technology`, in place of the description's.

    Returns:
        A gdsfactory component with an optical port for each rail, such as `psi[0]`. Its `info` holds the
        drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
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
    """Draws a unitary gate on one anbit, a pair of waveguides. By default it is the Hadamard gate.

    Give either the matrix, or the rotation of the Bloch sphere that the gate makes (the paper's Eq. 2).

    Args:
        matrix: The unitary 2×2 matrix, or the path of a file that holds it.
        axis: The rotation's axis, as x, y and z.
        angle: The rotation's angle in radians, or as text such as "pi/5" or "70deg".
        phase: The global phase in radians, or as such text.
        architecture: `zyz` for an MZI, or `zxz` for a single fixed coupler.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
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
    """Draws a gate that multiplies the amplitudes in its waveguides by a non-singular matrix (Fig. 3c).

    Args:
        matrix: The complex matrix, or the path of a file that holds it. Its size sets the number of rails.
        architecture: `svd`, `mostow` or `pauli`, or for more than two rails `clements` or `reck`.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    return _gate("g", "G", {"matrix": matrix, "architecture": architecture}, rails_of(matrix), technology)


@cell
def m_gate(
    matrix: MatrixSpec = ((1, 2j), (0.5, 1j)), architecture: str = "svd", technology: TechnologySpec = DEFAULT
) -> Recipe:
    """Draws a gate that multiplies the amplitudes in its waveguides by any matrix (Fig. 3c).

    Args:
        matrix: The complex matrix, or the path of a file that holds it. Its shape sets the number of rails.
        architecture: `svd`, `mostow` or `pauli`, or for more than two rails `clements` or `reck`.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    return _gate("m", "M", {"matrix": matrix, "architecture": architecture}, rails_of(matrix), technology)


@cell
def mesh(
    matrix: MatrixSpec = FOURIER, architecture: str = "clements", technology: TechnologySpec = DEFAULT
) -> Recipe:
    """Draws a mesh of MZIs for a unitary matrix. By default it is a 4×4 Fourier transform.

    Args:
        matrix: The unitary matrix, or the path of a file that holds it. Its size sets the number of rails.
        architecture: `clements` for a rectangular mesh, or `reck` for a triangular one.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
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
    """Draws a gate that acts only when its electrical controls are all 1 (Fig. 4b). By default it is CNOT.

    Args:
        type: U, G or M with a `matrix`; RX, RY or RZ with an `angle`; or a fixed gate such as X or H. By
            default it is M if there is a matrix, and otherwise X.
        matrix: The complex matrix that is applied, or the path of a file that holds it.
        angle: The rotation's angle in radians, or as text such as "pi/5".
        controls: The number of control bits, which are named `c1`, `c2`, ….
        architecture: The arrangement of couplers and phase shifters, such as `zyz` or `svd`.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the drive settings for each state of the controls, and the `scale` that its loss leaves.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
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
    """Draws a gate F that other anbits control optically (Fig. 4c). By default it is CNOT.

    The waveguides carry the tensor product of the controls and the target, which is multiplied by diag(I, F).

    Args:
        type: The type of F: U, G or M with a `matrix`; RX, RY or RZ with an `angle`; or a fixed gate such as
            X or H. By default it is M if there is a matrix, and otherwise X.
        matrix: The complex matrix of F, or the path of a file that holds it.
        angle: The rotation's angle in radians, or as text such as "pi/5".
        controls: The number of controlling anbits. Each doubles the number of waveguides.
        architecture: The arrangement of couplers and phase shifters, such as `clements`.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    count = whole(controls, "controls", limits.RAILS.bit_length() - 1)
    keys = {"matrix": matrix, "angle": angle, "optical_controls": count, "architecture": architecture}
    return _gate("gate", _type(type, matrix), keys, rails_of(matrix) << count, technology)


@cell
def fan_in(n: Value = 1, m: Value = 1, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """Draws a fan-in, which makes the weighted sum and difference of two signals ψ and φ (Fig. 5a).

    Args:
        n: The weight of the sum, which is n(ψ + φ).
        m: The weight of the difference, which is m(ψ − φ).
        dimension: The number of waveguides (rails) that carry one signal. An anbit has two.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[i]` and `phi[i]`, and outputs `sum[i]` and `difference[i]`.
        Its `info` holds the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    inputs, outputs = ["psi", "phi"], ["sum", "difference"]
    gates = {"add": {"type": "FI", "n": n, "m": m, "in": inputs, "out": outputs}}
    return _described(technology, inputs=inputs, outputs=outputs, dimension=dimension, gates=gates)


@cell
def fan_out(n: Value = 1, m: Value = 1, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """Draws a fan-out, which splits a signal ψ into two weighted copies (Fig. 5a).

    Args:
        n: The weight of the first copy, which is nψ.
        m: The weight of the second copy, which is mψ.
        dimension: The number of waveguides (rails) that carry one signal. An anbit has two.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[i]`, and outputs `first[i]` and `second[i]`. Its `info` holds
        the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    outputs = ["first", "second"]
    gates = {"copy": {"type": "FO", "n": n, "m": m, "in": "psi", "out": outputs}}
    return _described(technology, inputs=["psi"], outputs=outputs, dimension=dimension, gates=gates)


@cell
def spm(length_um: Value = 10000, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """Draws a Kerr gate: a long spiral on each waveguide, in which light undergoes self-phase modulation.

    Args:
        length_um: The length of each spiral, in µm.
        dimension: The number of waveguides (rails) that carry one signal. An anbit has two.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the Kerr phase for each watt, as `kerr_rad_per_w`.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    return _gate("kerr", "SPM", {"length_um": length_um}, dimension, technology)


@cell
def kerr_coupler(
    length_um: Value = 3000, coupling: Value = 1, technology: TechnologySpec = DEFAULT
) -> Recipe:
    """Draws a long directional coupler between an anbit's two waveguides, whose split depends on power.

    Args:
        length_um: The coupler's length in µm, which is adjusted to meet `coupling`.
        coupling: The share of the power that crosses in weak light, from 0 to 1.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the Kerr phase for each watt, as `kerr_rad_per_w`.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    return _gate("kerr", "KERR_COUPLER", {"length_um": length_um, "coupling": coupling}, 2, technology)


@cell
def kerr_ring(
    radius_um: Value | None = None,
    coupling: Value = 0.05,
    detuning: Value = -0.04,
    dimension: int = 2,
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """Draws an all-pass ring resonator on each waveguide, whose resonance moves with the optical power.

    Args:
        radius_um: The ring's radius in µm. By default it is that of the technology's bends.
        coupling: The share of the power that crosses between the waveguide and the ring.
        detuning: The phase of one round trip in weak light, in radians.
        dimension: The number of waveguides (rails) that carry one signal. An anbit has two.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the drive settings, and the Kerr phase for each watt as `kerr_rad_per_w`.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    radius_um = technology_of(technology).waveguide.radius_um if radius_um is None else radius_um
    keys = {"radius_um": radius_um, "coupling": coupling, "detuning": detuning}
    return _gate("kerr", "KERR_RING", keys, dimension, technology)


@cell
def delay(delay_ps: Value = 100, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """Draws a delay line on each waveguide of a signal.

    Args:
        delay_ps: The group delay in ps, beyond that of a straight waveguide across the cell.
        dimension: The number of waveguides (rails) that carry one signal. An anbit has two.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    return _gate("delay", "DELAY", {"delay_ps": delay_ps}, dimension, technology)


@cell
def source(anbits: ArrayLike = (1, 0), technology: TechnologySpec = DEFAULT) -> Recipe:
    """Draws a tree of MZIs that splits one laser's light over several waveguides, with chosen amplitudes.

    Args:
        anbits: One complex amplitude for each output waveguide. Only their ratios count.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with the input `laser` and outputs `psi[0]`, `psi[1]`, …. Its `info` holds the
        drive settings.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    rails = len(amplitudes(anbits))
    description = _straight_through("prepared", "psi") | {"dimension": rails, "source": "on_chip"}
    return _recipe(from_dict(description), technology, anbits)


@cell
def receiver(
    measure: str = "differential", dimension: int = 2, technology: TechnologySpec = DEFAULT
) -> Recipe:
    """Draws the couplers that turn a signal's complex amplitudes into powers that detectors can measure.

    Args:
        measure: `differential` to interfere the rails with each other, or `coherent` to interfere them with a
            local oscillator.
        dimension: The number of waveguides (rails) that carry one signal. An anbit has two.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[i]`, and `lo` if it is coherent. It has an output for each
        detector, whose powers `read_anbits` turns back into amplitudes.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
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
    """Draws the hardware that moves an anbit from one physical encoding to another (the paper's Note 1.1).

    Args:
        encoding: The input's encoding, such as `time` for two time bins or `space` for two waveguides.
        to: The output's encoding.
        bin_ps: The time between two time bins, in ps. By default it is 100.
        spacing_ghz: The distance between two carrier frequencies, in GHz. By default it is 400.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component from `psi` to `phi`. Each is one port, or in `space` one port for each rail.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    keys = {"encoding": {"psi": encoding, "phi": to}, "bin_ps": bin_ps, "spacing_ghz": spacing_ghz}
    return _described(technology, **_straight_through("psi", "phi"), **keys)


@cell
def feedback(
    m1: MatrixSpec = ((0.8, 0.3j), (-0.2, 0.5 + 0.4j)),
    m2: MatrixSpec = ((0.05, 0.07), (0.03j, -0.06)),
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """Draws the feedback loop of the paper's Fig. 5b, which multiplies its input by (I − M1 M2)⁻¹ M1.

    Args:
        m1: The complex matrix M1 on the forward path, or the path of a file that holds it.
        m2: The complex matrix M2 on the path that returns, or the path of a file that holds it.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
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
    """Draws the two coupled loops of the paper's Fig. 5d, in which φ1 = M1(ψ1 + φ2) and φ2 = M2(ψ2 + φ1).

    Args:
        m1: The complex matrix M1, or the path of a file that holds it.
        m2: The complex matrix M2, or the path of a file that holds it.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi1[i]` and `psi2[i]`, and outputs `phi1[i]` and `phi2[i]`. Its
        `info` holds the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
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
    """Draws a variable attenuator: an MZI whose two spare ports are terminated.

    Args:
        transmission: The complex factor on the amplitude, of size at most 1.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component from `o1` to `o2`. With the drive settings in its `info`, it multiplies the
        amplitude by `info["scale"]` × `transmission`.

    Raises:
        InputError: An argument is not valid.
    """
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
    """Returns the technology, schematic and settings behind a circuit's cell, its copy or its instance."""
    info = getattr(getattr(component, "cell", component), "info", {})
    if (name := info.get("circuit")) not in _hardware:
        remedy = "Give what a gate's function, such as receiver() or circuit(), returned."
        raise InputError("This is not the cell of a circuit.", remedy)
    return _hardware[name]


@at_caller()
def read_anbits(component: Any, powers: Mapping[str, float], oscillator: complex = 1.0) -> Matrix:
    """Recovers the complex amplitudes at a receiver from the optical powers at its detectors.

    A differential receiver cannot see a signal's global phase, so the largest amplitude is made real.

    Args:
        component: A cell that `receiver` or `circuit` returned.
        powers: The power at each detector, by the name of its port, in any one unit such as mW.
        oscillator: For a coherent receiver, the complex amplitude at `lo`, or at `laser` if the cell has a
            source. Its unit is the square root of the powers' unit.

    Returns:
        An array with the complex amplitude of each output rail.

    Raises:
        InputError: The cell is not a circuit's, or the powers do not fit its detectors.
    """
    [amplitude] = amplitudes([oscillator])
    return synthesis.read_anbits(*hardware_of(component)[1:], readings(powers), amplitude)


def _type(type: str | None, matrix: MatrixSpec | None) -> str:
    """Returns the gate type that was asked for, or by default M if there is a matrix and X if there
    is none.
    """
    return ("X" if matrix is None else "M") if type is None else type


def _straight_through(before: str, after: str) -> dict[str, Any]:
    """Returns a description that only joins an input to an output by waveguides.

    It uses a fan-out with one output, which is the one gate that needs no device.
    """
    gate = {"type": "FO", "in": before, "out": after}
    return {"inputs": [before], "outputs": [after], "gates": {"rails": gate}}


def _gate(
    name: str, type: str, keys: Mapping[str, Any], rails: int, technology: TechnologySpec, **more: Any
) -> Recipe:
    """Returns the recipe for a cell that holds one gate with these keys, from the input `psi` to `phi`."""
    gates = {name: {"type": type, **keys, "in": "psi", "out": "phi"}}
    return _described(technology, inputs=["psi"], outputs=["phi"], dimension=rails, gates=gates, **more)


def _described(technology: TechnologySpec, **description: Any) -> Recipe:
    """Returns the recipe for the cell of the circuit whose description has these keys."""
    return _recipe(from_dict(description), technology)


def _recipe(described: Circuit, technology: TechnologySpec, anbits: ArrayLike | None = None) -> Recipe:
    """Returns the recipe for a circuit's cell. Its cache key holds the whole description, with matrices."""
    process = technology_of(technology)
    prepared = None if anbits is None else amplitudes(anbits)
    resolved = to_yaml(replace(described, technology=process.name)) + "".join(described.notes)
    return Recipe(process, lambda library, new: _draw(library, new, described, process, prepared), resolved)


def _draw(
    library: CellLibrary,
    component: gf.Component,
    described: Circuit,
    technology: Technology,
    anbits: Matrix | None = None,
) -> None:
    """Places, routes and draws a circuit into a component, and stores its drive settings in `info`."""
    routed = place_and_route(described, technology)
    schematic = draw_circuit(library, routed, component)
    programme = synthesis.program(schematic, described, technology, anbits)
    component.info.update(
        {**circuit_info(described, technology, schematic, programme), "circuit": component.name}
    )
    _hardware[component.name] = technology, schematic, programme
