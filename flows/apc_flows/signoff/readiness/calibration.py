"""The line on calibration: whether readings of power can find a made chip's errors."""

from collections.abc import Iterator

from apc_flows.folder.built import Stored
from apc_flows.signoff.figures.metrics import count_mzis
from apc_flows.signoff.readiness.line import Line
from apc_pdk.calibration.observability import HIDDEN_CAUSE, HIDDEN_REMEDY, hidden_phases
from apc_pdk.errors import ApcError
from apc_pdk.simulation import compile_network

MOST_SHIFTERS = 17 * 17
MOST_TOLERANT_MZIS = 8
MOST_RAILS_BEHIND_SOURCE = 2
"""Fits are dependable up to these sizes: a 17×17 mesh, a tolerant 4×4, and one anbit behind one laser."""
_TRY_FIRST = "Before the chip is made, fit the readings that `apc calibrate virtual` gives."


def calibration_line(stored: Stored) -> Line:
    """Returns a verdict, ok or warning, on whether a design can be calibrated once it is fabricated.

    Calibration fits the chip's errors to measured output powers. The verdict warns of a chip that `apc
    calibrate` refuses, and of one larger than those that it is shown to fit.
    """
    shifters = len(stored.schematic.netlist.where(lambda device_type: device_type.periodic))
    if not shifters:
        return Line("calibration", "ok", "The circuit has no phase shifter to calibrate.")
    figure = f"{shifters} phase shifter{'' if shifters == 1 else 's'} to calibrate."
    if refusal := _refusal(stored):
        return Line("calibration", "warning", f"{figure} {refusal}")
    if doubts := list(_doubts(stored, shifters)):
        return Line("calibration", "warning", " ".join([figure, *doubts, _TRY_FIRST]))
    if stored.circuit.measure == "fibre":
        unseen = "each output" if stored.circuit.source == "on_chip" else "each port"
        return Line("calibration", "ok", f"{figure} Readings of power show all but a phase on {unseen}.")
    return Line("calibration", "ok", f"{figure} Readings of power show all that its receivers read.")


def _refusal(stored: Stored) -> str:
    """Says why `apc calibrate` refuses this chip, with a remedy. The text is empty if it does not."""
    schematic, technology = stored.schematic, stored.technology
    if schematic.diagram.converters:
        return (
            "`apc calibrate` takes no chip with an encoding. Use the space encoding, "
            "or plan to tune it in the laboratory by other means."
        )
    if not technology.variation:
        return "The technology has no `variation` section, from which a fit starts. Add one."
    try:
        network = compile_network(
            schematic.netlist, technology, schematic.input_ports, schematic.output_ports
        )
    except ApcError as error:
        return f"{error.cause} {error.remedy}"
    hidden = hidden_phases(network)
    return f"{HIDDEN_CAUSE.format(hidden)} {HIDDEN_REMEDY}" if hidden else ""


def _doubts(stored: Stored, shifters: int) -> Iterator[str]:
    """Yields a sentence for each reason why fitting a fabricated chip's errors to measurements may fail.

    `stored` holds the chip's design, and `shifters` is its number of phase shifters.
    """
    circuit, schematic = stored.circuit, stored.schematic
    if shifters > MOST_SHIFTERS:
        yield f"No fit of more than {MOST_SHIFTERS} has been tried."
    if schematic.diagram.tolerant and count_mzis(schematic) > MOST_TOLERANT_MZIS:
        yield "Calibration may find no fit for more tolerant MZIs than a 4×4 mesh has."
    if circuit.source == "on_chip" and len(circuit.input_rails) > MOST_RAILS_BEHIND_SOURCE:
        yield (
            f"Behind one laser, random settings show little of more than {MOST_RAILS_BEHIND_SOURCE} rails, "
            "and the fit of a healthy chip may fail."
        )
    if schematic.netlist.where(lambda device_type: device_type.resonant):
        yield "A ring's resonance is narrow: it needs a plan of more steps, and is fitted only roughly."
