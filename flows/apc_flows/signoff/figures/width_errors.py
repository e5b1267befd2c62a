"""How far an error in the waveguides' width moves the split of the couplers that no heater corrects."""

from collections.abc import Mapping

from apc_flows.folder.formats.report_figures import CouplerSplit
from apc_pdk.devices.directional import FixedSplit, made_wider
from apc_pdk.devices.propagation import WIDTH_ERROR_NM
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology


def coupler_splits(technology: Technology, netlist: Netlist) -> dict[str, CouplerSplit]:
    """Returns the share of power that crosses each untunable coupler or ring at low power, by device name.

    Each share is given as drawn, and with waveguides made narrower and wider. The last two are None if the
    technology does not say how the coupling follows the width.
    """
    splits: dict[str, CouplerSplit] = {}
    for name, device in netlist.devices.items():
        if isinstance(coupler := device.type, FixedSplit):
            narrower, wider = made_wider(technology, -WIDTH_ERROR_NM), made_wider(technology, WIDTH_ERROR_NM)
            splits[name] = {
                "drawn": coupler.crossed(technology, device),
                "narrower": coupler.crossed(narrower, device) if narrower else None,
                "wider": coupler.crossed(wider, device) if wider else None,
            }
    return splits


def split_notes(splits: Mapping[str, CouplerSplit]) -> list[str]:
    """Returns a sentence for the report on the untunable coupler that a waveguide width error affects most.

    `splits` has each coupler's crossed power as drawn, narrower and wider. The list is empty if there is no
    coupler.
    """
    shares = {}
    for name, split in splits.items():
        if split["narrower"] is None or split["wider"] is None:
            return [
                "How far a width error moves the fixed couplers is not known: the technology lacks "
                "directional_coupler.cross_length_change_per_nm or decay_change_per_nm."
            ]
        shares[name] = split["drawn"], split["narrower"], split["wider"]
    if not shares:
        return []

    def largest_change(name: str) -> float:
        drawn, narrower, wider = shares[name]
        return max(abs(narrower - drawn), abs(wider - drawn))

    worst = max(shares, key=largest_change)
    drawn, narrower, wider = (f"{100 * share:.3g}%" for share in shares[worst])
    others = " No other fixed coupler moves more." if len(splits) > 1 else ""
    return [
        f"'{worst}' takes {drawn} of the light across as drawn, {narrower} if its waveguides are made "
        f"{WIDTH_ERROR_NM} nm narrower, and {wider} if {WIDTH_ERROR_NM} nm wider.{others}"
    ]
