"""The converters between two rails and two modes of one waveguide, and the facets at which those modes end.

A converter's port `a` carries both modes. The nominal model takes mode 0 to `b0` and mode 1 to `b1`, with one
loss, no crosstalk, and the phase of a waveguide as long as the converter.
"""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

from pydantic import NegativeFloat, NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, DeviceType, ForwardType
from apc_pdk.devices.ports import B0, B1, A
from apc_pdk.technology_sections.base import APART_UM, SHORTEST_NM, Cell, Conflict, Fit, Section, nm
from apc_pdk.technology_sections.process import Process


class Converter(Section):
    length_um: PositiveFloat
    port_pitch_um: PositiveFloat
    """From `b0` down to `b1`."""
    facet_width_um: PositiveFloat
    loss_db: NonNegativeFloat
    crosstalk_db: NegativeFloat | None = None
    bandwidth_nm: PositiveFloat | None = None
    """Only the report reads these two."""


class ModeConverter(Converter):
    """An asymmetric directional coupler: a rail runs beside a bus whose TE1 has the rail's own index."""

    bus_width_um: PositiveFloat
    gap_um: PositiveFloat
    coupling_length_um: PositiveFloat
    bend_length_um: PositiveFloat
    """Of each raised cosine by which the rail comes and goes."""
    wavelength_nm: PositiveFloat
    rail_width_um: PositiveFloat
    """The waveguide for which it was solved has these two."""
    converted_if_narrower: NonNegativeFloat | None = None
    converted_if_wider: NonNegativeFloat | None = None
    """The shares of TE1 that reach the rail if both waveguides are made 10 nm narrower, or wider."""


class SplitterRotator(Converter):
    """Without a cell it is a black box."""

    te_offset_um: float = 0.0
    """From `a` up to `b0`, by which TE leaves."""
    cell: Cell | None = None


class ConverterType(ForwardType):
    ports = A, B0, B1

    def loss_db(self, technology: Process, device: Device) -> float:
        return self.parameters(technology).loss_db

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        for key in ("port_pitch_um", "facet_width_um", "bus_width_um"):
            if nm(getattr(self.parameters(technology), key, 0)) % 2:
                path = f"{self.section}.{key}"
                yield [path], f"Half of {path} is off the 1 nm grid.", "Give an even number of nanometres."


class ModeConverterType(ConverterType):
    kind, noun, section, Parameters = "mode_converter", "mode converter", "mode_converter", ModeConverter
    modes = MappingProxyType({A: ("TE0", "TE1")})
    ranges = MappingProxyType({"converted_if_narrower": (0, 1), "converted_if_wider": (0, 1)})

    def parameters(self, technology: Process) -> Any:
        """A technology that extends another with a new waveguide or wavelength has lost its converter."""
        own, waveguide = super().parameters(technology), technology.waveguide
        solved = own and (own.wavelength_nm, own.rail_width_um)
        return (
            own
            if solved == (waveguide.wavelength_nm, waveguide.width_um) and not waveguide.cladding
            else None
        )

    def fits(self, technology: Process) -> Iterator[Fit]:
        own: ModeConverter = self.parameters(technology)
        paths = "mode_converter.length_um mode_converter.coupling_length_um mode_converter.bend_length_um"
        needed = own.coupling_length_um + 2 * (own.bend_length_um + SHORTEST_NM / 1000)
        yield Fit("The mode converter must hold its bends and its tapers", needed, own.length_um, paths)
        paths = "mode_converter.port_pitch_um mode_converter.bus_width_um mode_converter.gap_um"
        nearest = (own.bus_width_um + own.rail_width_um) / 2 + own.gap_um + APART_UM
        yield Fit("The mode converter's rail must bend away from its bus", nearest, own.port_pitch_um, paths)


class SplitterRotatorType(ConverterType):
    kind, noun, black_box = "splitter_rotator", "polarisation splitter-rotator", True
    section, Parameters = "splitter_rotator", SplitterRotator
    modes = MappingProxyType({A: ("TE0", "TM0")})

    def fits(self, technology: Process) -> Iterator[Fit]:
        what, paths = "The splitter-rotator's ports must not touch", "splitter_rotator.port_pitch_um"
        pitch_um = self.parameters(technology).port_pitch_um
        yield Fit(what, technology.waveguide.width_um + APART_UM, pitch_um, f"{paths} waveguide.width_um")


class FacetType(ForwardType):
    """A taper from a converter to the die's edge. As at a grating, matrices are taken at its inner port."""

    ports, external, fibre = (A,), True, True

    def __init__(self, kind: str, converter: DeviceType) -> None:
        self.kind, self.noun, self.converter, self.section = kind, "facet", converter, converter.section
        self.modes = converter.modes

    def parameters(self, technology: Process) -> Any:
        return self.converter.parameters(technology)


MODE_CONVERTER, SPLITTER_ROTATOR = ModeConverterType(), SplitterRotatorType()
FACETS = {
    "mode": FacetType("mode_facet", MODE_CONVERTER),
    "polarisation": FacetType("polarisation_facet", SPLITTER_ROTATOR),
}
"""By encoding."""
