"""The readiness table of one design, and of a die that several share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from apc_flows.folder.built import Stored, StoredDie
from apc_flows.signoff.figures.delay_response import DelayResponse
from apc_flows.signoff.figures.fibre_access import crowded_fibres, fibre_places
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.function import Outcome
from apc_flows.signoff.heat import Heat
from apc_flows.signoff.readiness.calibration import calibration_line
from apc_flows.signoff.readiness.line import STATUSES, Line, not_simulated
from apc_flows.signoff.readiness.optical import band_line, light_line
from apc_flows.signoff.readiness.package import circuit_pads, package_line
from apc_flows.signoff.readiness.thermal import heat_line, power_line
from apc_flows.spectrometer import Band
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.laboratory import ASSUMED


def readiness(
    stored: Stored,
    metrics: Mapping[str, Any],
    heat: Heat,
    findings: Sequence[Finding],
    outcomes: Sequence[Outcome],
    band: Band | None,
    response: DelayResponse | None,
    extracted: Netlist | None = None,
) -> list[dict[str, str]]:
    """The six lines of one design, as report.json holds them. `outcomes` is empty without a simulation."""
    technology = stored.technology
    crowded = crowded_fibres(fibre_places(stored, extracted), technology)
    lines = [
        heat_line(technology, heat, findings),
        power_line(technology, metrics["power_mw"], metrics["expected_power_mw"]),
        light_line(stored, metrics["fibre_loss_db"], outcomes) if outcomes else not_simulated("light"),
        band_line(technology, band, response) if outcomes else not_simulated("band"),
        package_line(stored, circuit_pads(stored.pads), _fibre_couplers([stored]), crowded),
        calibration_line(stored),
    ]
    return [asdict(line) for line in lines]


def shared_readiness(die: StoredDie, reports: Mapping[str, Mapping[str, Any]]) -> list[dict[str, str]]:
    """The lines of a shared die: its whole power and all its pads, and otherwise its worst design's line."""
    nominal_mw, expected_mw = (
        sum(report["metrics"][key] for report in reports.values())
        for key in ("power_mw", "expected_power_mw")
    )
    lines = {}
    for entries in zip(*(report["readiness"] for report in reports.values()), strict=True):
        member, worst = max(
            zip(reports, entries, strict=True), key=lambda pair: _badness(reports[pair[0]], pair[1])
        )
        lines[worst["topic"]] = Line(worst["topic"], worst["status"], f"In {member}: {worst['text']}")
    lines["power"] = power_line(die.technology, nominal_mw, expected_mw)
    places = {
        design.prefix + name: place
        for design in die.designs
        for name, place in fibre_places(design, None).items()
    }
    crowded = crowded_fibres(places, die.technology)
    lines["package"] = package_line(
        die.designs[0], circuit_pads(die.pads), _fibre_couplers(die.designs), crowded
    )
    return [asdict(line) for line in lines.values()]


def _badness(report: Mapping[str, Any], line: Mapping[str, Any]) -> tuple[int, float]:
    """Orders the designs' lines on one topic: by status, and then by the figure that the line gives."""
    metrics, band = report["metrics"], report.get("band", {}).get("shared")
    figures = {
        "heat": metrics["filament_rise_k"] or 0.0,
        "light": metrics["fibre_loss_db"],
        "band": band["low_nm"] - band["high_nm"] if band else 0.0,
        "calibration": metrics["heaters"] + metrics["electro_optic_shifters"],
    }
    return STATUSES.index(line["status"]), figures.get(line["topic"], 0.0)


def laboratory_assumptions(technology: Technology) -> dict[str, str]:
    """The reason for each figure of the laboratory that the technology leaves at its default, by its path."""
    paths = {f"laboratory.{key}": reason for key, reason in ASSUMED.items()}
    given = {*technology.sources, *technology.assumptions}
    return {path: reason for path, reason in paths.items() if path not in given}


def _fibre_couplers(designs: Iterable[Stored]) -> int:
    return sum(len(design.schematic.netlist.where(lambda kind: kind.fibre)) for design in designs)
