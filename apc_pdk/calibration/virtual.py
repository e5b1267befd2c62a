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
"""A meter's noise in the dark, and the spread of its offset, as a share of the laser: 0.1 nW for 1 mW."""
WAVELENGTH_ERROR_NM, WAVELENGTH_JITTER_NM = 0.02, 2e-4
"""The spread of the laser's wavelength between benches, and from step to step."""
DRIFT_DB = 0.1
"""The spread of each fibre's coupling over time."""
_DRIFT_STEPS = 300, 30_000
"""The shortest and the longest period of that drift."""
_WAVES = 8
_ROUND_TRIPS = 2
_STEPS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class VirtualChip:
    """Its errors are hidden from the fit, and known to `apc calibrate try`."""

    model: ChipModel
    """The errors that the statistical model has."""
    load: Load
    conduction: Real
    """Sites × driven devices: the phase for a radian of heat, in place of the model's crosstalk."""
    reflections: Complex
    """2 × paths: the amplitude that turns back at the start of each, and at its end."""
    detuning_nm: float
    seed: int

    def readings(self, plan: Readings, noise: float = 0.01, first_step: int = 0) -> Readings:
        """What the meters read for a laser of unit power. `noise` is a share of each reading."""
        hardware, parts = self.model.hardware, []
        for low in range(0, len(plan.lit), _STEPS_AT_ONCE):
            part = plan.part(slice(low, low + _STEPS_AT_ONCE))
            random = np.random.default_rng([self.seed, 1, first_step + low])
            jitter_nm = random.normal(0, WAVELENGTH_JITTER_NM * (noise > 0), len(part.lit))
            beams = self._beams(self.heats(part.drives, plan.by_voltage), jitter_nm)
            launched = beams.darkness()
            launched[part.lit, 0, np.arange(len(part.lit))] = 1
            powers = abs(self._arriving(beams, launched)[:, 0].T) ** 2
            gains_db = self.model.port_db + self._drift_db(first_step + low + np.arange(len(part.lit)))
            inputs_db, outputs_db = np.split(gains_db, [len(hardware.network.inputs)], axis=1)
            powers *= 10 ** ((np.take_along_axis(inputs_db, part.lit[:, None], 1) + outputs_db) / 10)
            floor = METER_FLOOR * (noise > 0)
            offsets = np.random.default_rng([self.seed, 2]).normal(0, floor, powers.shape[1])
            parts.append(random.normal(powers + offsets, np.hypot(noise * powers, floor)))
        return replace(plan, powers=np.concatenate(parts))

    def heats(self, drives: Real, by_voltage: bool) -> Real:
        """What the devices get when their drivers are told these drives, as `Readings` holds them."""
        drives = stepped(self.model.hardware, drives)
        return heat(self.load.rise, self.load.drives(drives) if by_voltage else drives)

    def compared(self, heats: Real, nominal: Real) -> Iterator[tuple[Complex, Complex]]:
        """Its matrices for one column of heats, beside those of the nominal chip with its nominal values."""
        model, values = self.warmed(heats)
        inputs, beams = np.arange(len(model.hardware.network.inputs)), self._beams(heats, np.zeros(1))
        launched = beams.darkness(len(inputs))
        launched[inputs, inputs] = 1
        echo = self._arriving(beams, launched)[..., 0] - model.transfer(values)
        return ((made + echo, wanted) for made, wanted in compared(model, values, nominal))

    def warmed(self, heats: Real) -> tuple[ChipModel, Real]:
        """For one column of heats: the chip model with the phases that they leave on it, and its values."""
        phases, values = self._phases(heats, np.zeros(1))
        return replace(self.model, phase_rad=self.model.phase_rad + phases[:, 0]), values

    def _phases(self, heats: Real, jitter_nm: Real) -> tuple[Real, Real]:
        """What conduction and the wavelength add to each path, and the values of the driven devices."""
        network = self.model.hardware.network
        technology, values = network.technology, self.model.heating @ heats
        phases, on_couplers = np.split(self.conduction @ heats, [len(network.paths)])
        values[network.tunables[0]] += on_couplers
        wavelengths_nm = technology.waveguide.wavelength_nm + self.detuning_nm + jitter_nm
        per_um = beta_rad_per_um(technology, wavelengths_nm) - beta_rad_per_um(technology)
        return phases + np.outer(network.length_um, per_um), values

    def _beams(self, heats: Real, jitter_nm: Real) -> Beams:
        phases, values = self._phases(heats, jitter_nm)
        gains, angles = self.model.parts(values)
        return Beams(self.model.hardware.network.sweep, gains * np.exp(1j * phases), angles)

    def _arriving(self, beams: Beams, launched: Complex) -> Complex:
        """Outputs × launches × steps, with the light that has been reflected twice, and four times."""
        at_starts, at_ends = np.pad(self.reflections, ((0, 0), (0, len(launched) - beams.sweep.paths)))
        ends = beams.forward(launched)[1]
        total = ends[beams.sweep.outputs]
        for _ in range(_ROUND_TRIPS * self.reflections.any()):
            returned = beams.backward(ends * at_ends[:, None, None])
            ends = beams.forward(returned * at_starts[:, None, None])[1]
            total += ends[beams.sweep.outputs]
        return total

    def _drift_db(self, steps: Index) -> Real:
        """Steps × ports: a sum of slow waves of random period and phase."""
        random, shape = np.random.default_rng([self.seed, 3]), (len(self.model.port_db), _WAVES)
        low, high = np.log(_DRIFT_STEPS)
        periods, starts = np.exp(random.uniform(low, high, shape)), random.random(shape)
        waves = np.sin(math.tau * (steps[:, None, None] / periods + starts))
        return DRIFT_DB * math.sqrt(2 / _WAVES) * waves.sum(axis=-1)


