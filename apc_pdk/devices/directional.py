"""A fixed directional coupler is two waveguides side by side, whose gap and length set its split."""

import math
from collections.abc import Iterator
from types import MappingProxyType

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, DeviceType
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import END_FOR_END, FOUR, RAIL_FOR_RAIL
from apc_pdk.technology_sections.base import Fit, Section, nm
from apc_pdk.technology_sections.process import Process


class DirectionalCoupler(Section):
    """This section of a technology file models the coupling of two waveguides against their gap."""

    min_gap_um: PositiveFloat
    """This is the least gap in µm between the two waveguides."""
    max_gap_um: PositiveFloat
    """This is the greatest gap in µm of a fixed coupler."""
    cross_length_um: PositiveFloat
    """All light crosses in this length at the least gap. The length grows as exp(gap / `decay_um`)."""
    decay_um: PositiveFloat
    """The coupling falls by a factor of e for each such length in µm by which the gap grows.

    The shipped figures for this and `cross_length_um` are solved for vertical walls, and not measured.
    """
    bend_length_um: NonNegativeFloat
    """The bends on either side couple as much as this length of straight coupler."""
    cross_length_change_per_nm: float | None = None
    """`cross_length_um` grows by this fraction for each nm of extra waveguide width.

    The waveguides' centres stay, so the gap closes by as much. Only the report reads this value.
    """
    decay_change_per_nm: float | None = None
    """`decay_um` grows by this fraction for each nm of extra waveguide width. Only the report reads it."""


class FixedSplit(DeviceType):
    """In this kind of device a fraction of the light crosses a gap, and no drive can correct that
    fraction.
    """

    def crossed(self, technology: Process, device: Device) -> float:
        """Returns the fraction of the power that crosses the gap of a fixed coupler, at low power."""
        raise NotImplementedError


class DirectionalType(ForwardType, FixedSplit):
    """A directional coupler is drawn with the gap and the length that give it the split that a gate needs."""

    kind = "directional"
    noun = "directional coupler"
    metric = "fixed_couplers"
    ports = FOUR
    mirrorings = (END_FOR_END, RAIL_FOR_RAIL)
    mixes = True
    section = "directional_coupler"
    Parameters = DirectionalCoupler
    tuned_by = ("cross_length_um", "decay_um")
    ranges = MappingProxyType({"cross_length_change_per_nm": (-0.1, 0.1), "decay_change_per_nm": (-0.1, 0.1)})

    def gaps_nm(self, technology: Process) -> range:
        """Returns the gaps at which this kind of coupler may be drawn."""
        model: DirectionalCoupler = technology.directional_coupler
        return range(nm(model.min_gap_um), nm(model.max_gap_um) + 1)

    def rad_per_um(self, technology: Process, gap_nm: int) -> float:
        """Returns the coupling coefficient κ at a gap. A length L sends sin²(κL) of the power across."""
        model: DirectionalCoupler = technology.directional_coupler
        return (
            math.pi
            / 2
            / model.cross_length_um
            * math.e ** ((model.min_gap_um - gap_nm / 1000) / model.decay_um)
        )

    def angle(self, technology: Process, device: Device) -> float:
        length_um = device.length_nm / 1000 + technology.directional_coupler.bend_length_um
        return self.rad_per_um(technology, device.gap_nm) * length_um

    def crossed(self, technology: Process, device: Device) -> float:
        return math.sin(self.angle(technology, device)) ** 2

    def fits(self, technology: Process) -> Iterator[Fit]:
        model = technology.directional_coupler
        paths = "directional_coupler.min_gap_um directional_coupler.max_gap_um"
        yield Fit("A directional coupler's gaps must be in order", model.min_gap_um, model.max_gap_um, paths)


def made_wider(technology: Process, error_nm: float) -> Process | None:
    """Returns a copy of the technology whose directional coupler model includes a waveguide width error.

    `error_nm` is the extra width. The result is None if the technology does not say how the coupling follows
    the width.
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
