"""This module finds the powers at which Kerr gates leave their ideal, and words them as notes.

The causes are bistability, two-photon absorption and free carriers. Powers are in mW on one rail, at the
gate.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from apc_pdk.description.circuit import Circuit
from apc_pdk.description.ideal import net_amplitudes
from apc_pdk.description.kerr_gates import kerr_effects
from apc_pdk.devices import RING
from apc_pdk.devices.propagation import two_photon_ratio
from apc_pdk.gates import Gate, State
from apc_pdk.gates.kerr import KerrEffect, kerr_output, kerr_type
from apc_pdk.synthesis.free_carriers import carrier_parameters, free_carrier_mw
from apc_pdk.technology import Technology
from apc_pdk.theory.gates import Matrix
from apc_pdk.theory.kerr import ring_bistability

MATTERS = 0.01
"""Two-photon absorption matters once it moves a gate's output by this share of its input amplitude."""
MOST_MW = 100_000
"""Bistability is not reported above this power, which is far more than a waveguide survives."""
NARROWEST = 0.01
"""A bistable range narrower than this share of its power is not reported: the ring is only on its verge."""
_RAISED = "The models give the state that is reached by raising the power."
Effects = Mapping[str, KerrEffect]


def two_photon_mw(gate: Gate, effect: KerrEffect, technology: Technology) -> float | None:
    """Returns the least power, in mW in one waveguide, at which two-photon absorption spoils a Kerr gate.

    That is where it moves the output by 1% of the input's amplitude. `effect` has the gate's Kerr phase per
    mW and its loss. The result is None if that does not happen by 30 rad of Kerr phase.
    """
    absorption = two_photon_ratio(technology)
    if not absorption:
        return None
    powers = np.append(0, np.geomspace(1e-8, 30, 160) / effect.rad_per_mw)
    for _ in range(3):
        lit = np.array([powers**0.5, 0 * powers], complex)
        change = kerr_output(gate, lit, *effect, absorption) - kerr_output(gate, lit, *effect)
        over = np.linalg.norm(change, axis=0) > MATTERS * powers**0.5
        if not over.any():
            return None
        powers = np.linspace(powers[over.argmax() - 1], powers[over.argmax()], 33)
    return float(f"{powers[-1]:.3g}")


def _bistable_mw(
    gate: Gate, effect: KerrEffect, absorption: float, power_mw: float = 0.0
) -> list[float] | None:
    """Returns the ends, in mW, of the lowest range of input power in which a Kerr ring is bistable.

    Only a range that reaches `power_mw` counts, and `absorption` is the ratio of two-photon absorption to the
    Kerr effect. The result is None if there is no such range, or if the gate is no ring.
    """
    if not gate.type.resonant:
        return None
    ring = effect.rad_per_mw, gate.coupling, gate.detuning, effect.loss_db
    low, high = ring_bistability(*ring, power_mw, absorption)
    if high < low * (1 + NARROWEST):
        low, high = ring_bistability(*ring, high * (1 + NARROWEST), absorption)
    return [low, high] if low <= MOST_MW else None


def kerr_limits(circuit: Circuit, technology: Technology, effects: Effects) -> dict[str, dict[str, Any]]:
    """Returns the power limits of a circuit's Kerr gates for a report, by quantity and then by gate.

    They are the powers, in mW in one waveguide, at which two-photon absorption, bistability and free carriers
    set in, and the loss in dB of each coupler or ring. `effects` has each gate's Kerr phase per mW and loss.
    """
    gates = [(gate, effects[gate.name]) for gate in circuit.gates if gate.is_kerr]
    absorption = two_photon_ratio(technology)
    return {
        "two_photon_mw": {gate.name: two_photon_mw(gate, effect, technology) for gate, effect in gates},
        "loss_db": {gate.name: effect.loss_db for gate, effect in gates if not gate.type.spiral},
        "bistable_mw": {
            gate.name: ends for gate, effect in gates if (ends := _bistable_mw(gate, effect, absorption))
        },
        "free_carrier_mw": {gate.name: free_carrier_mw(gate, effect, technology) for gate, effect in gates},
    }


