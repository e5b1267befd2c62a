"""The readiness table of one design, and of a die that several share."""

from collections.abc import Iterable, Mapping, Sequence

from apc_flows.folder.built import Stored, StoredDie
from apc_flows.folder.formats.report_figures import BandFigures, DelayFigures, DesignMetrics
from apc_flows.folder.formats.report_json import DesignReport, ReadinessLine
from apc_flows.signoff.figures.fibre_access import crowded_fibres, fibre_places
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.function import Outcome
from apc_flows.signoff.heat import Heat
from apc_flows.signoff.readiness.calibration import calibration_line
from apc_flows.signoff.readiness.line import STATUSES, Line, not_simulated
from apc_flows.signoff.readiness.optical import band_line, light_line
from apc_flows.signoff.readiness.packaging import circuit_pads, package_line
from apc_flows.signoff.readiness.thermal import heat_line, power_line
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.laboratory import ASSUMED


def readiness(
    stored: Stored,
    metrics: DesignMetrics,
    heat: Heat,
    findings: Sequence[Finding],
    outcomes: Sequence[Outcome],
    bands: BandFigures | None,
    delays: DelayFigures | None,
    extracted: Netlist | None = None,
) -> list[ReadinessLine]:
    """Returns six verdicts on whether a design will be usable once fabricated, as entries for report.json.

    They are on heater temperature, electrical power, light at the detectors, bandwidth, packaging and
    calibration. Each is ok, warning or fail, with a text. If the chip was not simulated, `outcomes` is empty
    and `bands` is None.
    """
    technology = stored.technology
    crowded = crowded_fibres(fibre_places(stored, extracted), technology)
    lines = [
        heat_line(technology, heat, findings),
        power_line(technology, metrics["power_mw"], metrics["expected_power_mw"]),
        light_line(stored, metrics["fibre_loss_db"], outcomes) if outcomes else not_simulated("light"),
        band_line(technology, bands, delays) if bands else not_simulated("band"),
        package_line(stored, circuit_pads(stored.pads), _count_fibre_couplers([stored]), crowded),
        calibration_line(stored),
    ]
    return [line.to_json() for line in lines]


def shared_readiness(die: StoredDie, reports: Mapping[str, DesignReport]) -> list[ReadinessLine]:
    """Returns six verdicts on whether a die with several designs will be usable, from the designs' `reports`.

    Electrical power and packaging are judged for the whole die. Heat, light, bandwidth and calibration each
    get the verdict of the worst design.
    """
    lines = {}
    for position in range(len(next(iter(reports.values()))["readiness"])):
        badness = {member: _badness(report, position) for member, report in reports.items()}
        member = max(badness, key=badness.__getitem__)
        worst = reports[member]["readiness"][position]
        lines[worst["topic"]] = Line(worst["topic"], worst["status"], f"In {member}: {worst['text']}")
    nominal_mw = sum(report["metrics"]["power_mw"] for report in reports.values())
    expected_mw = sum(report["metrics"]["expected_power_mw"] for report in reports.values())
    lines["power"] = power_line(die.technology, nominal_mw, expected_mw)
    places = {
        design.prefix + name: place
        for design in die.designs
        for name, place in fibre_places(design, None).items()
    }
    crowded = crowded_fibres(places, die.technology)
    lines["package"] = package_line(
        die.designs[0], circuit_pads(die.pads), _count_fibre_couplers(die.designs), crowded
    )
    return [line.to_json() for line in lines.values()]


def _badness(report: DesignReport, position: int) -> tuple[int, float]:
    """Returns a sort key for one verdict on a design's usability, in which greater is worse.

    `position` is its index in the report's `readiness` list. The key is its status (ok, warning, fail), and
    then the figure behind it, such as loss or temperature rise.
    """
    line, metrics = report["readiness"][position], report["metrics"]
    band = report["band"]["shared"] if "band" in report else None
    figures = {
        "heat": metrics["filament_rise_k"] or 0.0,
        "light": metrics["fibre_loss_db"],
        "band": band["low_nm"] - band["high_nm"] if band else 0.0,
        "calibration": metrics["heaters"] + metrics["electro_optic_shifters"],
    }
    return STATUSES.index(line["status"]), figures.get(line["topic"], 0.0)


def laboratory_assumptions(technology: Technology) -> dict[str, str]:
    """Returns the reason behind each default for test equipment that a technology does not override.

    The keys are parameters such as `laboratory.laser_dbm`.
    """
    reasons = {f"laboratory.{key}": reason for key, reason in ASSUMED.items()}
    given = {*technology.sources, *technology.assumptions}
    return {path: reason for path, reason in reasons.items() if path not in given}


def _count_fibre_couplers(designs: Iterable[Stored]) -> int:
    netlists = (design.schematic.netlist for design in designs)
    return sum(len(netlist.where(lambda device_type: device_type.fibre)) for netlist in netlists)
