"""Runs extraction and layout versus schematic on a folder's chip, whether it was built or assembled."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from klayout import db

from apc_components.geometry.points import corners
from apc_flows.folder.built import Built, Stored
from apc_flows.folder.maps import Pad
from apc_flows.signoff.assembled.isolation import Isolated, extract_circuit, footprint
from apc_flows.signoff.assembled.neighbours import check_neighbours
from apc_flows.signoff.assembled.pad_search import check_found_pads, least_pad_nm
from apc_flows.signoff.extraction import Extraction, extract
from apc_flows.signoff.extraction.metal_checks import contacts
from apc_flows.signoff.extraction.parts import fault
from apc_flows.signoff.findings import Finding, around
from apc_flows.signoff.lvs import Comparison, check_currents, compare
from apc_flows.signoff.lvs.electrical import MOST_LOCATED, Wiring, gap
from apc_flows.signoff.lvs.optical_match import match
from apc_flows.signoff.lvs.pad_checks import check_listing, nets_under
from apc_pdk.devices.ports import GROUND


def extract_chip(stored: Stored, layout: db.Layout) -> Extraction:
    """Extracts the netlist and the metal from the layout of a build, whose files `stored` holds.

    A layout that apc-pdk drew is extracted whole. Of one that a user put together, only the circuit at the
    listed optical ports is.
    """
    if stored.record.assembled:
        return extract_circuit(layout, stored.technology, stored.ports)
    return extract(layout, stored.technology)


def compare_chip(stored: Stored, extraction: Extraction) -> Comparison:
    """Runs layout versus schematic (LVS) on an extracted chip, against the schematic in its build's files.

    Returns the violations, and the extracted netlist under the schematic's names if the two match. If a user
    put the layout together, its wires and pads are compared only once its optics match.
    """
    schematic, pads = stored.record.netlist, stored.pads
    if not (isinstance(extraction, Isolated) and extraction.legible):
        return compare(extraction, schematic, stored.ports, pads)
    wiring = Wiring(extraction, pads)
    netlist, names, findings = match(extraction, schematic, stored.ports, wiring.driven_as())
    whole_coupler = "on a whole fibre coupler of the technology's own"
    findings = [
        replace(finding, message=finding.message.replace("on a grating", whole_coupler))
        for finding in findings
    ]
    if netlist is not None:
        least = f" A pad is at least {least_pad_nm(stored.technology) / 1000:g} µm each way."
        findings += [
            *check_listing(pads, set(schematic.where(lambda device_type: device_type.wired))),
            *check_found_pads(extraction, pads),
            *(
                replace(finding, message=finding.message.replace(" listed pad.", f" pad.{least}"))
                for finding in wiring.connections(names)
                if finding.rule != "stray metal"
            ),
            *_breaks(wiring),
            *_other_loads(extraction, pads),
            *check_neighbours(extraction, pads),
        ]
    return Comparison(netlist, (*extraction.findings, *findings))


def _breaks(wiring: Wiring) -> Iterator[Finding]:
    """Yields a violation at each likely break: a device's wire that reaches no pad, but nears other metal."""
    metal = wiring.extraction.metal
    device_nets = {net for net, devices in wiring.devices_on.items() if devices}
    others = [net for net in np.unique(metal.owners).tolist() if net not in device_nets]
    padless = sorted(net for net in device_nets if net is not None and not wiring.pads_on.get(net))
    if not others:
        return
    for net in padless[:MOST_LOCATED]:
        left, bottom, right, top = place = gap(metal, net, others)
        if max(right - left, top - bottom) < least_pad_nm(wiring.extraction.technology):
            yield fault(
                "open", "A wire that reaches no pad comes near other metal, and may break off here.", place
            )


def _other_loads(extraction: Isolated, pads: Sequence[Pad]) -> Iterator[Finding]:
    """Yields violations where devices of neighbouring structures are wired into the checked circuit.

    They may not lie on its signal wires, and may share its ground only if that is wide enough for both
    currents.
    """
    nets = {net: pad.net for pad, net in zip(pads, nets_under(extraction, pads), strict=True)}
    for part in extraction.loads:
        body = footprint(part)
        for net, name in nets.items():
            if net is None or name == GROUND or not body.bbox().touches(extraction.metal.nets[net].bbox()):
                continue
            wire = db.Region(extraction.metal.nets[net])
            if not body.interacting(wire).is_empty() and not (body - wire).is_empty():
                message = f"A device or a filament that is not the circuit's lies on the wire of '{name}'."
                yield fault("short", message, corners((body.sized(1) & wire).bbox()))
    contact_nets, _ = contacts(extraction.metal, [part for part in extraction.loads if part.form.contacts])
    sharing = {
        f"other {i}": part
        for i, part in enumerate(contact_nets)
        if not nets.keys().isdisjoint(contact_nets[part])
    }
    if sharing:
        wired = {**extraction.contacts, **{name: contact_nets[part] for name, part in sharing.items()}}
        both = replace(extraction, parts={**extraction.parts, **sharing}, contacts=wired)
        alone = check_currents(extraction, pads)
        yield from (finding for finding in check_currents(both, pads) if finding not in alone)


def unequal_leads(built: Built) -> Iterator[Finding]:
    """Yields advice where one signal's waveguides have unequal numbers of bends on their way to the fibres.

    A signal is a vector of amplitudes, each on its own waveguide. Between the circuit's ports and the fibre
    couplers, such waveguides lose unequally even if they are equally long.
    """
    bends = dict(built.record.lead_bends)
    diagram = built.schematic.diagram
    for first, *others in (*diagram.inputs.values(), *diagram.outputs.values()):
        for port in others:
            if extra_bends := bends.get(port, 0) - bends.get(first, 0):
                more_or_fewer = "more" if extra_bends > 0 else "fewer"
                message = (
                    f"The lead of '{port}' has {abs(extra_bends)} bends {more_or_fewer} than "
                    f"that of '{first}'. Give the leads of one side equal lengths and equally many bends."
                )
                yield Finding("function", "lead", message, around(*built.ports[port]), advised=True)


def remarks(stored: Stored) -> Iterator[str]:
    """Yields sentences for the report on what the checks leave out in a layout that a user put together.

    A layout that apc-pdk drew itself gets none.
    """
    if not stored.record.assembled:
        return
    yield (
        "The layout was assembled by its user. Only the circuit at the listed ports is proved, and voltage_v "
        "leaves out the resistance of its wires: drive heaters by current or by power."
    )
    if any(link.straight_nm % 1 for link in stored.schematic.netlist.links):
        yield "Bends of another shape or radius count with their own length, and the technology's bend loss."
