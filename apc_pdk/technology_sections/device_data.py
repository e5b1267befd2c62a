"""The part of a device's section that gives its S-parameters: a file, a copy of one, or a fit to one."""

from typing import Literal

from pydantic import Field, PositiveFloat
from pydantic.fields import FieldInfo

from apc_pdk.technology_sections.base import Section

KEY = "s_parameters"


class Term(Section):
    """A wave from one port to another. The polynomials are in x, which is −1 to 1 over the fit's range."""

    ports: tuple[str, ...]
    power_db: tuple[float, ...]
    """The coefficients of 1, x, x² and so on."""
    phase_deg: tuple[float, ...] = (0.0,)
    """Likewise, beyond the phase that the group path adds away from x = 0."""
    group_path_um: float = 0
    """The group delay times the speed of light."""


class DeviceData(Section):
    file: str | None = None
    ports: dict[str, str] | None = None
    """The file's name for each of the device's ports."""
    delay_phase: Literal["positive", "negative"] | None = None
    """The sign that the file gives to the phase of a delay. By default the data show it."""
    origin: str | None = None
    """What reports call the data."""
    notes: tuple[str, ...] | None = None
    """What was inferred in reading the file, such as its units, in whole sentences."""
    table: bytes | None = Field(None, repr=False)
    """Loading replaces the three keys of a file by this: its samples, checked and in the device's order."""
    range_nm: tuple[PositiveFloat, ...] | None = None
    fit: dict[str, Term] | None = None
    """Terms between the same ports add. Reciprocity and the device's symmetries give the other entries."""


class DeviceSection(Section):
    """The section of a device that has one shape in a technology, so that one S-matrix describes it."""

    s_parameters: DeviceData | None = Field(None, exclude=True)
    """For the foundry model. No drawing and no check reads it, so it is left out of their comparison."""

    @classmethod
    def file_keys(cls) -> dict[str, FieldInfo]:
        return dict(sorted(cls.model_fields.items(), key=lambda field: field[0] == KEY))


class GuidedSection(DeviceSection):
    """The section of a device that light passes through, and whose phase may not be that of a straight."""

    neff: PositiveFloat | None = None
    """The index that gives its phase over its length from port to port, if that is not the waveguide's."""


class ShifterSection(GuidedSection):
    """The section of a phase shifter, which is long enough for its own group index to matter too."""

    ng: PositiveFloat | None = None
    """The same for its group delay. If it is not the waveguide's, each lit lane beside it gets one too."""
