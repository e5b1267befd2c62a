"""The end of a waveguide whose light is not wanted. The nominal model reflects nothing."""

import math
from collections.abc import Iterator
from types import MappingProxyType

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import ForwardType
from apc_pdk.devices.ports import A
from apc_pdk.technology_sections.base import APART_UM, Cell, Fit
from apc_pdk.technology_sections.device_data import DeviceSection
from apc_pdk.technology_sections.process import Process


class Terminator(DeviceSection):
    length_um: PositiveFloat | None = None
    end_width_um: PositiveFloat | None = None
    facet_deg: NonNegativeFloat | None = None
    cell: Cell | None = None


class TerminatorType(ForwardType):
    kind, ports, letter, absorbs = "terminator", (A,), "t", True
    section, Parameters, drawn_from = "terminator", Terminator, ("length_um", "end_width_um", "facet_deg")
    ranges = MappingProxyType({"facet_deg": (0, 80)})

    def fits(self, technology: Process) -> Iterator[Fit]:
        own: Terminator = technology.terminator
        if own.length_um and own.end_width_um and own.facet_deg:
            slant = own.end_width_um * math.tan(math.radians(own.facet_deg))
            paths = "terminator.length_um terminator.end_width_um terminator.facet_deg"
            yield Fit(
                "The terminator must be longer than its slanted end", slant + APART_UM, own.length_um, paths
            )


TERMINATOR = TerminatorType()
