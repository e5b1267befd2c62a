"""These checks refuse what an anbit's encoding cannot do, each with its reason."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from apc_pdk.description import Circuit, ideal_matrix
from apc_pdk.devices import FACETS, UPSHIFTER
from apc_pdk.encodings.channels import MULTIPLEXED, Converter, converters_of, multiplexed
from apc_pdk.errors import BuildError
from apc_pdk.graph import forward_order
from apc_pdk.technology import Technology

_ROUNDING = 1e-10
_SHIFTER = "Use a technology with a frequency_shifter, such as reference_active."
_HOW_TO_GET = {
    "mode": "Solve one for its waveguide, as docs/encodings.md shows, or use cornerstone_si220.",
    "polarisation": "Import a PDK that has one, with --cell splitter_rotator=NAME, or use reference_active.",
}


def require_encodable(circuit: Circuit, technology: Technology) -> None:
    """Raises BuildError unless this technology can multiplex the circuit's inputs and outputs as it asks.

    A port may carry two amplitudes as two modes, polarisations, time bins or optical carriers.
    """
    used = set(circuit.encodings.values())
    for encoding, facet in FACETS.items():
        if encoding in used and not facet.available(technology):
            cause = (
                f"The encoding '{encoding}' needs {facet.converter.called}, and {technology.name} has none."
            )
            raise BuildError(cause, _HOW_TO_GET[encoding], circuit.place)
    if len({facet.parameters(technology).port_pitch_um for key, facet in FACETS.items() if key in used}) > 1:
        cause = (
            "The mode converter and the splitter-rotator differ in port_pitch_um, so their leads would too."
        )
        raise BuildError(cause, "Use one of the two encodings on a chip.", circuit.place)
    if used >= {*MULTIPLEXED}:
        cause = "A frequency converter has two delays, which would smear the time bins on the same chip."
        raise BuildError(cause, "Use one of 'time' and 'frequency' on a chip.", circuit.place)
    require_programmable(circuit, converters_of(circuit), technology)


def require_programmable(circuit: Circuit, converters: Sequence[Converter], technology: Technology) -> None:
    """Raises BuildError if a circuit cannot run on a chip with time- or frequency-multiplexed ports.

    `converters` are the multiplexers at the chip's ports. Those two kinds allow no loop, delay line, Kerr
    element, or on-chip source or receiver.
    """
    if not (encoding := multiplexed(converters)):
        return
    remedy = "Use the space, mode or polarisation encoding."
    if (circuit.source, circuit.measure) != ("fibre", "fibre"):
        cause = f"An on-chip source or receiver cannot tell the channels of the encoding '{encoding}' apart."
        raise BuildError(
            cause, "Remove 'source' and 'measure'. " + remedy.replace("Use", "Or use"), circuit.place
        )
    readers = {net: gate for gate in circuit.gates for net in gate.inputs}
    _, looping = forward_order(
        circuit.gates, lambda gate: [(gate, readers[net]) for net in gate.outputs if net in readers]
    )
    if refused := [*looping, *(gate for gate in circuit.gates if gate.type.delays or gate.type.nonlinear)]:
        gate = refused[0]
        does = "closes a loop" if gate in looping else f"is of type {gate.kind}"
        cause = f"Gate '{gate.name}' {does}, and the encoding '{encoding}' takes no loop, delay or Kerr gate."
        raise BuildError(cause, remedy, gate.place)
    if encoding == "frequency" and not UPSHIFTER.available(technology):
        _require_carriers_apart(circuit, converters, technology)


def _require_carriers_apart(
    circuit: Circuit, converters: Sequence[Converter], technology: Technology
) -> None:
    """Raises BuildError if a frequency-multiplexed circuit must move light between its optical carriers.

    A chip without a frequency shifter cannot do that.
    """
    passive = f"A passive chip mixes no frequencies, and {technology.name} has no frequency shifter"
    if sum(converter.encoding == "frequency" for converter in converters) < len(
        circuit.inputs + circuit.outputs
    ):
        cause = f"{passive}, so it cannot change the encoding 'frequency' to another."
        raise BuildError(cause, f"Give every input and output that encoding. {_SHIFTER}", circuit.place)
    for state in circuit.states:
        matrix = np.abs(ideal_matrix(circuit, state))
        if max(matrix[0::2, 1::2].max(), matrix[1::2, 0::2].max()) > _ROUNDING * matrix.max():
            cause = f"{passive}, so it can only apply diagonal matrices to frequency-encoded anbits."
            raise BuildError(cause, _SHIFTER, circuit.place)


def with_encodings_of(chip: Circuit, design: Circuit) -> Circuit:
    """Returns `design`, a new circuit to run on an existing `chip`, with that chip's port multiplexing.

    That is each port's encoding (mode, polarisation, time or frequency) and the spacing of time bins and
    carriers. Raises BuildError if the design asks for others.
    """
    ends = zip(design.inputs + design.outputs, chip.inputs + chip.outputs, strict=False)
    encodings = {net: chip.encodings[chip_net] for net, chip_net in ends if chip_net in chip.encodings}
    adopted = replace(design, encodings=encodings, bin_ps=chip.bin_ps, spacing_ghz=chip.spacing_ghz)
    if design.encodings and converters_of(design) != converters_of(adopted):
        cause = "The design's encodings, bins or carriers are not the chip's, and no setting changes those."
        raise BuildError(cause, "Leave them out of the design, or build a new chip.", design.place)
    return adopted


def require_space(converters: Sequence[Converter], what: str, remedy: str) -> None:
    """Raises BuildError if any of a chip's ports is multiplexed, for an analysis that cannot model that.

    `converters` are the chip's mode, polarisation, time or frequency multiplexers. `what` names the analysis
    in the message as a plural, such as "Pulses", and `remedy` is the advice that follows.
    """
    if converters:
        net, encoding = converters[0].net, converters[0].encoding
        cause = f"{what} have no model of the converter that the encoding '{encoding}' gives '{net}'."
        raise BuildError(cause, remedy)


def require_one_channel(converters: Sequence[Converter], what: str) -> None:
    """Raises BuildError if any of a chip's port multiplexers, `converters`, works in time or frequency.

    `what` names the analysis that cannot model those, as a plural for the message.
    """
    shared = [converter for converter in converters if converter.encoding in MULTIPLEXED]
    require_space(shared, what, "Use --input and --wavelengths, which follow each bin and carrier.")
