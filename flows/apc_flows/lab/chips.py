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
    """Opens a build's folder with its stored settings, or with settings for `design` if one is given."""
    built = open_chip(folder)
    circuit = design.circuit() if isinstance(design, Design) else design
    if circuit is None:
        return built
    return with_design(built, circuit if isinstance(circuit, Circuit) else load(examples.find(circuit)))


def pads_of(built: Built) -> dict[str, str]:
    """Returns the name of each wired device's pad, by the name of the device."""
    return {pad.net: pad.name for pad in built.pads}


def hardware_of(built: Built, *, leaks: bool = False, survey: Survey | None = None) -> Hardware:
    """Returns a built chip's circuit, compiled for the model of fabrication errors.

    It has only what light from the design's inputs reaches, and so no test structures. With `leaks`, the two
    waveguides of a crossing can exchange light. `survey` adds the routes and wires that were read from the
    GDS.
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
    """Returns a built chip with the settings that make it compute another circuit, if it has no errors.

    Its technology, source and receivers stay as built. Raises BuildError if the hardware cannot do that
    circuit.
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
    """Simulates a chip's settings on its extracted netlist, and returns each control state's matrix error.

    Raises BuildError if the settings would fail `apc verify`.
    """
    bench = Bench(built)
    outcomes = simulate(bench)
    findings = [*check_function(bench, outcomes), *check_drives(built)]
    if findings:
        cause = f"The settings fail on the extracted chip: {findings[0].message}."
        raise BuildError(cause, "Run `apc verify` on the folder.", Place(str(built.folder)))
    return [outcome.error for outcome in outcomes]


def probe_settings(built: Built, first: Sequence[Matrix] = ()) -> list[Settings]:
    """Returns the settings with which to test a chip: one set for each control state.

    A chip with an on-chip source has several sets in a row for each state, in which that source prepares the
    input vectors `first`, and then a fixed set of test vectors.
    """
    if built.circuit.source != "on_chip":
        return list(built.settings)
    bench = Bench(built)
    states = range(len(built.circuit.states))
    aimed = [bench.aim(probe, states)[0] for probe in (*first, *_probes(built.circuit))]
    return [settings[state] for state in states for settings in aimed]


def require_observable(hardware: Hardware) -> Unobservable:
    """Returns the phases of the ports that power readings cannot show, which do no harm.

    Raises BuildError if a phase inside the matrix is hidden too: a fit would explain every reading of such a
    chip, and the chip would still compute wrongly.
    """
    hidden = unobservable_phases(hardware.network)
    if hidden.inner:
        raise BuildError(HIDDEN_CAUSE.format(hidden.inner), HIDDEN_REMEDY)
    return hidden


def _probes(circuit: Circuit) -> Matrix:
    """Returns the test vectors for an on-chip source to prepare, as rows of unit norm.

    Each input rail is the strongest in one of them, and the rest are even mixtures with different phases. No
    rail is dark: uneven couplers cannot make it so, and correction would bend the gates to hide that.
    """
    rails = len(circuit.input_rails)
    phases = np.arange(1, _MIXTURES + 1)[:, None] * 2 * np.arange(rails) ** 2
    probes = np.vstack([1 + 2 * np.eye(rails), np.exp(1j * phases)])
    return probes / np.linalg.norm(probes, axis=1, keepdims=True)


def drives_of(built: Built, states: Sequence[Settings]) -> list[Drive]:
    """Turns each control state's settings into rows of the settings table, with each pad's mW, mA and V."""
    return drives(states, built.netlist, built.technology, built.pads, built.record.wire_ohm)


def aimed_drives(built: Built, states: Sequence[Settings]) -> list[Drive]:
    """Turns each control state's settings into rows of mW, mA and V, with phases wrapped into 0 to 2π."""

    def settable(name: str, value: float) -> float:
        """Wraps a phase shifter's setting into 0 to 2π. Other devices' settings stay as they are."""
        if not built.netlist.devices[name].type.periodic or 0 <= value <= math.tau:
            return value
        return max(0.0, (value + SAME_RAD) % math.tau - SAME_RAD)

    wrapped = [{name: settable(name, value) for name, value in settings.items()} for settings in states]
    return drives_of(built, wrapped)
