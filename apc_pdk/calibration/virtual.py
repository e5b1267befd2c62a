"""A simulated chip on a simulated bench, to try calibration on. It has effects that the fit does not model.

On the chip: reflections, and heat that the substrate conducts to every waveguide. On the bench: a laser off
its wavelength, fibres whose coupling drifts, and meters with a noise floor.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from apc_pdk.calibration.beams import Beams
from apc_pdk.calibration.readings import Readings
from apc_pdk.correction.comparison import compared
from apc_pdk.devices.propagation import beta_rad_per_um
from apc_pdk.simulation.sweep import Complex, Index, Real
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.filaments import Load, Wires, heat
from apc_pdk.variation.hardware import Hardware
from apc_pdk.variation.sampling import draw, stepped
from apc_pdk.variation.warming import over_waveguides

METER_FLOOR = 1e-7
"""A meter's dark noise, and the spread of its offset, are this share of the laser: 0.1 nW for 1 mW."""
WAVELENGTH_ERROR_NM, WAVELENGTH_JITTER_NM = 0.02, 2e-4
"""The laser's wavelength has these standard deviations in nm: between benches, and from step to step."""
DRIFT_DB = 0.1
"""Each fibre's coupling drifts over time with this standard deviation in dB."""
_DRIFT_STEPS = 300, 30_000
"""The fibres' drift has periods between these two numbers of steps."""
_WAVES = 8
_ROUND_TRIPS = 2
_STEPS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class VirtualChip:
    """A virtual chip is a simulated chip and bench, whose errors are hidden from the calibration."""

    model: ChipModel
    """These are the chip's errors of the kinds that the fit can model."""
    load: Load
    """This is the electrical circuit of the chip's heaters and wires."""
    conduction: Real
    """This is the phase that each waveguide and tunable coupler gets through the substrate for 1 rad of a
    heater.

    It has a column for each driven device, and takes the place of the model's thermal crosstalk.
    """
    reflections: Complex
    """The two rows are the complex amplitudes that reflect at each waveguide's start, and at its end."""
    detuning_nm: float
    """The laser is this far from the design wavelength, in nm."""
    seed: int

    def readings(self, plan: Readings, noise: float = 0.01, first_step: int = 0) -> Readings:
        """Returns the measurements listed in `plan`, with the powers that this simulated chip gives.

        The laser has unit power, and `noise` is a share of each reading. `first_step` is how many
        measurements came before, which sets the fibres' drift.
        """
        hardware = self.model.hardware
        jitter_spread_nm = WAVELENGTH_JITTER_NM if noise > 0 else 0.0
        floor = METER_FLOOR if noise > 0 else 0.0
        parts = []
        for low in range(0, len(plan.lit), _STEPS_AT_ONCE):
            part = plan.part(slice(low, low + _STEPS_AT_ONCE))
            random = np.random.default_rng([self.seed, 1, first_step + low])
            jitter_nm = random.normal(0, jitter_spread_nm, len(part.lit))
            beams = self._beams(self.heats(part.drives, plan.by_voltage), jitter_nm)
            launched = beams.darkness()
            launched[part.lit, 0, np.arange(len(part.lit))] = 1
            powers = abs(self._arriving(beams, launched)[:, 0].T) ** 2
            gains_db = self.model.port_db + self._drift_db(first_step + low + np.arange(len(part.lit)))
            inputs_db, outputs_db = np.split(gains_db, [len(hardware.network.inputs)], axis=1)
            powers *= 10 ** ((np.take_along_axis(inputs_db, part.lit[:, None], 1) + outputs_db) / 10)
            offsets = np.random.default_rng([self.seed, 2]).normal(0, floor, powers.shape[1])
            parts.append(random.normal(powers + offsets, np.hypot(noise * powers, floor)))
        return replace(plan, powers=np.concatenate(parts))

    def heats(self, drives: Real, by_voltage: bool) -> Real:
        """Returns the power that each device of this simulated chip gets when its driver is set to `drives`.

        Both are expressed as a nominal device's phase in rad. It allows for the drivers' resolution, the
        heaters' resistance rising with heat and, if `by_voltage`, the drop in the wires.
        """
        drives = stepped(self.model.hardware, drives)
        return heat(self.load.rise, self.load.drives(drives) if by_voltage else drives)

    def compared(self, heats: Real, nominal: Real) -> Iterator[tuple[Complex, Complex]]:
        """Yields pairs of transfer matrices: this simulated chip's, with reflections, and a perfect chip's.

        `heats` is a column of this chip's drive powers, as nominal phases in rad, and `nominal` the perfect
        chip's settings. The first pair is in weak light. A chip with Kerr nonlinearity has a second, in
        strong light.
        """
        model, values = self.warmed(heats)
        inputs = np.arange(len(model.hardware.network.inputs))
        beams = self._beams(heats, np.zeros(1))
        launched = beams.darkness(len(inputs))
        launched[inputs, inputs] = 1
        echo = self._arriving(beams, launched)[..., 0] - model.transfer(values)
        return ((made + echo, wanted) for made, wanted in compared(model, values, nominal))

    def warmed(self, heats: Real) -> tuple[ChipModel, Real]:
        """Returns this simulated chip's model with its waveguides warmed, and the phases its devices give.

        `heats` is a column of the devices' powers, each expressed as a nominal device's phase in rad.
        """
        phases, values = self._phases(heats, np.zeros(1))
        return replace(self.model, phase_rad=self.model.phase_rad + phases[:, 0]), values

    def _phases(self, heats: Real, jitter_nm: Real) -> tuple[Real, Real]:
        """Returns the phase in rad that heat and detuning add to each waveguide, and each device's own phase.

        `heats` holds the devices' powers in each measurement, as nominal phases in rad, and `jitter_nm` each
        measurement's further change of the laser's wavelength.
        """
        network = self.model.hardware.network
        technology = network.technology
        values = self.model.heating @ heats
        phases, on_couplers = np.split(self.conduction @ heats, [len(network.paths)])
        values[network.tunables[0]] += on_couplers
        wavelengths_nm = technology.waveguide.wavelength_nm + self.detuning_nm + jitter_nm
        per_um = beta_rad_per_um(technology, wavelengths_nm) - beta_rad_per_um(technology)
        return phases + np.outer(network.length_um, per_um), values

    def _beams(self, heats: Real, jitter_nm: Real) -> Beams:
        """Returns a propagator of light through this simulated chip, for a batch of measurements.

        `heats` gives the heaters' powers in each, as nominal phases in rad, and `jitter_nm` the laser's
        jitter.
        """
        phases, values = self._phases(heats, jitter_nm)
        gains, angles = self.model.parts(values)
        return Beams(self.model.hardware.network.sweep, gains * np.exp(1j * phases), angles)

    def _arriving(self, beams: Beams, launched: Complex) -> Complex:
        """Returns this simulated chip's output fields, including light reflected twice and four times.

        `beams` propagates the injected fields `launched`. The result is outputs × excitations × measurements.
        """
        at_starts, at_ends = np.pad(self.reflections, ((0, 0), (0, len(launched) - beams.sweep.paths)))
        ends = beams.forward(launched)[1]
        total = ends[beams.sweep.outputs]
        if not self.reflections.any():
            return total
        for _ in range(_ROUND_TRIPS):
            returned = beams.backward(ends * at_ends[:, None, None])
            ends = beams.forward(returned * at_starts[:, None, None])[1]
            total += ends[beams.sweep.outputs]
        return total

    def _drift_db(self, steps: Index) -> Real:
        """Returns each fibre's simulated drift of coupling in dB, a sum of slow sine waves.

        `steps` holds the measurements' numbers, which stand for time. The result is measurements × ports.
        """
        random = np.random.default_rng([self.seed, 3])
        shape = (len(self.model.port_db), _WAVES)
        low, high = np.log(_DRIFT_STEPS)
        periods = np.exp(random.uniform(low, high, shape))
        starts = random.random(shape)
        waves = np.sin(math.tau * (steps[:, None, None] / periods + starts))
        return DRIFT_DB * math.sqrt(2 / _WAVES) * waves.sum(axis=-1)


