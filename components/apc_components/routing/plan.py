"""A circuit placed and routed: all that is needed to draw it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from apc_components.devices import shape_of
from apc_components.devices.crystal import polarity
from apc_components.placement.placer import place
from apc_components.placement.shifters import shifter_sites
from apc_components.routing.columns import RoutedColumn, route, with_shifters
from apc_components.routing.core import Core
from apc_components.routing.facets import facet_rails
from apc_components.routing.folding import Folding, core_of, fold, rows_of
from apc_components.routing.netlister import Netlisting, netlist_of
from apc_components.routing.round_trips import RoundTripTooShort, cut_to_round_trips, require_room
from apc_pdk.description import Circuit
from apc_pdk.simulation.netlist import with_polarities
from apc_pdk.synthesis import Schematic, synthesise
from apc_pdk.synthesis.blocks import Diagram
from apc_pdk.synthesis.schematic import NO_LEAD, Lead
from apc_pdk.synthesis.stages import Stages
from apc_pdk.synthesis.tasks import built_gates
from apc_pdk.technology import Technology


@dataclass(frozen=True)
class RoutedCircuit:
    technology: Technology
    columns: list[RoutedColumn]
    core: Netlisting
    """Between the circuit's own ports, without leads to gratings."""

    def undrawn(self) -> Core:
        """The core without a cell, in a box that may be larger than it needs."""
        core = core_of(self.columns, self.technology, self.core.ports, self.core.names)
        return replace(core, facets=facet_rails(self.core.schematic.diagram))

    def schematic(self, lead_in: Lead = NO_LEAD, lead_out: Lead = NO_LEAD) -> Schematic:
        """With these leads from the inputs' fibre couplers, and to the outputs'."""
        bare = self.core.schematic
        leads = lead_in, lead_out
        schematic = netlist_of(self.columns, bare.diagram, bare.gates, self.technology, leads).schematic
        return replace(schematic, netlist=with_polarities(schematic.netlist, self._polarities()))

    def _polarities(self) -> dict[str, int]:
        """Of each Pockels shifter, by name. Every other row of a folded circuit is turned by 180°."""
        shifter, devices = self.technology.phase_shifter, self.core.schematic.netlist.devices
        if not shifter.polar:
            return {}
        shape = shape_of(self.technology, shifter.device(self.technology))
        by_row = [polarity(self.technology, shape, row.trans) for row in rows_of(self.columns)]
        return {
            name: by_row[self.columns[column].row]
            for (column, _), name in self.core.names.items()
            if devices[name].type.polar
        }


def place_and_route(
    circuit: Circuit,
    technology: Technology,
    folding: Folding | None = None,
    die_rank: Callable[[RoutedCircuit], int] = lambda _: 0,
) -> RoutedCircuit:
    """Raises BuildError if no hardware of this technology computes the circuit.

    Without a `folding` it is a cell for a user to wire: one row, whose wires all have the technology's width.
    Its fans are as written, and its phase shifters keep their names, since programs use them as ports.
    `die_rank` is lower for a layout that fits a smaller die, which then comes before a lower loss.
    """
    gates, attempts = built_gates(circuit), list[RoutedCircuit]()

    def lay_out(diagram: Diagram, stages: Stages) -> Schematic:
        return cut_to_round_trips(diagram, circuit, technology, lambda cut: lay_out_once(cut, stages))

    def lay_out_once(diagram: Diagram, stages: Stages) -> Schematic:
        # Phase shifters widen their columns, and where they are needed shows only in a routed netlist.
        placed = place(diagram, stages)
        bare = netlist_of(route(placed, technology), diagram, gates, technology)
        sites = shifter_sites(bare.schematic.segments, bare.sites, placed, shortest=bool(folding))
        if technology.phase_shifter.paired(technology):
            banks = {bank for bank, _ in sites}
            sites = {site for own in bare.sites for site in own if site[0] in banks}
        driven = with_shifters(placed, sites, technology.phase_shifter)
        columns = fold(driven, technology, folding) if folding else route(driven, technology)
        attempts[:] = [RoutedCircuit(technology, columns, netlist_of(columns, diagram, gates, technology))]
        return attempts[0].core.schematic

    try:
        synthesise(circuit, technology, lay_out, (lambda: die_rank(attempts[0])) if folding else None)
    except RoundTripTooShort:
        # The power budget may lengthen the loop further, and the least round trip must allow for that.
        synthesise(circuit, technology, lay_out_once)
        require_room(attempts[0].core.schematic, circuit, technology)
        raise
    return attempts[0]
