"""The passes that find a circuit's hardware: its blocks, and what its power budget adds to them.

Losses are known only once a circuit is routed, so these passes alternate with placement and routing. None
of them places anything: each is given the routed schematic, and `apc_flows.passes` runs them in order.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeGuard

from apc_pdk.blocks import Block, Equaliser, Fan, Task
from apc_pdk.description import Circuit, require_settling
from apc_pdk.devices import COUPLER, CROSSING, DeviceType
from apc_pdk.devices.propagation import waveguide_loss_db
from apc_pdk.errors import BuildError
from apc_pdk.graph import unused
from apc_pdk.synthesis.budget import (
    TOLERANCE_DB,
    GainDeficit,
    Planning,
    PowerBudget,
    solve_budget,
)
from apc_pdk.synthesis.converters import inner_nets, with_converters
from apc_pdk.synthesis.diagram import Diagram
from apc_pdk.synthesis.fusion import BuiltGate
from apc_pdk.synthesis.lowering import lower
from apc_pdk.synthesis.programming import deficit_error
from apc_pdk.synthesis.schematic import Schematic
from apc_pdk.synthesis.stages import Stages, stages
from apc_pdk.synthesis.tasks import built_gates, tasks
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.base import SHORTEST_NM, nm

ANY_DIE_UM = 16_000
"""The budget allows for leads of this length to the fibre couplers, if the technology lists no dies."""
MOST_AMPLIFIERS = 16
"""No net gets more amplifiers in series than this."""
MOST_DUMMY_MZIS, MOST_CROSSINGS = 8, 12
"""A loss equaliser has at most so many dummy MZIs and crossings. Beyond that an attenuator is smaller."""
MOST_EQUALISER_CHANGES = 2
"""A net's dummy devices may change this often. Then it gets an attenuator, so that the budget's loop ends."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial is one choice of hardware for a circuit, which is ready to be placed and routed."""

    circuit: Circuit
    technology: Technology
    gates: tuple[BuiltGate, ...]
    """These are the circuit's gates as they are built, after any have been fused."""
    base: Diagram
    """This is the block diagram that the trial began with, before the power budget added anything."""
    tasks: Mapping[str, Task]
    """Each block of the base diagram must compute what its entry here says. The key is the block's name."""
    blocks: Mapping[str, Block]
    """These are the base diagram's blocks by name, with any fan that has since been made tunable."""
    equalisers: Mapping[str, Equaliser] = field(default_factory=dict)
    """Each net that needs added loss or gain has a loss equaliser here, under the net's name."""
    equaliser_changes: Mapping[str, int] = field(default_factory=dict)
    """This counts, for each net, how often the power budget has changed the loss added to it."""

    @cached_property
    def diagram(self) -> Diagram:
        """Returns the block diagram of this candidate hardware, with all added loss and amplifiers."""
        return replace(self.base, blocks=(*self.blocks.values(), *self.equalisers.values()))

    @cached_property
    def stages(self) -> Stages:
        """Returns the left-to-right order in which this candidate hardware's components are placed."""
        return stages(self.diagram)

    @cached_property
    def fans(self) -> dict[str, Fan]:
        """Returns the splitters and combiners of this candidate hardware for a circuit, by name."""
        return {fan.name: fan for fan in self.diagram.blocks_of(Fan)}

    @property
    def all_tasks(self) -> dict[str, Task]:
        """Returns the matrices or weights to set on each component of this candidate hardware, by name.

        A component that only adds loss or gain, to balance the paths, has an empty entry.
        """
        return {**{block.name: Task() for block in self.equalisers.values()}, **self.tasks}

    def with_blocks(self, changed: Iterable[Block]) -> "Trial":
        """Returns a copy of this candidate hardware in which `changed` replace their namesakes.

        `changed` are components, such as splitters that have been made tunable.
        """
        return replace(self, blocks={**self.blocks, **{block.name: block for block in changed}})


