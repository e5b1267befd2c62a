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
    """This is the number of teeth."""
    start_um: PositiveFloat
    """This is the distance in µm from the grating's port to its first tooth."""
    period_um: PositiveFloat
    """This is the distance in µm from one tooth to the next."""
    length_um: PositiveFloat
    """This is a tooth's length in µm, along the light's way."""
    width_um: PositiveFloat
    """This is a tooth's width in µm, across the light's way."""


class AutomatedTest(Section):
    """This describes a foundry's probe station, which lights one grating and reads its neighbours."""

    label: str
    """The text that marks the lit grating starts with this label, and the circuit's name follows."""
    detectors_above: NonNegativeInt
    """The station reads this many gratings above the lit one."""
    detectors_below: NonNegativeInt
    """The station reads this many gratings below the lit one."""


class Grating(DeviceSection):
    """This section of a technology file gives the fibre coupler's parameters."""

    length_um: PositiveFloat | None = None
    """This is the grating's length in µm, from its port to its far end."""
    width_um: PositiveFloat | None = None
    """This is the width in µm of the silicon under the teeth."""
    loss_db: NonNegativeFloat
    """This is the loss in dB between one fibre and its waveguide."""
    pitch_um: PositiveFloat
    """This is the distance in µm between the fibres of an array."""
    taper_length_um: PositiveFloat | None = None
    """This is the length in µm of the taper from the waveguide to the grating's full width."""
    teeth: Teeth | None = None
    """This gives the dimensions of the etched teeth."""
    fibre_um: PositiveFloat | None = None
    """The fibre aims this far from the port. By default it aims at the middle of the teeth."""
    angle_deg: float | None = None
    """This is the fibre's angle from the chip's normal, negative where it leans over the waveguide."""
    polarisation: Literal["TE", "TM"] | None = None
    """This is the polarisation that the coupler takes from the fibre: `TE` or `TM`.

    A file that gives its own cell, period or wavelength inherits neither this nor `angle_deg`.
    """
    edge: bool = False
    """This is true for an edge coupler, whose far end is a facet that must lie at the die's edge."""
    fibre_diameter_um: PositiveFloat | None = None
    """This is the fibres' diameter in µm, by default 125. Couplers that stand closer get a warning."""
    automated_test: AutomatedTest | None = None
    """This describes the foundry's probe station, if it has one that tests chips by their labels."""
    cell: Cell | None = None
    """This names a foundry's cell for the fibre coupler, which is placed and not drawn."""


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
