"""The steps that decide whether a routed circuit fits a die, and into how many rows to fold it if not."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from types import MappingProxyType

from apc_components.routing.folding import Folding, TooFewColumns
from apc_components.routing.metal import route_metal
from apc_components.routing.patterns import Sizes
from apc_components.routing.routed_circuit import RoutedCircuit
from apc_flows.die.floorplan import free_sites, on_die
from apc_flows.die.pad_bound import fewest_phase_shifters, pad_shortage
from apc_flows.die.shortages import Shortage, shortages
from apc_flows.die.sites import optics_box
from apc_pdk.description import Circuit
from apc_pdk.errors import BuildError
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.process import Die

Dies = Mapping[str, Die]
"""These are the foundry's dies that a circuit may go on, by name and from the smallest up."""
ANY_SIZE: Dies = MappingProxyType({})
"""With no die to choose from, the die is drawn as large as the circuit needs."""


@dataclass(frozen=True)
class Misfit:
    """A misfit says why a circuit does not fit a die, and whether more rows might help."""

    lacking: tuple[Shortage, ...]
    """The die lacks this for the circuit, in the number of rows that has come nearest to fitting."""
    next_folding: Folding | None = None
    """The circuit should next be tried in these rows. This is None if more rows cannot help."""
    why_no_more: str = ""
    """This sentence says why the circuit cannot be folded further, if the router refused."""


class DoesNotFit(Exception):
    """A circuit fits none of its dies in any number of rows. Its `misfit` is about the largest of them.

    Users never see this: `apc_flows.fit_advice` finds what would fit, and raises a BuildError that says so.
    """

    def __init__(self, circuit: Circuit, technology: Technology, dies: Dies, misfit: Misfit) -> None:
        super().__init__(circuit.name)
        self.circuit = circuit
        self.technology = technology
        self.dies = dies
        self.misfit = misfit


def too_many_pads(circuit: Circuit, technology: Technology, dies: Dies) -> Shortage | None:
    """Returns what the largest of these dies lacks, if none can hold the fewest pads that a circuit needs.

    Nothing is placed, so a circuit that is far too large is refused at once.
    """
    if not dies:
        return None
    fewest = fewest_phase_shifters(circuit)
    lacking = [pad_shortage(technology, fewest, area) for area in dies.values()]
    return lacking[-1] if all(lacking) else None


def fewest_rows(circuit: Circuit, technology: Technology) -> Folding:
    """Returns the fewest serpentine rows for a circuit: one, or two to put all fibres on one side."""
    return Folding(next(_row_counts(circuit, technology)))


def die_rank(routed: RoutedCircuit, dies: Dies) -> int:
    """Returns the index of the first of these dies that holds a routed circuit with its gratings and pads.

    If none does, the result is the number of dies.
    """
    if not dies:
        return 0
    sizes = Sizes.of(routed.technology)
    core = routed.undrawn()
    metal = route_metal(routed.technology, core)
    for rank, (name, area) in enumerate(dies.items()):
        if on_die(sizes, core, metal, name, area):
            return rank
    return len(dies)


def fits(routed: RoutedCircuit, dies: Dies) -> bool:
    """Returns True if any of these dies holds a routed circuit with its fibre couplers and pads."""
    return die_rank(routed, dies) < len(dies)


def measure_misfit(
    circuit: Circuit, routed: RoutedCircuit, die: Dies, earlier: Misfit | None = None
) -> Misfit:
    """Returns what a die lacks for a routed circuit too big for it, and how many rows to fold it into next.

    `die` maps one name to that die, and `earlier` is the result for the same circuit in fewer rows. More rows
    make a circuit shorter, so none are proposed once its fibres, pads or height are too much for the die.
    """
    technology = routed.technology
    (area,) = die.values()
    width, height = (nm(size - 2 * technology.margin_um) for size in (area.width_um, area.height_um))
    core = routed.undrawn()
    left, bottom, right, top = core.box
    sites = free_sites(Sizes.of(technology), core, route_metal(technology, core))
    lacking = nearest = tuple(shortages(technology, core, sites, area))
    if earlier and earlier.lacking and _overrun(earlier.lacking) <= _overrun(lacking):
        nearest = earlier.lacking

    # At their densest, pads lie in two staggered rows on each of two sides.
    pads_length = sum(len(row.exits) for row in sites[-1].rows) * nm(technology.pads.pitch_um) // 4
    if pads_length > width:
        besides_length = tuple(shortage for shortage in nearest if shortage.resource != "length")
        return Misfit(besides_length or nearest)
    if top - bottom > height or any(shortage.resource == "fibres" for shortage in lacking):
        return Misfit(nearest)

    rows_tried = earlier.next_folding.rows if earlier and earlier.next_folding else 1
    rows = next(rows for rows in _row_counts(circuit, technology) if rows > rows_tried)
    fibre_arrays_length = optics_box(core, sites[-1].arrays).width() - (right - left)
    return Misfit(nearest, Folding(rows, width - fibre_arrays_length))


def cannot_fold(misfit: Misfit, error: BuildError) -> Misfit:
    """Returns the final report on why a circuit does not fit its die, after folding it raised `error`.

    It keeps what `misfit`, the previous report, says the die lacks, and proposes no more rows. The error's
    cause is added, unless the circuit merely has too few places to fold.
    """
    assert misfit.next_folding
    if isinstance(error, TooFewColumns):
        return Misfit(misfit.lacking)
    reason = f"It cannot be folded into {misfit.next_folding.rows} rows. {error.cause}"
    return Misfit(misfit.lacking, why_no_more=reason)


def least_folded(attempts: Iterable[RoutedCircuit | Misfit]) -> RoutedCircuit | None:
    """Returns the routed circuit with the fewest rows among attempts to fit it on several dies.

    The first wins a tie. Failed attempts are `Misfit`s, and the result is None if all failed.
    """
    successes = [attempt for attempt in attempts if isinstance(attempt, RoutedCircuit)]
    return min(successes, key=lambda routed: routed.columns[-1].row, default=None)


def _row_counts(circuit: Circuit, technology: Technology) -> Iterator[int]:
    """Yields the numbers of serpentine rows, ascending, that put a circuit's outputs on the side asked for.

    An odd number of rows ends on the east side, and an even number beside the inputs. Outputs that end in
    photodiodes may lie on either.
    """
    if circuit.measure != "fibre" and technology.photodiode:
        return count(1)
    return count(2 if circuit.fibres == "one_side" else 1, 2)


def _overrun(lacking: Sequence[Shortage]) -> float:
    """Returns the greatest ratio of the length needed to the length available, among a die's shortages."""
    return max(shortage.needed_nm / max(shortage.available_nm, 1) for shortage in lacking)
