"""This module turns the 2×2 unitaries that a chip's blocks want into the settings of its phase shifters and
couplers.
"""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from apc_pdk.blocks import Block, Task
from apc_pdk.blocks.hardware import Unit
from apc_pdk.blocks.settings import Conditions
from apc_pdk.devices import AMPLIFIER, COUPLER, ForwardType
from apc_pdk.devices.propagation import beta_rad_per_um, waveguide_length_um
from apc_pdk.synthesis.budget import PowerBudget
from apc_pdk.synthesis.converters import carrier_phases
from apc_pdk.synthesis.phases import heater_phases
from apc_pdk.synthesis.schematic import Schematic
from apc_pdk.technology import Technology
from apc_pdk.theory.gates import Matrix


@dataclass
class _Wanted:
    """This is what one block asks of its waveguide segments and of the devices that it sets directly."""

    phases: list[tuple[int, float]] = field(default_factory=list)
    """Each pair is a segment's index, or −1 for a terminated port, and a phase to add to it in radians."""
    devices: dict[str, float] = field(default_factory=dict)


class DeviceSetter:
    """This works out the setting of every driven device of a chip, for one control state at a time."""

    def __init__(
        self,
        schematic: Schematic,
        technology: Technology,
        tasks: Mapping[str, Task],
        budget: PowerBudget,
        source_amplitudes: Matrix,
    ) -> None:
        self.schematic = schematic
        self.technology = technology
        self.tasks = tasks
        self.budget = budget
        self.source_amplitudes = source_amplitudes
        self.coupler_rad = COUPLER.angle(technology, COUPLER.device(technology))
        self.phase_devices = [
            name for name, device in schematic.netlist.devices.items() if device.type.periodic
        ]
        self.drawn_rad = self._drawn_phases()
        self._wanted_by_choice: dict[tuple[str, int], _Wanted] = {}

    def _drawn_phases(self) -> list[float]:
        """Returns the phase in radians of each coupler-to-coupler waveguide, with no device driven."""
        beta = beta_rad_per_um(self.technology)
        phases = []
        for segment in self.schematic.segments:
            length_um = waveguide_length_um(self.technology, segment.straight_nm, segment.bends)
            # Two couplers that abut pass all the light across, a quarter turn ahead or behind.
            phases.append((beta * length_um + segment.dummy_mzis * 2 * self.coupler_rad) % math.tau)
        for index, phase in carrier_phases(self.schematic, self.technology):
            phases[index] += phase
        return phases

    def settings(self, state: int) -> dict[str, float]:
        """Returns the setting of each driven device of the chip by name, such as a phase or a gain.

        `state` is an index into the circuit's list of the on/off combinations of its electrical controls.
        """
        phases = [-phase for phase in self.drawn_rad]
        settings: dict[str, float] = {}
        for block in self.schematic.diagram.blocks:
            choices = self.tasks[block.name].choices
            choice = choices[state] if choices else 0
            if (block.name, choice) not in self._wanted_by_choice:
                self._wanted_by_choice[block.name, choice] = self._wanted(block, choice)
            wanted = self._wanted_by_choice[block.name, choice]
            for index, phase in wanted.phases:
                if index >= 0:
                    phases[index] += phase
            settings |= wanted.devices
        for index, segment in enumerate(self.schematic.segments):
            phases[index] -= sum(
                AMPLIFIER.log_gain(self.technology).imag * settings[name] for name in segment.amplifiers
            )
        # Of paired phase shifters on one segment, only one is driven, and the other stays at 0.
        settings = dict.fromkeys(self.phase_devices, 0.0) | settings
        settings |= heater_phases(self.schematic.segments, phases)
        return {name: settings[name] for name in self.schematic.netlist.devices if name in settings}

    def _wanted(self, block: Block, choice: int) -> _Wanted:
        """Returns the waveguide phases and device settings that one component, such as a mesh, needs.

        Electrical controls may switch the component between several matrices, and `choice` is the index of
        one.
        """
        hardware = self.schematic.hardware[block.name]
        conditions = Conditions(
            task=self.tasks[block.name],
            choice=choice,
            hardware=hardware,
            technology=self.technology,
            rails=self.schematic.diagram.rails,
            levels_db=self.budget.at,
            net_loss_db=self.schematic.net_loss_db,
            share=self.budget.shares.get(block.name, 0.5),
            source_amplitudes=self.source_amplitudes,
        )
        settings = block.settings(conditions)
        wanted = _Wanted(devices=dict(settings.devices))
        if settings.unitaries is not None:
            for units, unitary in zip(self._units_in_series(hardware.units), settings.unitaries, strict=True):
                factors = _balanced_factors(unitary) if len(units) > 1 else (unitary,)
                for unit, factor in zip(units, factors, strict=True):
                    self._set_unit(block, unit, factor, wanted)
        wanted.phases += zip(hardware.outputs, settings.output_phases, strict=False)
        return wanted

    def _units_in_series(self, units: tuple[Unit, ...]) -> list[tuple[Unit, ...]]:
        """Groups a component's MZIs and couplers, `units`, so that each group makes one 2×2 unitary.

        Each is a group of its own, unless the chip has a further coupler behind every MZI to tolerate coupler
        errors. Then the two are one group.
        """
        groups: list[tuple[Unit, ...]] = []
        awaiting_second: dict[tuple[int, int], int] = {}
        for unit in units:
            if unit.inputs in awaiting_second:
                groups[awaiting_second.pop(unit.inputs)] += (unit,)
                continue
            if unit.arms and self.schematic.diagram.tolerant:
                awaiting_second[unit.outputs] = len(groups)
            groups.append((unit,))
        return groups

    def _set_unit(self, block: Block, unit: Unit, unitary: Matrix, wanted: _Wanted) -> None:
        """Adds to `wanted` the split and the port phases with which an MZI or coupler applies `unitary`.

        `unit` is that MZI or coupler, and `block` the component, such as a mesh, that it belongs to.
        """
        flip_in, flip_out = unit.flips
        if flip_in:
            unitary = unitary[:, ::-1]
        if flip_out:
            unitary = unitary[::-1]
        (upper_bar, upper_cross), (lower_cross, lower_bar) = unitary.tolist()
        angle = math.atan2(abs(upper_cross), abs(upper_bar))
        upper_bar_rad, cross_rad, lower_bar_rad = self._set_split(block, unit, angle, wanted)
        upper_output = cmath.phase(upper_bar) - upper_bar_rad
        lower_input = cmath.phase(upper_cross) - cross_rad - upper_output
        # Of the entries that could give the last phase, the larger is the one that is not rounding noise.
        if abs(upper_bar) >= abs(upper_cross):
            lower_output = cmath.phase(lower_bar) - lower_bar_rad - lower_input
        else:
            lower_output = cmath.phase(lower_cross) - cross_rad
        wanted.phases += [
            (unit.outputs[0], upper_output),
            (unit.outputs[1], lower_output),
            (unit.inputs[1], lower_input),
        ]

    def _set_split(
        self, block: Block, unit: Unit, angle: float, wanted: _Wanted
    ) -> tuple[float, float, float]:
        """Adds to `wanted` the setting with which an MZI or coupler sends sin²(angle) of the power across.

        `unit` is that MZI or coupler, in the component `block`. Returns the phases in radians that it then
        has on its upper bar path, on its two cross paths and on its lower bar path.
        """
        if unit.arms:
            # With θ on its upper arm an MZI is i·exp(iθ/2)·[[sin, cos], [cos, −sin]] of θ/2.
            wanted.phases.append((unit.arms[0], math.pi - 2 * angle))
            common = math.pi - angle
            # Couplers whose cross path lags change the sign of its cross terms.
            cross = common + math.pi if self.coupler_rad < 0 else common
            return common, cross, common + math.pi
        device = self.schematic.netlist.devices[unit.device]
        coupler = device.type
        assert isinstance(coupler, ForwardType)
        if coupler.setting:
            wanted.devices[unit.device] = angle / coupler.angle_per_setting
        else:
            angle = block.fixed_coupler_angle(angle, coupler.angle(self.technology, device))
        bar = cmath.phase(math.cos(angle))
        return bar, cmath.phase(1j * math.sin(angle)), bar


def _balanced_factors(unitary: Matrix) -> tuple[Matrix, Matrix]:
    """Returns two 50:50 unitaries whose product is this 2×2 unitary, in the order that light meets them."""
    turn = 1j * np.exp(1j * (np.angle(unitary[1, 0]) - np.angle(unitary[0, 0])))
    second = np.array([[1, 1], [turn, -turn]]) / math.sqrt(2)
    return second.conj().T @ unitary, second