def virtual_chip(hardware: Hardware, seed: int) -> VirtualChip:
    """Draws a simulated chip for trying calibration, with any phase offset at all on each phase shifter.

    It also has effects that the fit does not model, such as reflections. One for which the technology has no
    parameter is left out. Conduction through the substrate needs the waveguides' routes from the GDS.
    """
    random = np.random.default_rng(seed)
    network, variation = hardware.network, hardware.variation
    model = draw(hardware, random)
    phase_rad = model.phase_rad.copy()
    phase_rad[network.heaters[1]] += random.uniform(-math.pi, math.pi, network.heaters.shape[1])
    fibres = [hardware.netlist.devices[name].type.fibre for name in network.inputs + network.outputs]
    port_db = model.port_db - np.where(fibres, network.technology.grating.loss_db, 0.0)
    model = replace(model, phase_rad=phase_rad, port_db=port_db)

    conduction = np.zeros(hardware.shifter_sites.shape)
    if variation.substrate_um and hardware.survey:
        conduction = _conduction(hardware, random) * model.efficiency
        model = replace(model, crosstalk=0 * model.crosstalk)
    metal, film = np.exp(random.normal(0, variation.resistance_spread or 0, 2))
    filaments = film * np.exp(random.normal(0, (variation.resistance_spread or 0) / 5, (len(model.rise), 1)))
    load = Load(hardware, model.rise, Wires(metal), np.where(hardware.thermal[:, None], filaments, 1.0))
    detuning_nm = random.normal(0, WAVELENGTH_ERROR_NM)
    return VirtualChip(model, load, conduction, _reflections(hardware, random), detuning_nm, seed)


