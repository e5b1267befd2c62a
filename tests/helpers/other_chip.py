"""A made chip on a bench that shares no law with the fit or with the virtual chip.

It takes only devices, lengths and places from the extracted netlist, and solves one scattering matrix with
all its reflections. Heat follows a power law that differs along and across the lanes, and also warms the
whole die. Resistance and phase are both nonlinear in temperature, and the fibres walk at random.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from apc_flows.verify import open_chip
from apc_pdk.devices.propagation import waveguide_loss_db
from netlists import fidelity


class OtherChip:
    def __init__(self, folder, seed, *, drive="current", noise=0.01, floor=1e-6, echo_db=-38, rise=0.07):
        built, random = open_chip(folder), np.random.default_rng([seed, 77])
        self.random, self.drive, self.noise, self.floor = random, drive, noise, floor
        technology, devices, links = built.technology, built.netlist.devices, built.netlist.links
        self.inputs, self.outputs = list(built.schematic.input_ports), list(built.schematic.output_ports)
        heaters = list(built.settings[0])
        pad_of = {pad.net: pad.name for pad in built.pads}
        self.pads = [pad_of[name] for name in heaters]
        pins = {pin: index for index, pin in enumerate(pin for link in links for pin in (link.a, link.b))}
        self.ports = [[pins[name, "a"] for name in names] for names in (self.inputs, self.outputs)]

        def turn():
            return np.exp(2j * np.pi * random.random())

        entries = {}
        for name, device in devices.items():
            through = 10 ** (-device.type.loss_db(technology, device) * random.normal(1, 0.1) / 20)
            if device.kind == "coupler":
                angle = np.pi / 4 + random.normal(0.005, 0.02) + 1j * random.normal(0, 0.002)
                for i, j in np.ndindex(2, 2):
                    value = through * (np.cos(angle) if i == j else 1j * np.sin(angle))
                    entries[(name, f"a{i}"), (name, f"b{j}")] = value
            elif device.kind == "heater":
                entries[(name, "a"), (name, "b")] = through * turn()
            else:
                assert len(device.type.ports) == 1
            for port in device.type.ports * (device.kind != "heater"):
                entries[(name, port), (name, port)] = turn() * 10 ** (
                    (-20 if device.type.fibre else echo_db) / 20
                )
        entries |= {(b, a): value for (a, b), value in entries.items()}
        entries = {(pins[a], pins[b]): value for (a, b), value in entries.items() if a in pins and b in pins}
        self.scattering = sparse.csc_array(
            (list(entries.values()), tuple(zip(*entries, strict=True))), (len(pins),) * 2
        )
        length_um = np.array([link.straight_nm / 1000 + 30 * link.bends for link in links])
        loss_db = np.array([waveguide_loss_db(technology, link.straight_nm, link.bends) for link in links])
        self.links = 10 ** (-loss_db * random.normal(1, 0.1, len(links)) / 20)
        self.links = self.links * np.exp(1j * random.normal(0, np.sqrt(length_um / 2000)))

        # A heater's phase is put on the link at its port `a`. A link is warmed at its middle.
        place = {name: complex(device.x_um, device.y_um) for name, device in devices.items()}
        sources = np.array([place[name] for name in heaters])

        def warmth(points):
            apart = np.array(points)[:, None] - sources
            near = 0.06 / (1 + np.hypot(apart.real / 2, apart.imag) / 60) ** 1.7
            return near * random.normal(1, 0.1, near.shape) + 3e-4

        middles = [(place[link.a[0]] + place[link.b[0]]) / 2 for link in links]
        self.warming = warmth(middles) * np.minimum(length_um, 400)[:, None] / 200
        self.own = [pins[name, "a"] // 2 for name in heaters]
        self.warming[self.own] += warmth(sources) * ~np.eye(len(heaters), dtype=bool)
        self.turn_mw = 2 * technology.heater.pi_power_mw * random.uniform(0.8, 1.1)
        self.turn_mw *= random.normal(1, 0.04, len(heaters))
        self.cold_ohm = technology.heater.resistance_ohm * random.normal(1.03, 0.02, len(heaters))
        self.rise = rise * random.normal(1, 0.1, len(heaters))
        self.wire_ohm = np.diag([40 + 1.2 * built.record.wire_ohm[name] for name in heaters]) + 0.3
        self.gains_db = random.normal(-5, 0.7, len(self.inputs) + len(self.outputs))
        self.offsets = random.normal(0, floor, len(self.outputs))
        self.asked = []

    def turns(self, values):
        """The temperature of each filament, in turns of phase."""
        given, turns = np.array([values[pad] for pad in self.pads]), np.zeros(len(self.pads))
        amperes = given / 1000 * (self.drive == "current")
        for _ in range(12):
            ohm = self.cold_ohm * (1 + self.rise * turns * (1 + 0.1 * turns))
            if self.drive == "voltage":
                amperes = amperes + (given - ohm * amperes - self.wire_ohm @ amperes) / (
                    ohm + self.wire_ohm.sum(axis=1)
                )
            turns = 1000 * amperes**2 * ohm / self.turn_mw
        return turns

    def matrix(self, values):
        turns = self.turns(values)
        phases = self.warming @ turns
        phases[self.own] += turns * (1 + 0.02 * turns)
        gains = np.repeat(self.links * np.exp(2j * np.pi * phases), 2)
        pins = np.arange(len(gains))
        joined = sparse.csc_array((gains, (pins, pins ^ 1)))
        system = sparse.eye_array(len(gains), format="csc") - joined @ self.scattering
        return splu(system).solve(joined[:, self.ports[0]].toarray())[self.ports[1]]

    def measure(self, laser, values):
        self.asked.append(max(values.values()))
        self.gains_db += self.random.normal(-5e-5, 0.003, len(self.gains_db))
        lit = self.inputs.index(laser)
        gains = 10 ** ((self.gains_db[lit] + self.gains_db[len(self.inputs) :]) / 10)
        powers = gains * abs(self.matrix(values)[:, lit]) ** 2
        read = self.random.normal(powers + self.offsets, np.hypot(self.noise * powers, self.floor))
        return dict(zip(self.outputs, read.tolist(), strict=True))

    def fidelity(self, report, wanted):
        """Of the first state of what `settings` gives."""
        column = "current_ma" if self.drive == "current" else "voltage_v"
        return fidelity(
            self.matrix({row["pad"]: row[column] for row in report["states"][0]["settings"]}), wanted
        )
