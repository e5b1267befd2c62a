"""A virtual chip behind a laboratory's instruments, on which to try a `measure` function."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from apc_flows.folder.settings import Drive
from apc_flows.lab.calibration.measuring import driven_by_volts
from apc_flows.lab.calibration.plans import is_voltage, require_noise
from apc_flows.lab.calibration.trials import virtual_fidelities
from apc_flows.lab.chips import Source, opened, pads_of
from apc_flows.lab.new_settings import input_texts
from apc_flows.lab.programming import prepared
from apc_flows.lab.survey import surveyed
from apc_pdk.calibration.readings import Readings
from apc_pdk.calibration.virtual import virtual_chip
from apc_pdk.errors import InputError, suggestion
from apc_pdk.files import parse_real

_COMMANDS = "It knows SOUR<n>:CURR <A>, SOUR<n>:VOLT <V>, ROUT:CLOS <n> and READ<n>:POW?, with n from 1."


class VirtualBench:
    """A virtual bench is a simulated chip with hidden errors, behind drivers, a switch and power meters.

    It lets you try a calibration before the chip is made. The chip is the one that `apc calibrate virtual
    --seed` simulates, and the laser gives 1 mW.

    - `folder` is the folder of a build.
    - `seed` chooses the chip's hidden errors.
    - `drive` is what the heaters' drivers set: "current" or "voltage".
    - `noise` is the meters' noise as a share of a reading, from 0 to 0.1.

    The attributes `pads`, `inputs` and `outputs` list the names of the channels of the drivers, the switch
    and the meters, in order. Raises InputError for a bad argument, or a folder that holds no build.
    """

    def __init__(
        self, folder: str | Path, seed: int = 0, *, drive: str = "current", noise: float = 0.01
    ) -> None:
        require_noise(noise, 0)
        self._built = opened(folder, None)
        self._noise = noise
        self._by_voltage = is_voltage(drive)
        self._hardware = surveyed(self._built, leaks=True)
        self._chip = virtual_chip(self._hardware, seed)
        network = self._hardware.network
        self._volts = driven_by_volts(self._hardware, self._by_voltage)
        self.pads = [pads_of(self._built)[name] for name in network.driven]
        self.inputs, self.outputs = list(network.inputs), list(network.outputs)
        self._values = dict.fromkeys(self.pads, 0.0)
        self._laser = self.inputs[0]
        self._step = 0
        self._read: dict[str, float] = {}

    def measure(self, laser: str, currents_ma: Mapping[str, float]) -> dict[str, float]:
        """Lights the input named `laser`, drives the pads, and returns the power in mW on each output by
        name.

        `currents_ma` gives each pad's current in mA, or its volts if it is driven by voltage. A pad that is
        left out gets 0. This method can be given to `calibrate` as `measure`. Raises InputError for an
        unknown input or pad.
        """
        for name, known in [
            (laser, self.inputs),
            *((pad, self.pads) for pad in currents_ma.keys() - self.pads),
        ]:
            if name not in known:
                raise InputError(f"The bench has no channel '{name}'.", suggestion(name, known))
        commands = np.array([[currents_ma.get(pad, 0.0)] for pad in self.pads]).reshape(-1, 1)
        drives = np.where(
            self._volts,
            *(self._hardware.drives_at(column, commands) for column in ("voltage_v", "current_ma")),
        )
        step = Readings(drives, np.array([self.inputs.index(laser)]), np.zeros((1, 0)), self._by_voltage)
        (powers,) = self._chip.readings(step, self._noise, self._step).powers.tolist()
        self._step += 1
        return dict(zip(self.outputs, powers, strict=True))

    def write(self, command: str) -> None:
        """Sets a driver or the laser's switch by an SCPI command, as a PyVISA resource would.

        The commands are `SOUR<n>:CURR <amperes>`, `SOUR<n>:VOLT <volts>` and `ROUT:CLOS <n>`, with channels
        counted from 1. Raises InputError for any other command or channel.
        """
        self._read = {}
        if match := re.fullmatch(r"ROUT:CLOS (\d+)", command):
            self._laser = _channel(self.inputs, match[1])
        elif match := re.fullmatch(r"SOUR(\d+):(CURR|VOLT) (\S+)", command):
            pad = _channel(self.pads, match[1])
            volts = match[2] == "VOLT"
            if volts != self._volts[int(match[1]) - 1]:
                raise InputError(f"The pad {pad} is not driven by {match[2]}.", "Check the bench's `drive`.")
            self._values[pad] = parse_real(match[3]) * (1 if volts else 1000)
        else:
            raise InputError(f"The bench does not know '{command}'.", _COMMANDS)

    def query(self, command: str) -> str:
        """Answers the SCPI query `READ<n>:POW?` with the power in watts on meter n, counted from 1, as text.

        Raises InputError for any other query or channel.
        """
        match = re.fullmatch(r"READ(\d+):POW\?", command)
        if not match:
            raise InputError(f"The bench does not know '{command}'.", _COMMANDS)
        output = _channel(self.outputs, match[1])
        if output not in self._read:
            self._read = self.measure(self._laser, self._values)
        return f"{self._read.pop(output) / 1000:+.8E}"

    def fidelity(
        self,
        settings: Mapping[str, Any],
        design: Source | None = None,
        inputs: Mapping[str, ArrayLike] | None = None,
    ) -> float:
        """Applies settings to the simulated chip, and returns its matrix's fidelity to the design, 0 to 1.

        It is the least over the states of the electrical controls, as `apc calibrate try` prints it.
        `settings` is what the function `settings` returned, and `design` and `inputs` are what that function
        was given. Raises InputError if the settings and the design have different numbers of states.
        """
        built = opened(self._built.folder, design)
        rows = [
            Drive(state, row["heater"], row["pad"], row)
            for state, entry in enumerate(settings["states"])
            for row in entry["settings"]
        ]
        if len(settings["states"]) != len(built.circuit.states):
            raise InputError("The settings have other control states than the design.", "Give their design.")
        amplitudes = prepared(built, input_texts(inputs))
        return min(
            virtual_fidelities(built, self._chip, rows, amplitudes, self._chip.model, self._by_voltage)
        )


def _channel(names: list[str], number: str) -> str:
    """Returns the name of an instrument's channel, counted from 1. Raises InputError if there is none."""
    if not 1 <= int(number) <= len(names):
        raise InputError(f"There is no channel {number}.", f"They count from 1 to {len(names)}.")
    return names[int(number) - 1]
