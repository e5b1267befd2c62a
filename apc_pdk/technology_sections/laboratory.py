"""The laboratory in which a chip is to be used, against which a report judges whether the chip is ready."""

from pydantic import PositiveFloat, PositiveInt

from apc_pdk.technology_sections.base import Section


class Laboratory(Section):
    """No foundry states these. Each default is an assumption, whose reason is in `ASSUMED`."""

    cooling_w: PositiveFloat = 2.0
    """The power that a die can shed without a cooler that has to be planned for."""
    laser_dbm: float = 10.0
    """The power in the input fibre."""
    detector_floor_dbm: float = -60.0
    """The least power that a detector tells from darkness."""
    least_band_ghz: PositiveFloat = 10.0
    """The narrowest band that the laser stays in without being locked to the chip."""
    probes: PositiveInt = 16
    """The most pads that can be contacted at once without bonding."""


ASSUMED = {
    "cooling_w": "what a die on an ordinary temperature-controlled stage sheds",
    "laser_dbm": "usual for a tunable laser",
    "detector_floor_dbm": "usual for a power meter that is read quickly",
    "least_band_ghz": "a silicon resonance moves by about this much for each kelvin",
    "probes": "one multi-contact probe on each of two sides",
}
