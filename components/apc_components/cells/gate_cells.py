"""These are the gdsfactory cells of single gates. The compiler draws each from a description.

Parameters are the description's keys, and take what it takes: numbers, text such as "pi/5", numpy arrays,
and for a matrix the path of a file. Optical ports are named after rails, as `psi[0]`. Electrical ports
are named after their devices, as `u.h1`; the grounds are `GND1`, `GND2`, ….
"""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from apc_components.cells.arguments import MatrixSpec, Value, rails_of, whole
from apc_components.cells.circuit_recipes import described_recipe
from apc_components.cells.factory import DEFAULT, Recipe, TechnologySpec, cell, technology_of
from apc_pdk.devices import LONG_COUPLER, RING
from apc_pdk.files import limits

HADAMARD = "[1/sqrt(2) 1/sqrt(2); 1/sqrt(2) -1/sqrt(2)]"
FOURIER = tuple(tuple(1j ** (row * column) / 2 for column in range(4)) for row in range(4))


@cell
def u_gate(
    matrix: MatrixSpec | None = None,
    axis: ArrayLike | None = None,
    angle: Value | None = None,
    phase: Value | None = None,
    architecture: str = "zyz",
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """Draws a 2×2 unitary gate on the amplitudes in two waveguides. By default it is the Hadamard gate.

    Give either the matrix, or the rotation of the Bloch sphere that the gate makes (Eq. 2 of
    arXiv:2203.14118).

    Args:
        matrix: The unitary 2×2 matrix, or the path of a file that holds it.
        axis: The rotation's axis, as x, y and z.
        angle: The rotation's angle in radians, or as text such as "pi/5" or "70deg".
        phase: The global phase in radians, or as such text.
        architecture: `zyz` for an MZI, or `zxz` for a single fixed coupler.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the electrical settings, and the `scale` by which its loss multiplies the ideal result.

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
    """Draws a gate that multiplies the amplitudes in its waveguides by a non-singular matrix.

    It is Fig. 3c of arXiv:2203.14118.

    Args:
        matrix: The complex matrix, or the path of a file that holds it. Its size sets the number of
            waveguides.
        architecture: The decomposition into hardware: `svd`, `mostow` or `pauli`, or for more than two
            waveguides the MZI mesh `clements` or `reck`.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the electrical settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    return _gate("g", "G", {"matrix": matrix, "architecture": architecture}, rails_of(matrix), technology)


@cell
def m_gate(
    matrix: MatrixSpec = ((1, 2j), (0.5, 1j)), architecture: str = "svd", technology: TechnologySpec = DEFAULT
) -> Recipe:
    """Draws a gate that multiplies the amplitudes in its waveguides by any matrix.

    It is Fig. 3c of arXiv:2203.14118.

    Args:
        matrix: The complex matrix, or the path of a file that holds it. Its shape sets the number of
            waveguides.
        architecture: The decomposition into hardware: `svd`, `mostow` or `pauli`, or for more than two
            waveguides the MZI mesh `clements` or `reck`.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the electrical settings, and the `scale` by which its loss multiplies the ideal result.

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
        matrix: The unitary matrix, or the path of a file that holds it. Its size sets the number of
            waveguides.
        architecture: `clements` for a rectangular mesh, or `reck` for a triangular one.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the electrical settings, and the `scale` by which its loss multiplies the ideal result.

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
    """Draws a gate that applies its matrix to the light only when all its control bits are 1.

    The bits are electrical: they choose the phase shifters' settings. By default the gate is CNOT. It is Fig.
    4b of arXiv:2203.14118.

    Args:
        type: U (unitary), G (non-singular) or M (any) with a `matrix`; RX, RY or RZ with an `angle`; or a
            fixed gate such as X or H. By default it is M if there is a matrix, and otherwise X.
        matrix: The complex matrix that is applied, or the path of a file that holds it.
        angle: The rotation's angle in radians, or as text such as "pi/5".
        controls: The number of control bits, which are named `c1`, `c2`, ….
        architecture: The arrangement of couplers and phase shifters, such as `zyz` or `svd`.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the electrical settings for each state of the controls, and the `scale` by which its loss
        multiplies the ideal result.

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
    """Draws a controlled gate whose controls are carried by the light itself. By default it is CNOT.

    Each control is a pair of complex amplitudes, like a qubit. The waveguides carry the tensor product of the
    controls and the target, which is multiplied by diag(I, F), so the matrix F acts where every control is 1.
    It is Fig. 4c of arXiv:2203.14118.

    Args:
        type: The type of F: U (unitary), G (non-singular) or M (any) with a `matrix`; RX, RY or RZ with an
            `angle`; or a fixed gate such as X or H. By default it is M if there is a matrix, and otherwise X.
        matrix: The complex matrix of F, or the path of a file that holds it.
        angle: The rotation's angle in radians, or as text such as "pi/5".
        controls: The number of controls. Each doubles the number of waveguides.
        architecture: The arrangement of couplers and phase shifters, such as `clements`.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the electrical settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    count = whole(controls, "controls", limits.RAILS.bit_length() - 1)
    keys = {"matrix": matrix, "angle": angle, "optical_controls": count, "architecture": architecture}
    return _gate("gate", _type(type, matrix), keys, rails_of(matrix) << count, technology)


@cell
def fan_in(n: Value = 1, m: Value = 1, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """Draws a combiner that makes the weighted sum and difference of two optical signals ψ and φ.

    It is the fan-in of Fig. 5a of arXiv:2203.14118.

    Args:
        n: The weight of the sum, which is n(ψ + φ).
        m: The weight of the difference, which is m(ψ − φ).
        dimension: The number of waveguides that carry one signal, with one complex amplitude in each.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[i]` and `phi[i]`, and outputs `sum[i]` and `difference[i]`.
        Its `info` holds the electrical settings, and the `scale` by which its loss multiplies the ideal
        result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    inputs, outputs = ["psi", "phi"], ["sum", "difference"]
    gates = {"add": {"type": "FI", "n": n, "m": m, "in": inputs, "out": outputs}}
    return described_recipe(technology, inputs=inputs, outputs=outputs, dimension=dimension, gates=gates)


@cell
def fan_out(n: Value = 1, m: Value = 1, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """Draws a splitter that makes two weighted copies of an optical signal ψ.

    It is the fan-out of Fig. 5a of arXiv:2203.14118.

    Args:
        n: The weight of the first copy, which is nψ.
        m: The weight of the second copy, which is mψ.
        dimension: The number of waveguides that carry one signal, with one complex amplitude in each.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[i]`, and outputs `first[i]` and `second[i]`. Its `info` holds
        the electrical settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    outputs = ["first", "second"]
    gates = {"copy": {"type": "FO", "n": n, "m": m, "in": "psi", "out": outputs}}
    return described_recipe(technology, inputs=["psi"], outputs=outputs, dimension=dimension, gates=gates)


@cell
def spm(length_um: Value = 10000, dimension: int = 2, technology: TechnologySpec = DEFAULT) -> Recipe:
    """Draws a Kerr gate: a long spiral on each waveguide, in which light undergoes self-phase modulation.

    Args:
        length_um: The length of each spiral, in µm.
        dimension: The number of waveguides that carry one signal, with one complex amplitude in each.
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
    """Draws a long directional coupler, whose split depends on the optical power by the Kerr effect.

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
        dimension: The number of waveguides that carry one signal, with one complex amplitude in each.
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
        dimension: The number of waveguides that carry one signal, with one complex amplitude in each.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the drive settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    return _gate("delay", "DELAY", {"delay_ps": delay_ps}, dimension, technology)


def _type(type: str | None, matrix: MatrixSpec | None) -> str:
    """Returns the gate type given, or by default M (any matrix) if there is a `matrix`, else X (NOT)."""
    return ("X" if matrix is None else "M") if type is None else type


def _gate(
    name: str, type: str, keys: Mapping[str, Any], rails: int, technology: TechnologySpec, **more: Any
) -> Recipe:
    """Returns a `Recipe`, a deferred drawing, for a cell with one gate from the input `psi` to `phi`.

    `keys` are the gate's parameters, such as `matrix`, and `rails` is the number of its input waveguides.
    `more` holds further keys of the circuit's description, such as `controls`.
    """
    gates = {name: {"type": type, **keys, "in": "psi", "out": "phi"}}
    return described_recipe(technology, inputs=["psi"], outputs=["phi"], dimension=rails, gates=gates, **more)


NEEDS = {kerr_coupler.__name__: LONG_COUPLER, kerr_ring.__name__: RING}
"""This gives the device that each of these cells needs, and that a technology may lack."""