def kerr_notes(
    circuit: Circuit, technology: Technology, oscillator: Mapping[str, float], effects: Effects | None = None
) -> list[str]:
    """This function gives a report's notes on the drawn sizes of Kerr gates and on their limits of power.

    `oscillator` gives, by output, the Kerr phase in rad/W that a receiver's local oscillator gains.
    """
    limits = kerr_limits(circuit, technology, effects or kerr_effects(circuit, technology))
    notes = []
    for gate in (gate for gate in circuit.gates if gate.name in limits["loss_db"]):
        device = kerr_type(gate).device(gate, technology)
        size = f"a coupler {device.length_nm / 1000:.3f} µm long"
        if device.radius_nm:
            size = f"a radius of {device.radius_nm / 1000:.3f} µm, "
            size += f"straights of {device.coupled_nm / 1000:.3f} µm"
        notes.append(
            f"Gate '{gate.name}' has {size} and a gap of {device.gap_nm} nm, cut to its coupling from an "
            "assumed model. No heater can correct that."
        )
        if device.type.resonant:
            notes.append(_bistability_note(gate.name, limits, technology))
            if RING.least_straight_nm(technology, device.radius_nm):
                notes.append(
                    f"The ring of gate '{gate.name}' is so small that its straights are drawn long enough "
                    "to keep its filament under heater.max_rise_k. That lengthens its round trip."
                )
    if powers := {name: power for name, power in limits["two_photon_mw"].items() if power}:
        name = min(powers, key=powers.__getitem__)
        notes.append(
            f"Two-photon absorption moves an output by {MATTERS:.0%} from {powers[name]:g} mW on a rail of "
            f"gate '{name}'. The statistical model has it, and the nominal one leaves it out."
        )
    elif not technology.variation or technology.variation.two_photon_per_w_m is None:
        notes.append("Two-photon absorption is left out: the technology has no variation.two_photon_per_w_m.")
    notes += _carrier_notes(limits["free_carrier_mw"], technology)
    if oscillator:
        notes.append(
            "The local oscillator passes the same spirals as the outputs, and gains up to "
            f"{max(oscillator.values()) / 1000:.3g} rad for each mW at its port. The reading takes that off, "
            "so that power must be known."
        )
    return notes


def _bistability_note(name: str, limits: Mapping[str, Mapping[str, Any]], technology: Technology) -> str:
    """Returns a report's sentence on the powers at which the named Kerr ring is bistable, if at any.

    `limits` has the power limits of the circuit's Kerr gates, by quantity and then by gate.
    """
    model = "With two-photon absorption, gate" if two_photon_ratio(technology) else "Gate"
    if name not in limits["bistable_mw"]:
        looked_for = f"a range of power at least {NARROWEST:.0%} wide, below {MOST_MW / 1000:g} W"
        return f"{model} '{name}' is not bistable over {looked_for}."
    low, high = limits["bistable_mw"][name]
    carriers_mw = limits["free_carrier_mw"][name]
    note = f"{model} '{name}' is bistable from {low:.4g} to {high:.4g} mW on a rail. {_RAISED}"
    if carriers_mw and carriers_mw < high:
        note += " Free carriers take over below that, so a made ring will not show it under steady light."
    return note


def _carrier_notes(powers_mw: Mapping[str, float | None], technology: Technology) -> list[str]:
    """Returns a report's note on the least power at which free carriers outweigh a gate's Kerr phase.

    `powers_mw` has that power by gate. If none is known, the note names the parameters that the technology
    lacks, and the list is empty if there is nothing to say.
    """
    parameters = carrier_parameters(technology)
    if known := {name: power for name, power in powers_mw.items() if power}:
        name = min(known, key=known.__getitem__)
        return [
            f"Under steady light, free carriers outweigh the Kerr phase from {known[name]:g} mW on a rail of "
            f"gate '{name}', if they last {parameters['carrier_lifetime_ns']:g} ns "
            "(variation.carrier_lifetime_ns). No model has them. Above that power, use pulses that are much "
            "shorter than the lifetime and far apart, or a material without two-photon absorption."
        ]
    missing = [f"variation.{key}" for key, value in parameters.items() if value is None]
    if parameters["two_photon_per_w_m"] == 0 or not missing:
        return []
    return [
        f"The power at which free carriers take over is not known: the technology lacks {', '.join(missing)}."
    ]


def power_notes(
    circuit: Circuit, technology: Technology, effects: Effects, state: State, inputs: Matrix
) -> Iterator[str]:
    """Yields a warning for each Kerr gate that the circuit's `inputs`, in √mW, drive past a power limit.

    The limits are bistability, two-photon absorption and free carriers. `effects` has each gate's Kerr phase
    per mW and its loss, and `state` gives 0 or 1 for each electrical control.
    """
    kerr = {name: effect.rad_per_mw for name, effect in effects.items()}
    loss_db = {name: effect.loss_db for name, effect in effects.items()}
    nets = net_amplitudes(circuit, state, inputs, kerr, loss_db)
    for gate in (gate for gate in circuit.gates if gate.is_kerr):
        powers = (np.abs(nets[gate.inputs[0]].ravel()) ** 2).tolist()
        for rail, power in enumerate(powers):
            ends = _bistable_mw(gate, effects[gate.name], two_photon_ratio(technology), power)
            if ends and ends[0] <= power:
                yield (
                    f"Gate '{gate.name}' is bistable at the {power:.4g} mW on its rail {rail}, as it is from "
                    f"{ends[0]:.4g} to {ends[1]:.4g} mW. {_RAISED}"
                )
        least = two_photon_mw(gate, effects[gate.name], technology)
        if least and max(powers) > least:
            yield (
                f"Gate '{gate.name}' gets {max(powers):.4g} mW on a rail. Two-photon absorption matters from "
                f"{least:g} mW, and is left out here."
            )
        least = free_carrier_mw(gate, effects[gate.name], technology)
        if least and max(powers) > least:
            yield (
                f"Gate '{gate.name}' gets {max(powers):.4g} mW on a rail. Under steady light, free carriers "
                f"outweigh the Kerr phase from {least:g} mW, and are left out here."
            )
