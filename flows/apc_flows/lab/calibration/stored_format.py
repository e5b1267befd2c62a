"""The format of a calibration's file, as types of its own.

The name, order and default of each field is what users' files hold, so none may change, and a new field needs
a default. These types refer to no class that the fit works with. `fitted_chips.py` maps between the two, so
a working class can be renamed or split without breaking a file.
"""

import json
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

FORMAT = 1
"""This is the number of the format that this version writes."""
_Deviations = Annotated[list[Annotated[float, Field(ge=-1e3, le=1e3)]], Field(min_length=1, max_length=256)]


class _Entry(BaseModel):
    """An entry of a calibration's file cannot be changed, and holds only finite numbers."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class StampJson(_Entry):
    """The stamp is the two keys that are read first, to tell whether the rest of the file applies."""

    format: float
    """This is the number of the file's format."""
    chip: str
    """This is the hash that identifies the layout of the chip that was measured."""


class HeaterJson(_Entry):
    """This entry holds what the fit found for one phase shifter, whether thermal or electro-optic."""

    pi_power_mw: Annotated[float, Field(ge=1e-3, le=1e6)] | None = None
    """A heater shifts the phase by π at this power in mW. An electro-optic phase shifter has None."""
    pi_voltage_v: Annotated[float, Field(ge=1e-3, le=1e6)] | None = None
    """An electro-optic phase shifter gives π at this voltage in V. A heater has None."""
    resistance_rise: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """The filament's resistance grows by this share at the technology's power for a phase of 2π."""
    warmed_by: dict[str, Annotated[float, Field(ge=-10, le=10)]]
    """For each other heater by name, this is the share of that heater's phase which leaks to this one."""


class WiresJson(_Entry):
    """This entry says how the resistance of the chip's wires differs from that of the drawn ones."""

    sheet: Annotated[float, Field(ge=-100, le=100)] = 1.0
    """This is the metal's sheet resistance, divided by the technology's value."""
    common_ohm: Annotated[float, Field(ge=-1e3, le=1e3)] = 0.0
    """This is the resistance in Ω of the ground lead beyond the pads, which all heaters share."""


class GuideJson(_Entry):
    """This entry holds the errors of one waveguide between couplers or ports."""

    offset_rad: Annotated[float, Field(ge=-1e3, le=1e3)]
    """The waveguide has this much more phase than was drawn, in rad."""
    loss_db: Annotated[float, Field(ge=-30, le=30)]
    """The waveguide has this much more loss than the technology gives, in dB."""
    heaters: list[str] = []
    """These are the names of the phase shifters on the waveguide, for people who read the file."""


class UncertaintyJson(_Entry):
    """This entry holds an ensemble of other chips that explain the readings as well as the fitted one.

    Each list has one number for each chip of the ensemble: how far that chip is from the fitted one.
    """

    offsets_rad: dict[str, _Deviations]
    """These are the deviations of each waveguide's phase, in rad."""
    losses_db: dict[str, _Deviations]
    """These are the deviations of each waveguide's loss, in dB."""
    coupler_errors_rad: dict[str, _Deviations]
    """These are the deviations of each coupler's mixing angle, in rad."""
    stray_fields: dict[str, Annotated[float, Field(ge=0, le=1e3)]]
    """This is the rms field at each output that no fitted chip explains, for an input field of 1."""


class CalibrationJson(StampJson):
    """A calibration's file holds the fitted errors of one made chip, by the names of its devices."""

    misfit: float
    """The fitted chip predicts readings that the fit had not seen with this rms relative error."""
    drive: Literal["current", "voltage"] = "current"
    """This is the quantity that the heaters' drivers set while the chip was measured."""
    wires: WiresJson = WiresJson()
    """These are the fitted resistances of the wires, which matter when heaters are driven by voltage."""
    heaters: dict[str, HeaterJson]
    """This has an entry for each phase shifter, by its name."""
    coupler_errors_rad: dict[str, Annotated[float, Field(ge=-1e3, le=1e3)]]
    """This gives the error of each coupler's mixing angle in rad. A 50:50 coupler's angle is π/4."""
    guides: dict[str, GuideJson]
    """This has an entry for each waveguide, named `device:port` after the port at which it starts."""
    ports_db: dict[str, float]
    """This gives the gain in dB from the laser into each input, and from each output into its meter."""
    uncertainty: UncertaintyJson | None = None
    """This says how far the made chip may be from the fitted one. Earlier versions did not store it."""

    def text(self) -> str:
        """Returns this calibration as the JSON text of its file, with the format's number as an integer."""
        document = self.model_dump(exclude_none=True) | {"format": FORMAT}
        return json.dumps(document, indent=1, ensure_ascii=False) + "\n"
