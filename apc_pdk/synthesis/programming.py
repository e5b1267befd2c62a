"""This module finds the settings for hardware that exists, from its drawn lengths and losses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from apc_pdk.blocks import Mixer
from apc_pdk.blocks.levels import DRIVE, END, SCALE
from apc_pdk.description import Circuit, require_settling
from apc_pdk.encodings.refusals import require_programmable
from apc_pdk.errors import BuildError, InputError
from apc_pdk.synthesis.budget import GainDeficit, PowerBudget, solve_budget
from apc_pdk.synthesis.device_settings import DeviceSetter
from apc_pdk.synthesis.schematic import Schematic
from apc_pdk.synthesis.stages import stages
from apc_pdk.synthesis.tasks import tasks
from apc_pdk.technology import Technology
from apc_pdk.theory.gates import Matrix


@dataclass(frozen=True)
class Programme:
    """A programme holds the settings with which a chip computes a circuit, and the factors to read it by."""

    settings: tuple[dict[str, float], ...]
    """Each control state has every driven device's setting by name: a phase in radians, or a gain in dB."""
    scale: float
    """The chip's matrix is the ideal one times this positive factor."""
    drive: float = 1.0
    """The amplitude in a nonlinear gate is this many times that at the inputs, for an ideal gain of 1."""
    detector_gains: Mapping[str, float] = field(default_factory=dict)
    """Each detector gets this power for a unit of its rail's power, or behind a mixer of its rails'
    product.
    """
    oscillator_rad_per_w: Mapping[str, float] = field(default_factory=dict)
    """Each output's local oscillator gains this Kerr phase for each watt at the port `lo` or `laser`."""


def program(
    schematic: Schematic, circuit: Circuit, technology: Technology, inputs: ArrayLike | None = None
) -> Programme:
    """Returns the phases and gains with which a built chip computes a circuit.

    There is one set for each on/off combination of the circuit's electrical controls. `schematic` is the
    chip's hardware, and `technology` its process. `circuit` is the one that the chip was built for, or
    another with the same wiring. An on-chip source prepares the direction of `inputs`, which has one complex
    amplitude for each input waveguide; by default it lights the first.

    Raises BuildError with the reason if this hardware cannot compute the circuit, and InputError if `inputs`
    has the wrong size or is all zero.
    """
    require_settling(circuit)
    diagram = schematic.diagram
    block_tasks = tasks(diagram, schematic.gates, circuit)
    require_programmable(circuit, diagram.converters, technology)
    budget = solve_budget(schematic, stages(diagram), block_tasks, technology)
    if isinstance(budget, GainDeficit):
        raise deficit_error(budget, schematic, circuit, technology)
    if budget.slack_db:
        net, slack_db = next(iter(budget.slack_db.items()))
        raise BuildError(
            f"The chip's net '{net}' would be {slack_db:.3g} dB too strong, and nothing on it can attenuate.",
            "Keep the sizes of the fans' weights as they were built, or build a new chip.",
            circuit.place,
        )
    amplitudes = _source_amplitudes(inputs, len(circuit.input_rails))
    setter = DeviceSetter(schematic, technology, block_tasks, budget, amplitudes)
    return Programme(
        settings=tuple(setter.settings(state) for state in range(len(circuit.states))),
        scale=10 ** (budget.at.get(SCALE, 0.0) / 20),
        drive=1.0 if circuit.is_linear else 10 ** (budget.at.get(DRIVE, 0.0) / 20),
        detector_gains=_detector_gains(schematic, budget),
        oscillator_rad_per_w=_oscillator_rad_per_w(schematic, budget),
    )


