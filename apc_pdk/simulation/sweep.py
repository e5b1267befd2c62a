"""Elimination sweeps through a circuit's 2×2 couplers in order, and closes its loops by a small system.

Every array has a batch axis, for wavelengths, control states or samples. `gains` (paths × batch) are the
complex transmissions of the paths between couplers, and `angles` (nodes × batch) are the θ of each coupler's
[[cos θ, i sin θ], [i sin θ, cos θ]].
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apc_pdk.errors import BuildError

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
Index = NDArray[np.intp]
Angles = Real | Complex
"""Mixing angles are in rad. A complex one gives a coupler's two supermodes unequal losses."""

_CHUNK = 2**18
"""This many fields are held at once, which is few enough to stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """A sweep is the wiring of a circuit's 2×2 couplers (nodes), in the order in which light meets them.

    The paths between nodes are numbered: first one from each input, then two from each node. Each loop is cut
    open at one path. Fields are stored in rows called slots: one for each path, then one for the far side of
    each cut, and last one that is always dark.
    """

    inputs: int
    """The circuit has this many inputs."""
    feeds: Index
    """For each node, this gives the rows of the field array (slots) that enter its two ports."""
    levels: tuple[tuple[int, int], ...]
    """Each level is a range of nodes that do not feed each other, and so can be solved at once."""
    cuts: Index
    """The circuit's loops are cut open at the paths of these numbers."""
    outputs: Index
    """For each output, this gives the row of the field array (slot) that ends there."""

    @property
    def paths(self) -> int:
        """Returns a circuit's number of waveguide paths: one from each input, and two from each coupler."""
        return self.inputs + 2 * len(self.feeds)

    def transfer(self, gains: Complex, angles: Angles) -> Complex:
        """Returns the circuit's matrices, as batch × outputs × inputs.

        `gains` are the complex transmissions of the paths between couplers, as paths × batch. `angles` are
        the couplers' mixing angles in rad, as couplers × batch, or couplers × 1.
        """
        batch = gains.shape[1]
        step = max(4, _CHUNK // max(1, self.paths * (self.inputs + len(self.cuts))))
        result = np.empty((batch, len(self.outputs), self.inputs), complex)
        for low in range(0, batch, step):
            part = slice(low, low + step)
            slot_gains = self._slot_gains(gains[:, part])
            fields = self._open_fields(slot_gains, angles[:, part] if angles.shape[1] > 1 else angles)
            ends = _arriving(slot_gains, fields, self.outputs)
            result[part] = _closed(ends, _arriving(slot_gains, fields, self.cuts), self.inputs)
            # So that the next chunk gets the same memory: fresh pages cost as much as the sums.
            del fields
        return result

    def fields(self, gains: Complex, angles: Angles) -> Complex:
        """Returns the field just after each input and each coupler's exit, for a unit field at each input.

        The axes are batch × paths × inputs, where a path is the waveguide from such a place to the next
        coupler. `gains` are the paths' complex transmissions, and `angles` the couplers' mixing angles.
        """
        slot_gains = self._slot_gains(gains)
        fields = self._open_fields(slot_gains, angles)
        returning = _arriving(slot_gains, fields, self.cuts)
        return _closed(fields[: self.paths].swapaxes(0, 1), returning, self.inputs)

    def responses(self, gains: Complex, angles: Angles) -> Complex:
        """Returns the field at each output for a unit field put in at the start of each waveguide path.

        A path runs from an input or a coupler to the next. `gains` are the paths' complex transmissions, and
        `angles` the couplers' mixing angles. The result, batch × paths × outputs, is the adjoint field: times
        the forward field, it gives the derivative of the circuit's matrix by the logarithm of a path's gain.
        """
        slot_gains = self._slot_gains(gains)
        ends = np.concatenate([self.outputs, self.cuts])
        responses = np.zeros((*slot_gains.shape, len(ends)), complex)
        responses[ends, :, np.arange(len(ends))] = slot_gains[ends]
        mixers = self._mixers(slot_gains, angles)
        for low, high in reversed(self.levels):
            leaving = responses[self.inputs + 2 * low : self.inputs + 2 * high]
            mixer = mixers[low:high]
            responses[self.feeds[low:high]] = (
                mixer[:, 0] * leaving[0::2, None] + mixer[:, 1] * leaving[1::2, None]
            )
        responses = responses.swapaxes(0, 1)
        return _closed(responses[:, : self.paths], responses[:, self.paths : -1], len(self.outputs))

    def round_trip(self, gains: Complex, angles: Angles) -> Complex:
        """Returns the round-trip matrix of a circuit's feedback loops, as batch × cuts × cuts.

        A cut is the place at which a loop is opened. `gains` are the complex transmissions of the waveguides
        between couplers, and `angles` the couplers' mixing angles.
        """
        slot_gains = self._slot_gains(gains)
        return _arriving(slot_gains, self._open_fields(slot_gains, angles), self.cuts)[..., self.inputs :]

    def _slot_gains(self, gains: Complex) -> Complex:
        """Returns the transmissions of the waveguides between couplers, `gains`, with further rows appended.

        There is a row of ones for the far side of each place at which a loop is cut open, and last a row of
        zeros for ports that no light reaches.
        """
        batch = gains.shape[1]
        return np.concatenate([gains, np.ones((len(self.cuts), batch)), np.zeros((1, batch))])

    def _mixers(self, slot_gains: Complex, angles: Angles) -> Complex:
        """Returns each coupler's 2×2 matrix times the transmissions, `slot_gains`, of its input waveguides.

        The axes are couplers × output × input × batch × 1.
        """
        entering = slot_gains[self.feeds]
        bar, cross = np.cos(angles), 1j * np.sin(angles)
        mixers = np.empty((len(self.feeds), 2, 2, slot_gains.shape[1]), complex)
        for port in (0, 1):
            mixers[:, port, port] = bar * entering[:, port]
            mixers[:, 1 - port, port] = cross * entering[:, port]
        return mixers[..., None]

    def _open_fields(self, slot_gains: Complex, angles: Angles) -> Complex:
        """Returns the field at the start of each waveguide between couplers, with feedback loops cut open.

        The axes are rows × batch × sources, with the rows of `slot_gains`, the waveguides' transmissions.
        Each source is a unit field: first at each input, then at the far side of each cut.
        """
        sources = np.concatenate([np.arange(self.inputs), self.paths + np.arange(len(self.cuts))])
        fields = np.empty((*slot_gains.shape, len(sources)), complex)
        fields[sources] = np.eye(len(sources))[:, None]
        fields[-1] = 0
        leaving = fields[self.inputs : self.paths].reshape(len(self.feeds), 2, *fields.shape[1:])
        if angles.shape[1] == 1 < slot_gains.shape[1]:
            # The whole batch meets the same 2×2 matrix, and one product for each node is the quickest way.
            matrices = self._mixers(np.ones((len(slot_gains), 1), complex), angles)[..., 0, 0]
            gains = slot_gains[self.feeds, :, None]
            for low, high in self.levels:
                entering = fields[self.feeds[low:high]]
                flat = (high - low, 2, -1)
                entering *= gains[low:high]
                np.matmul(matrices[low:high], entering.reshape(flat), out=leaving[low:high].reshape(flat))
            return fields
        mixers = self._mixers(slot_gains, angles)
        for low, high in self.levels:
            entering = fields[self.feeds[low:high]]
            np.multiply(mixers[low:high, :, 0], entering[:, :1], out=leaving[low:high])
            leaving[low:high] += mixers[low:high, :, 1] * entering[:, 1:]
        return fields


def unsteady() -> BuildError:
    """Returns the error for a loop whose round-trip gain is exactly 1."""
    cause = "A loop returns its light unchanged, so it has no steady state."
    return BuildError(cause, "Lower the loop's gain.")


def _arriving(slot_gains: Complex, fields: Complex, slots: Index) -> Complex:
    """Returns the fields at the ends of some waveguides: `fields` at their starts times `slot_gains`.

    `slots` picks the waveguides by their rows in both arrays. The result is batch × waveguides × sources.
    """
    return (slot_gains[slots, :, None] * fields[slots]).swapaxes(0, 1)


def _closed(wanted: Complex, returning: Complex, ports: int) -> Complex:
    """Returns a circuit's fields with its feedback loops closed, from those found with them cut open.

    `wanted` holds the fields of interest, and `returning` those that come back to the cuts. Both have a
    column for light launched at each of the `ports` ports, then one for light launched at each cut. The
    result has only the ports' columns.
    """
    cuts = returning.shape[1]
    if not cuts:
        return wanted
    try:
        circulating = np.linalg.solve(np.eye(cuts) - returning[..., ports:], returning[..., :ports])
    except np.linalg.LinAlgError:
        raise unsteady() from None
    return wanted[..., :ports] + wanted[..., ports:] @ circulating