def lower_circuit(circuit: Circuit, technology: Technology) -> Diagram:
    """Turns a circuit's gates into a block diagram of hardware, such as MZI meshes and splitters.

    Ports that carry time bins or two carriers get a multiplexer or a demultiplexer. Raises an error if a
    feedback loop has no steady state, or a gate cannot be made in the technology.
    """
    require_settling(circuit)
    for gate in circuit.gates:
        if gate.type.spiral and nm(gate.length_um) < SHORTEST_NM:
            cause = f"Gate '{gate.name}' is shorter than the shortest waveguide, {SHORTEST_NM / 1000:g} µm."
            raise BuildError(cause, "Lengthen it. A useful phase takes millimetres.", gate.place)
    return with_converters(lower(circuit, technology), circuit, technology)


def first_trial(diagram: Diagram, circuit: Circuit, technology: Technology) -> Trial:
    """Returns the first candidate hardware to place and route for a circuit's block diagram.

    It has only the diagram's components and, if the technology has amplifiers, one amplifier on each output.
    """
    gates = built_gates(circuit)
    blocks = {block.name: block for block in diagram.blocks}
    trial = Trial(circuit, technology, gates, diagram, tasks(diagram, gates, circuit), blocks)
    if technology.amplifier:
        for net in diagram.scaled:
            trial = _with_equaliser(trial, net, replace(_equaliser(trial, net), amplifiers=1))
    return trial


def solve_power_budget(trial: Trial, schematic: Schematic) -> PowerBudget | GainDeficit:
    """Solves the optical power budget of candidate hardware, `trial`, with its losses after routing.

    `schematic` holds those losses. The result has each signal's real amplitude over its ideal one, in dB, and
    shows what the hardware still lacks: loss on some paths, or gain in a loop.
    """
    technology = trial.technology
    longest_leads_um = max(
        (die.width_um + die.height_um for die in technology.dies.values()), default=ANY_DIE_UM
    )
    planning = Planning(
        headroom_db=waveguide_loss_db(technology, nm(longest_leads_um), 8),
        allowance_db=3 * technology.coupler.loss_db,
        exact=partial(_dummies_suffice, trial),
    )
    return solve_budget(schematic, trial.stages, trial.all_tasks, technology, planning)


def is_met(budget: PowerBudget | GainDeficit) -> TypeGuard[PowerBudget]:
    """Returns True if a solved optical power budget needs neither more gain nor more loss anywhere."""
    return isinstance(budget, PowerBudget) and not budget.slack_db


def add_lacking_hardware(trial: Trial, budget: PowerBudget | GainDeficit, schematic: Schematic) -> Trial:
    """Returns the candidate hardware `trial` with what its optical power budget shows to be missing.

    That is added loss, amplifiers or tunable splitters. Hardware is only ever added, so repeating this ends.
    Raises BuildError if a loop needs more gain than any hardware of the technology can give it.
    """
    if isinstance(budget, PowerBudget):
        for net, slack_db in budget.slack_db.items():
            trial = _with_more_loss(trial, net, slack_db)
        return trial
    if trial.technology.amplifier and budget.nets:
        stronger = _with_more_amplifiers(trial, budget, trial.technology.amplifier.max_gain_db)
    else:
        stronger = _with_tunable_loop_fans(trial, budget)
    if stronger is None:
        raise deficit_error(budget, schematic, trial.circuit, trial.technology)
    return stronger


def _equaliser(trial: Trial, net: str) -> Equaliser:
    """Returns the component that adds loss or gain to the connection `net` in the hardware `trial`.

    If the connection has none yet, the result is an empty one with a name that is not taken.
    """
    if net in trial.equalisers:
        return trial.equalisers[net]
    taken = {*trial.blocks, *(block.name for block in trial.equalisers.values())}
    return Equaliser(unused(f"{net}.level", taken), (net,), (net,))


def _with_equaliser(trial: Trial, net: str, equaliser: Equaliser) -> Trial:
    return replace(trial, equalisers={**trial.equalisers, net: equaliser})


