"""The groups of figures within report.json: metrics, band, delays, converters, Kerr gates and amplifiers.

A key that is no Python name cannot have a docstring, so its sentence is the second argument of `Annotated`.
"""

from typing import Annotated, NotRequired, TypedDict


class DieMetrics(TypedDict):
    """The `metrics` of every report have these keys, whether it is of one design or of a shared die."""

    width_um: float
    """This is the width of the die, in µm."""
    height_um: float
    """This is the height of the die, in µm."""
    gratings: int
    """This is the number of fibre couplers on the whole die."""
    pads: int
    """This is the number of electrical pads on the whole die, without the spare ones."""
    filament_rise_k: float | None
    """This is the rise of the hottest heater's filament above the die at full drive, in K. It is 0 if nothing
    is heated, and `null` if no filament could be judged."""


class DesignMetrics(DieMetrics):
    """A design's `metrics` give its size, its numbers of devices, its power and its loss."""

    core_width_um: float
    """This is the width of the circuit without its pads and gratings, in µm."""
    core_height_um: float
    """This is the height of the circuit without its pads and gratings, in µm."""
    rows: int
    """This is the number of rows into which the circuit is folded."""
    mzis: int
    """This is the number of the circuit's MZIs."""
    heaters: int
    """This is the number of the circuit's thermal phase shifters."""
    electro_optic_shifters: int
    """This is the number of the circuit's electro-optic phase shifters."""
    couplers: int
    """This is the number of the circuit's 50:50 couplers."""
    tunable_couplers: int
    """This is the number of the circuit's tunable couplers."""
    fixed_couplers: int
    """This is the number of the circuit's directional couplers that are drawn for a fixed split."""
    kerr_couplers: int
    """This is the number of the circuit's Kerr couplers."""
    rings: int
    """This is the number of the circuit's ring resonators."""
    crossings: int
    """This is the number of the circuit's waveguide crossings."""
    amplifiers: int
    """This is the number of the circuit's optical amplifiers."""
    photodiodes: int
    """This is the number of the circuit's photodiodes."""
    power_mw: float
    """This is the electrical power with the build's settings, in mW, in the control state that needs most."""
    expected_power_mw: float
    """This is the mean electrical power of calibrated chips, in mW, in the control state that needs most."""
    insertion_loss_db: float
    """This is the loss on the chip in dB, which is −20 log₁₀ of the scale."""
    fibre_loss_db: float
    """This is the insertion loss together with that of the fibre couplers, in dB. The loss at a converter's
    facet is not known, and is left out."""
    voltage_v: NotRequired[float]
    """This is the largest magnitude of any voltage in the settings, in V. It is given if the technology's
    phase shifters are not thermal."""
    norm: NotRequired[float]
    """This is the largest singular value of any state's ideal matrix, if the circuit is linear."""


class SharedDieMetrics(DieMetrics):
    """A shared die's `metrics` give its size, and the totals of its designs."""

    heaters: int
    """This is the number of thermal phase shifters in all the designs."""
    power_mw: float
    """This is the sum of the designs' electrical powers in mW, each in its control state that needs most."""


class FootprintFigures(TypedDict):
    """A footprint is what a circuit takes when laid out in one row, without its leads and fibre couplers."""

    phase_shifters: int
    """This is the number of the circuit's phase shifters."""
    length_um: int
    """This is the length of the circuit, in µm."""
    loss_db: float
    """This is the insertion loss of the circuit, in dB."""


_WithOption = TypedDict(
    "_WithOption",
    {"with": Annotated[FootprintFigures, "This is the circuit's footprint with the option."]},
    total=False,
)


class OptionFigures(_WithOption, total=False):
    """An option's figures compare the circuit with that option of its description, and without it."""

    without: FootprintFigures | None
    """This is the circuit's footprint without the option, or `null` if that circuit was not laid out."""
    merged: dict[str, list[str]]
    """This gives the names of the gates that each fused gate replaces. Only `fuse` has it."""


class BandJson(TypedDict):
    """A band is the range of wavelengths round the design's in which the error stays within the limit."""

    low_nm: float
    """This is the shortest wavelength of the band, in nm."""
    high_nm: float
    """This is the longest wavelength of the band, in nm."""
    at_least: bool
    """This is true if the search ended before the error reached the limit, so that the band may be wider."""


class BandFigures(TypedDict):
    """`band` says where the nominal model's error is within a limit, while the settings are held."""

    limit: float
    """This is the largest relative error that counts as within the band."""
    shared: BandJson | None
    """This is the band that all control states share, or `null` if one of them has none."""
    states: list[BandJson | None]
    """This has each control state's band, or `null` if its error passes the limit at the design
    wavelength."""


class RoundTripFigures(TypedDict):
    """A round trip is the time that light takes round the quickest loop through one `DELAY` gate."""

    gate: str
    """This is the name of the `DELAY` gate."""
    described_ps: float
    """This is the round trip that the description gives, in ps."""
    drawn_ps: float
    """This is the round trip of the loop in the layout, in ps."""


