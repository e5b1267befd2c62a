"""One line of the readiness table."""

from dataclasses import dataclass
from typing import Literal

from apc_flows.folder.formats.report_json import ReadinessLine
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.laboratory import Laboratory

Status = Literal["ok", "warning", "fail"]
STATUSES: tuple[Status, ...] = ("ok", "warning", "fail")
"""These are the statuses of a line, from the best to the worst."""


@dataclass(frozen=True)
class Line:
    """A verdict on one thing that decides whether a made chip can be used, such as its heat or its band.

    A `fail` always has a finding too, which fails the build.
    """

    topic: str
    status: Status
    text: str
    """This gives the topic's figure in words and, unless the status is `ok`, a remedy."""

    def to_json(self) -> ReadinessLine:
        """Returns this verdict as an entry of `readiness` in report.json."""
        return {"topic": self.topic, "status": self.status, "text": self.text}


def laboratory(technology: Technology) -> Laboratory:
    """Returns the limits of the user's laboratory from the technology, or assumed ones if it has none."""
    return technology.laboratory or Laboratory()


def assumed(technology: Technology, path: str) -> str:
    """Returns "assumed " to put before a parameter in a message, unless the technology gives its source."""
    return "" if path in technology.sources else "assumed "


def not_simulated(topic: str) -> Line:
    """Returns the warning for a topic of readiness that cannot be judged, since no simulation ran."""
    return Line(topic, "warning", "Not known, since the chip was not simulated. Mend its findings first.")
