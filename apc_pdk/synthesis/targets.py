"""The 2×2 unitary that each of a block's units should be, and the phases left for its outputs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from apc_pdk.meshes import mesh_type
from apc_pdk.synthesis.blocks import Block, source_tops
from apc_pdk.synthesis.tasks import Task
from apc_pdk.theory.gates import Matrix


@dataclass(frozen=True)
class Target:
    units: list[Matrix]
    phases: list[float]
    """Of every output rail, discarded ones too. Empty if all are 0."""


def splitter(amplitude: float, other: float | None = None) -> Matrix:
    """Leaves that much of its first input on its first output."""
    amplitude = min(amplitude, 1.0)
    other = math.sqrt(1 - amplitude**2) if other is None else other
    return np.array([[amplitude, other], [other, -amplitude]], complex)


def balanced_factors(unit: Matrix) -> tuple[Matrix, Matrix]:
    """Two 50:50 unitaries whose product is this one, in the order that light meets them."""
    turn = 1j * np.exp(1j * (np.angle(unit[1, 0]) - np.angle(unit[0, 0])))
    second = np.array([[1, 1], [turn, -turn]]) / math.sqrt(2)
    return second.conj().T @ unit, second


def fan(block: Block, task: Task, share: float, rails: int) -> Target:
    """Also for a mixer, which adds and subtracts as a fan-in does."""
    unit = splitter(math.sqrt(share), math.sqrt(1 - share))
    if block.kind == "FI" and block.outputs[0] is None:
        # The share is of the inputs in the output that is kept.
        unit = splitter(math.sqrt(1 - share), math.sqrt(share))
    unit = np.exp(1j * np.angle(task.weights))[:, None] * unit * [1, 1j if block.term else 1]
    unit = unit * np.exp(1j * np.angle(task.input_weights))
    return Target([unit] * rails, [])


def layered(block: Block, task: Task, choice: int, spare_db: float) -> Target:
    """The first row of attenuators also loses `spare_db`."""
    units: list[Matrix] = []
    norms, spare = iter(task.norms), 10 ** (-spare_db / 20)
    carried = np.ones(task.layers[choice][0].shape[1], complex)
    for layer in task.layers[choice]:
        if layer.ndim == 1:
            norm = next(norms) or 1.0
            units += [splitter(spare * abs(value) / norm) for value in layer]
            spare = 1.0
        elif layer.shape == (2, 2):
            units.append(layer * carried)
            carried = np.ones(2, complex)
        else:
            # Attenuators are diagonal, so the phases that a mesh leaves pass on to the next.
            factors, phases = mesh_type(block.mesh).factorise(layer * carried)
            units += factors
            carried = np.exp(1j * phases)
    return Target(units, [0.0] * block.idle + np.angle(carried).tolist())


def source(amplitudes: Matrix) -> Target:
    """From one lane in the middle to the given direction."""
    sizes, middle = np.abs(amplitudes), (len(amplitudes) - 1) // 2
    units = []
    for top in source_tops(len(amplitudes)):
        upper = sizes[top : top + 1] if top > middle else sizes[: top + 1]
        lower = sizes[top + 1 : top + 2] if top < middle else sizes[top + 1 :]
        angle = math.atan2(np.linalg.norm(lower), np.linalg.norm(upper))
        unit = splitter(math.cos(angle), math.sin(angle))
        units.append(unit[:, ::-1] if top < middle else unit)
    return Target(units, np.angle(amplitudes).tolist())


def kept(block: Block, target: Target, rails: Mapping[str, int]) -> list[float]:
    """The phases of the output rails that are not discarded."""
    if not target.phases or None not in block.outputs:
        return target.phases
    keep = [
        out is not None
        for net, out in zip(block.inputs, block.outputs, strict=True)
        for _ in range(rails[net])
    ]
    return [phase for phase, used in zip(target.phases, keep, strict=True) if used]
