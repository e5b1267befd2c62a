"""The passes that place and route a choice of hardware, which is then ready to be drawn."""

from collections.abc import Sequence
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
from apc_components.tiles.lanes import Column
from apc_pdk.simulation.netlist import with_polarities
from apc_pdk.synthesis.compiler import Trial
from apc_pdk.synthesis.schematic import NO_LEAD, Lead, Schematic
from apc_pdk.technology import Technology


@dataclass(frozen=True)
class RoutedCircuit:
    """A routed circuit has a place for every device and a course for every waveguide, but is not drawn."""

    technology: Technology
    columns: list[RoutedColumn]
    core: Netlisting
    """This netlist runs between the circuit's ports. It leaves out the leads to the fibre couplers."""

    def undrawn(self) -> Core:
        """Returns the circuit's ports, contacts and bounding box, from which a die can be planned round it.

        Nothing is drawn, so the box may be larger than the drawn circuit needs.
        """
        core = core_of(self.columns, self.technology, self.core.ports, self.core.names)
        return replace(core, facets=facet_rails(self.core.schematic.diagram))

    def schematic(self, lead_in: Lead = NO_LEAD, lead_out: Lead = NO_LEAD) -> Schematic:
        """Returns this routed circuit's netlist and losses, including the waveguides to its fibres.

        `lead_in` gives the length and bends from each input's fibre coupler, and `lead_out` those to each
        output's.
        """
        bare = self.core.schematic
        leads = lead_in, lead_out
        schematic = netlist_of(self.columns, bare.diagram, bare.gates, self.technology, leads).schematic
        return replace(schematic, netlist=with_polarities(schematic.netlist, self._polarities()))

    def _polarities(self) -> dict[str, int]:
        """Returns the sign of each Pockels phase shifter's response, by the shifter's name.

        Every second row of a folded circuit is turned by 180° against the crystal's axis.
        """
        shifter = self.technology.phase_shifter
        if not shifter.polar:
            return {}
        shape = shape_of(self.technology, shifter.device(self.technology))
        by_row = [polarity(self.technology, shape, row.trans) for row in rows_of(self.columns)]
        devices = self.core.schematic.netlist.devices
        return {
            name: by_row[self.columns[column].row]
            for (column, _), name in self.core.names.items()
            if devices[name].type.polar
        }


def place_circuit(trial: Trial, folding: Folding | None) -> list[Column]:
    """Returns a circuit's devices in columns, with the fewest phase shifters that set all relative phases.

    `trial` is the circuit's choice of components. Only a netlist shows where shifters are needed, so it is
    routed once without them. On a die (`folding` is given) they go where they add least length; in a
    stand-alone cell they keep fixed places, since their names are its ports.
    """
    technology = trial.technology
    placed = place(trial.diagram, trial.stages)
    bare = netlist_of(route(placed, technology), trial.diagram, trial.gates, technology)
    sites = shifter_sites(bare.schematic.segments, bare.sites, placed, shortest=folding is not None)
    if technology.phase_shifter.paired(technology):
        used_columns = {column for column, _ in sites}
        sites = {site for choices in bare.sites for site in choices if site[0] in used_columns}
    return with_shifters(placed, sites, technology.phase_shifter)


def route_circuit(placed: Sequence[Column], trial: Trial, folding: Folding | None) -> RoutedCircuit:
    """Routes the waveguides between columns of devices, and returns the circuit with lengths and losses.

    `trial` is the choice of components that was `placed`, and `folding` the number of serpentine rows on a
    die. With None the result is for a stand-alone cell: one row, with wires of the technology's full width.
    """
    technology = trial.technology
    columns = fold(placed, technology, folding) if folding else route(placed, technology)
    return RoutedCircuit(technology, columns, netlist_of(columns, trial.diagram, trial.gates, technology))
