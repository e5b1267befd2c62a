"""Chooses how many rows a circuit is folded into, and says what would fit if none of them does."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count

from apc_components.drawing.library import CellLibrary
from apc_components.routing.folding import Folding, TooFewColumns
from apc_components.routing.metal import route_metal
from apc_components.routing.plan import RoutedCircuit, place_and_route
from apc_flows.die.floorplan import free_sites, on_die
from apc_flows.die.pad_bound import fewest_phase_shifters, pad_shortage
from apc_flows.die.shortages import Shortage, refusal, shortages
from apc_flows.die.sites import optics_box
from apc_pdk.description import Circuit
from apc_pdk.description.smaller import first_gates, resized
from apc_pdk.errors import BuildError
from apc_pdk.synthesis.fusion import fuse
from apc_pdk.technology import nm
from apc_pdk.technology_sections.process import Die


@dataclass(frozen=True)
class _Misfit:
    """Why a circuit fits a die in no number of rows."""

    lacking: list[Shortage]
    """In the number of rows that comes nearest to fitting."""
    why_no_more: str = ""


def routed_for(library: CellLibrary, circuit: Circuit, die: str, alone: bool = True) -> RoutedCircuit:
    """The circuit in the fewest rows that fit one of the dies that `die` allows.

    If it is `alone` on the die, raises BuildError for one that fits none. Otherwise that is left to the die,
    unless the count of its pads already shows it.
    """
    dies = library.technology.dies_to_try(die)
    if shortage := _too_many_pads(library, circuit, dies):
        raise _refusal(library, circuit, dies, _Misfit([shortage]))
    unfolded = _unfolded(library, circuit, dies)
    if not dies or any(_fits(library, unfolded, name, area) for name, area in dies.items()):
        return unfolded
    found = [_folded(library, circuit, unfolded, name, area) for name, area in dies.items()]
    if fitting := [routed for routed in found if isinstance(routed, RoutedCircuit)]:
        return min(fitting, key=lambda routed: routed.columns[-1].row)
    if not alone:
        return unfolded
    misfit = found[-1]
    assert isinstance(misfit, _Misfit)
    raise _refusal(library, circuit, dies, misfit)


def _too_many_pads(library: CellLibrary, circuit: Circuit, dies: Mapping[str, Die]) -> Shortage | None:
    """What the last of these dies lacks, if none of them can hold the fewest pads that the circuit needs."""
    fewest = fewest_phase_shifters(circuit) if dies else 0
    lacking = [pad_shortage(library.technology, fewest, area) for area in dies.values()]
    return lacking[-1] if lacking and all(lacking) else None


def _refusal(library: CellLibrary, circuit: Circuit, dies: Mapping[str, Die], misfit: _Misfit) -> BuildError:
    """The error for a circuit that fits none of these dies. `misfit` is about the last, the largest."""
    name, area = [*dies.items()][-1]
    lacking = [*misfit.lacking, *filter(None, (misfit.why_no_more, _largest(library, circuit, name, area)))]
    remedy = " ".join(_remedies(library, circuit, dies)) or "Split the design or use fewer rails."
    return refusal(library.technology, name, lacking, remedy)


def _row_counts(library: CellLibrary, circuit: Circuit) -> Iterator[int]:
    """An odd number of rows ends on the east side, and an even number beside the inputs."""
    if circuit.measure != "fibre" and library.technology.photodiode:
        return count(1)
    return count(1 + (circuit.fibres == "one_side"), 2)


def _unfolded(library: CellLibrary, circuit: Circuit, dies: Mapping[str, Die]) -> RoutedCircuit:
    """In the fewest rows that its fibres allow."""
    return routed_in(library, circuit, Folding(next(_row_counts(library, circuit))), dies)


def routed_in(
    library: CellLibrary, circuit: Circuit, folding: Folding, dies: Mapping[str, Die]
) -> RoutedCircuit:
    """With the hardware that fits the first of these dies that any does."""

    def die_rank(routed: RoutedCircuit) -> int:
        return next((at for at, die in enumerate(dies.items()) if _fits(library, routed, *die)), len(dies))

    return place_and_route(circuit, library.technology, folding, die_rank)


def _fits(library: CellLibrary, routed: RoutedCircuit, name: str, area: Die) -> bool:
    core = routed.undrawn()
    return bool(on_die(library, core, route_metal(library.technology, core), name, area))


def _folded(
    library: CellLibrary, circuit: Circuit, routed: RoutedCircuit, name: str, area: Die
) -> RoutedCircuit | _Misfit:
    """Adds rows to a circuit that does not fit, for as long as they could help."""
    technology, nearest, counts = library.technology, list[Shortage](), _row_counts(library, circuit)
    width, height = (nm(size - 2 * technology.margin_um) for size in (area.width_um, area.height_um))
    while True:
        core = routed.undrawn()
        sites = free_sites(library, core, route_metal(technology, core))
        lacking = shortages(technology, core, sites, area)
        if not nearest or _overrun(lacking) < _overrun(nearest):
            nearest = lacking
        resources = {own.resource for own in lacking}
        pads = sum(len(row.exits) for row in sites[-1].rows) * nm(technology.pads.pitch_um) // 4
        if "fibres" in resources or pads > width or core.box[3] - core.box[1] > height:
            return _Misfit([own for own in nearest if own.resource != "length" or pads <= width] or nearest)
        length = width - optics_box(core, sites[-1].arrays).width() + core.box[2] - core.box[0]
        try:
            rows = next(rows for rows in counts if rows > 1)
            routed = routed_in(library, circuit, Folding(rows, length), {name: area})
        except TooFewColumns:
            return _Misfit(nearest)
        except BuildError as error:
            return _Misfit(nearest, f"It cannot be folded into {rows} rows. {error.cause}")
        if _fits(library, routed, name, area):
            return routed


def _overrun(lacking: list[Shortage]) -> float:
    return max(own.needed_nm / max(own.available_nm, 1) for own in lacking)


def would_fit(library: CellLibrary, circuit: Circuit, dies: Mapping[str, Die]) -> str | None:
    """The first of these dies that the circuit fits, folded or not."""
    if _too_many_pads(library, circuit, dies):
        return None
    try:
        unfolded = _unfolded(library, circuit, dies)
    except BuildError:
        return None
    for die in dies.items():
        if _fits(library, unfolded, *die) or isinstance(
            _folded(library, circuit, unfolded, *die), RoutedCircuit
        ):
            return die[0]
    return None


def _largest(library: CellLibrary, circuit: Circuit, name: str, area: Die) -> str:
    """A sentence on the largest gate of its kind that fits, or on how many of the circuit's gates do."""
    gate, single = circuit.gates[0], len(circuit.gates) == 1
    if single and gate.matrix is not None:
        sizes = filter(None, (resized(circuit, size) for size in range(2, max(gate.matrix.shape))))
        smaller = [sized for sized in sizes if not _too_many_pads(library, sized, {name: area})]
    else:
        smaller = first_gates(circuit)
    fitting = bisect_left(smaller, True, key=lambda own: not would_fit(library, own, {name: area}))
    if not fitting:
        return ""
    largest = smaller[fitting - 1].gates
    if single and (matrix := largest[0].matrix) is not None:
        return f"The largest such gate that fits is {matrix.shape[0]}×{matrix.shape[1]}."
    return (
        f"The first {len(largest)} of its {len(circuit.gates)} gates would fit, up to '{largest[-1].name}'."
    )


def _remedies(library: CellLibrary, circuit: Circuit, tried: Mapping[str, Die]) -> Iterator[str]:
    """Each change of one key with which the design would fit."""
    others = {name: own for name, own in library.technology.dies_to_try("auto").items() if name not in tried}
    if other := others and would_fit(library, circuit, others):
        yield f"Use 'die: {other}', which it fits."
    fibres = "two_sides" if circuit.fibres == "one_side" else "one_side"
    if would_fit(library, replace(circuit, fibres=fibres), tried):
        yield f"With 'fibres: {fibres}' it fits."
    fused = replace(circuit, fuse=True)
    if not circuit.fuse and fuse(fused)[1] and would_fit(library, fused, tried):
        yield "With 'fuse: true', which builds gates that follow one another as one, it fits."
    if circuit.mzi != Circuit.mzi and would_fit(library, replace(circuit, mzi=Circuit.mzi), tried):
        yield f"With 'mzi: {Circuit.mzi}' it fits."
