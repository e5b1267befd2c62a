"""A converter joins two waveguides to two modes of one, and a facet ends those modes at the die's edge.

A converter's port `a` carries both modes. The nominal model takes mode 0 to `b0` and mode 1 to `b1`, with one
loss, no crosstalk, and the phase of a waveguide as long as the converter.
"""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

from pydantic import NegativeFloat, NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, DeviceType
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import B0, B1, A
from apc_pdk.technology_sections.base import APART_UM, SHORTEST_NM, Cell, Conflict, Fit, Section, nm
from apc_pdk.technology_sections.process import Process


class Converter(Section):
    """These parameters are common to the mode converter and the polarisation splitter-rotator."""

    length_um: PositiveFloat
    """This is the converter's length in µm, from port to port."""
    port_pitch_um: PositiveFloat
    """The port `b1` lies this far below the port `b0`."""
    facet_width_um: PositiveFloat
    """This is the waveguide's width in µm at the facet, where it meets the fibre."""
    loss_db: NonNegativeFloat
    """This is the converter's loss in dB, for either mode."""
    crosstalk_db: NegativeFloat | None = None
    """This is the share of one mode's power, in dB, that leaves by the other's port."""
    bandwidth_nm: PositiveFloat | None = None
    """The bandwidth and the crosstalk appear in the report, and no simulation uses them."""


class ModeConverter(Converter):
    """This section describes an asymmetric directional coupler from a wide bus's TE1 to a narrow guide.

    The narrow single-mode guide, the rail, has the same effective index as the bus's TE1.
    """

    bus_width_um: PositiveFloat
    """This is the width in µm of the bus, which carries both modes."""
    gap_um: PositiveFloat
    """This is the gap in µm between the bus and the narrow guide."""
    coupling_length_um: PositiveFloat
    """This is the length in µm over which the two run side by side."""
    bend_length_um: PositiveFloat
    """The narrow guide approaches and leaves the bus along raised cosines of this length."""
    wavelength_nm: PositiveFloat
    """This is the wavelength in nm for which the converter was designed."""
    rail_width_um: PositiveFloat
    """The converter was designed for waveguides of this width, at `wavelength_nm`."""
    converted_if_narrower: NonNegativeFloat | None = None
    """This fraction of TE1 is converted if both waveguides are made 10 nm narrower."""
    converted_if_wider: NonNegativeFloat | None = None
    """This fraction of TE1 is converted if both waveguides are made 10 nm wider."""


class SplitterRotator(Converter):
    """This section describes the polarisation splitter-rotator, which is a black box unless it has a cell."""

    te_offset_um: float = 0.0
    """The port `b0`, by which TE leaves, lies this far above the port `a`."""
    cell: Cell | None = None
    """This names a foundry's cell for the splitter-rotator, which is then no black box."""


class ConverterType(ForwardType):
    """A converter takes the two modes of its port `a` to the two single-mode ports `b0` and `b1`."""

    ports = A, B0, B1

    def loss_db(self, technology: Process, device: Device) -> float:
        return self.parameters(technology).loss_db

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        for key in ("port_pitch_um", "facet_width_um", "bus_width_um"):
            if nm(getattr(self.parameters(technology), key, 0)) % 2:
                path = f"{self.section}.{key}"
                yield [path], f"Half of {path} is off the 1 nm grid.", "Give an even number of nanometres."


class ModeConverterType(ConverterType):
    """A mode converter separates TE0 and TE1 into two single-mode waveguides."""

    kind = "mode_converter"
    noun = "mode converter"
    section = "mode_converter"
    Parameters = ModeConverter
    modes = MappingProxyType({A: ("TE0", "TE1")})
    ranges = MappingProxyType({"converted_if_narrower": (0, 1), "converted_if_wider": (0, 1)})

    def parameters(self, technology: Process) -> Any:
        """Returns the TE0/TE1 mode converter's parameters from the technology file, or None.

        They count only if the converter was designed for this waveguide and wavelength. A technology that
        extends another and changes either therefore loses the inherited converter.
        """
        converter = super().parameters(technology)
        waveguide = technology.waveguide
        if not converter or waveguide.cladding:
            return None
        designed_for = converter.wavelength_nm, converter.rail_width_um
        return converter if designed_for == (waveguide.wavelength_nm, waveguide.width_um) else None

    def fits(self, technology: Process) -> Iterator[Fit]:
        converter: ModeConverter = self.parameters(technology)
        paths = "mode_converter.length_um mode_converter.coupling_length_um mode_converter.bend_length_um"
        needed = converter.coupling_length_um + 2 * (converter.bend_length_um + SHORTEST_NM / 1000)
        yield Fit("The mode converter must hold its bends and its tapers", needed, converter.length_um, paths)
        paths = "mode_converter.port_pitch_um mode_converter.bus_width_um mode_converter.gap_um"
        nearest = (converter.bus_width_um + converter.rail_width_um) / 2 + converter.gap_um + APART_UM
        yield Fit(
            "The mode converter's rail must bend away from its bus", nearest, converter.port_pitch_um, paths
        )


class SplitterRotatorType(ConverterType):
    """A polarisation splitter-rotator separates TE and TM, and gives each as TE in a separate waveguide."""

    kind = "splitter_rotator"
    noun = "polarisation splitter-rotator"
    black_box = True
    section = "splitter_rotator"
    Parameters = SplitterRotator
    modes = MappingProxyType({A: ("TE0", "TM0")})

    def fits(self, technology: Process) -> Iterator[Fit]:
        what = "The splitter-rotator's ports must not touch"
        paths = "splitter_rotator.port_pitch_um"
        pitch_um = self.parameters(technology).port_pitch_um
        yield Fit(what, technology.waveguide.width_um + APART_UM, pitch_um, f"{paths} waveguide.width_um")


class FacetType(ForwardType):
    """A facet is a taper from a converter to the die's edge. Matrices are taken at its inner port."""

    ports = (A,)
    external = True
    fibre = True

    def __init__(self, kind: str, converter: DeviceType) -> None:
        self.kind = kind
        self.noun = "facet"
        self.converter = converter
        self.section = converter.section
        self.modes = converter.modes

    def parameters(self, technology: Process) -> Any:
        return self.converter.parameters(technology)


MODE_CONVERTER = ModeConverterType()
SPLITTER_ROTATOR = SplitterRotatorType()
FACETS = {
    "mode": FacetType("mode_facet", MODE_CONVERTER),
    "polarisation": FacetType("polarisation_facet", SPLITTER_ROTATOR),
}
"""This gives the type of facet for each encoding that puts two modes into one fibre."""
