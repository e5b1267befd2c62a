"""Makes the report of one design. Its keys are written to report.json in the order in which they are set."""

from collections.abc import Sequence
from typing import TypedDict

from apc_flows.folder.built import Stored
from apc_flows.folder.formats.report_figures import BandFigures, DelayFigures
from apc_flows.folder.formats.report_json import REPORT_FORMAT, DesignReport, StateReport
from apc_flows.probing import Bench
from apc_flows.signoff.figures.amplifiers import amplifier_figures
from apc_flows.signoff.figures.band import band_figures
from apc_flows.signoff.figures.converters import converter_figures, converter_notes
from apc_flows.signoff.figures.delay_response import delay_figures
from apc_flows.signoff.figures.metrics import design_metrics
from apc_flows.signoff.figures.nonlinear import nonlinear_figures
from apc_flows.signoff.figures.options import option_figures
from apc_flows.signoff.figures.reciprocity import backward_matrices, symmetries
from apc_flows.signoff.figures.width_errors import coupler_splits, split_notes
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.function import Outcome
from apc_flows.signoff.function.polarity import polarity_notes
from apc_flows.signoff.heat import heat_notes, hottest_filament
from apc_flows.signoff.readiness import readiness
from apc_flows.signoff.report.entries import failures_by_check, finding_json, matrix_json
from apc_flows.signoff.report.notes import ONE_CARRIER, design_assumptions, design_notes
from apc_pdk.description.circuit import State
from apc_pdk.description.notation import finite
from apc_pdk.encodings.channels import multiplexed
from apc_pdk.synthesis.kerr_limits import kerr_notes


class _SweptFigures(TypedDict, total=False):
    """These are the keys of a report that need a sweep of the simulated chip over wavelength."""

    band: BandFigures
    delays: DelayFigures


def design_report(
    stored: Stored,
    bench: Bench | None,
    outcomes: Sequence[Outcome],
    findings: Sequence[Finding],
    size_um: tuple[float, float],
) -> DesignReport:
    """Returns the contents of report.json for one design, whose die has the width and height `size_um`.

    `bench` simulates the extracted chip, and `outcomes` has its result for each combination of its control
    bits. If the chip was not simulated, they are None and empty, and the figures that need a simulation are
    left out.
    """
    circuit, technology = stored.circuit, stored.technology
    extracted = bench.built.netlist if bench else None
    netlist = extracted or stored.schematic.netlist
    heat = hottest_filament(technology, netlist)
    metrics = design_metrics(stored, outcomes, size_um, heat.rise_k)
    swept = _swept_figures(bench) if bench else _SweptFigures()
    splits = coupler_splits(technology, netlist)
    report: DesignReport = {
        "format": REPORT_FORMAT,
        "passed": all(finding.advised for finding in findings),
        "name": circuit.name,
        "technology": technology.name,
        "die": stored.record.die,
        "template": stored.record.template,
        "inputs": circuit.input_rails,
        "outputs": circuit.output_rails,
        "scale": stored.scale,
        "states": [_state(*pair) for pair in zip(circuit.states, outcomes, strict=False)],
        "checks": failures_by_check(findings),
        "metrics": metrics,
        **option_figures(stored.record),
        "findings": [finding_json(finding) for finding in findings],
        "notes": [*heat_notes(technology, netlist), *split_notes(splits), *design_notes(stored)],
        "assumptions": design_assumptions(stored),
        **swept,
        "readiness": readiness(
            stored, metrics, heat, findings, outcomes, swept.get("band"), swept.get("delays"), extracted
        ),
    }
    if splits:
        report["coupler_splits"] = splits
    if bench:
        report["notes"][:0] = polarity_notes(bench.built)
    converters = stored.schematic.diagram.converters
    if converters:
        report["converters"] = [
            converter_figures(converter, stored.schematic, technology) for converter in converters
        ]
        report["notes"][:0] = converter_notes(report["converters"])
    if multiplexed(converters):
        report["notes"].append(ONE_CARRIER)
    elif bench:
        _add_one_carrier_figures(report, bench, outcomes)
    return report


def _state(controls: State, outcome: Outcome) -> StateReport:
    state: StateReport = {
        "controls": dict(controls),
        "ideal": matrix_json(outcome.ideal),
        "simulated": matrix_json(outcome.simulated),
        "error": finite(outcome.error),
    }
    if outcome.samples is not None:
        state["samples"] = matrix_json(outcome.samples)
    return state


def _swept_figures(bench: Bench) -> _SweptFigures:
    swept: _SweptFigures = {"band": band_figures(bench)}
    if delays := delay_figures(bench):
        swept["delays"] = delays
    return swept


def _add_one_carrier_figures(report: DesignReport, bench: Bench, outcomes: Sequence[Outcome]) -> None:
    """Adds a chip's reciprocity, Kerr-effect and amplifier figures to its report, where they apply.

    Their models hold only for continuous light of one frequency. `bench` simulates the chip, and `outcomes`
    has its forward matrices.
    """
    circuit, technology = bench.built.circuit, bench.built.technology
    if circuit.is_linear and circuit.source == circuit.measure == "fibre":
        states = report["states"]
        for state, outcome, backward in zip(states, outcomes, backward_matrices(bench), strict=True):
            symmetry = symmetries(outcome.simulated, backward)
            state["backward"] = matrix_json(backward)
            state["reciprocal"] = symmetry["reciprocal"]
            state["symmetric"] = symmetry["symmetric"]
        report["reciprocal"] = all(state["reciprocal"] for state in states)
        report["symmetric"] = all(state["symmetric"] for state in states)
    if not circuit.is_linear:
        report["nonlinear"] = nonlinear_figures(bench)
        oscillator_rad_per_w = bench.programme.oscillator_rad_per_w
        report["notes"][:0] = kerr_notes(circuit, technology, oscillator_rad_per_w, bench.kerr_effects)
    if bench.network.amplifiers.size:
        report["amplifiers"] = amplifier_figures(bench)
