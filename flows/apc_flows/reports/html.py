"""The HTML report of a build: gathers what it shows, and fills its template."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined, Template
from klayout import db

from apc_components.geometry.layout_files import largest_top
from apc_flows.folder.built import Built, Stored
from apc_flows.folder.formats.report_json import DesignReport
from apc_flows.lab.simulate.anbits import NOISE, require_settling, run, state_name
from apc_flows.lab.simulate.models import bench_with
from apc_flows.probing import Bench
from apc_flows.reports.assumed import assumed_figures, assumed_value, figures_set_by
from apc_flows.reports.loss_budget import loss_budget
from apc_flows.reports.matrix_tables import phase_key, shown_matrices
from apc_flows.reports.plot_style import svg
from apc_flows.reports.plots import anbit_panels, shown_nets
from apc_flows.reports.settings_table import settings_table
from apc_flows.reports.spectrum_section import foundry_view, nominal_view
from apc_flows.reports.viewer import layout_picture
from apc_flows.spectrometer import sample_inputs
from apc_pdk.description.circuit import gate_diagram
from apc_pdk.errors import ApcError
from apc_pdk.files.fields import counted

MOST_STATES = 4
MOST_FINDINGS = 200


def write_html(
    path: Path, stored: Stored, report: DesignReport, built: Built | None, layout: db.Layout
) -> None:
    """Writes a design's report.html, a page that needs no other file, from its report and its layout.

    `built` is the chip with its extracted netlist, or None if the layout could not be simulated.
    """
    circuit = stored.circuit
    states = _shown_states(report)
    top = largest_top(layout)
    names = {state: state_name(circuit, state) for state in states}
    simulated: dict[str, Any] = {}
    unsimulated = "The layout does not match its schematic, so it was not simulated."
    if built and report["states"]:
        try:
            simulated = _simulated(bench_with(built, None), states, report)
        except ApcError as error:
            unsimulated = error.cause
    resting = assumed_figures(stored, report["assumptions"])
    text = _template().render(
        report=report,
        circuit=circuit,
        technology=stored.technology,
        record=stored.record,
        names=names,
        diagram=gate_diagram(circuit),
        picture=layout_picture(layout, top, stored.technology),
        matrices={
            state: shown_matrices(report, report["states"][state]) for state in states if report["states"]
        },
        phase_key=phase_key(),
        simulated=simulated,
        unsimulated=unsimulated,
        budget=loss_budget(stored),
        settings=settings_table(stored, built, states, top),
        resting=resting,
        counted=counted,
        findings=report["findings"][:MOST_FINDINGS],
        assumptions=_assumptions(stored, report["assumptions"], resting),
        style=_source("report.css"),
        script=_source("viewer.js"),
    )
    path.write_text(text, encoding="utf-8", errors="xmlcharrefreplace", newline="")


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _template() -> Template:
    """Returns the Jinja template of report.html, with the filters that format its numbers."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, optimized=False
    )
    environment.filters |= {
        # Rounding noise differs between computers, and the page must not.
        "error": lambda value: f"{value:.2g}" if value > NOISE else f"< {NOISE:.0e}".replace("e-0", "e-"),
        "fixed": lambda value, places: f"{round(value + 1e-9, places) + 0.0:.{places}f}".replace("-", "−"),
        # A complex number may take two lines, and breaks only between its real and imaginary parts.
        "parts": lambda number: re.split(r"(?<=[\d.])(?=[+−])", number),
        "box": lambda box: " ".join(f"{edge:.3f}" for edge in box),
    }
    return environment.from_string(_source("report.html.j2"))


def _shown_states(report: DesignReport) -> list[int]:
    """Returns the indices of the few combinations of a circuit's control bits that report.html shows.

    It prefers the one with the largest error, then the last, in which all bits are 1, and then the first
    ones.
    """
    errors = [state["error"] for state in report["states"]] or [0.0]
    by_preference = [len(errors) - 1, *range(len(errors))]
    if max(errors) > NOISE:
        by_preference.insert(0, int(np.argmax(errors)))
    return sorted(list(dict.fromkeys(by_preference))[:MOST_STATES])


def _simulated(bench: Bench, states: Sequence[int], report: DesignReport) -> dict[str, Any]:
    """Runs the simulations that report.html plots, and returns the plots and figures for its template.

    `bench` is the chip's simulation set-up, and `states` indexes combinations of its control bits. A sample
    input and its outputs are plotted for the last of those, and spectra for all.
    """
    circuit = bench.built.circuit
    inputs = sample_inputs(bench)
    require_settling(bench, states)
    (outputs, _), *_ = run(bench, inputs, states[-1:])
    if not np.isfinite(outputs.simulated).all():
        raise ApcError("The simulated outputs are not finite.")
    nets = shown_nets(circuit, inputs, outputs.simulated, outputs.ideal)
    return {
        "state": state_name(circuit, states[-1]),
        "panels": [svg(figure, f"Diagram of {title}") for title, figure in anbit_panels(nets)],
        "every_net": len(nets) == len(circuit.inputs) + len(circuit.outputs),
        "models": {
            "Nominal model": nominal_view(bench, states, report["band"]),
            "Foundry model": foundry_view(bench, states),
        },
    }


def _assumptions(
    stored: Stored, reasons: Mapping[str, str], resting: Mapping[str, list[str]]
) -> list[tuple[str, str, str, list[str]]]:
    """Returns the rows of report.html's table of process parameters that are assumed, for lack of a source.

    A row has the dotted key, the value, the reason, and the reported quantities (such as the loss) that
    depend on it. `resting` lists the keys on which each quantity depends, and those rows come first.
    """
    rows = []
    for path, reason in reasons.items():
        value = assumed_value(stored.technology, path)
        shown = f"{value:g}" if isinstance(value, int | float) else ""
        rows.append((path, shown, reason, figures_set_by(path, resting)))
    return sorted(rows, key=lambda row: not row[-1])
