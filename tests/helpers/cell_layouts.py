"""What gdsfactory writes for a cell: its polygons, the rules that they break, and their circuit."""

import gdsfactory as gf
import numpy as np
from klayout import db

import apc_components as apc
from apc_flows.drc import check_layout
from apc_flows.layouts import read_layout
from apc_flows.signoff.extraction import extract
from apc_pdk.simulation import Solver
from apc_pdk.technology import load_technology


def written(component, folder):
    return read_layout(component.write_gds(folder / "cell.gds", with_metadata=False))


def region(top, layer):
    return db.Region(top.begin_shapes_rec(top.layout().layer(*layer))).merged()


def drc(layout, technology):
    """The rules that it breaks, once it has an outline."""
    technology, top = load_technology(technology), layout.top_cell()
    top.shapes(layout.layer(*technology.layers.outline)).insert(top.bbox().enlarged(50_000))
    return [(one.rule, one.box_um) for one in check_layout(layout, technology, any_outline=True)]


def with_gratings(component):
    """A grating on each optical port. The ports keep their places."""
    chip = gf.Component()
    placed = chip << component
    for port in placed.ports.filter(port_type="optical"):
        (chip << apc.grating(technology=component.info["technology"])).connect("o1", port)
    return chip


class Extracted:
    """A written layout, driven through `ports`: an electrical one finds its device by the metal alone."""

    def __init__(self, chip, ports, technology, folder):
        self.technology = load_technology(technology)
        self.found = found = extract(written(chip, folder), self.technology)
        assert [(one.rule, one.box_um) for one in found.findings] == []
        gratings = {found.parts[name].port("a")[:2]: name for name in found.netlist.named("grating")}
        signals = {signal: name for name, (_, signal) in found.contacts.items()}
        self.names, grounds = {}, set()
        for port in ports:
            at = port.trans.disp
            if port.port_type == "optical":
                self.names[port.name] = gratings[at.x, at.y]
                continue
            [net] = [i for i, net in enumerate(found.metal.nets) if net.inside(at.to_p())]
            if port.name.startswith("GND"):
                grounds.add(net)
            else:
                self.names[port.name] = signals.pop(net)
        assert not signals and {ground for ground, _ in found.contacts.values()} == grounds

    def settings(self, state):
        values = state["phase_rad"] | state.get("gain_db", {})
        return {self.names[name]: value for name, value in values.items()}

    def matrix(self, state, inputs, outputs):
        sides = ([self.names[name] for name in side] for side in (inputs, outputs))
        return Solver(self.found.netlist, self.technology, *sides).transfer(self.settings(state))


def extracted(component, folder):
    return Extracted(with_gratings(component), component.ports, component.info["technology"], folder)


def matrices(component, folder):
    """For each control state, what the written polygons compute, over the scale that the cell states."""
    chip, info = extracted(component, folder), component.info
    return np.array([chip.matrix(s, info["inputs"], info["outputs"]) / info["scale"] for s in info["states"]])
