"""Extraction from end to end."""

from __future__ import annotations

from dataclasses import dataclass

from klayout import db

from apc_flows.findings import Finding
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology


@dataclass(frozen=True)
class Extraction:
    technology: Technology
    netlist: Netlist
    findings: tuple[Finding, ...]


def extract(layout: db.Layout, technology: Technology, top: str | db.Cell | None = None) -> Extraction:
    raise NotImplementedError
