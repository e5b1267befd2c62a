"""The whole build as a list of passes, each a function from frozen data to frozen data.

    circuit ─lower→ blocks ─place, route→ netlist ─draw→ die ─write→ GDS ─check→ verdict ─publish→ folder
                      ↑                     │ └─program→ settings
                      └─ add what the power budget lacks

`build_die` runs it from end to end. Each function below it opens up one of its loops, from the outermost
in: more rows until the die holds the circuit, other hardware for the fans, and the power budget.
"""

from dataclasses import replace

from apc_components.drawing.library import CellLibrary
from apc_components.routing.cell_passes import stating_least_round_trip
from apc_components.routing.folding import Folding
from apc_components.routing.round_trips import cut_to_round_trips
from apc_components.routing.routed_circuit import RoutedCircuit, place_circuit, route_circuit
from apc_flows.building import comparisons
from apc_flows.building.checking import check_written
from apc_flows.building.die_order import ALONE, DieOrder, blaming
from apc_flows.building.staging import StagedBuild, publish_build
from apc_flows.building.writing import write_design, write_die
from apc_flows.die import sizing
from apc_flows.die.drawing import DrawnDie, draw_die
from apc_flows.folder.record import Comparison
from apc_flows.signoff.checks import Progress, Verification
from apc_pdk.description import Circuit
from apc_pdk.errors import BuildError
from apc_pdk.synthesis import compiler, fan_search, program
from apc_pdk.synthesis.budget import PowerBudget
from apc_pdk.synthesis.compiler import Trial
from apc_pdk.synthesis.fan_search import Outcome
from apc_pdk.technology import Technology


def build_die(
    order: DieOrder, technology: Technology, staged: StagedBuild, progress: Progress
) -> Verification:
    """Lays out a die's circuits, computes their phase settings, writes the files, and checks them.

    `order` gives the circuits and the die. The files go to the temporary folder `staged`, which then gets its
    final name according to whether the checks passed. Returns the checks' result.
    """
    library = CellLibrary(technology, private=True)
    drawn = compile_and_draw(order, library, progress)
    progress("Programming")
    for design in drawn.designs:
        circuit = replace(order.circuits[design.member], die=order.die)
        with blaming(circuit):
            compared = compare_options(circuit, technology)
            programme = program(design.schematic, circuit, technology)
            write_design(staged.gds.parent, circuit, technology, design, programme, compared)
    write_die(staged.gds, library, drawn.whole, order)
    result = check_written(staged.gds, order.circuits.values(), progress)
    return publish_build(staged, result)


def compile_and_draw(order: DieOrder, library: CellLibrary, progress: Progress) -> DrawnDie:
    """Places and routes each circuit in `order`, and returns the die drawn with fibre couplers and pads."""
    routed = {}
    for member, circuit in order.circuits.items():
        progress(f"Synthesising {member}".strip())
        with blaming(circuit):
            routed[member] = fit_to_die(circuit, library.technology, order.die, alone=not order.shared)
    progress("Drawing and wiring")
    with blaming(order.circuits.get(ALONE)):
        return draw_die(library, routed, order.name, order.die, order.test_structures)


def fit_to_die(circuit: Circuit, technology: Technology, die: str, alone: bool = True) -> RoutedCircuit:
    """Returns a circuit placed and routed to fit a die, folded by U-turns into as few rows as possible.

    `die` names one of the technology's dies, or a choice among them such as `auto`. Raises
    `sizing.DoesNotFit` if the circuit fits none. If it is not `alone` on its die, only too many pads raise
    that here, and its size is judged when the shared die is drawn.
    """
    dies = technology.dies_to_try(die)
    if shortage := sizing.too_many_pads(circuit, technology, dies):
        raise sizing.DoesNotFit(circuit, technology, dies, sizing.Misfit((shortage,)))
    unfolded = choose_hardware(circuit, technology, sizing.fewest_rows(circuit, technology), dies)
    if not dies or sizing.fits(unfolded, dies):
        return unfolded
    attempts = [fold_to_fit(circuit, unfolded, {name: area}) for name, area in dies.items()]
    if folded := sizing.least_folded(attempts):
        return folded
    if not alone:
        return unfolded
    assert isinstance(attempts[-1], sizing.Misfit)
    raise sizing.DoesNotFit(circuit, technology, dies, attempts[-1])


