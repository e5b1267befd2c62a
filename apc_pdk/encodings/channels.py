"""This module says at which port, time and carrier each amplitude of a chip's inputs and outputs lies."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from apc_pdk.description import Circuit
from apc_pdk.graph import unused

MULTIPLEXED = ("time", "frequency")
"""In these encodings, an anbit's two amplitudes share one mode of the waveguide."""


@dataclass(frozen=True)
class Converter:
    """A converter joins an anbit's two waveguides to the one port that carries it in another encoding.

    That port has the name of the net, the input or output that the anbit is on.
    """

    net: str
    encoding: str
    entering: bool
    """This is true at an input of the chip, and false at an output."""
    separation: float = 0.0
    """This is the distance between the anbit's two time bins in ps, or between its two carriers in GHz."""
    delay_name: str = field(default="", compare=False)
    """This is the name of the converter's delay line, which no gate shares."""
    line: str = field(default="", compare=False)
    """Once a time or frequency converter is synthesised, this names the net between it and its port."""
    blocks: tuple[str, ...] = field(default=(), compare=False)
    """Once a time or frequency converter is synthesised, these name the pieces of hardware it is made of."""

    @property
    def delay_ps(self) -> float:
        """Returns the delay between the arms of the MZI that multiplexes two signals, or 0 without one.

        It is one time bin for time multiplexing, and half a period of the beat between the two optical
        carriers for frequency multiplexing.
        """
        return 500 / self.separation if self.encoding == "frequency" else self.separation


class Channel(NamedTuple):
    """A channel is the port, time bin and carrier at which one amplitude enters or leaves the chip."""

    port: str
    time_ps: float = 0.0
    """This is the bin's time. At an output it leaves out the delay of the shortest path through the chip."""
    carrier: int = 0
    """This is 0 for the design wavelength, and 1 for the carrier that is one spacing higher in frequency."""


def converters_of(circuit: Circuit) -> tuple[Converter, ...]:
    """Returns a multiplexer or demultiplexer for each circuit port that has two amplitudes in one waveguide.

    The two are modes, polarisations, time bins or optical carriers, and the converter puts them on two
    waveguides or takes them from two.

    Behind a time-multiplexed input, the bins of an output are twice as far apart. The circuit then sees light
    in three bins, and only the middle one holds both amplitudes. With equal spacings the side bins of each
    waveguide would fall on the other's result, and a passive chip could only apply matrices whose two
    diagonal entries are equal.
    """
    doubled = any(circuit.encodings.get(net) == "time" for net in circuit.inputs)
    converters = []
    taken = {gate.name for gate in circuit.gates}
    for net, encoding in circuit.encodings.items():
        entering = net in circuit.inputs
        bin_ps = 2 * circuit.bin_ps if doubled and not entering else circuit.bin_ps
        apart = {"time": bin_ps, "frequency": circuit.spacing_ghz}
        name = unused(f"{net}.delay", taken)
        taken.add(name)
        converters.append(Converter(net, encoding, entering, apart.get(encoding, 0.0), name))
    return tuple(converters)


def multiplexed(converters: Sequence[Converter]) -> str:
    """Returns `time` or `frequency` if a chip's ports are multiplexed in that way, and otherwise "".

    `converters` are the multiplexers and demultiplexers at those ports.
    """
    return next((converter.encoding for converter in converters if converter.encoding in MULTIPLEXED), "")


def channels(ports: Sequence[str], converters: Sequence[Converter]) -> dict[str, Channel]:
    """Returns the port, time bin and optical carrier of each complex amplitude at these ports of a chip.

    A port that `converters` multiplex in time or frequency has two, under the keys `port[0]` and `port[1]`.
    Any other has one, under its own name, on carrier 0 and at the time of the inputs' later bin.
    """
    middle = max(
        (
            converter.separation
            for converter in converters
            if converter.encoding == "time" and converter.entering
        ),
        default=0,
    )
    by_rail = {}
    for port in ports:
        converter = next(
            (
                converter
                for converter in converters
                if converter.net == port and converter.encoding in MULTIPLEXED
            ),
            None,
        )
        if converter is None:
            by_rail[port] = Channel(port, middle)
            continue
        first_bin_ps = 0 if converter.entering else middle
        for rail in (0, 1):
            time_ps = first_bin_ps + rail * converter.separation
            timed = converter.encoding == "time"
            by_rail[f"{port}[{rail}]"] = Channel(port, time_ps) if timed else Channel(port, middle, rail)
    return by_rail
