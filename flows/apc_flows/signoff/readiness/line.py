"""One line of the readiness table."""

from dataclasses import dataclass
from typing import Literal

from apc_pdk.technology import Technology
from apc_pdk.technology_sections.laboratory import Laboratory

Status = Literal["ok", "warning", "fail"]
STATUSES: tuple[Status, ...] = ("ok", "warning", "fail")
"""From the best to the worst."""


@dataclass(frozen=True)
class Line:
    """An entry of `readiness` in report.json. A `fail` always has a finding too, which fails the build."""

    topic: str
    status: Status
    text: str
    """The figure and, unless the status is `ok`, a remedy."""


def laboratory(technology: Technology) -> Laboratory:
    """The technology's `laboratory` section, or the assumed one."""
    return technology.laboratory or Laboratory()


def assumed(technology: Technology, path: str) -> str:
    """The word to put before a parameter's figure unless the technology gives a source for it."""
    return "" if path in technology.sources else "assumed "


def not_simulated(topic: str) -> Line:
    """For a topic that needs a simulation of a chip that has none."""
    return Line(topic, "warning", "Not known, since the chip was not simulated. Mend its findings first.")
