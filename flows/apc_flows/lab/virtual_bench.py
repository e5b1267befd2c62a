"""A virtual chip behind a laboratory's instruments, on which to try a `measure` function."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from apc_flows.folder.settings import Drive
from apc_flows.lab.chips import Source, opened, pads_of
from apc_flows.lab.measuring import told_columns
from apc_flows.lab.new_settings import input_texts
from apc_flows.lab.plans import is_voltage, require_noise
from apc_flows.lab.programming import prepared
from apc_flows.lab.survey import surveyed
from apc_flows.lab.trials import virtual_fidelities
from apc_pdk.calibration.readings import Readings
from apc_pdk.calibration.virtual import virtual_chip
from apc_pdk.errors import InputError, suggestion
from apc_pdk.files import parse_real

_COMMANDS = "It knows SOUR<n>:CURR <A>, SOUR<n>:VOLT <V>, ROUT:CLOS <n> and READ<n>:POW?, with n from 1."


class VirtualBench:
    """The chip of `apc calibrate virtual --seed`, with a driver on each pad, a switch, and power meters.

    `pads`, `inputs` and `outputs` are the names of their channels, in order. The laser gives 1 mW.
    """

    def __init__(
        self, folder: str | Path, seed: int = 0, *, drive: str = "current", noise: float = 0.01
    ) -> None:
        require_noise(noise, 0)
        self._built, self._noise, self._by_voltage = opened(folder, None), noise, is_voltage(drive)
        self._hardware = surveyed(self._built, leaks=True)
        self._chip, network = virtual_chip(self._hardware, seed), self._hardware.network
        self._volts = told_columns(self._hardware, self._by_voltage)
        self.pads = [pads_of(self._built)[name] for name in network.driven]
        self.inputs, self.outputs = list(network.inputs), list(network.outputs)
        self._values, self._laser, self._step = dict.fromkeys(self.pads, 0.0), self.inputs[0], 0
        self._read: dict[str, float] = {}

    def measure(self, laser: str, currents_ma: Mapping[str, float]) -> dict[str, float]:
        """The mW on each output, as `calibrate` asks for them. A pad that is left out gets 0."""
        for name, known in [
            (laser, self.inputs),
            *((pad, self.pads) for pad in currents_ma.keys() - self.pads),
        ]:
            if name not in known:
                raise InputError(f"The bench has no channel '{name}'.", suggestion(name, known))
        told = np.array([[currents_ma.get(pad, 0.0)] for pad in self.pads]).reshape(-1, 1)
        drives = np.where(
            self._volts, *(self._hardware.drives_at(own, told) for own in ("voltage_v", "current_ma"))
        )
        step = Readings(drives, np.array([self.inputs.index(laser)]), np.zeros((1, 0)), self._by_voltage)
        (powers,) = self._chip.readings(step, self._noise, self._step).powers.tolist()
        self._step += 1
        return dict(zip(self.outputs, powers, strict=True))

    def write(self, command: str) -> None:
        """Sets a driver or the switch, as a PyVISA resource would."""
        self._read = {}
        if found := re.fullmatch(r"ROUT:CLOS (\d+)", command):
            self._laser = _channel(self.inputs, found[1])
        elif found := re.fullmatch(r"SOUR(\d+):(CURR|VOLT) (\S+)", command):
            pad = _channel(self.pads, found[1])
            if (volts := found[2] == "VOLT") != self._volts[int(found[1]) - 1]:
                raise InputError(f"The pad {pad} is not driven by {found[2]}.", "Check the bench's `drive`.")
            self._values[pad] = parse_real(found[3]) * (1 if volts else 1000)
        else:
            raise InputError(f"The bench does not know '{command}'.", _COMMANDS)

    def query(self, command: str) -> str:
        """Reads a meter, in watts."""
        if not (found := re.fullmatch(r"READ(\d+):POW\?", command)):
            raise InputError(f"The bench does not know '{command}'.", _COMMANDS)
        if (output := _channel(self.outputs, found[1])) not in self._read:
            self._read = self.measure(self._laser, self._values)
        return f"{self._read.pop(output) / 1000:+.8E}"

    def fidelity(
        self,
        settings: Mapping[str, Any],
        design: Source | None = None,
        inputs: Mapping[str, ArrayLike] | None = None,
    ) -> float:
        """As `apc calibrate try`, for what `settings` gave: the least of any control state."""
        built = opened(self._built.folder, design)
        rows = [
            Drive(state, row["heater"], row["pad"], row)
            for state, own in enumerate(settings["states"])
            for row in own["settings"]
        ]
        if len(settings["states"]) != len(built.circuit.states):
            raise InputError("The settings have other control states than the design.", "Give their design.")
        amplitudes = prepared(built, input_texts(inputs))
        return min(
            virtual_fidelities(built, self._chip, rows, amplitudes, self._chip.model, self._by_voltage)
        )


def _channel(names: list[str], number: str) -> str:
    if not 1 <= int(number) <= len(names):
        raise InputError(f"There is no channel {number}.", f"They count from 1 to {len(names)}.")
    return names[int(number) - 1]
