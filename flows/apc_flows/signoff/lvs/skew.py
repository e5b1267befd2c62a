"""Checks that paths which interfere are equally long, so that a gate holds across wavelength."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from apc_flows.signoff.findings import Finding, around
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.graph import forward_order
from apc_pdk.simulation.netlist import Link, Netlist, Pin
from apc_pdk.simulation.round_trips import Passage, passage
from apc_pdk.synthesis.schematic import SKEW_UM
from apc_pdk.technology import Technology

Spread = tuple[float, float]
"""A spread is the lengths (µm) of the shortest and the longest of the paths to one place."""


def check_skew(
    netlist: Netlist,
    technology: Technology,
    inputs: Iterable[str],
    returns: Collection[Pin],
    at_outputs: bool = True,
) -> list[Finding]:
    """Returns a violation wherever optical paths from the `inputs` differ in length by more than 0.1 µm.

    Paths are compared where they meet at a coupler and, with `at_outputs`, across all the outputs. `returns`
    holds the device ports at which intended feedback loops close, and any other loop is reported. Light runs
    from end `a` to end `b` of each of the netlist's waveguides.
    """
    devices = netlist.devices
    closed = set(returns)

    links: defaultdict[Passage, list[tuple[Link, Passage]]] = defaultdict(list)
    for link in sorted(netlist.links, key=lambda link: link.a):
        if link.b not in closed:
            links[passage(netlist, link.a)].append((link, passage(netlist, link.b)))

    def leaving(node: Passage) -> list[tuple[Link, Passage]]:
        """Returns the waveguides by which light leaves `node`, each with the node that it enters next.

        A node is a device's name and the number of one way through that device.
        """
        return links[node]

    def finding(name: str, message: str) -> Finding:
        return Finding("lvs", "skew", message, around(devices[name].x_um, devices[name].y_um))

    spreads: dict[Passage, Spread] = {(name, 0): (0.0, 0.0) for name in inputs}
    order, closing = forward_order(list(spreads), leaving)
    findings = [
        finding(link.b[0], f"Light returns to '{link.b[0]}' by a loop that is not listed.")
        for link in closing
    ]
    outputs = {}
    looping = set(closing)
    for node in order:
        name, _ = node
        shortest, longest = spreads[node]
        device = devices[name]
        onward = leaving(node)
        if device.type.mixes and longest - shortest > SKEW_UM:
            findings.append(
                finding(name, f"The paths that meet at '{name}' differ by {longest - shortest:.3f} µm.")
            )
            shortest = longest
        if device.type.fibre and not onward:
            outputs[name] = shortest, longest
        for link, target in onward:
            if link not in looping:
                step_um = device.type.delay_length_um(technology, device)
                step_um += waveguide_length_um(technology, link.straight_nm, link.bends)
                low, high = spreads.get(target, (shortest + step_um, longest + step_um))
                spreads[target] = min(low, shortest + step_um), max(high, longest + step_um)
    if outputs and at_outputs:
        first = min(outputs, key=lambda name: outputs[name][0])
        last = max(outputs, key=lambda name: outputs[name][1])
        if (skew := outputs[last][1] - outputs[first][0]) > SKEW_UM:
            findings.append(
                finding(last, f"The path to '{last}' is {skew:.3f} µm longer than that to '{first}'.")
            )
    return findings
