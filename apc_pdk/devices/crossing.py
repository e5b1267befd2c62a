"""A crossing is two waveguides at right angles. The nominal model has no crosstalk between them."""

from collections.abc import Iterator

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import A0, A1, B0, B1, FOUR, RAIL_FOR_RAIL
from apc_pdk.technology_sections.base import Cell, Conflict, Fit, nm
from apc_pdk.technology_sections.device_data import GuidedSection
from apc_pdk.technology_sections.process import Process


class Crossing(GuidedSection):
    """This section of a technology file gives the waveguide crossing's parameters."""

    length_um: PositiveFloat
    """This is the crossing's length in µm, from port to port."""
    loss_db: NonNegativeFloat
    """This is the loss in dB of light that passes straight through."""
    step_um: PositiveFloat | None = None
    """This is the distance in µm between the places at which `half_widths_um` gives an arm's width."""
    half_widths_um: tuple[PositiveFloat, ...] | None = None
    """These are an arm's half widths in µm, every `step_um` from its port. The first is the waveguide's."""
    cell: Cell | None = None
    """This names a foundry's cell for the crossing, which is placed and not drawn."""


class CrossingType(ForwardType):
    """A crossing passes the light of each of two waveguides straight on, with some loss."""

    kind = "crossing"
    ports = FOUR
    letter = "x"
    metric = "crossings"
    mirrorings = RAIL_FOR_RAIL, (B0, A1, A0, B1)
    section = "crossing"
    Parameters = Crossing
    drawn_from = ("step_um", "half_widths_um")

    def loss_db(self, technology: Process, device: Device) -> float:
        return technology.crossing.loss_db

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        crossing: Crossing = technology.crossing
        width = technology.waveguide.width_um
        half_widths = crossing.half_widths_um
        if nm(crossing.length_um) % 2:
            cause = f"A crossing {crossing.length_um:g} µm long has its centre off the 1 nm grid."
            yield ["crossing.length_um"], cause, "Give an even number of nanometres."
        if half_widths is not None and (not half_widths or nm(half_widths[0]) != nm(width / 2)):
            cause = f"The crossing's port must be as wide as the waveguide, which is {width:g} µm."
            remedy = f"Start crossing.half_widths_um with {width / 2:g}."
            yield ["crossing.half_widths_um", "waveguide.width_um"], cause, remedy

    def fits(self, technology: Process) -> Iterator[Fit]:
        crossing: Crossing = technology.crossing
        if crossing.step_um and crossing.half_widths_um:
            arm_um = max(step * crossing.step_um + half for step, half in enumerate(crossing.half_widths_um))
            paths = "crossing.length_um crossing.step_um crossing.half_widths_um"
            yield Fit(
                "The crossing must be long enough for its arms not to meet",
                2 * arm_um,
                crossing.length_um,
                paths,
            )


CROSSING = CrossingType()
