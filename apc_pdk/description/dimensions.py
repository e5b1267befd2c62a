"""This module infers how many rails (waveguides) each net of a circuit has."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from apc_pdk.errors import InputError
from apc_pdk.files.fields import counted
from apc_pdk.gates import Gate


class _Guess(NamedTuple):
    """A gate's matrix suggests that each of these input nets has this many rails."""

    nets: list[str]
    rails: int


def infer_dimensions(gates: Sequence[Gate], inputs: Mapping[str, int]) -> dict[str, int]:
    """This function returns the number of waveguides in each signal (net) of a circuit, by its name.

    The numbers follow from `inputs`, which has those of the input signals, and from the sizes of the gates'
    matrices. It raises InputError if they conflict or leave a signal undetermined.
    """
    rails = dict(inputs)
    readers = {net: gate for gate in gates for net in gate.inputs}
    for gate in gates:
        stated = zip(gate.outputs, gate.output_dimensions, strict=False)
        rails |= {net: size for net, size in stated if net is not None}
    _pass_downstream(readers, rails, list(rails))
    # A net that a loop returns to the same place in a matrix gate is sized only by that matrix.
    while guesses := _guesses(gates, rails):
        surest = min(guesses, key=lambda guess: len(guess.nets))
        rails.update(dict.fromkeys(surest.nets, surest.rails))
        _pass_downstream(readers, rails, surest.nets)
    for gate in gates:
        for net in gate.inputs:
            if net not in rails:
                cause = (
                    f"The dimension of net '{net}', into gate '{gate.name}', follows from no input or matrix."
                )
                raise InputError(cause, "Close the loop with an FI gate.", gate.place)
    return rails


def _pass_downstream(readers: Mapping[str, Gate], rails: dict[str, int], nets: list[str]) -> None:
    """This function carries the waveguide counts of the signals `nets` on to the signals downstream.

    `rails` holds each signal's count and is filled in place. `readers` has the gate that each signal enters.
    It raises InputError if a gate needs two signals to be equal in count and they are not.
    """
    while nets:
        net = nets.pop()
        if net not in readers:
            continue
        gate = readers[net]
        for tied in gate.type.tied_nets(gate, net):
            if tied not in rails:
                rails[tied] = rails[net]
                nets.append(tied)
            elif rails[tied] != rails[net]:
                raise InputError(
                    f"Gate '{gate.name}' joins net '{net}' of {counted(rails[net], 'rail')} "
                    f"to net '{tied}' of {counted(rails[tied], 'rail')}.",
                    "Give them the same dimension.",
                    gate.place,
                )


def _guesses(gates: Sequence[Gate], rails: Mapping[str, int]) -> list[_Guess]:
    """This function guesses the waveguide count of each gate's input signals that `rails` has none for.

    The columns of the gate's matrix that its other inputs leave over are shared equally among them. Each
    guess holds those signals' names and the count.
    """
    guesses = []
    for gate in gates:
        unsized = [net for net in gate.inputs if net not in rails]
        total = gate.type.implied_rails(gate) if unsized else None
        if total is not None:
            spare = total - sum(rails.get(net, 0) for net in gate.inputs)
            guesses.append(_Guess(unsized, max(spare // len(unsized), 1)))
    return guesses
