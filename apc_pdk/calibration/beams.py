"""Light through a chip in many steps at once, forward or backward, with one launch in each step.

The solver's `Sweep` carries the light of every input. A reading has one input lit, so a fit that uses this
instead does a sixteenth of the work on a 16×16 mesh.
"""

import numpy as np

from apc_pdk.simulation.sweep import Complex, Real, Sweep


class Beams:
    """This propagates light through a chip, forward or backward, for many steps of a calibration at once.

    `gains` are the waveguides' complex transmissions, as waveguides × steps. `angles` are the couplers'
    mixing angles in rad, as couplers × steps or × 1. Fields are arrays of rows × launches × steps, in the
    precision of the gains. There is a row for each waveguide, one for each place where a loop is cut, and a
    dark one.
    """

    def __init__(self, sweep: Sweep, gains: Complex, angles: Real) -> None:
        self.sweep = sweep
        self.gains = gains[:, None]
        self.bar = np.cos(angles).astype(gains.dtype)[:, None]
        self.cross = (1j * np.sin(angles)).astype(gains.dtype)[:, None]

    def darkness(self, launches: int = 1) -> Complex:
        """Returns an array of zero optical fields, in which a caller sets the light to launch into the chip.

        It is waveguides × `launches` × measurements, where a launch is one independent excitation.
        """
        slots = self.sweep.paths + len(self.sweep.cuts) + 1
        return np.zeros((slots, launches, self.gains.shape[-1]), self.gains.dtype)

    def forward(self, launched: Complex) -> tuple[Complex, Complex]:
        """Propagates light through the chip, and returns the fields at each waveguide's start and end.

        `launched` is the field injected at each start, and may be overwritten. All three arrays are
        waveguides × independent excitations × measurements.
        """
        sweep, inputs = self.sweep, self.sweep.inputs
        starts = self._opened(launched, sweep.paths + np.arange(len(sweep.cuts)))
        ends = np.empty_like(starts)
        ends[sweep.paths :] = starts[sweep.paths :]
        ends[:inputs] = starts[:inputs] * self.gains[:inputs]
        for low, high in sweep.levels:
            upper, lower = ends[sweep.feeds[low:high, 0]], ends[sweep.feeds[low:high, 1]]
            bar, cross = self.bar[low:high], self.cross[low:high]
            paths = slice(inputs + 2 * low, inputs + 2 * high)
            leaving = starts[paths]
            leaving[0::2] += bar * upper + cross * lower
            leaving[1::2] += cross * upper + bar * lower
            np.multiply(leaving, self.gains[paths], out=ends[paths])
        return _closed(starts, ends[sweep.cuts]), _closed(ends, ends[sweep.cuts])

    def backward(self, launched: Complex) -> Complex:
        """Sends the fields `launched` backward from the waveguides' ends, and returns those at the starts.

        By reciprocity, that is how the ends respond to a field at each start. `launched` may be overwritten.
        """
        sweep, inputs = self.sweep, self.sweep.inputs
        fields = self._opened(launched, sweep.cuts)
        for low, high in reversed(sweep.levels):
            paths = slice(inputs + 2 * low, inputs + 2 * high)
            leaving = fields[paths]
            leaving *= self.gains[paths]
            bar, cross = self.bar[low:high], self.cross[low:high]
            fields[sweep.feeds[low:high, 0]] += bar * leaving[0::2] + cross * leaving[1::2]
            fields[sweep.feeds[low:high, 1]] += cross * leaving[0::2] + bar * leaving[1::2]
        fields[:inputs] *= self.gains[:inputs]
        return _closed(fields, fields[sweep.paths : -1])

    def _opened(self, launched: Complex, slots: np.ndarray) -> Complex:
        """Returns the injected fields `launched` with one more excitation for each optical feedback loop.

        Loops are solved by cutting them open. Each new excitation is a unit field at one cut, whose row of
        the array is given by `slots`.
        """
        if not len(slots):
            return launched
        more = self.darkness(len(slots))
        more[slots, np.arange(len(slots))] = 1
        return np.concatenate([launched, more], axis=1)


def _closed(fields: Complex, returning: Complex) -> Complex:
    """Returns the fields in a circuit with feedback loops, from those found with the loops cut open.

    `fields` is waveguides × excitations × measurements, and its last excitations are unit fields at the cuts.
    `returning` is what comes back round to each cut.
    """
    cuts = len(returning)
    if not cuts:
        return fields
    by_step = returning.transpose(2, 0, 1)
    circulating = np.linalg.solve(
        np.eye(cuts, dtype=fields.dtype) - by_step[..., -cuts:], by_step[..., :-cuts]
    )
    closed = fields[:, :-cuts].copy()
    for cut, strength in enumerate(circulating.transpose(1, 2, 0)):
        closed += fields[:, cut - cuts, None] * strength
    return closed
