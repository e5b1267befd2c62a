"""This module finds a chip's error against wavelength, with its settings held, and its usable band."""

import math
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from apc_flows.probing import Bench, relative_error
from apc_pdk.description import ideal_matrix
from apc_pdk.description.ideal import detuned, ideal_spectrum
from apc_pdk.description.round_trips import least_delay_ps
from apc_pdk.devices.propagation import beta_rad_per_um
from apc_pdk.encodings.channels import multiplexed
from apc_pdk.simulation import Settings, Solver, compile_network
from apc_pdk.simulation.delays import LIGHT_UM_PER_PS, routes
from apc_pdk.simulation.onward import shared_factor
from apc_pdk.simulation.sweep import Real
from apc_pdk.synthesis.delay_gates import delay_um, lengthened
from apc_pdk.theory.gates import Matrix

LIMIT = 0.01
"""These errors count as usable in the nominal and the foundry model. Real couplers alone leave 0.01."""
FOUNDRY_LIMIT = 0.05
"""The error that counts as usable, unless the user gives another. Real couplers alone leave about 0.01."""
FLOOR_DB = -300.0
"""This level stands for no light at all."""
CHANNEL_GHZ = 100
"""A band is said to hold wavelength channels of this spacing."""
LEFT_OUT = (
    "Couplers and losses are the same at every wavelength in this model, and the gratings are left out: "
    "their own bands will narrow a real chip's."
)
COMMON = (
    "Loss and phase that all paths share are no error: the insertion loss holds them, without the gratings."
)
DATA_STEP_NM = 1.0
"""The band of a foundry model is searched in steps no wider than this."""
STEPS_PER_RIPPLE = 64
MOST_STEPS = 32_768
HALF_RANGE_NM = 50.0
RIPPLES = 1.25
"""A build looks this far to each side of the design wavelength, or this many ripples if that is less."""
_AT_ONCE = 128
Errors = Callable[[Real], Real]


@dataclass(frozen=True)
class Band:
    """A band is the wavelengths round the design wavelength in which a chip's error stays within a limit."""

    low_nm: float
    high_nm: float
    at_least: bool
    """This is true if the search ended, on one side or both, before the error reached the limit."""

    @property
    def width_ghz(self) -> float:
        return 299_792_458 * (1 / self.low_nm - 1 / self.high_nm)

    @property
    def channels(self) -> int:
        """Returns how many wavelength channels, `CHANNEL_GHZ` apart, fit into the band."""
        return math.floor(self.width_ghz / CHANNEL_GHZ) + 1

    def __str__(self) -> str:
        width_nm = self.high_nm - self.low_nm
        places = 1 if width_nm >= 1 or not width_nm else 2 - math.floor(math.log10(width_nm))
        edges = f"{self.low_nm:.{places}f} to {self.high_nm:.{places}f} nm"
        if self.at_least:
            return f"at least {edges}"
        ghz = self.width_ghz
        return f"{edges} ({ghz:.3g} GHz)" if ghz < 999.5 else f"{edges} ({ghz / 1000:.3g} THz)"


@dataclass(frozen=True)
class Spectrum:
    """A spectrum holds a chip's error and loss at each of some wavelengths, in one control state."""

    state: int
    errors: Real
    design_error: float
    """This is the error at the design wavelength, whether or not that wavelength was asked for."""
    band: Band | None
    """The usable band is None if the error is over the limit at the design wavelength."""
    loss_db: Real
    """This is the insertion loss that all paths share. In the nominal model it is that of the scale."""
    transmission_db: Real | None = None
    """This is the transmission with the folder's settings, as wavelengths × outputs × inputs."""


def shared_band(state_bands: Sequence[Band | None]) -> Band | None:
    """Returns the range of wavelengths common to all these bands, or None if one of them is None.

    Each is a chip's usable band for one combination of its binary electrical controls.
    """
    bands = [band for band in state_bands if band]
    if len(bands) < len(state_bands):
        return None
    low, high = max(bands, key=lambda band: band.low_nm), min(bands, key=lambda band: band.high_nm)
    return Band(low.low_nm, high.high_nm, low.at_least or high.at_least)


