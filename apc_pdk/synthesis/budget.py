"""The power budget finds each net's level, which is its physical amplitude over its ideal one, in dB.

A block bounds the levels of its outputs by those of its inputs, nets that meet need equal levels, and all
outputs share one, which is the chip's scale. A cycle of bounds with a negative sum is a loop that needs gain.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from apc_pdk.blocks import Block, Equaliser, Fan, Task
from apc_pdk.blocks.levels import DRIVE, END, SCALE, START, ZERO, Bound
from apc_pdk.synthesis.converters import balancing_share
from apc_pdk.synthesis.differences import Conflict, Differences
from apc_pdk.synthesis.schematic import Schematic
from apc_pdk.synthesis.shares import ENDS, WHOLE, FanNetwork, NetworkFan, Way
from apc_pdk.synthesis.stages import Stages
from apc_pdk.technology import Technology

TOLERANCE_DB = 1e-9
LEAST_IN_LOOP, MOST_IN_LOOP = 0.02, 0.99
"""A tunable fan on a loop keeps a share of the power between these two in that loop."""
LEAST_SHARE = 1e-8
"""Any fan's share of the power is kept this far from 0 and 1, where an MZI's own rounding would show."""
WORTH_DB = 1e-3
"""A chip's fans get other shares than they were built with only if that gains more than this."""


@dataclass(frozen=True)
class GainDeficit:
    """A deficit is the result of a power budget in which no settings give enough light."""

    missing_db: float
    nets: tuple[str, ...]
    """These nets lie on the loop or the path that falls short, in order."""
    blocks: tuple[str, ...]
    """These blocks lie on the loop or the path that falls short, in order."""


@dataclass(frozen=True)
class PowerBudget:
    """A solved power budget says how strong the light is everywhere, and how each fan divides it."""

    at: Mapping[Hashable, float]
    """The physical amplitude over the ideal one is here in dB, by (net, START or END), SCALE and DRIVE."""
    shares: Mapping[str, float]
    """Each fan has here the share of its power that is on its first branch."""
    slack_db: Mapping[str, float] = field(default_factory=dict)
    """These nets must lose so many dB more than they can. If there are any, the levels cannot be set."""


@dataclass(frozen=True)
class Planning:
    """These rules apply to the power budget only while the compiler can still add hardware."""

    headroom_db: float
    """The amplifiers of the outputs keep this much gain in reserve, for the leads to the fibre couplers."""
    allowance_db: float
    """The chip's scale may fall by this much if that saves an attenuator."""
    exact: Callable[[str, float], bool]
    """Given a net and a loss in dB, this says whether dummy devices can add exactly that loss to it."""


def solve_budget(
    schematic: Schematic,
    stages: Stages,
    tasks: Mapping[str, Task],
    technology: Technology,
    planning: Planning | None = None,
) -> PowerBudget | GainDeficit:
    """Solves a routed circuit's optical power budget, or returns the gain that the circuit lacks.

    The budget gives each signal's real amplitude over its ideal one, in dB. `tasks` has the matrices or
    weights of each component, by name, and `planning` is given while hardware can still be added. A splitter
    or combiner whose ratio the compiler chose keeps it, unless other ratios give stronger outputs.
    """
    budget = _Budget(schematic, stages, tasks, technology, planning)
    if not budget.chosen_shares:
        return budget.solve()
    as_built = None if planning else budget.solve()
    best = budget.network([fan for fan in budget.fans if fan.share]).best()
    if best:
        budget.chosen_shares = best.shares
    optimised = budget.solve()
    if as_built is None or _scale_db(optimised) > _scale_db(as_built) + WORTH_DB:
        return optimised
    return as_built


def fan_network(
    schematic: Schematic, stages: Stages, tasks: Mapping[str, Task], technology: Technology
) -> FanNetwork:
    """Returns the splitters and combiners whose ratios could be optimised, with the losses between them.

    They are those that are tunable or could be, and whose every branch leads to a circuit output. `tasks` has
    the matrices or weights of each component, by name.
    """
    budget = _Budget(schematic, stages, tasks, technology, None)
    drivers = {net: block for block in budget.blocks for net in block.outputs}
    live_nets = list(schematic.diagram.scaled)
    for net in live_nets:
        if net in drivers:
            live_nets += [feeding for feeding in drivers[net].inputs if feeding not in live_nets]
    return budget.network(
        [fan for fan in budget.fans if fan.any_split_serves and set(fan.kept_outputs) <= set(live_nets)]
    )


