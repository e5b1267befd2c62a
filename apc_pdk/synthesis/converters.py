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
    """Returns a circuit's blocks with a converter at each port that carries time bins or two carriers.

    Raises BuildError if the technology or the circuit cannot have the description's encodings.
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
    """Replaces an anbit's net, among the nets that have ports, by the one-rail net `line` with one port."""
    return dict((line, (net,)) if net == anbit else (net, names) for net, names in ports.items())


@dataclass
class _ConverterBuilder:
    """This adds the blocks and nets of one time or frequency converter to those of a circuit."""

    converter: Converter
    technology: Technology
    blocks: list[Block]
    rails: dict[str, int]

    def add_demultiplexer(self) -> str:
        """Adds the blocks that part two time bins or carriers onto an anbit's rails. Returns the port's net.

        The early time bin is delayed until the late one arrives.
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
        """Adds the blocks that put an anbit's two rails on two time bins or carriers. Returns the
        port's net.
        """
        first, second = self.add_with_outputs(Wire, [self.converter.net], 2)
        if self.converter.encoding == "frequency":
            first, second = self.add_with_outputs(FanIn, [first, self.shifted(second, UPSHIFTER)], 2)
        late = self.delayed(second)
        line = self.new_net()
        self.add(FanIn, [first, late], [line, None], tunable=True)
        return line

    def delayed(self, net: str) -> str:
        """Adds the converter's delay line behind a net, and returns the net that leaves the line.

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
        """Adds a frequency shifter behind a net, if the technology has one, and returns the net
        that follows.
        """
        if not shifter.available(self.technology):
            return net
        return self.add_with_outputs(DeviceBlock, [net], 1, device=Device(shifter.kind))[0]

    def new_net(self) -> str:
        """Adds a net of one rail for use inside the converter, and returns its name."""
        name = unused(f"{self.converter.net}.line", self.rails)
        self.rails[name] = 1
        return name

    def add_with_outputs(
        self, block_type: type[Block], inputs: Sequence[str], count: int, **fields: Any
    ) -> list[str]:
        """Adds a block of the converter that drives `count` new nets of one rail, and returns their names."""
        outputs = [self.new_net() for _ in range(count)]
        self.add(block_type, inputs, outputs, **fields)
        return outputs

    def add(
        self, block_type: type[Block], inputs: Sequence[str], outputs: Sequence[str | None], **fields: Any
    ) -> None:
        """Adds a block of the converter between these nets, under a name that no other block has."""
        name = unused(f"{self.converter.net}.{CONVERTER}", {block.name for block in self.blocks})
        self.blocks.append(block_type(name, tuple(inputs), tuple(outputs), in_converter=True, **fields))


def inner_nets(diagram: Diagram) -> set[str]:
    """Returns the nets inside time and frequency converters, where an amplifier would unbalance the arms."""
    blocks = [block for block in diagram.blocks if block.in_converter]
    driven = {net for block in blocks for net in block.outputs}
    return {net for block in blocks for net in block.inputs if net in driven}


def arm_losses_db(fan: Fan, schematic: Schematic) -> list[float]:
    """Returns the loss in dB of each arm of the unbalanced MZI that a converter's fan opens or closes."""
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
    """Returns the share of the power on its first arm with which a converter's fan evens out the
    arms' loss.
    """
    first_db, second_db = arm_losses_db(fan, schematic)
    return 1 / (1 + 10 ** ((second_db - first_db) / 10))


def carrier_phases(schematic: Schematic, technology: Technology) -> Iterator[tuple[int, float]]:
    """Yields, for each frequency converter, the phase in radians that the second carrier gains over the
    first.

    Each comes with the index of a waveguide segment of the anbit's second rail, where it can be made up for.
    Through the converter's MZI the phase is that of the mean of its arms, less a quarter turn.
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
    """Returns, by device, the mean in µm of the shortest and the longest path from `sources` to its exit.

    A path is followed no further than the first frequency shifter that it meets.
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
