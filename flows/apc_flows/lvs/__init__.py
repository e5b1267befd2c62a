"""Layout versus schematic."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from apc_flows.extraction import Extraction
from apc_flows.findings import Finding
from apc_pdk.simulation.netlist import Netlist, Pin
from apc_pdk.technology import Technology


@dataclass(frozen=True)
class Comparison:
    netlist: Netlist | None
    findings: tuple[Finding, ...]
    """The extraction's own findings, then those of the comparison."""


def compare(
    extraction: Extraction, schematic: Netlist, ports: Mapping[str, tuple[float, float]], pads: Sequence[Any]
) -> Comparison:
    raise NotImplementedError


def check_currents(extraction: Extraction, pads: Sequence[Any]) -> list[Finding]:
    raise NotImplementedError


def check_skew(
    netlist: Netlist, technology: Technology, inputs: Iterable[str], returns: Collection[Pin]
) -> list[Finding]:
    raise NotImplementedError
