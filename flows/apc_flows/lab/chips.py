"""Opens a build as hardware that can be given another design, and whose errors can be modelled."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from apc_flows import examples
from apc_flows.folder.built import Built
from apc_flows.folder.settings import Drive, drives
from apc_flows.probing import Bench
from apc_flows.signoff.function import check_drives, check_function, simulate
from apc_flows.signoff.opening import open_chip
from apc_pdk import Design, load
from apc_pdk.calibration.observability import HIDDEN_CAUSE, HIDDEN_REMEDY, Unobservable, unobservable_phases
from apc_pdk.description import Circuit
from apc_pdk.encodings.refusals import require_space, with_encodings_of
from apc_pdk.errors import BuildError, Place
from apc_pdk.simulation import Settings
from apc_pdk.synthesis import program
from apc_pdk.theory.gates import Matrix
from apc_pdk.variation.hardware import Hardware, Survey, compile_hardware

Source = str | Path | Design | Circuit
_MIXTURES = 3
SAME_RAD = 1e-7
"""Two phases that differ by less than this, in rad, count as the same setting."""


def opened(folder: str | Path, design: Source | None) -> Built:
    """Loads a compiled chip from its output folder, and returns it with its phase shifters' settings.

    Those are the stored ones, or new ones that make the same chip compute `design` if one is given.
    """
    built = open_chip(folder)
    circuit = design.circuit() if isinstance(design, Design) else design
    if circuit is None:
        return built
    return with_design(built, circuit if isinstance(circuit, Circuit) else load(examples.find(circuit)))


def pads_of(built: Built) -> dict[str, str]:
    """Returns the name of each wired device's pad, by the name of the device."""
    return {pad.net: pad.name for pad in built.pads}


def hardware_of(built: Built, *, leaks: bool = False, survey: Survey | None = None) -> Hardware:
    """Returns a compiled chip's optical circuit, prepared for modelling its fabrication errors.

    It has only what light from the design's inputs reaches, and so no test structures. With `leaks`, the two
    waveguides of a crossing can exchange light. `survey` adds the waveguides' routes and the wires'
    resistances that were read from the GDS.
    """
    schematic = built.schematic
    require_space(
        schematic.diagram.converters, "Yield and calibration", "Use `apc simulate` and `apc program`."
    )
    return compile_hardware(
        built.netlist,
        built.technology,
        schematic.input_ports,
        schematic.output_ports,
        coherent=built.circuit.measure == "fibre",
        probes=len(_probes(built.circuit)) if built.circuit.source == "on_chip" else 1,
        leaks=leaks,
        survey=survey,
        tolerant=built.circuit.mzi == "tolerant",
    )


def with_design(built: Built, circuit: Circuit) -> Built:
    """Returns a compiled chip with new phase and gain settings, which make it compute another circuit.

    The settings assume no fabrication errors. Its technology, light source and receivers stay as laid out.
    Raises BuildError if the hardware cannot compute that circuit.
    """
    original = built.circuit
    circuit = replace(
        circuit,
        technology=original.technology,
        die=original.die,
        fibres=original.fibres,
        fuse=original.fuse,
        mzi=original.mzi,
        source=original.source,
        measure=original.measure,
    )
    circuit = with_encodings_of(original, circuit)
    programme = program(built.schematic, circuit, built.technology)
    rows = drives_of(built, programme.settings)
    return replace(built, circuit=circuit, drives=rows, record=replace(built.record, scale=programme.scale))


def nominal_errors(built: Built) -> list[float]:
    """Returns the relative error of a chip's matrix, simulated on the netlist extracted from its GDS.

    There is one for each state of the electrical controls, without fabrication errors. Raises BuildError if
    the chip's settings would fail `apc verify`.
    """
    bench = Bench(built)
    outcomes = simulate(bench)
    findings = [*check_function(bench, outcomes), *check_drives(built)]
    if findings:
        cause = f"The settings fail on the extracted chip: {findings[0].message}."
        raise BuildError(cause, "Run `apc verify` on the folder.", Place(str(built.folder)))
    return [outcome.error for outcome in outcomes]


def probe_settings(built: Built, first: Sequence[Matrix] = ()) -> list[Settings]:
    """Returns the phases and gains to test a chip with: a set for each state of its electrical controls.

    A chip with an on-chip source has several consecutive sets for each state, in which that source prepares
    the input vectors `first`, and then a fixed list of test vectors.
    """
    if built.circuit.source != "on_chip":
        return list(built.settings)
    bench = Bench(built)
    states = range(len(built.circuit.states))
    aimed = [bench.aim(probe, states)[0] for probe in (*first, *_probes(built.circuit))]
    return [settings[state] for state in states for settings in aimed]


def require_observable(hardware: Hardware) -> Unobservable:
    """Checks that power readings can calibrate a chip, and returns the port phases that they cannot show.

    Those do no harm. Raises BuildError if a phase inside the transfer matrix is hidden too: a fit would
    explain every reading of such a chip, and the chip would still compute wrongly.
    """
    hidden = unobservable_phases(hardware.network)
    if hidden.inner:
        raise BuildError(HIDDEN_CAUSE.format(hidden.inner), HIDDEN_REMEDY)
    return hidden


def _probes(circuit: Circuit) -> Matrix:
    """Returns the test vectors of input amplitudes for an on-chip source to prepare, as rows of unit norm.

    Each input waveguide is the brightest in one of them, and the rest are even mixtures with different
    phases. No amplitude is zero: uneven couplers cannot give that, and correction would detune the circuit to
    hide it.
    """
    rails = len(circuit.input_rails)
    phases = np.arange(1, _MIXTURES + 1)[:, None] * 2 * np.arange(rails) ** 2
    probes = np.vstack([1 + 2 * np.eye(rails), np.exp(1j * phases)])
    return probes / np.linalg.norm(probes, axis=1, keepdims=True)


def drives_of(built: Built, states: Sequence[Settings]) -> list[Drive]:
    """Converts a chip's phases and gains into table rows, each with one pad's mW, mA and V.

    `states` holds the settings by device name, once for each state of the electrical controls.
    """
    return drives(states, built.netlist, built.technology, built.pads, built.record.wire_ohm)


def aimed_drives(built: Built, states: Sequence[Settings]) -> list[Drive]:
    """Converts a chip's phases and gains into table rows of mW, mA and V, with phases wrapped into 0 to 2π.

    `states` holds the settings by device name, once for each state of the electrical controls.
    """

    def settable(name: str, value: float) -> float:
        """Wraps a phase shifter's setting into 0 to 2π. Other devices' settings stay as they are."""
        if not built.netlist.devices[name].type.periodic or 0 <= value <= math.tau:
            return value
        return max(0.0, (value + SAME_RAD) % math.tau - SAME_RAD)

    wrapped = [{name: settable(name, value) for name, value in settings.items()} for settings in states]
    return drives_of(built, wrapped)