def sample_inputs(bench: Bench) -> Matrix:
    """Returns a test vector for a chip, with a different amplitude and phase for each input waveguide.

    Its total power is 1 mW or, for a nonlinear chip, that which gives 1 rad of Kerr phase in the most
    nonlinear element.
    """
    rails = np.arange(len(bench.built.circuit.input_rails))
    inputs = (1.4 + 0.6 * np.cos(2.4 * rails)) * np.exp(1.1j * rails**2)
    return inputs / np.linalg.norm(inputs) / max(bench.kerr_rad_per_mw.values(), default=1.0) ** 0.5


class Spectrometer:
    """A spectrometer compares a simulated chip with its ideal over wavelength.

    It compares matrices if the chip is linear and has fibres on all inputs and outputs. Otherwise, or if
    `inputs` are given, it compares the outputs for some input amplitudes.
    """

    def __init__(
        self, bench: Bench, inputs: Matrix | None = None, data_step_nm: float = DATA_STEP_NM
    ) -> None:
        circuit = bench.built.circuit
        waveguide = bench.built.technology.waveguide
        has_matrix = circuit.is_linear and circuit.source == circuit.measure == "fibre"
        self.bench = bench
        self.design_nm = waveguide.wavelength_nm
        self.inputs = sample_inputs(bench) if inputs is None and not has_matrix else inputs
        drawn = direct = routes(bench.network)
        netlist = bench.built.netlist
        delay_gates = {gate.name for gate in circuit.gates if gate.delay_ps}
        self.has_delays = bool(delay_gates)
        if delay_gates:
            removed_um = {
                delay.gate: -delay.length_um
                for link in netlist.links
                for delay in link.delays
                if delay.gate in delay_gates
            }
            ends = bench.built.technology, bench.inputs, bench.outputs
            direct = routes(compile_network(lengthened(netlist, removed_um), *ends))
        lit = np.isfinite(direct.shortest_um)
        self.latency_um = np.where(lit, direct.shortest_um, 0.0)
        # Only a nonlinear chip's outputs differ in length by design.
        if circuit.is_linear and lit.any():
            # The ideal has the described delays, which differ from the drawn ones in a loop's round trip.
            first_ps = least_delay_ps(circuit.gates, circuit.inputs, circuit.outputs)
            self.latency_um[:] = drawn.shortest_um.min() - delay_um(bench.built.technology, first_ps)
        self.has_loop = bool(drawn.round_trip_um)
        spread_um = max(drawn.round_trip_um, float((drawn.longest_um - self.latency_um).max()), 1e-3)
        if multiplexed(bench.converters):  # Light takes both arms of a converter.
            self.latency_um = np.full(len(bench.outputs), self.latency_um[0] + spread_um / 2)
        self.ripple_nm = self.design_nm**2 / (waveguide.ng * spread_um * 1000)
        """The ripple is the free spectral range of the two routes that differ most."""
        self.half_range_nm = min(HALF_RANGE_NM, RIPPLES * self.ripple_nm)
        """A build's band and its chart extend this far to each side of the design wavelength."""
        self.rippled = self.half_range_nm < HALF_RANGE_NM
        """This is true if a loop, a delay or unequal paths make the response repeat within that range."""
        self.foundry = bench.solver.foundry
        self._comparison = cache(self._new_comparison)
        self.limit = FOUNDRY_LIMIT if self.foundry else LIMIT
        self.step_nm = min(self.ripple_nm / STEPS_PER_RIPPLE, data_step_nm if self.foundry else math.inf)

    def spectrum(
        self, state: int, wavelengths_nm: Real, limit: float | None = None, *, powers: bool = False
    ) -> Spectrum:
        """Returns the chip's relative error against its ideal, and its loss, at each of these wavelengths.

        `state` is the index of a combination of its binary electrical controls. The result also has the band
        round the design wavelength in which the error is within `limit` and, with `powers`, the transmission
        in dB between the ports.
        """
        limit = limit or self.limit
        compared = self._comparison(state)
        solver = self.bench.solver
        if self.foundry:
            self.foundry.require_range(wavelengths_nm)
        error_chunks = []
        factors = []
        transmissions = []
        for chunk in np.array_split(wavelengths_nm, -(-len(wavelengths_nm) // _AT_ONCE)):
            chunk_errors, factor, matrices = compared(chunk)
            error_chunks.append(chunk_errors)
            factors.append(factor)
            if powers:
                matrices = (
                    solver.transfer(self.bench.settings[state], chunk) if matrices is None else matrices
                )
                transmissions.append(_decibels(matrices))
        errors = np.concatenate(error_chunks)
        design_error = float(self.errors(state, np.array([self.design_nm]))[0])
        band = None
        if design_error <= limit:
            # The band stops short of any wavelength that was seen to fail, however narrow that peak is.
            failing_nm = wavelengths_nm[~(errors <= limit)]
            low_nm = failing_nm[failing_nm < self.design_nm].max(initial=wavelengths_nm.min())
            high_nm = failing_nm[failing_nm > self.design_nm].min(initial=wavelengths_nm.max())
            band = self._search(state, float(low_nm), float(high_nm), limit)
        loss_db = 0.0 - _decibels(self.bench.built.scale * np.concatenate(factors))
        transmission_db = np.concatenate(transmissions) if powers else None
        return Spectrum(state, errors, design_error, band, loss_db, transmission_db)

    def errors(self, state: int, wavelengths_nm: Real) -> Real:
        """Returns ‖simulated − ideal‖ / ‖ideal‖ of the chip's matrix or outputs at each wavelength.

        `state` is the index of a combination of the chip's binary electrical controls.
        """
        return self._comparison(state)(wavelengths_nm)[0]

    def band(self, state: int) -> Band | None:
        """Returns the wavelength band in which the chip's relative error stays within this meter's `limit`.

        `state` is the index of a combination of its binary electrical controls. The search goes
        `half_range_nm` to each side of the design wavelength. The result is None if even that wavelength
        fails.
        """
        if not self.errors(state, np.array([self.design_nm]))[0] <= self.limit:
            return None
        return self._search(
            state, self.design_nm - self.half_range_nm, self.design_nm + self.half_range_nm, self.limit
        )

    def _search(self, state: int, low_nm: float, high_nm: float, limit: float) -> Band:
        """Returns the band round the design wavelength in which the chip's relative error is within `limit`.

        The search stops at `low_nm` and `high_nm`. `state` indexes the combinations of the binary controls.
        """
        errors = partial(self.errors, state)
        low_nm, closed_below = self._edge(errors, min(low_nm, self.design_nm), limit)
        high_nm, closed_above = self._edge(errors, max(high_nm, self.design_nm), limit)
        return Band(low_nm, high_nm, not (closed_below and closed_above))

    def _new_comparison(self, state: int) -> Callable[[Real], tuple[Real, Matrix, Matrix | None]]:
        """Returns a function that simulates the chip at some wavelengths and compares it with its ideal.

        That function returns the relative errors, the complex factors of loss and phase that all optical
        paths share, and the transfer matrices if it solved for them. `state` is the index of a combination of
        the chip's binary electrical controls.
        """
        bench = self.bench
        built = self.bench.built
        settings = self.bench.settings[state]

        def undelayed(wavelengths_nm: Real) -> Matrix:
            """Returns factors, as wavelengths × outputs, that cancel the phase of the chip's latency.

            A plain delay from input to output does not count as an error.
            """
            betas = beta_rad_per_um(built.technology, wavelengths_nm) - beta_rad_per_um(built.technology)
            return np.exp(-1j * np.outer(betas, self.latency_um))

        if self.inputs is None:
            errors = self._errors(state, None)

            def of_matrices(wavelengths_nm: Real) -> tuple[Real, Matrix, Matrix]:
                matrices = bench.solver.transfer(settings, wavelengths_nm)
                factors = self._common(settings, wavelengths_nm)
                simulated = (
                    matrices * (undelayed(wavelengths_nm) / (built.scale * factors[:, None]))[..., None]
                )
                return errors(simulated, wavelengths_nm), factors, matrices

            return of_matrices
        (aimed,), launched = bench.aim(self.inputs, [state])
        size = float(np.linalg.norm(self.inputs)) or 1.0
        errors = self._errors(state, self.inputs, size)

        def of_anbits(wavelengths_nm: Real) -> tuple[Real, Matrix, None]:
            factors = self._common(aimed, wavelengths_nm)
            leaving = bench.leaving(aimed, launched, wavelengths_nm) * undelayed(wavelengths_nm)
            simulated = (
                bench.anbits(amplitudes, launched) / size for amplitudes in leaving / factors[:, None]
            )
            return errors(simulated, wavelengths_nm), factors, None

        return of_anbits

    def _errors(
        self, state: int, inputs: Matrix | None, size: float = 1
    ) -> Callable[[Iterable[Matrix], Real], Real]:
        """Returns a function that gives ‖simulated − ideal‖ / ‖ideal‖ for a chip at each wavelength.

        The simulated results are transfer matrices if `inputs` is None, and otherwise the outputs for those
        amplitudes, divided by their norm `size`. `state` indexes the combinations of the binary controls.
        Delay lines make the ideal depend on wavelength: wherever its norm is below that at the design
        wavelength, the latter is the divisor.
        """
        bench = self.bench
        circuit = self.bench.built.circuit
        scale = self.bench.built.scale
        controls = circuit.states[state]
        central = ideal_matrix(circuit, controls) if inputs is None else bench.ideal(state, inputs) / size
        matrices = ideal_spectrum(circuit, controls) if self.has_delays and circuit.is_linear else None

        def ideals(offsets_ghz: Real) -> Iterable[Matrix]:
            if matrices:
                return matrices(offsets_ghz) if inputs is None else matrices(offsets_ghz) @ inputs / size
            assert inputs is not None
            return (
                bench.ideal(state, inputs, detuned(circuit, offset_ghz)) / size for offset_ghz in offsets_ghz
            )

        def error(simulated: Matrix, ideal: Matrix) -> float:
            larger = max(ideal, central, key=np.linalg.norm)
            return relative_error(bench.aligned(simulated, ideal) + (larger - ideal), larger, scale)

        def errors(simulated: Iterable[Matrix], wavelengths_nm: Real) -> Real:
            if not self.has_delays:
                return np.array(
                    [relative_error(bench.aligned(result, central), central, scale) for result in simulated]
                )
            offsets_ghz = 1e6 * LIGHT_UM_PER_PS * (1 / wavelengths_nm - 1 / self.design_nm)
            return np.array(list(map(error, simulated, ideals(offsets_ghz))))

        return errors

    def _common(self, settings: Settings, wavelengths_nm: Real) -> Matrix:
        """Returns the loss and phase that a foundry's S-parameter data add to all optical paths alike.

        This is a complex factor for each wavelength, and does not count as an error. It is 1 without such
        data.
        """
        if not self.foundry:
            return np.ones(len(wavelengths_nm), complex)
        return shared_factor(self.bench.network, self.foundry, settings, wavelengths_nm)

    def _edge(self, errors: Errors, end_nm: float, limit: float) -> tuple[float, bool]:
        """Steps from the design wavelength towards `end_nm`, and returns the last with an error in `limit`.

        The second result is true if the error passed the limit before the search ended. `errors` gives the
        chip's error at some wavelengths. The steps resolve the chip's spectral fringes, which the user's
        wavelengths may be too coarse to show.
        """
        count = max(4, math.ceil(abs(end_nm - self.design_nm) / self.step_nm))
        steps = self.design_nm + (end_nm - self.design_nm) * (np.arange(min(count, MOST_STEPS) + 1) / count)
        for start in range(0, len(steps) - 1, _AT_ONCE):
            chunk = steps[start : start + _AT_ONCE + 1]
            over = ~(errors(chunk[1:]) <= limit)
            if over.any():
                # The data of a foundry model are good to a fraction of a step.
                for _ in range(2 if self.foundry else 6):
                    chunk = np.linspace(chunk[over.argmax()], chunk[over.argmax() + 1], 9)
                    over = np.append(~(errors(chunk[1:-1]) <= limit), True)
                return float(chunk[over.argmax()]), True
        return float(steps[-1]), False


def nominal_bands(bench: Bench) -> list[Band | None]:
    """Returns a chip's usable wavelength band for each combination of its binary electrical controls.

    In a band, the relative error with nominal devices and fixed phase settings is within `LIMIT`. An entry is
    None if the error is over that at the design wavelength.
    """
    if not multiplexed(bench.converters):
        # The nominal model has no reflections, so elimination serves its loops, and is many times as fast.
        network = bench.network
        bench = copy(bench)
        bench.solver = Solver(bench.built.netlist, bench.built.technology, *bench.ports, onward=True)
        bench.solver.network = network
    meter = Spectrometer(bench)
    return [meter.band(state) for state in range(len(bench.built.circuit.states))]


def _decibels(amplitudes: Matrix) -> Real:
    """Returns the power of each amplitude in dB, and no less than `FLOOR_DB`."""
    return 20 * np.log10(abs(amplitudes).clip(10 ** (FLOOR_DB / 20)))