def fold_to_fit(circuit: Circuit, routed: RoutedCircuit, die: sizing.Dies) -> RoutedCircuit | sizing.Misfit:
    """Folds a circuit's layout, `routed`, into ever more rows joined by U-turns, until it fits the die.

    Returns the layout that fits or, once more rows cannot help, a `Misfit` that says what the die lacks.
    """
    misfit = sizing.measure_misfit(circuit, routed, die)
    while misfit.next_folding:
        try:
            routed = choose_hardware(circuit, routed.technology, misfit.next_folding, die)
        except BuildError as error:
            return sizing.cannot_fold(misfit, error)
        if sizing.fits(routed, die):
            return routed
        misfit = sizing.measure_misfit(circuit, routed, die, misfit)
    return misfit


def choose_hardware(
    circuit: Circuit, technology: Technology, folding: Folding, dies: sizing.Dies = sizing.ANY_SIZE
) -> RoutedCircuit:
    """Lays a circuit out with several kinds of splitters and combiners, and returns the best layout.

    They are tried as the user wrote them, as balanced trees and as tunable MZIs. The layout that fits the
    smallest of `dies` is kept and, among equals, that with least loss and fewest pads. `folding` says into
    how many rows, joined by U-turns, the layout is folded.
    """
    diagram = compiler.lower_circuit(circuit, technology)
    search = fan_search.start_fan_search(diagram, circuit)
    layouts: dict[Trial, RoutedCircuit] = {}
    with stating_least_round_trip(circuit, technology, folding):
        while candidate := search.next_candidate:
            try:
                trial = compiler.first_trial(candidate.diagram, circuit, technology)
                trial, routed, budget = meet_power_budget(trial, folding)
                die_rank = sizing.die_rank(routed, dies) if search.has_fans else 0
            except BuildError:
                if not search.outcomes:  # The circuit as it is written must be one that can be built.
                    raise
                search = fan_search.skip_candidate(search)
            else:
                layouts[trial] = routed
                outcome = Outcome(trial, routed.core.schematic, budget, die_rank)
                search = fan_search.record_outcome(search, outcome)
        best = fan_search.best_trial(search)
        return layouts.get(best) or lay_out(best, folding)


def meet_power_budget(trial: Trial, folding: Folding) -> tuple[Trial, RoutedCircuit, PowerBudget]:
    """Lays a circuit out repeatedly, adding attenuation or gain until its optical power levels balance.

    Signals that meet must have lost equally, and a loop must have its intended gain. `trial` is the choice of
    hardware to start from, and `folding` says into how many rows the layout is folded. Returns the final
    hardware, its layout and its power budget.
    """
    while True:
        routed = lay_out(trial, folding)
        budget = compiler.solve_power_budget(trial, routed.core.schematic)
        if compiler.is_met(budget):
            return trial, routed, budget
        trial = compiler.add_lacking_hardware(trial, budget, routed.core.schematic)


def lay_out(trial: Trial, folding: Folding) -> RoutedCircuit:
    """Returns the placed and routed layout of `trial`, which is one choice of hardware for a circuit.

    `folding` says into how many rows, joined by U-turns, the layout is folded. The delay line of each
    feedback loop is trimmed to give the round-trip time that was asked for.
    """
    placed = place_circuit(trial, folding)
    routed = route_circuit(placed, trial, folding)
    return cut_to_round_trips(routed, trial, folding)


def compare_options(circuit: Circuit, technology: Technology) -> dict[str, Comparison]:
    """Compares a circuit's length, loss and phase shifter count with and without each option that it sets.

    Returns a `Comparison` for each such compiler option, for the build's report. Both layouts are a single
    unfolded row. If the circuit cannot be laid out without an option, the comparison holds the reason.
    """
    variants = comparisons.without_options(circuit)
    if not variants:
        return {}
    dies = technology.dies_to_try(circuit.die)
    as_described = comparisons.footprint(choose_hardware(circuit, technology, Folding(1), dies), circuit)
    compared = {}
    for option, variant in variants.items():
        try:
            comparisons.require_quick_layout(option, variant)
            routed = choose_hardware(variant, technology, Folding(1), dies)
            compared[option] = Comparison(as_described, comparisons.footprint(routed, variant))
        except BuildError as error:
            compared[option] = Comparison(as_described, None, error.cause)
    return compared
