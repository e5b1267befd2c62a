"""What a notebook shows for the result of a build: its verdict, its main figures and its layout."""

from base64 import b64encode
from collections.abc import Iterator
from pathlib import Path

from apc_flows.folder import names
from apc_flows.folder.formats.report_json import Report, design_reports
from apc_pdk.captions import notebook_html
from apc_pdk.files.fields import counted

MOST_FINDINGS = 5


def result_html(folder: Path, report: Report) -> str:
    """Returns the HTML that a notebook shows for a built chip: pass or fail, main figures and a picture.

    `folder` is the build's output folder, and `report` the contents of its report.json.
    """
    verdict = "passed" if report["passed"] else "FAILED. Do not fabricate this layout."
    return notebook_html(f"{report['name']}: {verdict}", _rows(folder, report), _picture(folder))


def _rows(folder: Path, report: Report) -> Iterator[tuple[str, str]]:
    """Yields the label and the text of each row of the table that a notebook shows for a built chip."""
    metrics = report["metrics"]
    yield "Folder", str(folder)
    yield "Die", f"{metrics['width_um']:.0f} × {metrics['height_um']:.0f} µm on {report['technology']}"
    faults = [finding for finding in report["findings"] if not finding["advised"]]
    for finding in faults[:MOST_FINDINGS]:
        yield "Finding", f"{finding['check']} {finding['rule']}: {finding['message']}"
    if len(faults) > MOST_FINDINGS:
        yield "Finding", f"These are the first {MOST_FINDINGS} of {counted(len(faults), 'finding')}."
    yield from _readiness_rows(report, "")
    for member, design in design_reports(report).items():
        prefix = f"{member}: " if member else ""
        errors = [state["error"] for state in design["states"]]
        yield f"{prefix}Largest error", f"{max(errors):.2g} (nominal model)" if errors else "not simulated"
        on_chip_db, fibre_db = design["metrics"]["insertion_loss_db"], design["metrics"]["fibre_loss_db"]
        loss = f"{on_chip_db:.2f} dB on the chip, {fibre_db:.2f} dB with the fibre couplers (nominal model)"
        yield f"{prefix}Loss", loss
        if member:
            yield from _readiness_rows(design, prefix)


def _readiness_rows(report: Report, prefix: str) -> Iterator[tuple[str, str]]:
    for line in report["readiness"]:
        yield f"{prefix}{line['topic'].capitalize()}", f"{line['status']}: {line['text']}"


def _picture(folder: Path) -> str:
    """Returns an HTML image of the layout.png in a build's folder, embedded so that it outlasts the file."""
    home = folder
    if folder.parent.name == names.MEMBERS and (folder.parents[1] / names.SHARED).is_file():
        home = folder.parents[1]
    try:
        png = b64encode((home / names.PICTURE).read_bytes()).decode()
    except OSError:
        return f"<p>The folder has no {names.PICTURE} to show.</p>"
    return f'<img alt="The layout as it was built" width="900" src="data:image/png;base64,{png}">'
