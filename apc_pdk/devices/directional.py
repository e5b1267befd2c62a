"""A fixed directional coupler: two waveguides side by side, whose gap and length set its split."""

import math
from collections.abc import Iterator
from types import MappingProxyType

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, DeviceType, ForwardType
from apc_pdk.devices.ports import END_FOR_END, FOUR, RAIL_FOR_RAIL
from apc_pdk.technology_sections.base import Fit, Section, nm
from apc_pdk.technology_sections.process import Process


class DirectionalCoupler(Section):
    min_gap_um: PositiveFloat
    max_gap_um: PositiveFloat
    cross_length_um: PositiveFloat
    """The length in which all light crosses, at the least gap. It grows as exp(gap / `decay_um`)."""
    decay_um: PositiveFloat
    bend_length_um: NonNegativeFloat
    """The coupling in the bends on either side, as a length."""
    cross_length_change_per_nm: float | None = None
    decay_change_per_nm: float | None = None
    """The shares by which those two lengths grow for each nm that both waveguides are made wider than drawn.

    Their centres stay, so the gap closes by as much. Only the report reads these.
    """


class FixedSplit(DeviceType):
    """A device whose light crosses a gap, by a share that no drive can correct."""

    def crossed(self, technology: Process, device: Device) -> float:
        """That share, of the power of weak light."""
        raise NotImplementedError


class DirectionalType(ForwardType, FixedSplit):
    kind, noun, metric = "directional", "directional coupler", "fixed_couplers"
    ports, mirrorings, mixes = FOUR, (END_FOR_END, RAIL_FOR_RAIL), True
    section, Parameters = "directional_coupler", DirectionalCoupler
    ranges = MappingProxyType({"cross_length_change_per_nm": (-0.1, 0.1), "decay_change_per_nm": (-0.1, 0.1)})

    def gaps_nm(self, technology: Process) -> range:
        own: DirectionalCoupler = technology.directional_coupler
        return range(nm(own.min_gap_um), nm(own.max_gap_um) + 1)

    def rad_per_um(self, technology: Process, gap_nm: int) -> float:
        own: DirectionalCoupler = technology.directional_coupler
        return math.pi / 2 / own.cross_length_um * math.e ** ((own.min_gap_um - gap_nm / 1000) / own.decay_um)

    def angle(self, technology: Process, device: Device) -> float:
        length_um = device.length_nm / 1000 + technology.directional_coupler.bend_length_um
        return self.rad_per_um(technology, device.gap_nm) * length_um

    def crossed(self, technology: Process, device: Device) -> float:
        return math.sin(self.angle(technology, device)) ** 2

    def fits(self, technology: Process) -> Iterator[Fit]:
        own = technology.directional_coupler
        paths = "directional_coupler.min_gap_um directional_coupler.max_gap_um"
        yield Fit("A directional coupler's gaps must be in order", own.min_gap_um, own.max_gap_um, paths)


def made_wider(technology: Process, error_nm: float) -> Process | None:
    """The technology with the coupler model of waveguides that are this much wider than drawn.

    It is None if the technology does not say how the coupling follows the width.
    """
    model: DirectionalCoupler = technology.directional_coupler
    if model.cross_length_change_per_nm is None or model.decay_change_per_nm is None:
        return None
    changed = {
        "cross_length_um": model.cross_length_um * math.exp(model.cross_length_change_per_nm * error_nm),
        "decay_um": model.decay_um * math.exp(model.decay_change_per_nm * error_nm),
    }
    return technology.model_copy(update={"directional_coupler": model.model_copy(update=changed)})


DIRECTIONAL = DirectionalType()
