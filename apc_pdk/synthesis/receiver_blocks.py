"""This module defines the blocks of the receivers that measure a circuit's output anbits on the chip (Note
1.2).
"""

from collections.abc import Mapping

from apc_pdk.blocks import BlockBuilder, Mixer, OscillatorDelay, Wire
from apc_pdk.description import Circuit
from apc_pdk.description.ordering import stages
from apc_pdk.synthesis.diagram import OSCILLATOR, Detector
from apc_pdk.technology import nm

_OSCILLATOR_RAIL = -1
"""A detector lists this index, among those of the output rails that it reads, for the local oscillator."""


def add_oscillator_copies(
    builder: BlockBuilder, circuit: Circuit, oscillator: str
) -> tuple[dict[str, list[str]], list[tuple[str, str]]]:
    """Adds the splitters and spirals that make two local-oscillator copies for each output waveguide.

    A copy passes spirals as long as its signal's, so that both arrive together. Returns the names of the
    copies by output, where outputs behind the same spirals share one list; and the name of each delayed
    output paired with that of its oscillator's delay.
    """
    spirals_before = _spirals_passed(circuit)
    distinct = list(dict.fromkeys(spirals_before[net] for net in circuit.outputs))
    name = f"{OSCILLATOR}.copy"
    copies: dict[str, list[str]] = {}
    matched = []
    for spirals_nm, branch in zip(distinct, builder.copies(oscillator, len(distinct), name), strict=True):
        served = [net for net in circuit.outputs if spirals_before[net] == spirals_nm]
        in_time = branch
        if spirals_nm:
            in_time = builder.new_net(f"{OSCILLATOR}.late")
            delay = OscillatorDelay(f"{OSCILLATOR}.delay", (branch,), (in_time,), spirals_nm=spirals_nm)
            delay_name = builder.add_part(delay)
            matched += [(net, delay_name) for net in served]
        count = 2 * sum(builder.rails[net] for net in served)
        copies |= dict.fromkeys(served, builder.copies(in_time, count, name))
    return copies, matched


def _spirals_passed(circuit: Circuit) -> dict[str | None, tuple[int, ...]]:
    """Returns, by signal, the lengths in nm of the self-phase-modulation spirals that it has passed."""
    passed: dict[str | None, tuple[int, ...]] = dict.fromkeys(circuit.inputs, ())
    for stage in stages(circuit.gates, circuit.inputs):
        for gate in stage.gates:
            spirals_nm = next(passed[net] for net in gate.inputs if net in passed)
            if gate.type.spiral:
                spirals_nm += (nm(gate.length_um),)
            passed |= dict.fromkeys(gate.outputs, spirals_nm)
    return passed


def add_receivers(
    builder: BlockBuilder, outputs: tuple[str, ...], oscillator_copies: Mapping[str, list[str]]
) -> list[Detector]:
    """Adds a receiver for each of a circuit's named output signals, and returns all their detectors.

    With `oscillator_copies`, which are used up, each waveguide is mixed with the local oscillator. Without,
    the receiver is differential: each waveguide's power is read, and every two waveguides of a signal are
    mixed.
    """
    detectors: list[Detector] = []
    first_rail = 0
    for net in outputs:
        size = builder.rails[net]
        name = f"{net}.receiver"
        rails = tuple(builder.new_net(f"{net}.rail") for _ in range(size))
        builder.add_part(Wire(name, (net,), rails))
        count = 2 if oscillator_copies else 2 * size - 1
        copies = {first_rail + index: builder.copies(rail, count, name) for index, rail in enumerate(rails)}
        copies[_OSCILLATOR_RAIL] = oscillator_copies.get(net, [])
        for index in range(size):
            rail = first_rail + index
            if oscillator_copies:
                detectors += _add_mixers(builder, net, f"{index}", (rail, _OSCILLATOR_RAIL), copies)
                continue
            detectors.append(Detector(f"{net}.p{index}", copies[rail].pop(0), (rail,)))
            for other in range(index + 1, size):
                detectors += _add_mixers(builder, net, f"{index}_{other}", (rail, first_rail + other), copies)
        first_rail += size
    return detectors


def _add_mixers(
    builder: BlockBuilder, net: str, suffix: str, rails: tuple[int, int], copies: Mapping[int, list[str]]
) -> list[Detector]:
    """Adds two couplers that mix two waveguides in phase and in quadrature; returns their four detectors.

    `rails` are the two waveguides' indices, and each coupler uses up one of the split-off `copies` of each.
    The detectors are named after the output signal `net` and `suffix`.
    """
    detectors = []
    for letter, real, imaginary in (("i", 1, 0), ("q", 0, 1)):
        port = f"{net}.{letter}{suffix}"
        plus = builder.new_net(f"{port}+")
        minus = builder.new_net(f"{port}-")
        inputs = tuple(copies[rail].pop(0) for rail in rails)
        builder.add_part(Mixer(f"{net}.receiver", inputs, (plus, minus), quadrature=imaginary != 0))
        detectors.append(Detector(f"{port}+", plus, rails, (real, imaginary)))
        detectors.append(Detector(f"{port}-", minus, rails, (-real, -imaginary)))
    return detectors
