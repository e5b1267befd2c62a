"""Compares an extracted layout with the netlist, ports and pads that it should have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from apc_flows.folder.maps import Pad
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.lvs.electrical import Wiring
from apc_flows.signoff.lvs.foreign import check_foreign, dead_ends
from apc_flows.signoff.lvs.optical_match import match
from apc_pdk.simulation.netlist import Netlist


@dataclass(frozen=True)
class Comparison:
    """Holds the result of comparing a layout with its schematic (LVS)."""

    netlist: Netlist | None
    """This is the extracted netlist under the schematic's names, or None if the two are not connected
    alike.
    """
    findings: tuple[Finding, ...]
    """These are the faults that extraction found, followed by those of the comparison."""


def compare(
    extraction: Extraction,
    schematic: Netlist,
    ports: Mapping[str, tuple[float, float]],
    pads: Sequence[Pad],
) -> Comparison:
    """Runs layout versus schematic: matches the extracted devices, waveguides and wires with those intended.

    `schematic` holds the whole chip, `ports` a point in µm on the silicon of each of its gratings, and `pads`
    the place and net of each electrical pad. Returns the violations, and the extracted netlist under the
    schematic's names if the two are connected alike.
    """
    if not extraction.legible:
        return Comparison(None, extraction.findings)
    wiring = Wiring(extraction, pads)
    netlist, names, optical = match(extraction, schematic, ports, wiring.driven_as())
    findings = [*extraction.findings, *optical, *wiring.findings(schematic, names)]
    findings += check_foreign([*extraction.foreign, *dead_ends(extraction, pads)], extraction, pads)
    return Comparison(netlist, tuple(findings))
