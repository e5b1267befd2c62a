"""Finds a circuit's hardware: its blocks, and the loss equalisers and amplifiers of its power budget."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Self

from apc_pdk.description import Circuit, require_settling
from apc_pdk.devices import COUPLER, CROSSING, DeviceType
from apc_pdk.devices.propagation import waveguide_loss_db
from apc_pdk.errors import BuildError
from apc_pdk.graph import unused
from apc_pdk.synthesis.blocks import Block, Diagram, lower
from apc_pdk.synthesis.budget import (
    SCALE,
    TOLERANCE_DB,
    GainDeficit,
    Planning,
    PowerBudget,
    fan_network,
    solve_budget,
)
from apc_pdk.synthesis.converters import inner_nets, with_converters
from apc_pdk.synthesis.programming import deficit_error
from apc_pdk.synthesis.schematic import Schematic
from apc_pdk.synthesis.stages import Stages, stages
from apc_pdk.synthesis.tasks import Task, built_gates, tasks
from apc_pdk.synthesis.trees import with_trees
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.base import SHORTEST_NM, nm

ANY_DIE_UM = 16_000
"""The length of leads to plan for, where a technology has no dies."""
MOST_AMPLIFIERS = 16
"""In series on one net."""
MOST_DUMMY_MZIS, MOST_CROSSINGS = 8, 12
"""With more dummies than these, an attenuator is the smaller."""
PADDINGS = 2
"""How often a net's dummies may change before it gets an attenuator, which ends the search."""
SHIFTER_DB = 0.1
"""The light that one more phase shifter must save."""
MOST_TRIALS = 8
"""Of sets of tunable fans. One that needs a larger die is tried again in halves."""
MOST_FANS = 128
"""The shares of more fans than these take too long to optimise."""