def virtual_chip(hardware: Hardware, seed: int) -> VirtualChip:
    """A chip of the statistical model, with any offset at all on each phase shifter, and all that it omits.

    An effect for which the technology has no parameter is left out. Conduction needs a surveyed layout.
    """
    random, network, variation = np.random.default_rng(seed), hardware.network, hardware.variation
    model = draw(hardware, random)
    phase_rad = model.phase_rad.copy()
    phase_rad[network.heaters[1]] += random.uniform(-math.pi, math.pi, network.heaters.shape[1])
    fibres = [hardware.netlist.devices[name].type.fibre for name in network.inputs + network.outputs]
    port_db = model.port_db - np.array(fibres) * network.technology.grating.loss_db
    model = replace(model, phase_rad=phase_rad, port_db=port_db)

    conduction = np.zeros(hardware.own_sites.shape)
    if variation.substrate_um and hardware.survey:
        conduction = _conduction(hardware, random) * model.efficiency
        model = replace(model, crosstalk=0 * model.crosstalk)
    metal, film = np.exp(random.normal(0, variation.resistance_spread or 0, 2))
    filaments = film * np.exp(random.normal(0, (variation.resistance_spread or 0) / 5, (len(model.rise), 1)))
    load = Load(hardware, model.rise, Wires(metal), np.where(hardware.thermal[:, None], filaments, 1.0))
    detuning_nm = random.normal(0, WAVELENGTH_ERROR_NM)
    return VirtualChip(model, load, conduction, _reflections(hardware, random), detuning_nm, seed)


def _conduction(hardware: Hardware, random: np.random.Generator) -> Real:
    """A source on a slab whose underside is held cold has images of alternating sign below it.

    It is scaled to the technology's crosstalk between neighbouring lanes, and the near part of it is spread.
    """
    variation, technology = hardware.variation, hardware.network.technology
    assert variation.substrate_um
    known = np.geomspace(1, 1e5, 400)
    images = np.arange(1, 2000)
    terms = np.cumsum(2 * (-1.0) ** images / np.hypot(known[:, None], 2 * variation.substrate_um * images), 1)
    law = 1 / known + terms[:, -2:].mean(axis=1)

    def laws(distances_um: Real) -> Iterator[Real]:
        yield (whole := np.interp(distances_um, known, law))
        yield whole * np.exp(-distances_um / variation.thermal_decay_um)

    whole, near = over_waveguides(hardware, laws)
    if not hardware.thermal.any():
        return whole
    along = np.linspace(0, technology.phase_shifter.device(technology).length_nm / 1000, 50)
    beside = np.interp(np.hypot(along[:, None] - along, technology.lane_pitch_um), known, law).mean()
    share = variation.thermal_crosstalk * math.exp(-technology.lane_pitch_um / variation.thermal_decay_um)
    return share / beside * (whole + near * random.normal(0, 2 * variation.thermal_spread, near.shape))


def _reflections(hardware: Hardware, random: np.random.Generator) -> Complex:
    variation, devices = hardware.variation, hardware.netlist.devices

    def amplitude(pin: tuple[str, str] | None) -> float:
        fibre = pin is not None and devices[pin[0]].type.fibre
        decibels = variation.fibre_reflection_db if fibre else variation.reflection_db
        return 0.0 if decibels is None else 10 ** (decibels / 20)

    sizes = np.array([(amplitude(path.start), amplitude(path.end)) for path in hardware.network.paths]).T
    return sizes * np.exp(1j * random.uniform(0, math.tau, sizes.shape))
