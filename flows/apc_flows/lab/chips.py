"""A build's folder as hardware that can be given another design, and whose errors can be modelled."""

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
"""Phases that differ by less are one setting."""


def opened(folder: str | Path, design: Source | None) -> Built:
    """Opens a build with its folder's settings, or with nominal ones for another design."""
    built, circuit = open_chip(folder), design.circuit() if isinstance(design, Design) else design
    if circuit is None:
        return built
    return with_design(built, circuit if isinstance(circuit, Circuit) else load(examples.find(circuit)))


def pads_of(built: Built) -> dict[str, str]:
    """The name of each wired device's pad."""
    return {pad.net: pad.name for pad in built.pads}


def hardware_of(built: Built, *, leaks: bool = False, survey: Survey | None = None) -> Hardware:
    """The devices that light from the design's own inputs reaches, and so none of the test structures."""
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
    """The chip with nominal settings for another design. Its source and receivers stay as they were built."""
    own = built.circuit
    circuit = replace(
        circuit,
        technology=own.technology,
        die=own.die,
        fibres=own.fibres,
        fuse=own.fuse,
        mzi=own.mzi,
        source=own.source,
        measure=own.measure,
    )
    circuit = with_encodings_of(own, circuit)
    programme = program(built.schematic, circuit, built.technology)
    rows = drives_of(built, programme.settings)
    return replace(built, circuit=circuit, drives=rows, record=replace(built.record, scale=programme.scale))


def nominal_errors(built: Built) -> list[float]:
    """Of each state, on the extracted netlist. Raises BuildError where `apc verify` would fail."""
    bench = Bench(built)
    outcomes = simulate(bench)
    for finding in (*check_function(bench, outcomes), *check_drives(built)):
        cause = f"The settings fail on the extracted chip: {finding.message}."
        raise BuildError(cause, "Run `apc verify` on the folder.", Place(str(built.folder)))
    return [outcome.error for outcome in outcomes]


def probe_settings(built: Built, first: Sequence[Matrix] = ()) -> list[Settings]:
    """The settings of each state. With an on-chip source: for the inputs `first`, then for each probe."""
    if built.circuit.source != "on_chip":
        return list(built.settings)
    bench, states = Bench(built), range(len(built.circuit.states))
    aimed = [bench.aim(probe, states)[0] for probe in (*first, *_probes(built.circuit))]
    return [own[state] for state in states for own in aimed]


def require_observable(hardware: Hardware) -> Unobservable:
    """A fit would explain every reading of such a chip, and the chip would still compute wrongly."""
    hidden = unobservable_phases(hardware.network)
    if hidden.inner:
        raise BuildError(HIDDEN_CAUSE.format(hidden.inner), HIDDEN_REMEDY)
    return hidden


def _probes(circuit: Circuit) -> Matrix:
    """Probes × rails: each rail as the strongest, then mixtures with other phases.

    No rail is dark: uneven couplers cannot make it so, and correction would bend the gates to hide that.
    """
    rails = len(circuit.input_rails)
    phases = np.arange(1, _MIXTURES + 1)[:, None] * 2 * np.arange(rails) ** 2
    probes = np.vstack([1 + 2 * np.eye(rails), np.exp(1j * phases)])
    return probes / np.linalg.norm(probes, axis=1, keepdims=True)


def drives_of(built: Built, states: Sequence[Settings]) -> list[Drive]:
    return drives(states, built.netlist, built.technology, built.pads, built.record.wire_ohm)


def aimed_drives(built: Built, states: Sequence[Settings]) -> list[Drive]:
    """Each phase is brought within its first turn."""

    def settable(name: str, value: float) -> float:
        if not built.netlist.devices[name].type.periodic or 0 <= value <= math.tau:
            return value
        return max(0.0, (value + SAME_RAD) % math.tau - SAME_RAD)

    wrapped = [{name: settable(name, value) for name, value in own.items()} for own in states]
    return drives_of(built, wrapped)