def _scale_db(budget: PowerBudget | GainDeficit) -> float:
    """Returns the chip's output amplitude over the ideal one, in dB, from its optical power budget.

    The result is minus infinity if the budget cannot be met.
    """
    return budget.at[SCALE] if isinstance(budget, PowerBudget) and not budget.slack_db else -math.inf


class _Budget:
    """This gathers the bounds that a routed circuit's blocks and nets put on its light, and solves them.

    Several methods take `loop_share`, the share of the power that a tunable fan on a loop keeps in the loop.
    """

    def __init__(
        self,
        schematic: Schematic,
        stages: Stages,
        tasks: Mapping[str, Task],
        technology: Technology,
        planning: Planning | None,
    ) -> None:
        self.schematic = schematic
        self.diagram = schematic.diagram
        self.stages = stages
        self.tasks = tasks
        self.technology = technology
        self.planning = planning
        blocks = (block for block in self.diagram.blocks if not block.equalises)
        self.blocks = sorted(blocks, key=lambda block: stages.of[block.name])
        self.fans = sorted(self.diagram.blocks_of(Fan), key=lambda fan: stages.of[fan.name])
        self.tunable_fans = {fan.name: fan for fan in self.fans if fan.tunable}
        self.equalisers = {block.inputs[0]: block for block in self.diagram.blocks_of(Equaliser)}
        self.chosen_shares = {fan.name: fan.share for fan in self.fans if fan.share}

    def solve(self) -> PowerBudget | GainDeficit:
        """Solves the circuit's power budget for each signal's real amplitude over its ideal one, in dB.

        If there is no solution, it returns the loop or path that lacks gain, and how much.
        """
        loop_share = self.least_loop_share()
        system = Differences(TOLERANCE_DB)
        conflict = self.add_hard_bounds(system, loop_share)
        if not conflict:
            return self.settle(system, loop_share)
        labels = [label for label in conflict.labels if isinstance(label, tuple)]
        nets = dict.fromkeys(name for what, name in labels if what == "net")
        blocks = dict.fromkeys(name for what, name in labels if what == "block")
        return GainDeficit(conflict.missing, tuple(nets), tuple(blocks))

    def least_loop_share(self) -> float:
        """Returns the least fraction of the power that tunable splitters must keep in feedback loops.

        It is found by bisection. The less light a loop keeps, the more leaves it for the outputs, so the
        least fraction is the best.
        """
        low, high = LEAST_IN_LOOP, MOST_IN_LOOP
        if all(fan.share or self.loop_branch(fan) is None for fan in self.tunable_fans.values()):
            return high
        for _ in range(52):
            middle = (low + high) / 2
            if self.add_hard_bounds(Differences(TOLERANCE_DB / 1000), middle):
                low = middle
            else:
                high = middle
        return high

    def loop_branch(self, fan: Fan) -> int | None:
        """Returns which branch of a splitter or combiner, 0 or 1, lies on a feedback loop.

        The result is None unless exactly one does, and the compiler is free to choose the split ratio.
        """
        on_loop = [net in self.stages.loops for net in fan.branches]
        return on_loop.index(True) if fan.any_split_serves and sum(on_loop) == 1 else None

    def share(self, block: Block, loop_share: float) -> float:
        """Returns the fraction of the power on the first branch of a splitter or combiner.

        It is 0.5 for a fixed one, and for any other component. A tunable one with one branch on a feedback
        loop keeps the fraction `loop_share` in that loop.
        """
        if block.name in self.chosen_shares:
            return self.chosen_shares[block.name]
        fan = self.tunable_fans.get(block.name)
        if fan is None:
            return 0.5
        branch = self.loop_branch(fan)
        if branch is not None:
            return loop_share if branch == 0 else 1 - loop_share
        if fan.in_converter:
            return balancing_share(fan, self.schematic)
        if not fan.divides:
            return 0.5
        first, second = self.tasks[fan.name].weights
        return min(max(1 / (1 + abs(second / first) ** 2), LEAST_SHARE), 1 - LEAST_SHARE)

    def gain_range_db(self, net: str) -> tuple[float, float]:
        """Returns the least and the most gain, in dB, along the named connection between two components.

        They count its waveguide loss and any amplifiers on it. With an attenuator the least is minus
        infinity.
        """
        least = most = -self.schematic.net_loss_db[net]
        equaliser = self.equalisers.get(net)
        if equaliser and equaliser.amplifiers:
            amplifier = self.technology.amplifier
            assert amplifier is not None
            least += equaliser.amplifiers * amplifier.min_gain_db
            most += equaliser.amplifiers * amplifier.max_gain_db
            if self.planning and net in self.diagram.scaled:
                most -= self.planning.headroom_db
        if equaliser and equaliser.attenuator:
            least = -math.inf
        return least, most

    def net_bound(self, net: str) -> Bound:
        """Returns the power budget's inequality for the named connection between two components.

        It says that the light at the end is at most that at the start plus the greatest gain between, in dB.
        """
        return Bound((net, END), (net, START), self.gain_range_db(net)[1], may_be_lower=True)

    def block_bounds(self, block: Block, loop_share: float) -> Iterator[Bound]:
        """Yields a component's constraints on the optical power at its inputs and outputs, in dB.

        `loop_share` is the fraction of the power that a tunable splitter on a feedback loop keeps in the
        loop.
        """
        hardware = self.schematic.hardware[block.name]
        return block.bounds(hardware, self.tasks[block.name], self.share(block, loop_share))

    def network(self, fans: Sequence[Fan]) -> FanNetwork:
        """Returns a graph of these splitters and combiners, with the lossiest path between each two.

        The graph is the input of the optimiser of split ratios. It assumes that any path could be attenuated.
        """
        system = Differences(TOLERANCE_DB)
        for net in self.diagram.inputs:
            system.at_most((net, START), ZERO, 0.0)
        for net in self.diagram.rails:
            system.at_most((net, END), (net, START), self.gain_range_db(net)[1])
        for net in self.diagram.scaled:
            system.at_most(SCALE, (net, END), 0.0)
        index_of = {fan.name: index for index, fan in enumerate(fans)}
        # Paths start and end at these levels. Each has a fan's index, a branch of it, and a gain in the fan.
        starts: dict[Hashable, tuple[int, int, float]] = {ZERO: (ENDS, WHOLE, 0.0)}
        ends: dict[Hashable, tuple[int, int, float]] = {SCALE: (ENDS, WHOLE, 0.0)}
        for block in self.blocks:
            index = index_of.get(block.name)
            inputs = [(net, END) for net in block.inputs]
            share = self.share(block, MOST_IN_LOOP)
            for branch, (level, base, gain_db, _) in enumerate(self.block_bounds(block, MOST_IN_LOOP)):
                if index is None:
                    if level in inputs:
                        system.at_most(base, level, gain_db)
                    else:
                        system.at_most(level, base, gain_db)
                    continue
                divided = index, branch, gain_db - 10 * math.log10(share if branch == 0 else 1 - share)
                undivided = index, WHOLE, 0.0
                starts[level] = divided if fans[index].divides else undivided
                ends[base] = undivided if fans[index].divides else divided
        ways = [
            Way(start, start_branch, *ends[level][:2], start_db + gain_db + ends[level][2])
            for origin, (start, start_branch, start_db) in starts.items()
            for level, gain_db in system.highest(origin).items()
            if level in ends
        ]
        return FanNetwork([self.network_fan(fan) for fan in fans], ways)

    def network_fan(self, fan: Fan) -> NetworkFan:
        """Describes a splitter or combiner for the optimiser of split ratios.

        The result has the range that its ratio may take, and the loss in dB added by making it a tunable MZI.
        """
        limits_by_loop_branch = {
            None: (LEAST_SHARE, 1 - LEAST_SHARE),
            0: (LEAST_IN_LOOP, MOST_IN_LOOP),
            1: (1 - MOST_IN_LOOP, 1 - LEAST_IN_LOOP),
        }
        extra_db = 0.0 if fan.tunable else self.technology.coupler.loss_db
        return NetworkFan(fan.name, fan.divides, limits_by_loop_branch[self.loop_branch(fan)], extra_db)

    def add_hard_bounds(self, system: Differences, loop_share: float) -> Conflict | None:
        """Adds to `system` the constraints on optical power that no added attenuator could relax.

        Returns the first cycle of constraints that lacks gain, or None. `loop_share` is the fraction of the
        power that a tunable splitter on a feedback loop keeps in the loop.
        """
        bounds: list[tuple[Bound, Hashable]] = []
        of_zero_matrices: list[tuple[Bound, Hashable]] = []
        bounds += [(Bound((net, START), ZERO, 0.0), None) for net in self.diagram.inputs]
        unread_nets = dict.fromkeys(self.diagram.rails)
        for block in self.blocks:
            for net in block.inputs:
                bounds.append((self.net_bound(net), ("net", net)))
                del unread_nets[net]
            for bound in self.block_bounds(block, loop_share):
                if bound.may_be_lower and not all(self.tasks[block.name].norms):
                    of_zero_matrices.append((bound, ("block", block.name)))
                else:
                    bounds.append((bound, ("block", block.name)))
        bounds += [(self.net_bound(net), ("net", net)) for net in unread_nets]
        bounds += [(Bound(SCALE, (net, END), 0.0), None) for net in self.diagram.scaled]
        if self.technology.amplifier:
            bounds.append((Bound(SCALE, ZERO, 0.0), None))
        for (level, base, gain_db, may_be_lower), label in bounds:
            add = system.at_most if may_be_lower else system.equal
            conflict = add(level, base, gain_db, label)
            if conflict:
                return conflict
        # A zero matrix passes no light, so its output may have any level.
        for (level, base, gain_db, _), label in of_zero_matrices:
            system.as_near_as_possible(level, base, gain_db, label)
        return None

    def settle(self, system: Differences, loop_share: float) -> PowerBudget:
        """Returns the power budget that wastes the least light within the constraints in `system`.

        Each connection is first held to the loss that it can have, and the outputs are then made strongest.
        `loop_share` is the fraction of the power that a tunable splitter keeps in its feedback loop.
        """
        if self.planning:
            system.at_most(ZERO, SCALE, self.planning.allowance_db - system.highest(ZERO)[SCALE])
        slack_db = self.limit_net_losses(system)
        system.at_most(ZERO, SCALE, -system.highest(ZERO)[SCALE])
        if self.technology.amplifier:
            system.equal(DRIVE, ZERO, 0.0)
        for block in self.blocks:
            for bound in self.block_bounds(block, loop_share):
                if bound.may_be_lower:
                    system.as_near_as_possible(bound.base, bound.level, -bound.gain_db)
        for net in self.equalisers:
            system.as_near_as_possible((net, START), (net, END), self.schematic.net_loss_db[net])
        # No amplifier lifts its net above the ideal amplitude, where it would saturate sooner.
        for net, equaliser in self.equalisers.items():
            if equaliser.amplifiers:
                system.as_near_as_possible((net, END), ZERO, 0.0)
        shares = {block.name: self.share(block, loop_share) for block in self.blocks}
        return PowerBudget(system.highest(ZERO), shares, slack_db)

    def limit_net_losses(self, system: Differences) -> dict[str, float]:
        """Adds constraints to `system` so that no connection loses more light than its hardware can.

        Returns, by name, the connections that need more loss than that, and how many dB more.
        """
        stages = self.stages

        def priority(net: str) -> tuple[bool, bool, int]:
            # The slack of a cycle falls to the last of its nets: outside loops, beside a gate, and upstream.
            return net not in stages.loops, stages.passes_a_stage(net), -stages.spans[net][0]

        slack_db = {}
        for net in sorted(self.diagram.rails, key=priority):
            least_db = self.gain_range_db(net)[0]
            if least_db == -math.inf:
                continue
            conflict = system.at_most((net, START), (net, END), -least_db)
            if conflict:
                slack_db[net] = conflict.missing
                if self.planning and self.planning.exact(net, conflict.missing):
                    system.at_most((net, START), (net, END), conflict.missing - least_db)
        return slack_db
