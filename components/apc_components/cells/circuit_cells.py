"""These are the gdsfactory cells of whole circuits, of loops, and of sources and receivers.

Parameters are the description's keys, and take what it takes: numbers, text such as "pi/5", numpy arrays,
and for a matrix the path of a file. Optical ports are named after rails, as `psi[0]`. Electrical ports
are named after their devices, as `u.h1`; the grounds are `GND1`, `GND2`, ….
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gdsfactory as gf
from numpy.typing import ArrayLike

from apc_components.cells.arguments import MatrixSpec, Value, amplitudes, rails_of, readings
from apc_components.cells.circuit_recipes import (
    circuit_recipe,
    described_recipe,
    draw_programmed,
    hardware_of,
)
from apc_components.cells.factory import DEFAULT, Recipe, TechnologySpec, at_caller, cell, technology_of
from apc_components.drawing.library import CellLibrary
from apc_pdk import synthesis
from apc_pdk.description import Circuit, Design, from_dict, load
from apc_pdk.errors import InputError
from apc_pdk.theory.gates import Matrix


@cell
def circuit(
    design: str | Path | Mapping[str, Any] | Design | Circuit,
    anbits: ArrayLike | None = None,
    technology: TechnologySpec | None = None,
) -> Recipe:
    """Compiles a circuit of matrix gates and draws it as one cell, without fibre couplers or pads.

    Args:
        design: The circuit's description, as the path of a file, a dict, a `Design` or a `Circuit`.
        anbits: One complex amplitude for each input waveguide, if the description has `source: on_chip`. MZIs
            on the chip are then set to prepare light in those proportions.
        technology: A shipped technology's name, a path or a loaded `Technology`, in place of the one that the
            description names.

    Returns:
        A gdsfactory component with an optical port for each input and output waveguide, such as `psi[0]`. Its
        `info` holds the electrical settings, and the `scale` by which its loss multiplies the ideal result.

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
    return circuit_recipe(design, design.technology if technology is None else technology, anbits)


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
    return circuit_recipe(from_dict(description), technology, anbits)


@cell
def receiver(
    measure: str = "differential", dimension: int = 2, technology: TechnologySpec = DEFAULT
) -> Recipe:
    """Draws the couplers that turn a signal's complex amplitudes into powers that detectors can measure.

    Args:
        measure: `differential` to interfere the signal's waveguides with each other, or `coherent` to
            interfere them with a local oscillator.
        dimension: The number of waveguides that carry one signal, with one complex amplitude in each.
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
    return circuit_recipe(described, technology)


@cell
def converter(
    encoding: str = "time",
    to: str = "space",
    bin_ps: Value | None = None,
    spacing_ghz: Value | None = None,
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """Draws the hardware that moves an anbit, a pair of complex amplitudes, to another encoding.

    An encoding is what keeps the two amplitudes apart, such as two waveguides or two time bins (Note 1.1 of
    arXiv:2203.14118).

    Args:
        encoding: The input's encoding, such as `time` for two time bins or `space` for two waveguides.
        to: The output's encoding.
        bin_ps: The time between two time bins, in ps. By default it is 100.
        spacing_ghz: The distance between two carrier frequencies, in GHz. By default it is 400.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component from `psi` to `phi`. Each is one port, or in `space` one port for each
        amplitude.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    keys = {"encoding": {"psi": encoding, "phi": to}, "bin_ps": bin_ps, "spacing_ghz": spacing_ghz}
    return described_recipe(technology, **_straight_through("psi", "phi"), **keys)


@cell
def feedback(
    m1: MatrixSpec = ((0.8, 0.3j), (-0.2, 0.5 + 0.4j)),
    m2: MatrixSpec = ((0.05, 0.07), (0.03j, -0.06)),
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """Draws an optical feedback loop that multiplies its input amplitudes by (I − M1 M2)⁻¹ M1.

    It is Fig. 5b of arXiv:2203.14118.

    Args:
        m1: The complex matrix M1 on the forward path, or the path of a file that holds it.
        m2: The complex matrix M2 on the path that returns, or the path of a file that holds it.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi[0]`, `psi[1]`, … and outputs `phi[0]`, `phi[1]`, …. Its `info`
        holds the electrical settings, and the `scale` by which its loss multiplies the ideal result.

    Raises:
        InputError: An argument is not valid. A circuit that cannot be built raises BuildError.
    """
    gates = {
        "add": {"type": "FI", "in": ["psi", "back"], "out": "sum"},
        "m1": {"type": "M", "matrix": m1, "in": "sum", "out": "chi"},
        "copy": {"type": "FO", "in": "chi", "out": ["phi", "tap"]},
        "m2": {"type": "M", "matrix": m2, "in": "tap", "out": "back"},
    }
    return described_recipe(technology, inputs=["psi"], outputs=["phi"], dimension=rails_of(m1), gates=gates)


@cell
def sequential(
    m1: MatrixSpec = ((0.2, 0.05j), (-0.04, 0.12 + 0.06j)),
    m2: MatrixSpec = ((0.05, 0.1), (0.03j, -0.06)),
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """Draws two coupled optical feedback loops, in which φ1 = M1(ψ1 + φ2) and φ2 = M2(ψ2 + φ1).

    The inputs ψ and the outputs φ are vectors of amplitudes, with one in each waveguide. It is Fig. 5d of
    arXiv:2203.14118.

    Args:
        m1: The complex matrix M1, or the path of a file that holds it.
        m2: The complex matrix M2, or the path of a file that holds it.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with inputs `psi1[i]` and `psi2[i]`, and outputs `phi1[i]` and `phi2[i]`. Its
        `info` holds the electrical settings, and the `scale` by which its loss multiplies the ideal result.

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
    return described_recipe(technology, **nets, dimension=rails_of(m1), gates=gates)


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
        draw_programmed(
            library, component, described, library.technology.model_copy(update={"amplifier": None})
        )
        component["psi[0]"].name, component["phi[0]"].name = "o1", "o2"
        states = [component.info["states"][1] | {"controls": {}}]
        component.info.update({"inputs": ["o1"], "outputs": ["o2"], "states": states})

    return Recipe(technology_of(technology), draw)


@at_caller()
def read_anbits(component: Any, powers: Mapping[str, float], oscillator: complex = 1.0) -> Matrix:
    """Recovers the complex amplitudes at a receiver from the optical powers at its detectors.

    A differential receiver interferes a signal's waveguides only with each other. It cannot see their common
    phase, so the largest amplitude is made real.

    Args:
        component: A cell that `receiver` or `circuit` returned.
        powers: The power at each detector, by the name of its port, in any one unit such as mW.
        oscillator: For a coherent receiver, the complex amplitude at the local oscillator's port `lo`, or at
            `laser` if the cell has a source. Its unit is the square root of the powers' unit.

    Returns:
        An array with the complex amplitude in each of the circuit's output waveguides.

    Raises:
        InputError: The cell is not a circuit's, or the powers do not fit its detectors.
    """
    [amplitude] = amplitudes([oscillator])
    return synthesis.read_anbits(*hardware_of(component)[1:], readings(powers), amplitude)


def _straight_through(before: str, after: str) -> dict[str, Any]:
    """Returns the description of a circuit that only leads the input `before` to the output `after`.

    Its one gate is a splitter with a single output, which is drawn as plain waveguides.
    """
    gate = {"type": "FO", "in": before, "out": after}
    return {"inputs": [before], "outputs": [after], "gates": {"rails": gate}}
