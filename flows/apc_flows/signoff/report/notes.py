"""What a design's report says in words of the model's limits, and of the parameters that are assumed."""

from apc_flows.folder.built import Stored
from apc_flows.signoff.figures.fibre_access import facet_assumptions
from apc_flows.signoff.figures.options import option_notes
from apc_flows.signoff.readiness import laboratory_assumptions
from apc_flows.signoff.readiness.packaging import circuit_pads
from apc_pdk.blocks import SingleCoupler
from apc_pdk.devices import DEVICE_TYPES
from apc_pdk.technology import load_technology, shipped_technologies
from apc_pdk.technology.bands import out_of_band
from apc_pdk.technology.data_inheritance import data_notes

LEFT_OUT = (
    "The nominal model has loss, phase and dispersion. It leaves out coupler imbalance, crosstalk, "
    "reflections and the random phase of fabrication: a real chip needs calibration."
)
ONE_CARRIER = (
    "The backward matrix and any amplifiers' noise and saturation are left out: their models have one steady "
    "carrier, and no time bins."
)


def design_assumptions(stored: Stored) -> dict[str, str]:
    """Returns the reason for each process parameter that a design relies on and that is only assumed.

    The keys are the parameters' dotted paths in the technology file.
    """
    technology, unused = stored.technology, _unused_sections(stored)
    assumptions = {
        path: reason for path, reason in technology.assumptions.items() if path.split(".")[0] not in unused
    }
    assumptions |= laboratory_assumptions(technology)
    return assumptions | facet_assumptions(stored.schematic.netlist, technology)


def design_notes(stored: Stored) -> list[str]:
    """Returns the caveats for a design's report that follow from its files alone, without any simulation."""
    circuit, technology = stored.circuit, stored.technology
    shipped = map(load_technology, shipped_technologies())
    notes = [*out_of_band(technology, shipped, _unused_sections(stored))]
    notes += [*circuit.notes, *option_notes(stored.record)]
    notes += [
        f"Gate '{block.gate}' is a fixed directional coupler, cut to its angle from an assumed model: "
        "no heater can correct its split."
        for block in stored.schematic.diagram.blocks_of(SingleCoupler)
        if not block.coupler.type.setting
    ]
    if not circuit.is_linear:
        notes.append(
            "The circuit has no matrix, and is checked on sample inputs. The Kerr effect is modelled in the "
            "gates alone, though the other waveguides have it too; free carriers and heating are left out."
        )
    if circuit.measure == "differential":
        notes.append("A differential receiver cannot see an output's global phase, so that is not checked.")
    notes += [*_die_notes(stored), *data_notes(technology), *_template_notes(stored)]
    return [*notes, *technology.caveats, LEFT_OUT]


def _unused_sections(stored: Stored) -> set[str]:
    """Returns the names of the technology file's sections that a design's checks do not use.

    Most are those of devices that the chip does not have.
    """
    on_chip = {device.type for device in stored.schematic.netlist.devices.values()}
    device_types = DEVICE_TYPES.values()
    used = {
        device_type.section for device_type in device_types if device_type in on_chip or device_type.routed
    }
    unused = {device_type.section for device_type in device_types} - used
    unused.add("variation")
    if not any(device_type.thermal for device_type in on_chip):
        unused.add("stack")
    return unused


def _die_notes(stored: Stored) -> list[str]:
    """Returns a note if the design's die is not one that the foundry offers."""
    if stored.record.die == "fit":
        drawn = "the outline that was drawn" if stored.record.assembled else "cut to fit the circuit"
        return [f"The die is {drawn}, and is not one that the foundry offers."]
    if stored.technology.dies and stored.record.die not in stored.technology.dies:
        return [
            "The die has the size that the description gives. Tape-out needs one that the foundry offers."
        ]
    return []


def _template_notes(stored: Stored) -> list[str]:
    """Returns a sentence on why a chip does not use its die's packaging template, or an empty list.

    That template is the foundry's fixed places for pads and gratings. The list is empty if the chip uses it,
    the die has none, or a user drew the layout.
    """
    die = stored.technology.dies.get(stored.record.die)
    if stored.record.template or stored.record.assembled or not (die and die.template):
        return []
    pads = circuit_pads(stored.pads)
    template_pads = 2 * die.template.pad_count
    if stored.schematic.netlist.where(lambda device_type: device_type.modes):
        why = "its encoding needs facets, and the template has gratings"
    elif pads > template_pads:
        why = f"it needs {pads} pads, and the template has {template_pads}"
    else:
        ports = die.template.grating_count - 2
        why = f"it does not fit between the template's {template_pads} pads and its {ports} ports a side"
    return [f"The chip is not on the packaging template of the {stored.record.die} die: {why}."]