def deficit_error(
    deficit: GainDeficit, schematic: Schematic, circuit: Circuit, technology: Technology
) -> BuildError:
    """Returns the error that tells a user which gates lack how much gain, and what to do about it."""
    blocks_by_name = {block.name: block for block in schematic.diagram.blocks}
    blocks = [blocks_by_name[name] for name in deficit.blocks]
    gates = list(dict.fromkeys(block.gate for block in blocks if block.gate))
    names = ", ".join(f"'{gate}'" for gate in gates)
    missing = f"{deficit.missing_db:.3g} dB"
    place = next((gate.place for gate in circuit.gates if gate.name in gates), circuit.place)
    amplified = (
        "" if technology.amplifier else ", or use a technology with amplifiers, such as reference_active"
    )
    kind_of_gate = {gate.name: gate.kind for gate in schematic.gates}
    nonlinear_kinds = [kind_of_gate[block.gate] for block in blocks if block.nonlinear]
    if len(nonlinear_kinds) > 1:
        kind = nonlinear_kinds[0] if len(set(nonlinear_kinds)) == 1 else "Kerr"
        cause = f"The later {kind} gate among {names} would get too little power: {missing} is missing."
        return BuildError(cause, f"Use one {kind} gate on each path{amplified}.", place)
    factor = 10 ** min(deficit.missing_db / 20, 300)
    # The factor is rounded up to the three digits that are shown, so that it is enough.
    last_digit = 10.0 ** (math.floor(math.log10(factor)) - 2)
    factor = (math.floor(factor / last_digit) + 1) * last_digit
    remedy = f"Scale the matrices there down by a factor of {factor:.3g} in all{amplified}."
    if stages(schematic.diagram).loops.issuperset(deficit.nets):
        cause = f"The loop through {names} needs gain: {missing} is missing from its round trip."
        return BuildError(cause, remedy, place)
    return BuildError(f"The path through {names} needs more gain: {missing} is missing.", remedy, place)


def _source_amplitudes(inputs: ArrayLike | None, rails: int) -> Matrix:
    """Returns the complex amplitudes `inputs`, which an on-chip source prepares, scaled to a norm of 1.

    `rails` is the number of input waveguides, and None lights only the first. Raises InputError unless there
    are that many finite amplitudes, not all 0.
    """
    amplitudes = np.asarray(np.eye(rails)[0] if inputs is None else inputs, complex)
    if amplitudes.shape != (rails,) or not np.isfinite(amplitudes).all() or not amplitudes.any():
        cause = f"The inputs must be {rails} amplitudes, not all 0."
        raise InputError(cause, "Give one for each input rail.")
    amplitudes = amplitudes / np.abs(amplitudes).max()
    return amplitudes / np.linalg.norm(amplitudes)


def _oscillator_rad_per_w(schematic: Schematic, budget: PowerBudget) -> dict[str, float]:
    """Returns, by circuit output, the Kerr phase that its local oscillator gains in its delay spirals.

    The unit is radians per watt at the chip's input port.
    """
    blocks = {block.name: block for block in schematic.diagram.blocks}
    rad_per_w = {}
    for output, delay_name in schematic.diagram.matched:
        hardware = schematic.hardware[delay_name]
        level_db = budget.at[blocks[delay_name].inputs[0], END] - hardware.lead_db
        rad_per_w[output] = hardware.kerr_rad_per_w * 10 ** (level_db / 10)
    return rad_per_w


def _detector_gains(schematic: Schematic, budget: PowerBudget) -> dict[str, float]:
    """Returns, by detector name, the factor from an ideal, lossless signal's power to that detected.

    Behind a mixing coupler the factor applies to the product of the two mixed amplitudes.
    """
    mixers = {net: mixer for mixer in schematic.diagram.blocks_of(Mixer) for net in mixer.outputs}
    gains = {}
    for detector in schematic.diagram.detectors:
        mixer = mixers.get(detector.net)
        if mixer:
            level_db = sum(budget.at[net, END] for net in mixer.inputs) / 2
            level_db -= schematic.hardware[mixer.name].loss_db + schematic.net_loss_db[detector.net]
            gains[detector.port] = 10 ** (level_db / 10) / 2
        else:
            gains[detector.port] = 10 ** (budget.at[detector.net, END] / 10)
    return gains
