"""Pairs a layout's optical devices with its schematic's, by walking both from the named gratings."""

from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import replace

import shapely

from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.extraction.parts import box_um
from apc_flows.signoff.findings import Box, Finding, around
from apc_flows.signoff.lvs.pairing import LOOKAHEAD, Pairing
from apc_pdk.devices.ports import A
from apc_pdk.simulation.netlist import Netlist

LISTED = 20
"""Past this many devices without a partner, they are counted in one finding and not listed."""


def match(
    extraction: Extraction,
    schematic: Netlist,
    ports: Mapping[str, tuple[float, float]],
    driven_as: Mapping[str, str],
) -> tuple[Netlist | None, dict[str, str], list[Finding]]:
    """Matches a layout's optical devices and waveguides with those of its schematic.

    `ports` has a point (µm) on each named grating. `driven_as` gives extracted devices the names that their
    pads have; it only decides between pairings that the optics leave open.

    Returns the extracted netlist under the schematic's names (None if the two are not connected alike), the
    extracted name of each schematic device, and a finding for each difference.
    """
    pairing = Pairing(extraction, schematic, driven_as)
    seeds, findings = _gratings(extraction, schematic, ports)
    for name, extracted in seeds.items():
        pairing.pair((name, A), (extracted, A))
    pairing.run()
    pairing.side_arms(0, LOOKAHEAD)
    if not pairing.findings and not findings:
        pairing.islands()
    findings += [*dict.fromkeys(pairing.findings), *_unpaired(pairing, bool(findings or pairing.findings))]
    for pin, count in Counter(pin for link in schematic.links for pin in (link.a, link.b)).items():
        if count > 1 or pin[0] not in schematic.devices or pin[1] not in schematic.devices[pin[0]].type.ports:
            message = f"The schematic has a link too many on {pin[1]} of '{pin[0]}'."
            box = pairing.place(pairing.pins[pin]) if pin in pairing.pins else around(0, 0)
            findings.append(Finding("lvs", "connection", message, box))
    return _renamed(pairing), pairing.devices, findings


def _gratings(
    extraction: Extraction, schematic: Netlist, ports: Mapping[str, tuple[float, float]]
) -> tuple[dict[str, str], list[Finding]]:
    """Finds the extracted fibre coupler at each port's listed point (µm), from which matching starts.

    Returns the extracted name for each port, and a finding for each port that is unlisted or misplaced.
    """
    drawn = extraction.netlist.where(lambda device_type: device_type.fibre)
    wanted = dict.fromkeys(schematic.where(lambda device_type: device_type.fibre))
    tree = shapely.STRtree([extraction.parts[name].body for name in drawn])
    seeds: dict[str, str] = {}
    owners: dict[str, str] = {}
    findings = []
    for port, (x, y) in ports.items():
        # A grating of silicon alone has gaps between its teeth, so its hull counts.
        point = shapely.Point(x * 1000, y * 1000)
        hits = [drawn[i] for i in tree.query(point) if tree.geometries[i].convex_hull.intersects(point)]
        if port not in wanted:
            problem = "is not a port of the design"
        elif not hits:
            problem = "is not on a grating"
        elif other := owners.get(hits[0]):
            problem = f"is on the same grating as '{other}'"
        else:
            seeds[port] = hits[0]
            owners[hits[0]] = port
            continue
        findings.append(Finding("lvs", "port", f"The port '{port}' {problem}.", around(x, y)))
    spare = [name for name in drawn if name not in owners]
    for port in wanted:
        if port not in ports:
            box = box_um(extraction.parts[spare.pop(0)].box) if spare else around(0, 0)
            findings.append(Finding("lvs", "port", f"The port '{port}' has no listed position.", box))
    return seeds, findings


def _unpaired(pairing: Pairing, after_faults: bool) -> Iterator[Finding]:
    """Yields a violation for each device that LVS found only in the layout, or only in the schematic.

    They get one violation in all if they are many. So they do if both sides have some and `after_faults` is
    True, which says that earlier mismatches stopped the matching.
    """
    extraction, schematic = pairing.extraction, pairing.schematic
    extra = [extracted for extracted in extraction.netlist.devices if extracted not in pairing.owners]
    missing = [name for name in schematic.devices if name not in pairing.devices]
    boxes = [box_um(extraction.parts[extracted].box) for extracted in extra]
    if len(extra) + len(missing) > LISTED or (after_faults and extra and missing):
        message = (
            f"{len(extra)} devices of the layout and {len(missing)} of the schematic have no partner"
            + (", since they lie beyond the faults." if after_faults else ".")
        )
        yield Finding("lvs", "unmatched", message, boxes[0] if boxes else _last_seen(pairing, missing[0]))
        return
    for extracted, box in zip(extra, boxes, strict=True):
        message = f"This {extraction.netlist.devices[extracted].kind} has no partner in the schematic."
        yield Finding("lvs", "extra device", message, box)
    for name in missing:
        message = f"The {schematic.devices[name].kind} '{name}' has no partner in the layout."
        yield Finding("lvs", "missing device", message, _last_seen(pairing, name))


def _last_seen(pairing: Pairing, name: str) -> Box:
    """Returns the box (µm) at which to mark the schematic's device `name`, which the layout lacks.

    It is at the nearest device port, counted in waveguide connections, that LVS did match in the layout.
    """
    queue, seen = deque([name]), {name}
    while queue:
        name = queue.popleft()
        for port in pairing.schematic.devices[name].type.ports:
            if (name, port) not in pairing.wanted:
                continue
            far = pairing.wanted[name, port][0]
            if far in pairing.pins:
                return pairing.place(pairing.pins[far])
            if far[0] not in seen:
                seen.add(far[0])
                queue.append(far[0])
    return around(0, 0)


def _renamed(pairing: Pairing) -> Netlist | None:
    """Returns the extracted netlist under the schematic's names, or None if they are not connected alike."""
    drawn, schematic = pairing.extraction.netlist, pairing.schematic
    if not len(pairing.devices) == len(schematic.devices) == len(drawn.devices):
        return None
    if len(schematic.links) != len(drawn.links):
        return None
    links = []
    for link in schematic.links:
        far, measured = pairing.drawn.get(pairing.pins.get(link.a, ("", "")), (None, link))
        if far is None or far != pairing.pins.get(link.b):
            return None
        same = (link.straight_nm, link.bends) == (measured.straight_nm, measured.bends)
        spiral = link.spiral if same else None
        links.append(replace(measured, a=link.a, b=link.b, spiral=spiral, delays=link.delays))
    return Netlist({name: drawn.devices[pairing.devices[name]] for name in schematic.devices}, tuple(links))