def synthesise(
    circuit: Circuit,
    technology: Technology,
    lay_out: Callable[[Diagram, Stages], Schematic],
    die_rank: Callable[[], int] | None = None,
) -> Diagram:
    """The blocks that compute a circuit. Raises BuildError if no hardware of this technology does.

    `lay_out` places and routes a diagram, and gives its losses. Its last call is for the one returned.
    With a `die_rank`, which is lower if the last layout fits a smaller die, fans are also tried as trees and
    with tunable splits. The hardware with the least `cost_db` is kept, but never for a larger die.
    """
    require_settling(circuit)
    for gate in circuit.gates:
        if gate.kind == "SPM" and nm(gate.length_um) < SHORTEST_NM:
            cause = f"Gate '{gate.name}' is shorter than the shortest waveguide, {SHORTEST_NM / 1000:g} µm."
            raise BuildError(cause, "Lengthen it. A useful phase takes millimetres.", gate.place)
    written = last = with_converters(lower(circuit, technology), circuit, technology)
    if die_rank is None:
        return _Search(written, circuit, technology).run(lay_out).diagram()
    ranks, has_fans = dict[_Search, int](), any(block.splits for block in written.blocks)

    def fits_as_well(base: Diagram) -> bool:
        nonlocal last
        last = base
        search = _Search(base, circuit, technology).run(lay_out)
        ranks[search] = die_rank() if has_fans else 0
        return ranks[search] == min(ranks.values())

    fits_as_well(written)
    with suppress(BuildError):
        if balanced := with_trees(written, built_gates(circuit)):
            fits_as_well(balanced)
    for search in list(ranks) if has_fans and not technology.amplifier else []:
        trials = [list(shares.items()) for shares in _tunable_fans(search)]
        for fans in islice(trials, MOST_TRIALS):
            with suppress(BuildError):
                if not fits_as_well(_with_shares(search.base, dict(fans))) and len(fans) > 1:
                    trials += [fans[: len(fans) // 2], fans[len(fans) // 2 :]]
    best = min(ranks, key=lambda search: (ranks[search], round(search.cost_db, 6)))
    chosen = {block.name: best.budget.shares[block.name] for block in best.base.blocks if block.share}
    diagram = _with_shares(best.diagram(), chosen)
    if chosen or best.base is not last:
        lay_out(diagram, stages(diagram))
    return diagram


def _with_shares(diagram: Diagram, shares: Mapping[str, float]) -> Diagram:
    blocks = (
        replace(b, tunable=True, share=shares[b.name]) if b.name in shares else b for b in diagram.blocks
    )
    return replace(diagram, blocks=tuple(blocks))


def _tunable_fans(search: "_Search") -> Iterator[dict[str, float]]:
    """Sets of fans that are worth laying out as MZIs, each with the shares to start from."""
    diagram = search.schematic.diagram
    network = fan_network(search.schematic, stages(diagram), search.work(), search.technology)
    if not 0 < len(network.fans) <= MOST_FANS or not (best := network.best()):
        return
    price_db = {name: SHIFTER_DB * diagram.rails[search.blocks[name].inputs[0]] for name in best.shares}
    uneven = {name: abs(share - 0.5) for name, share in best.shares.items()}
    even, splits = set[str](), best
    for name in sorted(uneven, key=lambda name: round(uneven[name], 4)):
        without = network.balanced(splits.shares, even | {name}, roughly=True)
        if without and without.scale_db + price_db[name] > splits.scale_db:
            even, splits = even | {name}, without
    paying = {name: share for name, share in splits.shares.items() if name not in even}
    saved_db = splits.scale_db - search.budget.at[SCALE]
    if paying and saved_db > sum(price_db[name] for name in paying if not search.blocks[name].tunable):
        yield paying
    # An MZI in a fan may also stand in for an attenuator, which the network does not count.
    wanted = {name: share for name, share in best.shares.items() if uneven[name] > 1e-4}
    if wanted.keys() - paying.keys() and any(own.attenuator for own in search.equalisers.values()):
        yield wanted


class _Search:
    """Hardware is only ever added, so the search ends."""

    schematic: Schematic
    budget: PowerBudget
    """The two results of `run`."""

    def __init__(self, base: Diagram, circuit: Circuit, technology: Technology) -> None:
        self.base, self.circuit, self.technology = base, circuit, technology
        self.tasks = tasks(self.base, built_gates(circuit), circuit)
        self.blocks = {block.name: block for block in self.base.blocks}
        self.equalisers: dict[str, Block] = {}
        self.padded: Counter[str] = Counter()
        for net in self.base.scaled if technology.amplifier else ():
            self.change(net, amplifiers=1)

    def run(self, lay_out: Callable[[Diagram, Stages], Schematic]) -> Self:
        while True:
            diagram = self.diagram()
            staged = stages(diagram)
            self.schematic = lay_out(diagram, staged)
            budget = solve_budget(self.schematic, staged, self.work(), self.technology, self.planning())
            if isinstance(budget, GainDeficit):
                if not self.add_gain(budget, staged):
                    raise deficit_error(budget, self.schematic, self.circuit, self.technology)
            elif budget.slack_db:
                for net, slack_db in budget.slack_db.items():
                    self.equalise(net, slack_db)
            else:
                self.budget = budget
                return self

    @property
    def cost_db(self) -> float:
        """The loss, and a price for each device that needs a pad."""
        return SHIFTER_DB * len(self.schematic.netlist.where(lambda own: own.wired)) - self.budget.at[SCALE]

    def work(self) -> dict[str, Task]:
        return {block.name: Task() for block in self.equalisers.values()} | self.tasks

    def diagram(self) -> Diagram:
        return replace(self.base, blocks=(*self.blocks.values(), *self.equalisers.values()))

    def equaliser(self, net: str) -> Block:
        taken = {*self.blocks, *(block.name for block in self.equalisers.values())}
        return self.equalisers.get(net) or Block(unused(f"{net}.level", taken), "fitting", (net,), (net,))

    def change(self, net: str, **changes: int) -> None:
        self.equalisers[net] = replace(self.equaliser(net), **changes)  # type: ignore[arg-type]

    def planning(self) -> Planning:
        technology = self.technology
        sizes_um = [die.width_um + die.height_um for die in technology.dies.values()]
        longest_nm = nm(max(sizes_um, default=ANY_DIE_UM))
        return Planning(
            headroom_db=waveguide_loss_db(technology, longest_nm, 8),
            allowance_db=3 * technology.coupler.loss_db,
            exact=lambda net, slack_db: self.dummies(net, slack_db) is not None,
        )

    def dummies(self, net: str, slack_db: float) -> tuple[int, int] | None:
        """The dummy MZIs and crossings that lose exactly the slack more than the net's present ones."""

        def excess_db(own: DeviceType) -> float:
            device = own.device(self.technology)
            return own.loss_db(self.technology, device) - waveguide_loss_db(
                self.technology, device.length_nm, 0
            )

        own = self.equalisers.get(net) or Block("", "fitting", (), ())
        if self.padded[net] >= PADDINGS or own.amplifiers:
            return None
        dummy_db = 2 * excess_db(COUPLER)
        crossing_db = excess_db(CROSSING) if self.technology.crossing else 0.0
        wanted_db = slack_db + own.twins * dummy_db + own.crossings * crossing_db
        for mzis in range(MOST_DUMMY_MZIS + 1):
            for crossings in range(MOST_CROSSINGS + 1 if self.technology.crossing else 1):
                if abs(mzis * dummy_db + crossings * crossing_db - wanted_db) < TOLERANCE_DB / 2:
                    return mzis, crossings
        return None

    def equalise(self, net: str, slack_db: float) -> None:
        mzis, crossings = dummies = self.dummies(net, slack_db) or (0, 0)
        self.padded[net] += 1
        self.change(net, twins=mzis, crossings=crossings, attenuator=not any(dummies))

    def add_gain(self, deficit: GainDeficit, staged: Stages) -> bool:
        """Adds gain to a cycle, or saves loss in it. False if nothing more can be done."""
        if (amplifier := self.technology.amplifier) and deficit.nets:
            nets = [net for net in deficit.nets if net not in inner_nets(self.base)]
            for _ in range(int(deficit.missing_db // amplifier.max_gain_db) + 1):
                counts = [self.equaliser(net).amplifiers for net in nets]
                fewest = [net for net, count in zip(nets, counts, strict=True) if count == min(counts)]
                if min(counts) >= MOST_AMPLIFIERS:
                    return False
                self.change(fewest[len(fewest) // 2], amplifiers=min(counts) + 1)
            return True
        fans = [
            block
            for block in map(self.blocks.__getitem__, deficit.blocks)
            if not block.tunable
            and (block.kind == "FO" or (block.kind == "FI" and None in block.outputs))
            and sum(net in staged.loops for net in (block.inputs if block.kind == "FI" else block.outputs))
            == 1
        ]
        self.blocks |= {block.name: replace(block, tunable=True) for block in fans}
        return bool(fans)
