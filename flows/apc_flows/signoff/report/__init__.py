"""The contents of report.json."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from apc_flows.folder.built import Stored
from apc_flows.probing import Bench
from apc_flows.signoff.fibre_loss import fibre_couplers
from apc_flows.signoff.figures.converters import converter_report, in_words
from apc_flows.signoff.figures.delay_response import delay_response
from apc_flows.signoff.figures.fibre_access import facet_assumptions
from apc_flows.signoff.figures.options import option_notes, options_json
from apc_flows.signoff.figures.width_errors import coupler_splits, split_notes
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.function import TOLERANCE, Outcome
from apc_flows.signoff.function.polarity import polarity_notes
from apc_flows.signoff.heat import heat_notes, hottest_filament
from apc_flows.signoff.readiness import laboratory_assumptions, readiness
from apc_flows.signoff.readiness.package import circuit_pads
from apc_flows.spectrometer import Band, band_report
from apc_pdk.description.notation import finite, to_parts
from apc_pdk.devices import DEVICE_TYPES
from apc_pdk.encodings.channels import multiplexed
from apc_pdk.simulation import Solver, linear_range, noise_w_per_hz
from apc_pdk.synthesis.kerr_limits import kerr_limits, kerr_notes
from apc_pdk.technology import load_technology, shipped_technologies
from apc_pdk.technology.bands import out_of_band
from apc_pdk.technology.device_data import data_notes
from apc_pdk.theory.gates import Matrix

FORMAT = 1
LEFT_OUT = (
    "The nominal model has loss, phase and dispersion. It leaves out coupler imbalance, crosstalk, "
    "reflections and the random phase of fabrication: a real chip needs calibration."
)
ONE_CARRIER = (
    "The backward matrix and any amplifiers' noise and saturation are left out: their models have one steady "
    "carrier, and no time bins."
)
_UNUSED = {"variation"}
"""The sections of a technology on which no check rests."""
_NOISE_BAND_HZ = 12.5e9
"""The usual reference bandwidth for optical noise: 0.1 nm at 1550 nm."""


def report(
    stored: Stored,
    bench: Bench | None,
    outcomes: Sequence[Outcome],
    findings: Sequence[Finding],
    size_um: tuple[float, float],
) -> dict[str, Any]:
    """The contents of report.json. `bench` is None, and `outcomes` empty, if the chip was not simulated."""
    circuit, technology = stored.circuit, stored.technology
    kinds = Counter(device.type for device in stored.schematic.netlist.devices.values())
    used = {own.section for own in DEVICE_TYPES.values() if kinds[own] or own.routed}
    unused = _UNUSED | {own.section for own in DEVICE_TYPES.values()} - used
    if not any(kind.thermal for kind in kinds):
        unused |= {"stack"}
    shipped = map(load_technology, shipped_technologies())
    failed = Counter(finding.check for finding in findings if not finding.advised)
    states = [
        {
            "controls": controls,
            "ideal": to_parts(outcome.ideal),
            "simulated": to_parts(outcome.simulated),
            "error": finite(outcome.error),
            **({} if outcome.samples is None else {"samples": to_parts(outcome.samples)}),
        }
        for controls, outcome in zip(circuit.states, outcomes, strict=False)
    ]
    summary: dict[str, Any] = {
        "format": FORMAT,
        "passed": not failed,
        "name": circuit.name,
        "technology": technology.name,
        "die": stored.record.die,
        "template": stored.record.template,
        "inputs": circuit.input_rails,
        "outputs": circuit.output_rails,
        "scale": stored.scale,
        "states": states,
        "checks": {check: failed[check] for check in ("drc", "lvs", "function")},
        "metrics": _metrics(stored, kinds, outcomes, size_um),
        **options_json(stored.record),
        "findings": [asdict(finding) for finding in findings],
        "notes": [*out_of_band(technology, shipped, unused), *_notes(stored)],
        "assumptions": {
            path: reason
            for path, reason in technology.assumptions.items()
            if path.split(".")[0] not in unused
        },
    }
    netlist = bench.built.netlist if bench else stored.schematic.netlist
    heat = hottest_filament(technology, netlist)
    summary["metrics"]["filament_rise_k"] = heat.rise_k
    band = response = None
    if bench:
        summary["band"] = band_report(bench)
        band = summary["band"]["shared"] and Band(**summary["band"]["shared"])
        if response := delay_response(bench):
            summary["delays"] = asdict(response) | {"round_trips": [*map(asdict, response.round_trips)]}
    extracted = bench.built.netlist if bench else None
    summary["readiness"] = readiness(
        stored, summary["metrics"], heat, findings, outcomes, band, response, extracted
    )
    summary["assumptions"] |= laboratory_assumptions(technology)
    if splits := coupler_splits(technology, netlist):
        summary["coupler_splits"] = splits
    summary["notes"][:0] = [*heat_notes(technology, netlist), *split_notes(splits)]
    if bench:
        summary["notes"][:0] = polarity_notes(bench.built)
    summary["assumptions"] |= facet_assumptions(stored.schematic.netlist, technology)
    if converters := stored.schematic.diagram.converters:
        summary["converters"] = [converter_report(own, stored.schematic, technology) for own in converters]
        summary["notes"][:0] = in_words(summary["converters"])
    if multiplexed(converters):
        summary["notes"].append(ONE_CARRIER)
        return summary
    if bench and circuit.is_linear and circuit.source == circuit.measure == "fibre":
        backward = Solver(bench.built.netlist, technology, bench.outputs, bench.inputs)
        for state, outcome, matrix in zip(states, outcomes, backward.transfers(bench.settings), strict=True):
            state |= {"backward": to_parts(matrix), **symmetries(outcome.simulated, matrix)}
        summary |= {key: all(state[key] for state in states) for key in ("reciprocal", "symmetric")}
    if bench and not circuit.is_linear:
        summary["nonlinear"] = {"drive": bench.programme.drive, "kerr_rad_per_mw": bench.kerr_rad_per_mw}
        summary["nonlinear"] |= kerr_limits(circuit, technology, bench.kerr_effects)
        phases = bench.programme.oscillator_rad_per_w
        summary["notes"][:0] = kerr_notes(circuit, technology, phases, bench.kerr_effects)
        if phases:
            summary["nonlinear"]["oscillator_rad_per_mw"] = {net: own / 1000 for net, own in phases.items()}
    if bench and bench.network.amplifiers.size:
        summary["amplifiers"] = _amplifiers(bench)
    return summary


def symmetries(forward: Matrix, backward: Matrix) -> dict[str, bool]:
    """Note 2.1: reciprocal if the backward matrix is the transpose, and symmetric if it is the same."""

    def close(other: Matrix) -> bool:
        limit = TOLERANCE * np.linalg.norm(forward) + 1e-12
        return other.shape == backward.shape and bool(np.linalg.norm(other - backward) <= limit)

    return {"reciprocal": close(forward.T), "symmetric": close(forward)}


def _metrics(
    stored: Stored, kinds: Counter[Any], outcomes: Sequence[Outcome], size_um: tuple[float, float]
) -> dict[str, float]:
    power: Counter[int] = Counter()
    for row in stored.drives:
        power[row.state] += row.columns["power_mw"]  # type: ignore[assignment]
    left, bottom, right, top = stored.record.core_box_um
    metrics = {
        "width_um": round(size_um[0], 3),
        "height_um": round(size_um[1], 3),
        "core_width_um": round(right - left, 3),
        "core_height_um": round(top - bottom, 3),
        "rows": stored.record.rows,
        "mzis": sum(bool(unit.arms) for own in stored.schematic.hardware.values() for unit in own.units),
        **{own.metric: kinds[own] for own in DEVICE_TYPES.values() if own.metric},
        "gratings": len(stored.ports),
        "pads": sum(bool(pad.net) for pad in stored.pads),
        "power_mw": max(power.values(), default=0.0),
        "expected_power_mw": _expected_power_mw(stored),
        "insertion_loss_db": 0.0 - 20 * math.log10(stored.scale),
    }
    metrics["fibre_loss_db"] = metrics["insertion_loss_db"] + fibre_couplers(stored).loss_db
    if not stored.technology.phase_shifter.thermal:
        metrics["voltage_v"] = max(
            (abs(row.columns.get("voltage_v") or 0.0) for row in stored.drives), default=0.0
        )
    if outcomes and stored.circuit.is_linear:
        metrics["norm"] = max(float(np.linalg.norm(outcome.ideal, 2)) for outcome in outcomes)
    return metrics


def _expected_power_mw(stored: Stored) -> float:
    """In the hungriest state of a calibrated chip, whose random phases need half a turn on average."""
    power_mw: defaultdict[int, float] = defaultdict(float)
    for row in stored.drives:
        device = stored.schematic.netlist.devices[row.device]
        drive = device.drive(stored.technology, math.pi, 0.0) if device.type.periodic else row.columns
        power_mw[row.state] += drive["power_mw"]
    return max(power_mw.values(), default=0.0)


def _notes(stored: Stored) -> list[str]:
    circuit, notes = stored.circuit, [*stored.circuit.notes, *option_notes(stored.record)]
    notes += [
        f"Gate '{block.gate}' is a fixed directional coupler, cut to its angle from an assumed model: "
        "no heater can correct its split."
        for block in stored.schematic.diagram.blocks
        if block.coupler and not block.coupler.type.setting
    ]
    if not circuit.is_linear:
        notes.append(
            "The circuit has no matrix, and is checked on sample inputs. The Kerr effect is modelled in the "
            "gates alone, though the other waveguides have it too; free carriers and heating are left out."
        )
    if circuit.measure == "differential":
        notes.append("A differential receiver cannot see an output's global phase, so that is not checked.")
    if stored.record.die == "fit":
        drawn = "the outline that was drawn" if stored.record.assembled else "cut to fit the circuit"
        notes.append(f"The die is {drawn}, and is not one that the foundry offers.")
    elif stored.technology.dies and stored.record.die not in stored.technology.dies:
        notes.append(
            "The die has the size that the description gives. Tape-out needs one that the foundry offers."
        )
    notes += data_notes(stored.technology)
    return [*notes, *_off_template(stored), *stored.technology.caveats, LEFT_OUT]


def _off_template(stored: Stored) -> list[str]:
    die = stored.technology.dies.get(stored.record.die)
    if stored.record.template or stored.record.assembled or not (die and die.template):
        return []
    pads = circuit_pads(stored.pads)
    room, ports = 2 * die.template.pad_count, die.template.grating_count - 2
    why = f"it needs {pads} pads, and the template has {room}"
    if pads <= room:
        why = f"it does not fit between the template's {room} pads and its {ports} ports a side"
    if stored.schematic.netlist.where(lambda own: own.modes):
        why = "its encoding needs facets, and the template has gratings"
    return [f"The chip is not on the packaging template of the {stored.record.die} die: {why}."]


def _amplifiers(bench: Bench) -> dict[str, Any]:
    """The amplifiers' noise and linear range, in the worst control state."""
    ranges = [found for settings in bench.settings if (found := linear_range(bench.network, settings))]
    noise = np.max([noise_w_per_hz(bench.network, settings) for settings in bench.settings], axis=0)
    summary: dict[str, Any] = {
        "noise_w_per_hz": dict(zip(bench.outputs, noise.tolist(), strict=True)),
        "noise_dbm_in_0.1_nm": 10 * math.log10(max(noise.max() * _NOISE_BAND_HZ * 1000, 1e-30)),
    }
    if ranges:
        first = min(ranges, key=lambda found: found.input_mw)
        summary |= {
            "linear_input_mw": first.input_mw,
            "linear_input_dbm": first.input_dbm,
            "compression_db": first.compression_db,
            "first_to_saturate": first.amplifier,
        }
    return summary
