"""This module defines the converters of the time and frequency encodings as blocks: unbalanced MZIs, and
frequency shifters.

The fan beside the port is an MZI, whose split makes up for the loss of the longer arm.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from apc_pdk.blocks import Block, DelayLine, DeviceBlock, Fan, FanIn, FanOut, Wire
from apc_pdk.description import Circuit
from apc_pdk.devices import DOWNSHIFTER, UPSHIFTER, Device, DeviceType
from apc_pdk.devices.ports import opposite
from apc_pdk.devices.propagation import LIGHT_UM_PER_PS, waveguide_length_um
from apc_pdk.encodings.channels import MULTIPLEXED, Converter, converters_of
from apc_pdk.encodings.refusals import require_encodable
from apc_pdk.errors import BuildError
from apc_pdk.graph import forward_order, unused
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.synthesis.delay_gates import delay_um, least_delay_nm
from apc_pdk.synthesis.diagram import CONVERTER, Diagram
from apc_pdk.synthesis.schematic import Schematic
from apc_pdk.technology import Technology, nm


def with_converters(diagram: Diagram, circuit: Circuit, technology: Technology) -> Diagram:
    """Returns a circuit's block diagram with a (de)multiplexer at each time- or frequency-encoded port.

    It converts between two time bins or carriers in one waveguide, and two separate waveguides. Raises
    BuildError if the technology or the circuit cannot have the encodings that the design asks for.
    """
    if not circuit.encodings:
        return diagram
    require_encodable(circuit, technology)
    blocks = list(diagram.blocks)
    rails = dict(diagram.rails)
    inputs, outputs = diagram.inputs, diagram.outputs
    converters = []
    for converter in converters_of(circuit):
        if converter.encoding in MULTIPLEXED:
            first_block = len(blocks)
            builder = _ConverterBuilder(converter, technology, blocks, rails)
            if converter.entering:
                line = builder.add_demultiplexer()
                inputs = _with_one_port(inputs, converter.net, line)
            else:
                line = builder.add_multiplexer()
                outputs = _with_one_port(outputs, converter.net, line)
            converter = replace(
                converter, line=line, blocks=tuple(block.name for block in blocks[first_block:])
            )
        converters.append(converter)
    return replace(
        diagram,
        blocks=tuple(blocks),
        rails=rails,
        inputs=inputs,
        outputs=outputs,
        converters=tuple(converters),
    )


def _with_one_port(ports: dict[str, tuple[str, ...]], anbit: str, line: str) -> dict[str, tuple[str, ...]]:
    """Returns `ports` with the two-waveguide signal `anbit` replaced by the single waveguide `line`.

    `ports` gives each signal's port names. The one port of `line` is named after the signal that it replaces.
    """
    return dict((line, (net,)) if net == anbit else (net, names) for net, names in ports.items())


@dataclass
class _ConverterBuilder:
    """This adds the blocks and nets of one time or frequency converter to those of a circuit."""

    converter: Converter
    technology: Technology
    blocks: list[Block]
    rails: dict[str, int]

    def add_demultiplexer(self) -> str:
        """Adds the components that separate two time bins or carriers into two waveguides.

        The early time bin is delayed until the late one arrives. Returns the name of the input waveguide.
        """
        line = self.new_net()
        first, second = self.add_with_outputs(FanOut, [line], 2, tunable=True)
        if self.converter.encoding == "time":
            rails = [self.delayed(first), second]
        else:
            low, high = self.add_with_outputs(FanIn, [first, self.delayed(second)], 2)
            rails = [low, self.shifted(high, DOWNSHIFTER)]
        self.add(Wire, rails, [self.converter.net])
        return line

    def add_multiplexer(self) -> str:
        """Adds the components that merge two waveguides into one, as two time bins or two carriers.

        Returns the name of the output waveguide.
        """
        first, second = self.add_with_outputs(Wire, [self.converter.net], 2)
        if self.converter.encoding == "frequency":
            first, second = self.add_with_outputs(FanIn, [first, self.shifted(second, UPSHIFTER)], 2)
        late = self.delayed(second)
        line = self.new_net()
        self.add(FanIn, [first, late], [line, None], tunable=True)
        return line

    def delayed(self, net: str) -> str:
        """Adds a (de)multiplexer's delay line after the waveguide `net`, and returns its output's name.

        Raises BuildError if the delay is shorter than the shortest line that can be drawn.
        """
        converter = self.converter
        late = self.new_net()
        length_nm = nm(delay_um(self.technology, converter.delay_ps))
        ratio = length_nm / least_delay_nm(self.technology)
        if ratio < 1:
            cause = (
                f"'{converter.net}' needs a delay of {converter.delay_ps:.3g} ps, "
                "which is less than four bends add."
            )
            if converter.encoding == "time":
                raise BuildError(
                    cause, f"Give a bin_ps of {math.ceil(converter.separation / ratio)} or more."
                )
            raise BuildError(
                cause, f"Give a spacing_ghz of {math.floor(converter.separation * ratio)} or less."
            )
        self.blocks.append(
            DelayLine(converter.delay_name, (net,), (late,), in_converter=True, length_nm=length_nm)
        )
        return late

    def shifted(self, net: str, shifter: DeviceType) -> str:
        """Adds a frequency shifter after the waveguide named `net`, and returns its output's name.

        If the technology has no such shifter, nothing is added and `net` is returned.
        """
        if not shifter.available(self.technology):
            return net
        return self.add_with_outputs(DeviceBlock, [net], 1, device=Device(shifter.kind))[0]

    def new_net(self) -> str:
        """Adds a single-waveguide connection inside the (de)multiplexer being built; returns its name."""
        name = unused(f"{self.converter.net}.line", self.rails)
        self.rails[name] = 1
        return name

    def add_with_outputs(
        self, block_type: type[Block], inputs: Sequence[str], count: int, **fields: Any
    ) -> list[str]:
        """Adds a component with `count` new output waveguides to the (de)multiplexer being built.

        Returns the names of those waveguides. `fields` go to the constructor of `block_type`.
        """
        outputs = [self.new_net() for _ in range(count)]
        self.add(block_type, inputs, outputs, **fields)
        return outputs

    def add(
        self, block_type: type[Block], inputs: Sequence[str], outputs: Sequence[str | None], **fields: Any
    ) -> None:
        """Adds a component, under an unused name, to the time or frequency (de)multiplexer being built.

        `inputs` and `outputs` name its connections, with None for a terminated output. `fields` go to the
        constructor of `block_type`.
        """
        name = unused(f"{self.converter.net}.{CONVERTER}", {block.name for block in self.blocks})
        self.blocks.append(block_type(name, tuple(inputs), tuple(outputs), in_converter=True, **fields))


def inner_nets(diagram: Diagram) -> set[str]:
    """Returns the names of the connections inside a circuit's time and frequency (de)multiplexers.

    An amplifier there would unbalance the arms of their interferometers.
    """
    blocks = [block for block in diagram.blocks if block.in_converter]
    driven = {net for block in blocks for net in block.outputs}
    return {net for block in blocks for net in block.inputs if net in driven}


def arm_losses_db(fan: Fan, schematic: Schematic) -> list[float]:
    """Returns the loss in dB of each arm of a time or frequency (de)multiplexer's unbalanced MZI.

    `fan` is the splitter or the combiner at one end of that MZI.
    """
    lines = [line for line in schematic.diagram.blocks_of(DelayLine) if line.in_converter]
    losses_db = []
    for branch in fan.branches:
        nets = {str(branch)}
        line_db = 0.0
        for line in lines:
            if branch in line.inputs + line.outputs:
                nets = {*line.inputs, *line.kept_outputs}
                line_db = schematic.hardware[line.name].loss_db
        losses_db.append(line_db + sum(schematic.net_loss_db[net] for net in sorted(nets)))
    return losses_db


def balancing_share(fan: Fan, schematic: Schematic) -> float:
    """Returns the fraction of the power to put on an unbalanced MZI's first arm, to even out their loss.

    `fan` is the splitter or the combiner at one end of that MZI, in a time or frequency (de)multiplexer.
    """
    first_db, second_db = arm_losses_db(fan, schematic)
    return 1 / (1 + 10 ** ((second_db - first_db) / 10))


def carrier_phases(schematic: Schematic, technology: Technology) -> Iterator[tuple[int, float]]:
    """Yields, for each frequency (de)multiplexer, the phase that its second carrier gains over the first.

    Each item is the index in `schematic.segments` of a waveguide where the phase can be made up for, and the
    phase in radians. Through the (de)multiplexer's MZI it is that of the mean of the arms, less π/2.
    """
    diagram, netlist = schematic.diagram, schematic.netlist
    for converter in diagram.converters:
        if converter.encoding != "frequency":
            continue
        if converter.entering:
            lengths_um = _mean_lengths_um(netlist, technology, [converter.net])
            downshifters = netlist.where(lambda device_type: device_type.shift < 0)
            length_um = sum(lengths_um.get(name, 0.0) for name in downshifters)
        else:
            sources = netlist.where(lambda device_type: device_type.shift > 0) or schematic.input_ports
            length_um = _mean_lengths_um(netlist, technology, sources)[converter.net]
        rad_per_um = math.tau * converter.separation / 1000 * technology.waveguide.ng / LIGHT_UM_PER_PS
        (wire,) = (block for block in diagram.blocks_of(Wire) if block.name in converter.blocks)
        yield schematic.hardware[wire.name].outputs[1], rad_per_um * length_um - math.pi / 2


def _mean_lengths_um(netlist: Netlist, technology: Technology, sources: Sequence[str]) -> dict[str, float]:
    """Returns, by device, the mean in µm of the shortest and the longest optical path to its output.

    The paths start at the devices named in `sources`, and end at the first frequency shifter that they meet.
    """
    links = {link.a: link for link in netlist.links}

    def exits(name: str, entry: str = "") -> list[tuple[str, str]]:
        device_type = netlist.devices[name].type
        if device_type.mixes or not entry:
            ports = device_type.ports
        elif device_type.shift:
            ports = ()
        else:
            ports = (opposite(entry),)
        return [(name, port) for port in ports if (name, port) in links]

    ranges_um = {pin: (0.0, 0.0) for name in sources for pin in exits(name)}
    order, _ = forward_order(list(ranges_um), lambda pin: [(0, onward) for onward in exits(*links[pin].b)])
    means_um: dict[str, float] = {}
    for pin in order:
        link = links[pin]
        device_name = link.b[0]
        straight_nm = link.straight_nm + netlist.devices[device_name].length_nm
        step_um = waveguide_length_um(technology, straight_nm, link.bends)
        shortest, longest = (length_um + step_um for length_um in ranges_um[pin])
        means_um[device_name] = (shortest + longest) / 2
        for onward in exits(*link.b):
            known_shortest, known_longest = ranges_um.get(onward, (shortest, longest))
            ranges_um[onward] = min(known_shortest, shortest), max(known_longest, longest)
    return means_um
