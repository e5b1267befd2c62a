"""This module describes how the chips that a process fabricates differ from the drawn one."""

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from apc_pdk.technology_sections.base import Section


class Variation(Section):
    """This section says how fabricated chips differ from the drawn one. A spread is a standard deviation."""

    coherence_length_um: PositiveFloat
    """This length, in µm, sets the waveguides' random phase.

    The phase of a waveguide of length L has a variance of 2L over this length, in rad².
    """
    coupler_spread_rad: NonNegativeFloat
    """This is the spread of a coupler's angle θ, in radians, where sin²θ of the power crosses.

    A spread of 0.02 is a split of 50 ± 2%.
    """
    loss_spread: NonNegativeFloat
    """This is the spread of each waveguide's and each coupler's loss in dB, as a share of that loss."""
    gain_spread_db: NonNegativeFloat = 0
    """This is the spread of an amplifier's gain, in dB."""
    port_spread_db: NonNegativeFloat
    """This is the spread of the coupling to a fibre or a detector, in dB."""
    crossing_crosstalk_db: float
    """This is the mean power that leaks into the other waveguide at a crossing, in dB (negative)."""
    two_photon_per_w_m: NonNegativeFloat | None = None
    """This is the two-photon absorption coefficient over the mode's area, in 1/(W·m).

    A power P falls by this times P² in each metre.
    """
    carrier_lifetime_ns: PositiveFloat | None = None
    """This is the lifetime, in ns, of the free carriers that two-photon absorption makes."""
    carrier_index_nm3: PositiveFloat | None = None
    """The core's index falls by this volume, in nm³, times the number of free carrier pairs per nm³."""
    mode_area_um2: PositiveFloat | None = None
    """This is the area of the optical mode, in µm², over which the free carriers spread."""
    heater_spread: NonNegativeFloat
    """This is the relative spread of a heater's phase per mW, between the heaters of one chip."""
    heater_chip_spread: NonNegativeFloat
    """This is the relative spread of the heaters' phase per mW, between one chip and another."""
    thermal_crosstalk: NonNegativeFloat
    """This sets the share of one heater's phase that another heater's waveguide gets.

    That share is this number times exp(−distance / `thermal_decay_um`).
    """
    thermal_decay_um: PositiveFloat
    """This is the distance, in µm, over which thermal crosstalk falls by a factor of e."""
    thermal_spread: NonNegativeFloat
    """This is the relative spread of the thermal crosstalk, from one pair of heaters to another."""
    resistance_rise: float | None = Field(default=None, gt=-0.5)
    """This is the share by which a heater's resistance grows from cold to a phase of 2π.

    It is negative if the resistance falls.
    """
    resistance_spread: NonNegativeFloat | None = None
    """This is the relative spread of the filaments' and the wires' sheet resistance between chips."""
    substrate_um: PositiveFloat | None = None
    """This is the thickness, in µm, through which a simulated chip conducts heat to its mount."""
    reflection_db: float | None = None
    """This is the power that each device of a simulated chip reflects, in dB (negative)."""
    fibre_reflection_db: float | None = None
    """This is the power that a simulated chip's fibre coupler reflects back into it, in dB (negative)."""
    driver_bits: PositiveInt
    """This is the resolution of the electronics that drive each phase shifter, in bits."""
    driver_range_mw: PositiveFloat
    """This is a heater's power at its driver's full scale, in mW. The current has equal steps up to it."""
    driver_range_v: PositiveFloat | None = None
    """This is the driver's full scale, in V, for a phase shifter that a voltage drives.

    By default it is the voltage for a phase of 4π.
    """
