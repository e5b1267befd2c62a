"""The straight and the 90° bend, from which every waveguide is routed."""

from collections.abc import Iterator
from types import MappingProxyType

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, ForwardType
from apc_pdk.devices.ports import SIDES, A, B
from apc_pdk.technology_sections.base import APART_UM, Cell, Conflict, Fit, Layer, Section, nm
from apc_pdk.technology_sections.device_data import DeviceSection
from apc_pdk.technology_sections.process import Process

MOST_BEND_EXPONENT = 10


class Cladding(Section):
    """A further layer that is drawn along every waveguide, such as a rib's slab or its trenches."""

    layer: Layer
    width_um: PositiveFloat
    offset_um: NonNegativeFloat = 0
    """If it is not centred on the waveguide: it is drawn twice, with its centre this far to each side."""

    @property
    def offsets_nm(self) -> list[int]:
        return sorted({nm(self.offset_um), -nm(self.offset_um)})


class Bend(DeviceSection):
    """A foundry's 90° bend in place of the circle. Its ports are `waveguide.radius_um` apart in x and y."""

    length_um: PositiveFloat
    """Along its centre."""
    cell: Cell


class Waveguide(Section):
    width_um: PositiveFloat
    radius_um: PositiveFloat
    wavelength_nm: PositiveFloat
    neff: PositiveFloat
    ng: PositiveFloat
    loss_db_per_cm: NonNegativeFloat
    bend_loss_db: NonNegativeFloat
    """For a 90° bend, beyond the loss of its length."""
    bend_loss_exponent: NonNegativeFloat | None = None
    """That loss goes as the radius to minus this power. Without it, a bend of any radius loses as much."""
    kerr_rad_per_w_m: PositiveFloat
    clearance_um: PositiveFloat
    """Between the centres of waveguides that must not couple."""
    cladding: dict[str, Cladding] | None = None


class StraightType(ForwardType):
    kind, ports, mirrorings, routed = "straight", SIDES, ((B, A),), True
    section, Parameters = "waveguide", Waveguide
    ranges = MappingProxyType(
        {
            "wavelength_nm": (200, 20_000),
            "neff": (1, 10),
            "ng": (1, 100),
            "bend_loss_exponent": (0, MOST_BEND_EXPONENT),
        }
    )

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        if nm(width := technology.waveguide.width_um) % 2:
            cause = f"A waveguide {width:g} µm wide has its edges off the 1 nm grid."
            yield ["waveguide.width_um"], cause, "Give an even number of nanometres."
        for name, own in (technology.waveguide.cladding or {}).items():
            path = f"waveguide.cladding.{name}"
            if own.layer not in technology.layers.etched or nm(own.width_um) % 2:
                cause = f"{path} needs a layer of layers.etched, and a width of an even number of nanometres."
                yield [path, "layers.etched"], cause, "List its layer there, or correct its width."

    def fits(self, technology: Process) -> Iterator[Fit]:
        own: Waveguide = technology.waveguide
        what = "A bend's radius must exceed half the waveguide's width"
        yield Fit(what, own.width_um / 2 + APART_UM, own.radius_um, "waveguide.width_um waveguide.radius_um")
        for name, strip in (own.cladding or {}).items():
            if not technology.bend:
                paths = f"waveguide.cladding.{name}.width_um waveguide.radius_um"
                reach = strip.offset_um + strip.width_um / 2 + APART_UM
                yield Fit(
                    "A bend's radius must exceed the reach of its cladding", reach, own.radius_um, paths
                )
        what, paths = (
            "Waveguides at their clearance must not touch",
            "waveguide.clearance_um waveguide.width_um",
        )
        yield Fit(what, own.width_um + APART_UM, own.clearance_um, paths)


class BendType(ForwardType):
    kind, ports, mirrorings, routed, turns = "bend", SIDES, ((B, A),), True, 1
    section, Parameters = "bend", Bend

    def available(self, technology: Process) -> bool:
        return True

    def device(self, technology: Process) -> Device:
        return Device(self.kind)

    def fits(self, technology: Process) -> Iterator[Fit]:
        if own := technology.bend:
            radius, paths = technology.waveguide.radius_um, "bend.length_um waveguide.radius_um"
            yield Fit(
                "A bend must be longer than the line between its ports", radius * 2**0.5, own.length_um, paths
            )

    def loss_db(self, technology: Process, device: Device) -> float:
        return super().loss_db(technology, device) + technology.waveguide.bend_loss_db


STRAIGHT, BEND = StraightType(), BendType()
