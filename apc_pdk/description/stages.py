"""The order in which light meets the gates, with gates that feed one another taken together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from apc_pdk.description.circuit import Gate
from apc_pdk.errors import InputError
from apc_pdk.graph import forward_order


@dataclass(frozen=True)
class Stage:
    """One gate, or the gates of loops that share a gate, in forward order."""

    gates: tuple[Gate, ...]
    feedback: tuple[str, ...]
    """The nets that run from a later gate to an earlier one. Empty unless this is a loop."""

    @property
    def names(self) -> str:
        return ", ".join(f"'{gate.name}'" for gate in self.gates)


def stages(gates: Sequence[Gate], inputs: Sequence[str]) -> list[Stage]:
    """The strongly connected components (Kosaraju). The order of `gates` has no effect on them."""
    readers = {net: gate for gate in gates for net in gate.inputs}
    drivers = {net: gate for gate in gates for net in gate.outputs}
    order, closing = forward_order(
        (readers[net] for net in inputs),
        lambda gate: [(net, readers[net]) for net in gate.outputs if net is not None and net in readers],
    )
    rank = {gate: index for index, gate in enumerate(order)}
    if dark := [gate for gate in gates if gate not in rank]:
        cause = f"No input reaches {Stage(tuple(dark), ()).names}, so no light would."
        raise InputError(cause, "Feed the loop through an FI gate, or remove it.", dark[0].place)
    found, feedback = [], set(closing)
    placed: set[Gate] = set()

    def upstream(gate: Gate) -> list[tuple[str, Gate]]:
        return [(net, drivers[net]) for net in gate.inputs if net in drivers and drivers[net] not in placed]

    for first in order:
        if first not in placed:
            members = sorted(forward_order([first], upstream)[0], key=rank.__getitem__)
            placed.update(members)
            found.append(
                Stage(tuple(members), tuple(n for gate in members for n in gate.inputs if n in feedback))
            )
    return found
