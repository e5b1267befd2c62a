"""These sections give a device's S-parameters: as a file, a copy of its samples, or a polynomial fit."""

from typing import Literal

from pydantic import Field, PositiveFloat
from pydantic.fields import FieldInfo

from apc_pdk.technology_sections.base import Section

KEY = "s_parameters"


class Term(Section):
    """A term is a polynomial fit to one wave that runs from one port of a device to another.

    The polynomials are in x, which goes from −1 to 1 over the fit's range of wavelengths.
    """

    ports: tuple[str, ...]
    """These are the names of the two ports between which the wave runs."""
    power_db: tuple[float, ...]
    """These are the coefficients of 1, x, x² and so on for the wave's power, in dB."""
    phase_deg: tuple[float, ...] = (0.0,)
    """These are the coefficients of 1, x, x² and so on for the wave's phase, in degrees.

    They leave out the phase that `group_path_um` adds away from x = 0.
    """
    group_path_um: float = 0
    """This is the wave's group delay times the speed of light, in µm."""


class DeviceData(Section):
    """This section gives a device's measured or simulated S-parameters, for the foundry model."""

    file: str | None = None
    """This is the path of a file of S-parameters, from the technology file.

    It may be Touchstone, Lumerical text, a table, a workbook, `.npz` or `.mat`.
    """
    ports: dict[str, str] | None = None
    """This gives the file's name for each of the device's ports. By default they are taken in order."""
    delay_phase: Literal["positive", "negative"] | None = None
    """This is the sign of a delay's phase in the file: `positive` for exp(+iβL), or `negative`.

    By default the slope of the phase shows it.
    """
    origin: str | None = None
    """This is what reports call the data. By default it is the file's name."""
    notes: tuple[str, ...] | None = None
    """These sentences say what was inferred in reading the file, such as its units."""
    table: bytes | None = Field(None, repr=False)
    """This holds the file's samples, checked and in the order of the device's ports.

    Loading puts it in place of `file`, `ports` and `delay_phase`, so that a copy needs no file.
    """
    range_nm: tuple[PositiveFloat, ...] | None = None
    """These are the shortest and the longest wavelength, in nm, over which `fit` holds."""
    fit: dict[str, Term] | None = None
    """This gives polynomial fits in place of a file, each under a name of your choice.

    Terms between the same ports add. Reciprocity and the device's symmetries give the other entries.
    """


class DeviceSection(Section):
    """This is the base of the section of a device that has one shape, and so one S-matrix."""

    s_parameters: DeviceData | None = Field(None, exclude=True)
    """This gives the device's S-parameters over wavelength, for the foundry model.

    No drawing and no check reads them, so they are left out when the technologies of two builds are compared.
    """

    @classmethod
    def file_keys(cls) -> dict[str, FieldInfo]:
        """Returns the keys that a technology file allows for this device, with `s_parameters` last."""
        return dict(sorted(cls.model_fields.items(), key=lambda field: field[0] == KEY))


class GuidedSection(DeviceSection):
    """This is the base of the section of a device whose phase may differ from a straight waveguide's."""

    neff: PositiveFloat | None = None
    """This is the effective index that gives the device's phase over its length from port to port.

    By default it is the waveguide's.
    """


class ShifterSection(GuidedSection):
    """This is the base of the section of a phase shifter, which is so long that its group index matters."""

    ng: PositiveFloat | None = None
    """This is the group index that gives the phase shifter's delay, by default the waveguide's.

    If it differs, each waveguide that carries light beside a phase shifter gets one too, so that delays
    match.
    """
