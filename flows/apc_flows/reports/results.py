"""The results of `apc simulate --input` and `--powers`, and what every simulation's result shares."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from apc_flows.folder.settings import Drive
from apc_flows.lab.chips import SAME_RAD, aimed_drives
from apc_flows.lab.simulate.anbits import NOISE, Compared, compare, run, state_name, tidied
from apc_flows.lab.simulate.json_form import nets_json
from apc_flows.probing import Bench, Response
from apc_pdk.captions import shortened
from apc_pdk.description import Circuit
from apc_pdk.description.circuit import by_net
from apc_pdk.description.notation import finite, spelt
from apc_pdk.simulation import Settings, linear_range
from apc_pdk.synthesis.kerr_limits import power_notes
from apc_pdk.theory import bloch
from apc_pdk.theory.gates import Matrix


@dataclass(frozen=True)
class Result:
    """A simulation's result: its JSON, its lines for the terminal, and its plot."""

    data: dict[str, Any]
    lines: list[str]
    figure: Callable[[], Any] | None = None
    """This function draws the result's plot, so that matplotlib is imported only if one is wanted."""


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Returns rows of cells as indented lines for the terminal, with the columns aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def when(circuit: Circuit, state: int) -> str:
    """Returns a heading's suffix: " when " and the value of each of a circuit's control bits.

    `state` indexes the combinations of those bits. A circuit without control bits gets an empty string.
    """
    return f" when {state_name(circuit, state)}" if circuit.controls else ""


def error_text(error: float) -> str:
    """Returns a relative error to two figures, or "< 1e-9" if it is only rounding noise."""
    return f"{error:.2g}" if not error <= NOISE else "< 1e-9"


def compared_json(circuit: Circuit, outputs: Compared, origin: str = "simulated") -> dict[str, Any]:
    """Returns a chip's ideal outputs, its actual ones under the key `origin`, and their error, for JSON."""
    return {
        "ideal": nets_json(circuit, circuit.outputs, outputs.ideal),
        origin: nets_json(circuit, circuit.outputs, outputs.simulated),
        "error": finite(outputs.error),
    }


def outputs_table(circuit: Circuit, columns: dict[str, Matrix], size: float) -> list[str]:
    """Returns the lines of a terminal table of a circuit's complex output amplitudes, one row per waveguide.

    An output on two waveguides also gets a row of its Bloch-sphere radius and angles. `columns` has the
    amplitudes under each heading. Those far below the amplitude `size` are rounding noise, and show as 0.
    """
    nets = [by_net(circuit, circuit.outputs, tidied(rails, size)) for rails in columns.values()]
    rows = [["", *columns]]
    for net in circuit.outputs:
        rails = range(circuit.dimensions[net])
        rows += [[f"{net}[{rail}]", *(spelt(column[net][rail], 6) for column in nets)] for rail in rails]
        if len(rails) == 2:
            rows.append([f"{net}: r, θ, φ", *(_bloch_text(column[net]) for column in nets)])
    return table(rows)


def _bloch_text(anbit: Matrix) -> str:
    radius, *angles, _ = bloch(anbit)
    return ", ".join([f"{radius:.4g}", *(f"{round(math.degrees(angle), 2) % 360:g}°" for angle in angles)])


def anbits_result(bench: Bench, inputs: Matrix, states: Sequence[int]) -> Result:
    """Simulates a chip for these complex input amplitudes in √mW, and compares its outputs with the ideal.

    `bench` is the chip's simulation set-up, and `states` indexes the combinations of control bits to run.
    Returns JSON data, lines for the terminal, and a function that plots the first combination.
    """
    built, circuit = bench.built, bench.built.circuit
    outcomes = run(bench, inputs, states)
    launched = outcomes[0][1].launched
    launched_mw = {port: abs(field) ** 2 for port, field in launched.items()}
    lines = [f"{circuit.name}: amplitudes in √mW; simulated ones are divided by the scale, {built.scale:.4g}"]
    if not circuit.is_linear or [*launched] != circuit.input_rails:
        powers = ", ".join(f"{port} {power:.6g} mW" for port, power in launched_mw.items())
        lines.append(f"In the input waveguides: {powers}")
    entries = []
    saturation_notes: list[str] = []
    kerr_notes: list[str] = []
    for outputs, response in outcomes:
        state = outputs.state
        entry = {"controls": circuit.states[state], **compared_json(circuit, outputs)}
        entries.append(entry | {"powers_mw": dict(response.powers_mw)})
        lines += ["", f"Outputs{when(circuit, state)}, with error {error_text(outputs.error)}"]
        columns = {"ideal": outputs.ideal, "simulated": outputs.simulated}
        lines += outputs_table(circuit, columns, _reference_amplitude(outputs.ideal, inputs))
        if circuit.source == "on_chip":
            rows = aimed_drives(built, [response.settings])
            entries[-1]["settings"] = {row.device: {"pad": row.pad, **row.columns} for row in rows}
            lines += _source_settings_lines(rows, bench.settings[state])
        if circuit.measure != "fibre":
            powers_mw = tidied(np.array([*response.powers_mw.values()])).real
            cells = [[port, f"{power:.6g}"] for port, power in zip(bench.outputs, powers_mw, strict=True)]
            lines += ["", *table([["detector", "power_mw"], *cells])]
        saturation_notes += _saturation_notes(bench, response)
        if not circuit.is_linear:
            kerr_notes += power_notes(
                circuit, built.technology, bench.kerr_effects, circuit.states[state], inputs
            )
    notes = [*saturation_notes[:1], *dict.fromkeys(kerr_notes)]
    notes += _global_phase_notes(circuit, "that is taken from the ideal")
    data = {"inputs": nets_json(circuit, circuit.inputs, inputs), "launched_mw": launched_mw}
    first = outcomes[0][0]
    return Result(
        {**data, "states": entries, "notes": notes},
        lines,
        lambda: _figure(bench, first.state, inputs, first.simulated, first.ideal, "simulated"),
    )


