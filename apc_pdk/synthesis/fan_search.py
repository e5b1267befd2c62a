"""The passes that search for the best hardware for a circuit's fan-outs and fan-ins, called fans for short.

Chains of fans may be built as they are written or as balanced trees, and each fan as a 50:50 coupler or as
a tunable MZI. These passes say which to lay out next, and which was best. `apc_flows.passes` runs them.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from apc_pdk.blocks import Fan
from apc_pdk.blocks.levels import SCALE
from apc_pdk.description import Circuit
from apc_pdk.errors import BuildError
from apc_pdk.synthesis.budget import (
    PowerBudget,
    fan_network,
)
from apc_pdk.synthesis.compiler import Trial
from apc_pdk.synthesis.diagram import Diagram
from apc_pdk.synthesis.schematic import Schematic
from apc_pdk.synthesis.stages import stages
from apc_pdk.synthesis.tasks import built_gates
from apc_pdk.synthesis.trees import with_trees

SHIFTER_DB = 0.1
"""One more phase shifter, with its pad, is worth having only if it saves this much light."""
MOST_TRIALS = 8
"""At most so many sets of tunable fans are laid out for one arrangement of the fans."""
MOST_FANS = 128
"""With more fans than this, their splits take too long to optimise, and stay at 50:50."""


@dataclass(frozen=True)
class Candidate:
    """A candidate is one way to build a circuit's fan-outs and fan-ins."""

    arrangement: Diagram
    """This block diagram has the fans either as the description chains them, or as balanced trees."""
    as_trees: bool = False
    shares: tuple[tuple[str, float], ...] = ()
    """Each fan named here is to be an MZI, which starts with this part of the power on its first branch."""

    @property
    def diagram(self) -> Diagram:
        """Returns the circuit's block diagram for this choice of splitters and combiners.

        Those for which the choice lists a split ratio are tunable MZIs in it.
        """
        if not self.shares:
            return self.arrangement
        shares = dict(self.shares)
        tuned = {
            fan.name: replace(fan, tunable=True, share=shares[fan.name])
            for fan in self.arrangement.blocks_of(Fan)
            if fan.name in shares
        }
        blocks = (tuned.get(block.name, block) for block in self.arrangement.blocks)
        return replace(self.arrangement, blocks=tuple(blocks))


@dataclass(frozen=True)
class Outcome:
    """An outcome is a trial of hardware that has been routed, and meets its power budget."""

    trial: Trial
    schematic: Schematic
    budget: PowerBudget
    die_rank: int
    """This is lower for a layout that fits a smaller die, which counts for more than a lower loss."""

    @property
    def cost_db(self) -> float:
        """Returns the cost that ranks routed layouts: loss in dB, plus a penalty per wired device."""
        wired = self.schematic.netlist.where(lambda device_type: device_type.wired)
        return SHIFTER_DB * len(wired) - self.budget.at[SCALE]


@dataclass(frozen=True)
class FanSearch:
    """This is the state of the search for the best way to build a circuit's fan-outs and fan-ins."""

    candidates: tuple[Candidate, ...]
    """The candidates stand in the order in which they are tried. The first is the circuit as written."""
    tried: int = 0
    """So many of the candidates have been tried."""
    outcomes: tuple[Outcome, ...] = ()
    """Each candidate that could be built has given one outcome."""

    @property
    def next_candidate(self) -> Candidate | None:
        """Returns the next choice of splitters and combiners to lay out, or None when all were tried."""
        return self.candidates[self.tried] if self.tried < len(self.candidates) else None

    @property
    def has_fans(self) -> bool:
        """Returns True if the circuit has a splitter or combiner whose ratio the compiler may choose."""
        return any(fan.any_split_serves for fan in self.candidates[0].arrangement.blocks_of(Fan))


def start_fan_search(diagram: Diagram, circuit: Circuit) -> FanSearch:
    """Starts the search for the least lossy way to build a circuit's splitters and combiners.

    The returned search lists the first choices to lay out: the circuit as written, and the circuit with its
    chains of splitters or combiners as balanced trees.
    """
    candidates = [Candidate(diagram)]
    with suppress(BuildError):
        if balanced := with_trees(diagram, built_gates(circuit)):
            candidates.append(Candidate(balanced, as_trees=True))
    return FanSearch(tuple(candidates))


