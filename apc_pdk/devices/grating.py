"""The coupler to a fibre: a grating, or an edge coupler. Matrices are taken at its waveguide port."""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Literal

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from apc_pdk.devices.base import ForwardType
from apc_pdk.devices.ports import A
from apc_pdk.technology_sections.base import APART_UM, Cell, Conflict, Fit, Section
from apc_pdk.technology_sections.device_data import DeviceSection
from apc_pdk.technology_sections.process import Process


class Teeth(Section):
    count: PositiveInt
    start_um: PositiveFloat
    period_um: PositiveFloat
    length_um: PositiveFloat
    width_um: PositiveFloat


class AutomatedTest(Section):
    """A foundry's probe station, which lights one grating of a column and reads its neighbours."""

    label: str
    """The start of the text that marks the lit grating. The circuit's name follows it."""
    detectors_above: NonNegativeInt
    detectors_below: NonNegativeInt


class Grating(DeviceSection):
    length_um: PositiveFloat | None = None
    width_um: PositiveFloat | None = None
    loss_db: NonNegativeFloat
    pitch_um: PositiveFloat
    taper_length_um: PositiveFloat | None = None
    teeth: Teeth | None = None
    fibre_um: PositiveFloat | None = None
    """From the port to where the fibre aims, if that is not the middle of the teeth."""
    angle_deg: float | None = None
    """Of the fibre, from the chip's normal. Negative where the fibre leans over the waveguide."""
    polarisation: Literal["TE", "TM"] | None = None
    edge: bool = False
    """It is an edge coupler: its far end is a facet, which must lie at the die's edge."""
    fibre_diameter_um: PositiveFloat | None = None
    """Of the fibres, if they are not standard ones. Fibre couplers that stand closer get a warning."""
    automated_test: AutomatedTest | None = None
    cell: Cell | None = None


class GratingType(ForwardType):
    kind, ports, external, fibre = "grating", (A,), True, True
    section, Parameters = "grating", Grating
    drawn_from = "length_um", "width_um", "taper_length_um", "teeth"
    ranges = MappingProxyType({"teeth.count": (1, 10_000), "angle_deg": (-89, 89)})

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        if technology.grating.edge and not technology.grating.cell:
            yield ["grating.edge"], "An edge coupler must be a foundry's cell.", "Name it under grating.cell."

    def fits(self, technology: Process) -> Iterator[Fit]:
        own: Grating = technology.grating
        if not ((teeth := own.teeth) and (length := own.length_um) and own.width_um and own.taper_length_um):
            return
        what = "The fibre must aim at the grating"
        yield Fit(what, own.fibre_um or 0, length, "grating.fibre_um grating.length_um")
        what = "The grating must hold its taper"
        yield Fit(what, own.taper_length_um, length, "grating.taper_length_um grating.length_um")
        tooth = "grating.teeth.length_um grating.teeth.period_um"
        what = "A grating's period must be longer than a tooth"
        yield Fit(what, teeth.length_um + APART_UM, teeth.period_um, tooth)
        end = teeth.start_um + (teeth.count - 1) * teeth.period_um + teeth.length_um
        paths = f"grating.length_um grating.teeth.count grating.teeth.start_um {tooth}"
        yield Fit("The grating must hold its teeth", end, length, paths)
        width = max(own.width_um, teeth.width_um)
        paths = "grating.pitch_um grating.width_um grating.teeth.width_um"
        yield Fit("Gratings in an array must not touch", width + APART_UM, own.pitch_um, paths)


GRATING = GratingType()
