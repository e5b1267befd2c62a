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
        """Returns this verdict on a chip's usability (topic, status and text) as an entry for report.json."""
        return {"topic": self.topic, "status": self.status, "text": self.text}


def laboratory(technology: Technology) -> Laboratory:
    """Returns the limits of the user's test equipment, such as laser power and detector floor.

    They are those of the technology file, or assumed ones if it has none.
    """
    return technology.laboratory or Laboratory()


def assumed(technology: Technology, path: str) -> str:
    """Returns "assumed " to put before a parameter in a message, or "" if the technology cites a source.

    `path` is the parameter's dotted key in the technology file.
    """
    return "" if path in technology.sources else "assumed "


def not_simulated(topic: str) -> Line:
    """Returns the report's warning that a `topic`, such as "band", is unknown since no simulation ran."""
    return Line(topic, "warning", "Not known, since the chip was not simulated. Mend its findings first.")