def _with_more_loss(trial: Trial, net: str, slack_db: float) -> Trial:
    """Returns the candidate hardware `trial` with `slack_db` more loss on the connection `net`.

    The loss comes from dummy MZIs and crossings if some lose exactly that, or else from an MZI attenuator.
    """
    mzis, crossings = _exact_dummies(trial, net, slack_db) or (0, 0)
    equaliser = replace(
        _equaliser(trial, net), dummy_mzis=mzis, crossings=crossings, attenuator=mzis == crossings == 0
    )
    changes = {**trial.equaliser_changes, net: trial.equaliser_changes.get(net, 0) + 1}
    return replace(_with_equaliser(trial, net, equaliser), equaliser_changes=changes)


def _dummies_suffice(trial: Trial, net: str, slack_db: float) -> bool:
    """Returns True if dummy MZIs and crossings can add exactly `slack_db` of loss to a connection.

    `net` names the connection, in the candidate hardware `trial`. A dummy device is there only for its loss.
    """
    return _exact_dummies(trial, net, slack_db) is not None


def _exact_dummies(trial: Trial, net: str, slack_db: float) -> tuple[int, int] | None:
    """Returns how many dummy MZIs and crossings a connection needs in all, to lose `slack_db` more.

    `net` names the connection, in the candidate hardware `trial`. The result is None if no numbers give
    exactly that loss, or if the connection is amplified or has been changed too often.
    """
    technology, present = trial.technology, _equaliser(trial, net)
    if trial.equaliser_changes.get(net, 0) >= MOST_EQUALISER_CHANGES or present.amplifiers:
        return None
    mzi_db = 2 * _excess_loss_db(technology, COUPLER)
    crossing_db = _excess_loss_db(technology, CROSSING) if technology.crossing else 0.0
    most_crossings = MOST_CROSSINGS if technology.crossing else 0
    wanted_db = slack_db + present.dummy_mzis * mzi_db + present.crossings * crossing_db
    for mzis in range(MOST_DUMMY_MZIS + 1):
        for crossings in range(most_crossings + 1):
            if abs(mzis * mzi_db + crossings * crossing_db - wanted_db) < TOLERANCE_DB / 2:
                return mzis, crossings
    return None


def _excess_loss_db(technology: Technology, device_type: DeviceType) -> float:
    """Returns how much more a device loses than a straight waveguide of the same length, in dB."""
    device = device_type.device(technology)
    return device_type.loss_db(technology, device) - waveguide_loss_db(technology, device.length_nm, 0)


def _with_more_amplifiers(trial: Trial, deficit: GainDeficit, gain_db: float) -> Trial | None:
    """Returns the candidate hardware `trial` with enough amplifiers spread along a path that lacks gain.

    `deficit` gives the path and the missing dB, and each amplifier adds `gain_db`. The result is None if the
    path already has as many amplifiers as it may.
    """
    nets = [net for net in deficit.nets if net not in inner_nets(trial.base)]
    for _ in range(int(deficit.missing_db // gain_db) + 1):
        counts = {net: _equaliser(trial, net).amplifiers for net in nets}
        fewest = min(counts.values())
        if fewest >= MOST_AMPLIFIERS:
            return None
        least_amplified = [net for net in nets if counts[net] == fewest]
        net = least_amplified[len(least_amplified) // 2]
        trial = _with_equaliser(trial, net, replace(_equaliser(trial, net), amplifiers=fewest + 1))
    return trial


def _with_tunable_loop_fans(trial: Trial, deficit: GainDeficit) -> Trial | None:
    """Returns the candidate hardware `trial` with MZIs for the 50:50 couplers of a too lossy loop.

    They are the couplers by which light enters or leaves the feedback loop in `deficit`. An MZI can keep more
    than half of the light in the loop. The result is None if no such coupler is left.
    """
    on_path = [trial.fans[name] for name in deficit.blocks if name in trial.fans]
    fans = [replace(fan, tunable=True) for fan in on_path if fan.can_favour_loop(trial.stages.loops)]
    return trial.with_blocks(fans) if fans else None
