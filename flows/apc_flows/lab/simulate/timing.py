"""This module sends anbit pulses through a chip, and finds what has arrived at the end of each pulse."""

from dataclasses import dataclass

import numpy as np

from apc_flows.lab.simulate.anbits import Compared, compare
from apc_flows.probing import Bench
from apc_pdk.blocks import FanOut, OscillatorDelay, Source
from apc_pdk.encodings.refusals import require_one_channel
from apc_pdk.errors import InputError
from apc_pdk.simulation.delays import MOST_ECHOES, Impulse, side_by_side
from apc_pdk.simulation.pulses import Timing, waveform
from apc_pdk.simulation.sweep import Real
from apc_pdk.synthesis.diagram import OSCILLATOR
from apc_pdk.theory.gates import Matrix

NO_LIMIT = "not limited by the circuit, only by modulators, gratings and detectors"
_STEPS_PER_PULSE = 1e6
"""A pulse is read this small a part of its width before it ends."""
_MOST_EDGES = 4000


@dataclass(frozen=True)
class Train:
    """A train holds a chip's outputs over time, for a pulse of each of some anbits."""

    pulses: list[Compared]
    """These compare the outputs with the ideal at the end of each pulse."""
    times_ps: Real
    """Times count from the first pulse's entry. The fields hold from each time until the next."""
    fields: Matrix
    """The output amplitudes are in √mW, as times × output ports."""


def signal_response(bench: Bench, state: int, most: int = MOST_ECHOES) -> Impulse:
    """Returns a chip's impulse response from its input amplitudes to its output ports.

    A coherent receiver's local oscillator is left out. `state` indexes the state of the electrical controls,
    and at most `most` echoes are followed round the chip's loops.
    """
    require_one_channel(bench.converters, "Trains of pulses")
    built = bench.built
    rails = len(bench.built.circuit.input_rails)
    if built.circuit.source == "fibre":
        whole = bench.solver.impulse_response(bench.settings[state], most=most)
        return Impulse(whole.delays_ps, whole.taps[..., :rails])
    diagram = built.schematic.diagram
    blocked = []
    if built.circuit.measure == "coherent":
        net = diagram.blocks_of(Source)[0].outputs[-1]
        delays = diagram.blocks_of(OscillatorDelay)
        net = next((delay.outputs[0] for delay in delays if delay.inputs == (net,)), net)
        splitter = next(fan for fan in diagram.blocks_of(FanOut) if fan.inputs == (net,))
        blocked = [unit.device for unit in built.schematic.hardware[splitter.name].units]
    aims = (bench.aim(rail, [state])[0][0] for rail in np.eye(rails))
    return side_by_side(
        built.technology,
        [bench.solver.impulse_response(settings, blocked, most // rails) for settings in aims],
    )


def send(bench: Bench, state: int, anbits: Matrix, speed: Timing, period_ps: float, duty: float) -> Train:
    """Simulates a train of optical pulses through a linear chip, and returns its outputs over time.

    Each row of `anbits` is one pulse's input amplitudes, and `state` indexes the state of the electrical
    controls. A pulse lasts `duty` of the period, and `speed` gives the chip's latency and settling time. A
    local oscillator that comes by fibre shines throughout.
    """
    circuit = bench.built.circuit
    if not circuit.is_linear:
        cause = "The chip is nonlinear, and pulses of a given anbit are followed only through linear chips."
        remedy = "Leave out --input for its timing at low power, or --pulses for its steady outputs."
        raise InputError(cause, remedy)
    if circuit.source == "on_chip" and len(anbits) > 1:
        raise InputError(
            "The chip's source sets an anbit with heaters, which are too slow to change it between pulses.",
            "Give each input once, for one pulse of the laser.",
        )
    aims = [bench.aim(anbit, [state]) for anbit in anbits]
    (settings,), launched = aims[0]
    impulse = bench.solver.impulse_response(settings)
    entering = np.array([[amplitudes[port] for port in bench.inputs] for _, amplitudes in aims])
    steady = np.array([port == OSCILLATOR for port in bench.inputs])
    background = impulse.taps.sum(axis=0) @ (entering[0] * steady)

    def fields(times_ps: Real) -> Matrix:
        return waveform(impulse, entering * ~steady, period_ps, duty, times_ps) + background

    starts = np.arange(len(anbits)) * period_ps
    instant = duty * period_ps / _STEPS_PER_PULSE
    ends = fields(speed.latency_ps + starts + duty * period_ps - instant)
    pulses = [
        compare(bench, state, anbit, bench.anbits(leaving, launched))
        for anbit, leaving in zip(anbits, ends, strict=True)
    ]
    shown = impulse.delays_ps[impulse.delays_ps <= speed.latency_ps + speed.settling_ps + instant]
    edges = np.concatenate([starts, starts + duty * period_ps])
    last = edges.max() + shown.max() + period_ps / 2
    echoes = impulse.delays_ps[impulse.delays_ps < last]
    times = np.add.outer(edges, echoes[: _MOST_EDGES + 1]).ravel()
    times = np.unique(times[times < last].round(6))
    if len(times) > _MOST_EDGES:
        times = np.linspace(times[0], last, _MOST_EDGES, endpoint=False)
    times = np.concatenate([[0.0], times, [last]])
    return Train(pulses, times, fields(times + max(instant, 1e-6)))


def duration(time_ps: float) -> str:
    """Returns a time as text, in ps or ns."""
    return f"{time_ps:.4g} ps" if time_ps < 1000 else f"{time_ps / 1000:.4g} ns"


def rate(speed: Timing) -> str:
    """Returns a chip's highest symbol rate as text, in Ganbit/s, or says that the circuit sets no limit.

    An anbit is one symbol: a pair of complex amplitudes.
    """
    return NO_LIMIT if speed.highest_rate_ghz is None else f"{speed.highest_rate_ghz:.3g} Ganbit/s"
