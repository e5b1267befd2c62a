"""Tells the user of a design that fits no die what would fit, by running the passes on variants of it."""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from apc_components.routing.routed_circuit import RoutedCircuit
from apc_flows import passes
from apc_flows.building.die_order import blaming
from apc_flows.die import sizing
from apc_flows.die.shortages import refusal
from apc_flows.die.sizing import Dies
from apc_pdk.description import Circuit
from apc_pdk.description.smaller import first_gates, resized
from apc_pdk.errors import BuildError
from apc_pdk.synthesis.fusion import fuse
from apc_pdk.technology import Technology


@contextmanager
def advising_on_fit() -> Iterator[None]:
    """Within a `with` block, turns `DoesNotFit` into a BuildError that tells the user what would fit.

    `DoesNotFit` means that a circuit is too large for every die that it may use.
    """
    try:
        yield
    except sizing.DoesNotFit as failure:
        with blaming(failure.circuit):
            raise _refusal(failure.circuit, failure.technology, failure.dies, failure.misfit) from None


def routed_for(circuit: Circuit, technology: Technology, die: str, alone: bool = True) -> RoutedCircuit:
    """Returns a circuit placed and routed to fit the die of this name, without drawing any polygons.

    `alone` is false if other designs share the die. Raises BuildError if the circuit cannot be built on it.
    """
    with advising_on_fit():
        return passes.fit_to_die(circuit, technology, die, alone)


def would_fit(circuit: Circuit, technology: Technology, dies: Dies) -> str | None:
    """Returns the name of the first of these dies that a circuit's layout fits, or else None.

    A layout that is too long may be folded into several rows, joined by U-turns.
    """
    if sizing.too_many_pads(circuit, technology, dies):
        return None
    try:
        unfolded = passes.choose_hardware(circuit, technology, sizing.fewest_rows(circuit, technology), dies)
    except BuildError:
        return None
    for name, area in dies.items():
        if sizing.fits(unfolded, {name: area}):
            return name
        if isinstance(passes.fold_to_fit(circuit, unfolded, {name: area}), RoutedCircuit):
            return name
    return None


def _refusal(circuit: Circuit, technology: Technology, dies: Dies, misfit: sizing.Misfit) -> BuildError:
    """Returns the error for a circuit that fits none of these dies, with advice on what would fit.

    `misfit` says what the largest of them lacks, such as room or pads.
    """
    name, area = [*dies.items()][-1]
    sentences = [*map(str, misfit.lacking), misfit.why_no_more]
    sentences.append(_largest_that_fits(circuit, technology, {name: area}))
    remedy = " ".join(_remedies(circuit, technology, dies)) or "Split the design or use fewer rails."
    return refusal(technology, name, [sentence for sentence in sentences if sentence], remedy)


def _largest_that_fits(circuit: Circuit, technology: Technology, die: Dies) -> str:
    """Returns a sentence on how much of a circuit fits a die, or an empty one if nothing does.

    For a single matrix it gives the largest size that fits, and otherwise how many of the first gates do.
    """
    matrix = circuit.gates[0].matrix if len(circuit.gates) == 1 else None
    if matrix is not None:
        every_size = (resized(circuit, size) for size in range(2, max(matrix.shape)))
        smaller = [
            sized for sized in every_size if sized and not sizing.too_many_pads(sized, technology, die)
        ]
    else:
        smaller = first_gates(circuit)
    that_fit = bisect_left(smaller, True, key=lambda variant: not would_fit(variant, technology, die))
    if not that_fit:
        return ""
    gates = smaller[that_fit - 1].gates
    if len(circuit.gates) == 1 and gates[0].matrix is not None:
        rows, columns = gates[0].matrix.shape
        return f"The largest such gate that fits is {rows}×{columns}."
    return f"The first {len(gates)} of its {len(circuit.gates)} gates would fit, up to '{gates[-1].name}'."


def _remedies(circuit: Circuit, technology: Technology, tried: Dies) -> Iterator[str]:
    """Yields a sentence of advice for each single option that would make a too large circuit fit a die.

    The options are keys of its YAML description: `die`, `fibres`, `fuse` and `mzi`. `tried` holds the dies
    that it does not fit as it stands.
    """
    others = {name: area for name, area in technology.dies_to_try("auto").items() if name not in tried}
    if others and (other := would_fit(circuit, technology, others)):
        yield f"Use 'die: {other}', which it fits."
    fibres = "two_sides" if circuit.fibres == "one_side" else "one_side"
    if would_fit(replace(circuit, fibres=fibres), technology, tried):
        yield f"With 'fibres: {fibres}' it fits."
    if not circuit.fuse:
        fused = replace(circuit, fuse=True)
        _, fusions = fuse(fused)
        if fusions and would_fit(fused, technology, tried):
            yield "With 'fuse: true', which builds gates that follow one another as one, it fits."
    if circuit.mzi != Circuit.mzi and would_fit(replace(circuit, mzi=Circuit.mzi), technology, tried):
        yield f"With 'mzi: {Circuit.mzi}' it fits."