def readings_result(bench: Bench, measured: Matrix, inputs: Matrix | None, state: int) -> Result:
    """Formats the complex output amplitudes in √mW that were recovered from a chip's measured powers.

    If the `inputs` that were sent are given, the ideal outputs and the error are shown too, for the
    combination of control bits numbered `state`. Returns JSON data, lines for the terminal, and a function
    that plots.
    """
    circuit = bench.built.circuit
    ideal = None
    title = f"{circuit.name}: outputs in √mW, divided by the scale"
    phase = "its largest rail is made real"
    data: dict[str, Any] = {"measured": nets_json(circuit, circuit.outputs, measured)}
    columns = {"measured": measured}
    if inputs is not None:
        outputs = compare(bench, state, inputs, measured)
        ideal, measured = outputs.ideal, outputs.simulated
        phase = "that is taken from the ideal"
        data = {"controls": circuit.states[state], **compared_json(circuit, outputs, "measured")}
        title += f", with error {error_text(outputs.error)}{when(circuit, state)}"
        columns = {"ideal": ideal, "measured": measured}
    return Result(
        data | {"notes": _global_phase_notes(circuit, phase)},
        [title, *outputs_table(circuit, columns, float(np.abs([*columns.values()]).max()))],
        lambda: _figure(bench, state, inputs, measured, ideal, "measured"),
    )


def _global_phase_notes(circuit: Circuit, choice: str) -> list[str]:
    """Returns a list with a note that the chip's differential receivers cannot measure global phase.

    `choice` ends the sentence, and says how that phase was chosen. With other receivers the list is empty.
    """
    if circuit.measure != "differential":
        return []
    return [f"A differential receiver cannot see an output's global phase, so {choice}."]


def _source_settings_lines(rows: Sequence[Drive], stored: Settings) -> list[str]:
    """Returns a terminal table of the heaters to retune so that the on-chip source makes a requested input.

    `rows` are the settings that the input needs. Only those that differ from `stored`, the values in
    settings.csv, are listed.
    """
    columns = ("phase_rad", "power_mw", "current_ma", "voltage_v")
    cells = [
        [row.device, row.pad, *(f"{row.columns[column]:.6g}" for column in columns)]
        for row in rows
        if abs(row.columns.get("gain_db", row.columns["phase_rad"]) - stored[row.device]) > SAME_RAD
    ]
    if not cells:
        return ["", "The settings in settings.csv prepare these inputs."]
    title = "Heaters that prepare these inputs; the others stay as in settings.csv"
    return ["", title, *table([["heater", "pad", *columns], *cells])]


def _saturation_notes(bench: Bench, response: Response) -> list[str]:
    """Returns a note if the launched power is more than the chip's amplifiers can amplify linearly."""
    linear = linear_range(bench.network, response.settings)
    if linear is None or sum(abs(field) ** 2 for field in response.launched.values()) <= linear.input_mw:
        return []
    return [
        f"Above {linear.input_mw:.3g} mW at the inputs, the amplifier '{linear.amplifier}' may saturate, "
        "which this simulation leaves out."
    ]


def _reference_amplitude(ideal: Matrix, inputs: Matrix) -> float:
    """Returns the amplitude beside which much smaller ones are printed as 0, as rounding noise.

    It is the largest of the `ideal` outputs or, if those are all dark, the largest of the `inputs`.
    """
    size, sent = float(np.abs(ideal).max()), float(np.abs(inputs).max())
    return size if size > NOISE * 1e-3 * sent else sent


def _figure(
    bench: Bench, state: int, inputs: Matrix | None, outputs: Matrix, ideal: Matrix | None, how: str
) -> Any:
    """Returns a figure of a chip's complex input and output amplitudes, as phasors and on Bloch spheres.

    The title names the combination of control bits numbered `state`, and `how` is "simulated" or "measured".
    """
    from apc_flows.reports.plots import anbit_plot, shown_nets

    circuit = bench.built.circuit
    nets = shown_nets(circuit, inputs, outputs, ideal)
    title = shortened(circuit.name + when(circuit, state), 40) + f". Dot: {how}"
    if ideal is not None:
        title += ". Ring: ideal"
    if len(nets) < len(circuit.outputs) + (0 if inputs is None else len(circuit.inputs)):
        title += ". The first nets only"
    return anbit_plot(nets, title)