def skip_candidate(search: FanSearch) -> FanSearch:
    """Returns the search for the best splitter hardware, moved past a choice that could not be built."""
    return replace(search, tried=search.tried + 1)


def record_outcome(search: FanSearch, outcome: Outcome) -> FanSearch:
    """Returns the search for the best splitter hardware with the result of the latest layout added.

    That result may suggest more choices to try. A layout with 50:50 couplers shows which are worth making
    tunable MZIs, unless amplifiers make up the loss anyway. A set of such MZIs that needed a larger die is
    tried again in halves.
    """
    candidate = search.candidates[search.tried]
    suggested: list[tuple[tuple[str, float], ...]] = []
    if not candidate.shares:
        if search.has_fans and not outcome.trial.technology.amplifier:
            suggested = [tuple(shares.items()) for shares in _fans_worth_tuning(outcome)]
    elif len(candidate.shares) > 1 and any(other.die_rank < outcome.die_rank for other in search.outcomes):
        half = len(candidate.shares) // 2
        suggested = [candidate.shares[:half], candidate.shares[half:]]
    listed = [other for other in search.candidates if other.shares and other.as_trees == candidate.as_trees]
    added = [replace(candidate, shares=shares) for shares in suggested[: MOST_TRIALS - len(listed)]]
    ordered = sorted([*search.candidates, *added], key=lambda other: (bool(other.shares), other.as_trees))
    return FanSearch(tuple(ordered), search.tried + 1, (*search.outcomes, outcome))


def best_trial(search: FanSearch) -> Trial:
    """Returns the best of the hardware choices that a search over splitters and combiners laid out.

    The smallest die wins, and then the least loss plus a penalty for each pad. Tunable splitters in the
    result carry the ratios that its power budget found.
    """
    best = min(search.outcomes, key=lambda outcome: (outcome.die_rank, round(outcome.cost_db, 6)))
    tuned = [
        replace(fan, share=best.budget.shares[name]) for name, fan in best.trial.fans.items() if fan.share
    ]
    return best.trial.with_blocks(tuned) if tuned else best.trial


def _fans_worth_tuning(outcome: Outcome) -> Iterator[dict[str, float]]:
    """Yields sets of splitters and combiners that may lose less as tunable MZIs than as 50:50 couplers.

    `outcome` is a routed circuit with its power budget. Each set gives, by name, the best fraction of the
    power for the first branch.
    """
    trial, diagram = outcome.trial, outcome.schematic.diagram
    network = fan_network(outcome.schematic, stages(diagram), trial.all_tasks, trial.technology)
    if not 0 < len(network.fans) <= MOST_FANS:
        return
    best = network.best()
    if not best:
        return
    price_db = {name: SHIFTER_DB * diagram.rails[trial.blocks[name].inputs[0]] for name in best.shares}
    imbalance = {name: abs(share - 0.5) for name, share in best.shares.items()}

    # From the most even split up, a fan stays at 50:50 if that loses less than its phase shifters cost.
    fixed: set[str] = set()
    splits = best
    for name in sorted(imbalance, key=lambda name: round(imbalance[name], 4)):
        if_fixed = network.balanced(splits.shares, fixed | {name}, roughly=True)
        if if_fixed and if_fixed.scale_db + price_db[name] > splits.scale_db:
            fixed = fixed | {name}
            splits = if_fixed
    paying = {name: share for name, share in splits.shares.items() if name not in fixed}
    saved_db = splits.scale_db - outcome.budget.at[SCALE]
    if paying and saved_db > sum(price_db[name] for name in paying if not trial.fans[name].tunable):
        yield paying

    # An MZI in a fan may also stand in for an attenuator, which the network does not count.
    uneven = {name: share for name, share in best.shares.items() if imbalance[name] > 1e-4}
    if uneven.keys() - paying.keys() and any(block.attenuator for block in trial.equalisers.values()):
        yield uneven