def _conduction(hardware: Hardware, random: np.random.Generator) -> Real:
    """Returns the phase that each waveguide gets through the substrate, for 1 rad of each heater's own.

    The temperature is that of a source on a slab whose underside is held cold, by the method of images. It is
    scaled to the process's thermal crosstalk between neighbouring waveguides, and its short-range part varies
    at random.
    """
    variation, technology = hardware.variation, hardware.network.technology
    assert variation.substrate_um
    known = np.geomspace(1, 1e5, 400)
    images = np.arange(1, 2000)
    terms = np.cumsum(2 * (-1.0) ** images / np.hypot(known[:, None], 2 * variation.substrate_um * images), 1)
    law = 1 / known + terms[:, -2:].mean(axis=1)

    def laws(distances_um: Real) -> Iterator[Real]:
        """Yields the temperature at these distances from a heater, and then only its short-range part."""
        whole = np.interp(distances_um, known, law)
        yield whole
        yield whole * np.exp(-distances_um / variation.thermal_decay_um)

    whole, near = over_waveguides(hardware, laws)
    if not hardware.thermal.any():
        return whole
    along = np.linspace(0, technology.phase_shifter.device(technology).length_nm / 1000, 50)
    beside = np.interp(np.hypot(along[:, None] - along, technology.lane_pitch_um), known, law).mean()
    share = variation.thermal_crosstalk * math.exp(-technology.lane_pitch_um / variation.thermal_decay_um)
    return share / beside * (whole + near * random.normal(0, 2 * variation.thermal_spread, near.shape))


def _reflections(hardware: Hardware, random: np.random.Generator) -> Complex:
    """Draws the reflected amplitudes at the start and end of each waveguide, with random phases."""
    variation, devices = hardware.variation, hardware.netlist.devices

    def amplitude(pin: tuple[str, str] | None) -> float:
        """Returns the amplitude that the process says reflects at a (device, port), or 0 if it gives none.

        Fibre couplers have one value, and all other ports share another.
        """
        fibre = pin is not None and devices[pin[0]].type.fibre
        decibels = variation.fibre_reflection_db if fibre else variation.reflection_db
        return 0.0 if decibels is None else 10 ** (decibels / 20)

    sizes = np.array([(amplitude(path.start), amplitude(path.end)) for path in hardware.network.paths]).T
    return sizes * np.exp(1j * random.uniform(0, math.tau, sizes.shape))