class DelayFigures(TypedDict):
    """`delays` says how well a chip with `DELAY` gates follows its description over a free spectral range."""

    free_spectral_range_ghz: float
    """This is the free spectral range of the description's shortest delay, in GHz."""
    error: float
    """This is the largest relative error over that free spectral range, in any control state."""
    round_trips: list[RoundTripFigures]
    """This has an entry for each `DELAY` gate that lies in a loop."""


class CouplerSplit(TypedDict):
    """A split is the share of weak light's power, from 0 to 1, that crosses a coupler that nothing tunes."""

    drawn: float
    """This is the share of the power that crosses in the coupler as it is drawn."""
    narrower: float | None
    """This is the share that crosses if the waveguides are made 10 nm narrower, or `null` if the technology
    does not say."""
    wider: float | None
    """This is the share that crosses if the waveguides are made 10 nm wider, or `null` if the technology does
    not say."""


class ConverterFigures(TypedDict):
    """A converter takes an anbit's two rails to or from one port that carries them in another encoding."""

    port: str
    """This is the name of the input or output at which the converter stands."""
    encoding: str
    """This is `time`, `frequency`, `mode` or `polarisation`."""
    bin_ps: NotRequired[float]
    """This is the time between the two bins of a time converter, in ps."""
    spacing_ghz: NotRequired[float]
    """This is the spacing of the two carriers of a frequency converter, in GHz."""
    loss_db: float
    """This is the converter's loss in dB. That of a time converter counts the light in the side bins, and
    that of a frequency converter is for rail 1."""
    crosstalk_db: float | None
    """This is the power that reaches the wrong rail, in dB. It is `null` if it is not known, and for a time
    converter, which has none while pulses are shorter than a bin."""
    bandwidth_nm: float | None
    """This is the width of the band in which the converter works, in nm, or `null` if it is not known."""
    converted_if_narrower: NotRequired[float | None]
    """This is the share of TE1's power that a mode converter converts if its waveguides are made 10 nm
    narrower, or `null` if the technology does not say."""
    converted_if_wider: NotRequired[float | None]
    """This is the share of TE1's power that a mode converter converts if its waveguides are made 10 nm wider,
    or `null` if the technology does not say."""
    assumed: str
    """This says in words what the converter's figures assume."""


class NonlinearFigures(TypedDict):
    """`nonlinear` gives the strength and the limits of each Kerr gate. A power is on one rail, at a gate."""

    drive: float
    """This is the amplitude at every Kerr gate over that at the inputs, for an ideal gain of 1."""
    kerr_rad_per_mw: dict[str, float]
    """This gives each gate's γ times its effective length, in rad/mW. A ring's is for one round trip."""
    two_photon_mw: dict[str, float | None]
    """This gives for each gate the least power in mW at which two-photon absorption moves its output by 1% of
    its input amplitude, or `null` if no such power is known."""
    loss_db: dict[str, float]
    """This gives the loss of each Kerr coupler or ring, in dB. A ring's is for one round trip."""
    bistable_mw: dict[str, list[float]]
    """This gives for each ring the two ends in mW of its lowest range of powers with two stable states, with
    two-photon absorption. A ring is left out if it has no such range below 100 W that is at least 1% wide.
    Simulations give the state that is reached by raising the power."""
    free_carrier_mw: dict[str, float | None]
    """This gives for each gate the steady power in mW from which free carriers shift its phase more than the
    Kerr effect does, or `null` if no such power is known."""
    oscillator_rad_per_mw: NotRequired[dict[str, float]]
    """This gives the local oscillator's Kerr phase, in rad for each mW at its port, for each output that a
    coherent receiver reads behind spirals."""


_NoiseInBand = TypedDict(
    "_NoiseInBand",
    {
        "noise_dbm_in_0.1_nm": Annotated[
            float, "This is the spontaneous emission at the noisiest output in a band of 12.5 GHz, in dBm."
        ]
    },
)


class AmplifierFigures(_NoiseInBand):
    """`amplifiers` gives the noise and the linear range of a chip with gain, in its worst control state."""

    noise_w_per_hz: dict[str, float]
    """This gives the spontaneous emission at each output, in W/Hz. An amplifier of gain G and noise figure F
    emits (FG − 1)hν/2."""
    linear_input_mw: NotRequired[float]
    """This is the total input power in mW at which, for the worst anbits, the amplifier `first_to_saturate`
    loses `compression_db` of its gain."""
    linear_input_dbm: NotRequired[float]
    """This is the total input power of `linear_input_mw`, in dBm."""
    compression_db: NotRequired[float]
    """This is the fall in an amplifier's gain that ends the linear range, in dB."""
    first_to_saturate: NotRequired[str]
    """This is the name of the amplifier that saturates at the lowest input power."""
