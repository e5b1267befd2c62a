"""This module finds the order in which light meets the gates, with the gates of a loop taken together."""

from collections.abc import Sequence
from dataclasses import dataclass

from apc_pdk.errors import InputError
from apc_pdk.gates import Gate
from apc_pdk.graph import components, forward_order


@dataclass(frozen=True)
class Stage:
    """A stage is one gate, or the gates of loops that share a gate, in the order that light meets them."""

    gates: tuple[Gate, ...]
    feedback: tuple[str, ...]
    """These nets run from a later gate back to an earlier one. There are none unless the stage is a loop."""

    @property
    def names(self) -> str:
        """This text lists the names of the gates in this group, each in quotes, for an error message."""
        return ", ".join(f"'{gate.name}'" for gate in self.gates)


def stages(gates: Sequence[Gate], inputs: Sequence[str]) -> list[Stage]:
    """This function returns a circuit's gates in groups, in the order in which light meets them.

    A group is one gate, or all the gates of feedback loops that share a gate. `inputs` names the signals at
    which light enters. It raises InputError for a gate that no input reaches.
    """
    readers = {net: gate for gate in gates for net in gate.inputs}
    drivers = {net: gate for gate in gates for net in gate.outputs}
    order, closing = forward_order(
        (readers[net] for net in inputs),
        lambda gate: [(net, readers[net]) for net in gate.outputs if net is not None and net in readers],
    )
    lit = set(order)
    if dark := [gate for gate in gates if gate not in lit]:
        cause = f"No input reaches {Stage(tuple(dark), ()).names}, so no light would."
        raise InputError(cause, "Feed the loop through an FI gate, or remove it.", dark[0].place)
    component = components(order, lambda gate: [drivers[net] for net in gate.inputs if net in drivers])
    groups: dict[int, list[Gate]] = {}
    for gate in order:
        groups.setdefault(component[gate], []).append(gate)
    feedback = set(closing)
    return [
        Stage(tuple(members), tuple(net for gate in members for net in gate.inputs if net in feedback))
        for members in groups.values()
    ]
