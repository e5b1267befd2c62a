"""Fibres that are on other ports than the readings say, and the swaps that no reading can show.

Each pair of an input and an output follows some MZIs' drives more than others', whatever the chip's offsets
are. That pattern is matched with the nominal chip's, which takes no fit.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from apc_pdk.calibration.faults.base import Fault
from apc_pdk.calibration.readings import Readings
from apc_pdk.calibration.sinusoids import common_efficiency, explained_shares, interfering_drives
from apc_pdk.devices.ports import A
from apc_pdk.simulation.sweep import Index, Real
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.hardware import Hardware

Pairs = list[tuple[int, int]]
_NOMINAL_STEPS, _ROUNDS = 1500, 3


@dataclass(frozen=True)
class PortOrder(Fault):
    """In this fault some fibres are on other ports than the readings say."""

    inputs: tuple[int, ...]
    """For each input that the readings name, this is the index of the port that its fibre is really on."""
    outputs: tuple[int, ...]
    """For each output that the readings name, this is the index of the port that its fibre is really on."""

    remedy = "Put each fibre on its port, or correct their order in your program, and measure again."

    def undone(self, readings: Readings) -> Readings:
        """Returns the readings reassigned to the ports on which the fibres really were."""
        powers = readings.powers[:, np.argsort(self.outputs)]
        return replace(readings, lit=np.array(self.inputs)[readings.lit], powers=powers)

    def sentences(self, hardware: Hardware, pads: Mapping[str, str]) -> list[str]:
        """Returns the sentences that tell the user which fibres are on the wrong ports."""
        network = hardware.network
        alike_inputs, alike_outputs = swappable_ports(hardware)
        return [
            *_order_sentences("inputs", network.inputs, self.inputs, alike_inputs),
            *_order_sentences("outputs", network.outputs, self.outputs, alike_outputs),
        ]


def likeliest_order(hardware: Hardware, readings: Readings) -> PortOrder | None:
    """Returns the order of the fibres that suits the readings best, or None if it is the order they name.

    It matches how strongly each pair of ports follows each drive against the pattern of a perfect chip.
    """
    inputs, outputs = len(hardware.network.inputs), len(hardware.network.outputs)
    phases = common_efficiency(hardware, readings) * interfering_drives(hardware, readings.drives)
    during = readings.lit == np.arange(inputs)[:, None]
    # Both patterns are inputs × drives × outputs.
    seen = np.sqrt([explained_shares(phases[:, steps], readings.powers[steps]) for steps in during])
    drives = _random_turns(hardware, _NOMINAL_STEPS)
    powers: Real = np.square(np.abs(ChipModel.nominal(hardware).transfer(drives)))
    phases = interfering_drives(hardware, drives)
    nominal = np.array([explained_shares(phases, powers[..., lit]) for lit in range(inputs)])
    nominal = np.sqrt(nominal + 2 / during.sum(axis=1).mean())  # Chance alone explains that much.

    def best(order: Index) -> tuple[float, Index, Index]:
        """Reorders outputs and inputs in turn from a guess at the inputs, and returns the match and both
        orders.
        """
        for _ in range(_ROUNDS):
            of_outputs = _assigned(np.einsum("idm,idn->mn", seen, nominal[order]))
            order = _assigned(np.einsum("ido,jdo->ij", seen, nominal[..., of_outputs]))
        return float((seen * nominal[order][..., of_outputs]).sum()), order, of_outputs

    starts = np.arange(inputs), np.arange(inputs)[::-1]
    _, of_inputs, of_outputs = max(map(best, starts), key=lambda candidate: candidate[0])
    alike_inputs, alike_outputs = swappable_ports(hardware)
    likeliest = PortOrder(_plainest(of_inputs, alike_inputs), _plainest(of_outputs, alike_outputs))
    return None if likeliest == PortOrder(tuple(range(inputs)), tuple(range(outputs))) else likeliest


def swappable_ports(hardware: Hardware) -> tuple[Pairs, Pairs]:
    """Returns the pairs of inputs, and of outputs, whose fibres can be swapped without any reading showing
    it.

    The two ports of an even coupler change places with π on one waveguide at its other side. If phase
    shifters can give that π, the swap reads like a chip with other offsets.
    """
    network = hardware.network
    chip = ChipModel.nominal(hardware)
    values = _random_turns(hardware, 4)
    sizes = abs(chip.transfer(values))

    def reads_alike(pair: tuple[int, int], axis: int, path: int) -> bool:
        """Returns true if swapping two ports changes the powers just as π on the waveguide `path` does.

        `axis` is 1 for a pair of outputs, and 2 for a pair of inputs.
        """
        half_turn = np.zeros(len(network.paths))
        half_turn[path] = math.pi
        shifted = abs(chip.transfer(values + hardware.tree.cancelling(half_turn, len(values))[:, None]))
        order = np.arange(sizes.shape[axis])
        order[list(pair)] = pair[::-1]
        # The loss on the way to a port reads as its fibre's coupling, so each port is taken over its mean.
        swapped = sizes.take(order, axis)
        others = (0, 3 - axis)
        one, other = (fields / (fields.mean(others, keepdims=True) + 1e-300) for fields in (swapped, shifted))
        return bool(np.allclose(one, other, atol=0.01))

    output_at = {(name, A): index for index, name in enumerate(network.outputs)}
    of_inputs, of_outputs = [], []
    for place, node in enumerate(network.nodes):
        feeds = [index for index, path in enumerate(network.paths) if path.target == node]
        first_exit = len(network.inputs) + 2 * place
        ends = [path.end for path in network.paths[first_exit : first_exit + 2]]
        if len(feeds) == 2 and feeds[1] < len(network.inputs):
            pair = feeds[0], feeds[1]
            if reads_alike(pair, 2, first_exit):
                of_inputs.append(pair)
        leaving = sorted(output_at[end] for end in ends if end in output_at)
        if len(leaving) == 2 and feeds:
            pair = leaving[0], leaving[1]
            if reads_alike(pair, 1, feeds[0]):
                of_outputs.append(pair)
    return sorted(of_inputs), sorted(of_outputs)


def _random_turns(hardware: Hardware, steps: int) -> Real:
    """Returns repeatable random phases from 0 to 2π, as driven devices × steps, with 0 for amplifiers."""
    turns = np.random.default_rng(0).uniform(0, math.tau, (len(hardware.types), steps))
    return np.where(hardware.shifters[:, None], turns, 0.0)


def _assigned(matches: Real) -> Index:
    """Assigns each row of a square matrix its own column, for the greatest sum. A tie keeps the diagonal."""
    return linear_sum_assignment(matches + 1e-9 * np.eye(len(matches)), maximize=True)[1]


def _plainest(order: Index, alike: Pairs) -> tuple[int, ...]:
    """Returns the simplest order of ports that reads the same as `order`, given the pairs that read `alike`.

    The simplest moves the fewest fibres, and in the shortest cycles.
    """

    def plainness(ports: Index) -> tuple[int, int]:
        """Scores an order by how many ports stay in place, then by how many stay or are just swapped."""
        places = np.arange(len(ports))
        return int((ports == places).sum()), int((ports[ports] == places).sum())

    # Starting from sorted pairs, orders that read alike all end as the same one.
    plainest = order.copy()
    for pair in alike:
        plainest[np.isin(plainest, pair)] = pair
    for first, second in alike:
        swapped = np.where(plainest == first, second, np.where(plainest == second, first, plainest))
        plainest = max(plainest, swapped, key=plainness)
    return tuple(plainest.tolist())


def _order_sentences(side: str, names: Sequence[str], order: tuple[int, ...], alike: Pairs) -> list[str]:
    """Returns a sentence on how the fibres of the inputs or outputs (`side`) are misplaced, if any are.

    `order` gives the real port of each named one, and `alike` the pairs whose swap no reading shows.
    """
    moved = [(names[named], names[real]) for named, real in enumerate(order) if named != real]
    if not moved:
        return []
    if len(moved) == 2:
        detail = f"the fibres of '{moved[0][0]}' and '{moved[1][0]}' are swapped"
    else:
        detail = ", ".join(f"the fibre for '{named}' is on '{real}'" for named, real in moved)
    if order != _plainest(np.arange(len(order))[::-1], alike):
        return [f"The order of the {side} is wrong: {detail}."]
    turned = (
        f"The order of the {side} is reversed, as by a fibre array that is plugged in the other way round"
    )
    return [
        f"{turned}; or else {detail}, which reads the same." if len(moved) == 2 and alike else f"{turned}."
    ]
