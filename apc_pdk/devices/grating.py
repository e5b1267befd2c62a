"""A fibre coupler is a grating or an edge coupler. Matrices are taken at its waveguide port."""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Literal

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import A
from apc_pdk.technology_sections.base import APART_UM, Cell, Conflict, Fit, Section
from apc_pdk.technology_sections.device_data import DeviceSection
from apc_pdk.technology_sections.process import Process


class Teeth(Section):
    """These dimensions describe a grating's teeth, the first of which lies `start_um` from the port."""

    count: PositiveInt
    start_um: PositiveFloat
    period_um: PositiveFloat
    length_um: PositiveFloat
    width_um: PositiveFloat


class AutomatedTest(Section):
    """This describes a foundry's probe station, which lights one grating and reads its neighbours."""

    label: str
    """The text that marks the lit grating starts with this label, and the circuit's name follows."""
    detectors_above: NonNegativeInt
    detectors_below: NonNegativeInt


class Grating(DeviceSection):
    """This section of a technology file gives the fibre coupler's parameters."""

    length_um: PositiveFloat | None = None
    width_um: PositiveFloat | None = None
    loss_db: NonNegativeFloat
    pitch_um: PositiveFloat
    taper_length_um: PositiveFloat | None = None
    teeth: Teeth | None = None
    fibre_um: PositiveFloat | None = None
    """The fibre aims this far from the port. By default it aims at the middle of the teeth."""
    angle_deg: float | None = None
    """This is the fibre's angle from the chip's normal, negative where it leans over the waveguide."""
    polarisation: Literal["TE", "TM"] | None = None
    edge: bool = False
    """This is true for an edge coupler, whose far end is a facet that must lie at the die's edge."""
    fibre_diameter_um: PositiveFloat | None = None
    """This is the diameter of fibres that are not standard. Couplers that stand closer get a warning."""
    automated_test: AutomatedTest | None = None
    cell: Cell | None = None


class GratingType(ForwardType):
    """A fibre coupler is where light enters or leaves the chip. Its loss is no part of the chip's matrix."""

    kind = "grating"
    ports = (A,)
    external = True
    fibre = True
    section = "grating"
    Parameters = Grating
    drawn_from = "length_um", "width_um", "taper_length_um", "teeth"
    tuned_by = ("cell.name", "teeth.period_um", "teeth.length_um")
    ranges = MappingProxyType({"teeth.count": (1, 10_000), "angle_deg": (-89, 89)})

    def drawn_layer(self, technology: Process) -> str | None:
        return None if technology.grating.cell else "grating"

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        if technology.grating.edge and not technology.grating.cell:
            yield ["grating.edge"], "An edge coupler must be a foundry's cell.", "Name it under grating.cell."

    def fits(self, technology: Process) -> Iterator[Fit]:
        grating: Grating = technology.grating
        teeth = grating.teeth
        length = grating.length_um
        if not (teeth and length and grating.width_um and grating.taper_length_um):
            return
        requirement = "The fibre must aim at the grating"
        yield Fit(requirement, grating.fibre_um or 0, length, "grating.fibre_um grating.length_um")
        requirement = "The grating must hold its taper"
        yield Fit(requirement, grating.taper_length_um, length, "grating.taper_length_um grating.length_um")
        tooth = "grating.teeth.length_um grating.teeth.period_um"
        requirement = "A grating's period must be longer than a tooth"
        yield Fit(requirement, teeth.length_um + APART_UM, teeth.period_um, tooth)
        end = teeth.start_um + (teeth.count - 1) * teeth.period_um + teeth.length_um
        paths = f"grating.length_um grating.teeth.count grating.teeth.start_um {tooth}"
        yield Fit("The grating must hold its teeth", end, length, paths)
        width = max(grating.width_um, teeth.width_um)
        paths = "grating.pitch_um grating.width_um grating.teeth.width_um"
        yield Fit("Gratings in an array must not touch", width + APART_UM, grating.pitch_um, paths)


GRATING = GratingType()
