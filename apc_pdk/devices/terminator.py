"""A terminator ends a waveguide whose light is not wanted. In the nominal model it reflects nothing."""

import math
from collections.abc import Iterator
from types import MappingProxyType

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import A
from apc_pdk.technology_sections.base import APART_UM, Cell, Fit
from apc_pdk.technology_sections.device_data import DeviceSection
from apc_pdk.technology_sections.process import Process


class Terminator(DeviceSection):
    """This section of a technology file gives the terminator's parameters."""

    length_um: PositiveFloat | None = None
    """This is the length in µm of the horn that ends the waveguide."""
    end_width_um: PositiveFloat | None = None
    """This is the horn's width in µm at its far end."""
    facet_deg: NonNegativeFloat | None = None
    """The horn's far end is slanted by this angle in degrees, so that it reflects away from the core."""
    cell: Cell | None = None
    """This names a foundry's cell for the terminator, which is placed and not drawn."""


class TerminatorType(ForwardType):
    """A terminator absorbs the light of an unused port."""

    kind = "terminator"
    ports = (A,)
    letter = "t"
    absorbs = True
    section = "terminator"
    Parameters = Terminator
    drawn_from = ("length_um", "end_width_um", "facet_deg")
    ranges = MappingProxyType({"facet_deg": (0, 80)})

    def fits(self, technology: Process) -> Iterator[Fit]:
        terminator: Terminator = technology.terminator
        if terminator.length_um and terminator.end_width_um and terminator.facet_deg:
            slant = terminator.end_width_um * math.tan(math.radians(terminator.facet_deg))
            paths = "terminator.length_um terminator.end_width_um terminator.facet_deg"
            yield Fit(
                "The terminator must be longer than its slanted end",
                slant + APART_UM,
                terminator.length_um,
                paths,
            )


TERMINATOR = TerminatorType()
