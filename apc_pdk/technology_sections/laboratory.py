"""This module describes the laboratory against whose limits a report judges whether a chip is ready."""

from pydantic import PositiveFloat, PositiveInt

from apc_pdk.technology_sections.base import Section


class Laboratory(Section):
    """This section gives the limits of the equipment with which the chip will be measured.

    No foundry states these limits, so each default is an assumption.
    """

    cooling_w: PositiveFloat = 2.0
    """This is the heat, in W, that a die can shed without a cooler that has to be planned for."""
    laser_dbm: float = 10.0
    """This is the laser's power in the input fibre, in dBm."""
    detector_floor_dbm: float = -60.0
    """This is the least optical power, in dBm, that a detector tells from darkness."""
    least_band_ghz: PositiveFloat = 10.0
    """This is the narrowest band, in GHz, that the laser stays in without being locked to the chip."""
    probes: PositiveInt = 16
    """This is the greatest number of pads that probes can contact at once, without wire bonding."""


ASSUMED = {
    "cooling_w": "what a die on an ordinary temperature-controlled stage sheds",
    "laser_dbm": "usual for a tunable laser",
    "detector_floor_dbm": "usual for a power meter that is read quickly",
    "least_band_ghz": "a silicon resonance moves by about this much for each kelvin",
    "probes": "one multi-contact probe on each of two sides",
}
"""This gives the reason for each default of `Laboratory`, by its key."""
