"""Every waveguide is routed from two devices, the straight and the 90° bend."""

from collections.abc import Iterator
from types import MappingProxyType

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import SIDES, A, B
from apc_pdk.technology_sections.base import APART_UM, Cell, Conflict, Fit, Layer, Section, nm
from apc_pdk.technology_sections.device_data import DeviceSection
from apc_pdk.technology_sections.process import Process

MOST_BEND_EXPONENT = 10


class Cladding(Section):
    """A cladding is a further layer drawn along every waveguide, such as a slab or a pair of trenches."""

    layer: Layer
    """This is the GDS layer on which the cladding is drawn."""
    width_um: PositiveFloat
    """This is the cladding's width in µm."""
    offset_um: NonNegativeFloat = 0
    """If this is not 0, the layer is drawn twice, with its centre this far to each side of the core."""

    @property
    def offsets_nm(self) -> list[int]:
        """Returns the offset of each strip of this cladding layer from the waveguide's centre line.

        There is one strip at 0, or one on each side.
        """
        return sorted({nm(self.offset_um), -nm(self.offset_um)})


class Bend(DeviceSection):
    """This section names a foundry's 90° bend, whose ports are `waveguide.radius_um` apart in x and in y."""

    length_um: PositiveFloat
    """The length is measured along the bend's centre line."""
    cell: Cell
    """This names the foundry's cell for the bend."""


class Waveguide(Section):
    """This section of a technology file gives the single-mode waveguide's dimensions, indices and losses."""

    width_um: PositiveFloat
    """This is the core's width in µm, which must be an even number of nm."""
    radius_um: PositiveFloat
    """This is the radius of a bend in µm. It must be at least half a crossing's length and 1 µm."""
    wavelength_nm: PositiveFloat
    """This is the wavelength in nm at which chips are designed and proved."""
    neff: PositiveFloat
    """This is the effective index at that wavelength, which sets a waveguide's phase."""
    ng: PositiveFloat
    """This is the group index at that wavelength, which sets a waveguide's delay."""
    loss_db_per_cm: NonNegativeFloat
    """This is the propagation loss in dB/cm."""
    bend_loss_db: NonNegativeFloat
    """A 90° bend loses this much beyond the loss of its length."""
    bend_loss_exponent: NonNegativeFloat | None = None
    """A bend's excess loss goes as its radius to minus this power. By default the radius has no effect."""
    kerr_rad_per_w_m: PositiveFloat
    """This is the nonlinear coefficient γ: the phase in rad that one watt adds in one metre."""
    clearance_um: PositiveFloat
    """Waveguides that must not couple keep their centres at least this far apart."""
    cladding: dict[str, Cladding] | None = None
    """These are further layers that are drawn along every waveguide, under names of your choice."""


class StraightType(ForwardType):
    """A straight is a piece of plain waveguide of any length."""

    kind = "straight"
    ports = SIDES
    mirrorings = ((B, A),)
    routed = True
    section = "waveguide"
    Parameters = Waveguide
    ranges = MappingProxyType(
        {
            "wavelength_nm": (200, 20_000),
            "neff": (1, 10),
            "ng": (1, 100),
            "bend_loss_exponent": (0, MOST_BEND_EXPONENT),
        }
    )

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        width = technology.waveguide.width_um
        if nm(width) % 2:
            cause = f"A waveguide {width:g} µm wide has its edges off the 1 nm grid."
            yield ["waveguide.width_um"], cause, "Give an even number of nanometres."
        for name, cladding in (technology.waveguide.cladding or {}).items():
            path = f"waveguide.cladding.{name}"
            if cladding.layer not in technology.layers.etched or nm(cladding.width_um) % 2:
                cause = f"{path} needs a layer of layers.etched, and a width of an even number of nanometres."
                yield [path, "layers.etched"], cause, "List its layer there, or correct its width."

    def fits(self, technology: Process) -> Iterator[Fit]:
        waveguide: Waveguide = technology.waveguide
        requirement = "A bend's radius must exceed half the waveguide's width"
        yield Fit(
            requirement,
            waveguide.width_um / 2 + APART_UM,
            waveguide.radius_um,
            "waveguide.width_um waveguide.radius_um",
        )
        for name, strip in (waveguide.cladding or {}).items():
            if not technology.bend:
                paths = f"waveguide.cladding.{name}.width_um waveguide.radius_um"
                outer_edge_um = strip.offset_um + strip.width_um / 2 + APART_UM
                yield Fit(
                    "A bend's radius must exceed the reach of its cladding",
                    outer_edge_um,
                    waveguide.radius_um,
                    paths,
                )
        requirement = "Waveguides at their clearance must not touch"
        paths = "waveguide.clearance_um waveguide.width_um"
        yield Fit(requirement, waveguide.width_um + APART_UM, waveguide.clearance_um, paths)


class BendType(ForwardType):
    """A bend turns a waveguide by 90°, along a circle or as a foundry's cell."""

    kind = "bend"
    ports = SIDES
    mirrorings = ((B, A),)
    routed = True
    turns = 1
    section = "bend"
    Parameters = Bend

    def available(self, technology: Process) -> bool:
        return True

    def device(self, technology: Process) -> Device:
        return Device(self.kind)

    def fits(self, technology: Process) -> Iterator[Fit]:
        bend = technology.bend
        if bend:
            radius = technology.waveguide.radius_um
            paths = "bend.length_um waveguide.radius_um"
            yield Fit(
                "A bend must be longer than the line between its ports",
                radius * 2**0.5,
                bend.length_um,
                paths,
            )

    def loss_db(self, technology: Process, device: Device) -> float:
        return super().loss_db(technology, device) + technology.waveguide.bend_loss_db


STRAIGHT = StraightType()
BEND = BendType()
