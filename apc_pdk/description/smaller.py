"""This module makes smaller circuits like a given one, with which to find the largest that fits a die."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from apc_pdk.description.circuit import Circuit
from apc_pdk.description.ordering import stages
from apc_pdk.gates import Gate


def resized(circuit: Circuit, size: int) -> Circuit | None:
    """This function returns a circuit of one matrix gate with the matrix's longer side changed to `size`.

    The matrix keeps its proportions and becomes the identity, since the hardware does not depend on its
    values. The result is None if the gate's signals cannot share the rows and columns evenly or keep their
    fibre encoding, if the gate feeds itself, or if its MZI mesh computes only some matrices.
    """
    (gate,) = circuit.gates
    assert gate.matrix is not None
    if not gate.takes_any_matrix or not set(gate.inputs).isdisjoint(gate.outputs):
        return None
    rows, columns = (max(round(side * size / max(gate.matrix.shape)), 1) for side in gate.matrix.shape)
    per_output, spare_rows = divmod(rows << gate.optical_controls, len(gate.outputs))
    per_input, spare_columns = divmod(columns << gate.optical_controls, len(gate.inputs))
    dimensions = dict(circuit.dimensions) | dict.fromkeys(gate.inputs, per_input)
    dimensions |= dict.fromkeys(filter(None, gate.outputs), per_output)
    if spare_rows or spare_columns or any(dimensions[net] != 2 for net in circuit.encodings):
        return None
    smaller = replace(
        gate, matrix=np.eye(rows, columns, dtype=complex), output_dimensions=(per_output,) * len(gate.outputs)
    )
    return replace(circuit, gates=(smaller,), dimensions=dimensions)


def first_gates(circuit: Circuit) -> list[Circuit]:
    """This function returns circuits made of ever more of a circuit's first gates, short of the whole.

    Gates are taken in the order of the light, and a feedback loop is never cut. The signals that would lead
    on to later gates become outputs.
    """
    starts = []
    gates: list[Gate] = []
    for stage in stages(circuit.gates, circuit.inputs)[:-1]:
        gates += stage.gates
        read = {net for gate in gates for net in gate.inputs}
        driven = [net for gate in gates for net in gate.outputs if net is not None]
        inputs = tuple(net for net in circuit.inputs if net in read)
        if outputs := tuple(net for net in driven if net not in read):
            rails = {net: circuit.dimensions[net] for net in (*inputs, *driven)}
            start = replace(circuit, inputs=inputs, outputs=outputs, gates=tuple(gates), dimensions=rails)
            starts.append(replace(start, encodings=_encodings_kept(circuit, start)))
    return starts


def _encodings_kept(whole: Circuit, start: Circuit) -> Mapping[str, str]:
    """This function returns the fibre encodings, by signal, for `start`, the first gates of `whole`.

    An encoding, such as `polarisation`, puts two amplitudes in one fibre. Ports of both circuits keep theirs.
    If all outputs of `whole` share one, each two-waveguide output of `start` takes it too.
    """
    ports: Sequence[str] = (*start.inputs, *start.outputs)
    kept = {net: whole.encodings[net] for net in ports if net in whole.encodings}
    shared, *others = {whole.encodings.get(net) for net in whole.outputs}
    if shared and not others:
        kept |= {net: shared for net in start.outputs if start.dimensions[net] == 2}
    return kept
