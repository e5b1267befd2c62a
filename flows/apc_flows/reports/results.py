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

_UNSEEN = "A differential receiver cannot see an output's global phase, so {}."


@dataclass(frozen=True)
class Result:
    """A simulation's result: its JSON, its lines for the terminal, and its plot."""

    data: dict[str, Any]
    lines: list[str]
    figure: Callable[[], Any] | None = None
    """Draws its matplotlib figure. Only then is matplotlib imported."""


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def when(circuit: Circuit, state: int) -> str:
    return f" when {state_name(circuit, state)}" if circuit.controls else ""


def error_text(error: float) -> str:
    return f"{error:.2g}" if not error <= NOISE else "< 1e-9"


def compared_json(circuit: Circuit, outputs: Compared, found: str = "simulated") -> dict[str, Any]:
    return {
        "ideal": nets_json(circuit, circuit.outputs, outputs.ideal),
        found: nets_json(circuit, circuit.outputs, outputs.found),
        "error": finite(outputs.error),
    }


def outputs_table(circuit: Circuit, columns: dict[str, Matrix], size: float) -> list[str]:
    """A row for each rail, and for an anbit its place on the Bloch sphere."""
    nets = [by_net(circuit, circuit.outputs, tidied(rails, size)) for rails in columns.values()]
    rows = [["", *columns]]
    for net in circuit.outputs:
        rails = range(circuit.dimensions[net])
        rows += [[f"{net}[{rail}]", *(spelt(own[net][rail], 6) for own in nets)] for rail in rails]
        if len(rails) == 2:
            rows.append([f"{net}: r, θ, φ", *(_bloch_text(own[net]) for own in nets)])
    return table(rows)


def _bloch_text(anbit: Matrix) -> str:
    radius, *angles, _ = bloch(anbit)
    return ", ".join([f"{radius:.4g}", *(f"{round(math.degrees(angle), 2) % 360:g}°" for angle in angles)])


def anbits_result(bench: Bench, inputs: Matrix, states: Sequence[int]) -> Result:
    built, circuit = bench.built, bench.built.circuit
    outcomes = run(bench, inputs, states)
    launched = outcomes[0][1].launched
    launched_mw = {port: abs(field) ** 2 for port, field in launched.items()}
    lines = [f"{circuit.name}: amplitudes in √mW; simulated ones are divided by the scale, {built.scale:.4g}"]
    if not circuit.is_linear or [*launched] != circuit.input_rails:
        powers = ", ".join(f"{port} {power:.6g} mW" for port, power in launched_mw.items())
        lines.append(f"In the input waveguides: {powers}")
    entries, notes, strong = [], [], list[str]()
    for outputs, response in outcomes:
        state = outputs.state
        entry = {"controls": circuit.states[state], **compared_json(circuit, outputs)}
        entries.append(entry | {"powers_mw": dict(response.powers_mw)})
        lines += ["", f"Outputs{when(circuit, state)}, with error {error_text(outputs.error)}"]
        columns = {"ideal": outputs.ideal, "simulated": outputs.found}
        lines += outputs_table(circuit, columns, _size(outputs.ideal, inputs))
        if circuit.source == "on_chip":
            rows = aimed_drives(built, [response.settings])
            entries[-1]["settings"] = {row.device: {"pad": row.pad, **row.columns} for row in rows}
            lines += _changed(rows, bench.settings[state])
        if circuit.measure != "fibre":
            powers_mw = tidied(np.array([*response.powers_mw.values()])).real
            cells = [[port, f"{power:.6g}"] for port, power in zip(bench.outputs, powers_mw, strict=True)]
            lines += ["", *table([["detector", "power_mw"], *cells])]
        notes += _saturation(bench, response)
        if not circuit.is_linear:
            strong += power_notes(
                circuit, built.technology, bench.kerr_effects, circuit.states[state], inputs
            )
    notes = [*notes[:1], *dict.fromkeys(strong)]
    notes += [_UNSEEN.format("that is taken from the ideal")] * (circuit.measure == "differential")
    data = {"inputs": nets_json(circuit, circuit.inputs, inputs), "launched_mw": launched_mw}
    first = outcomes[0][0]
    return Result(
        {**data, "states": entries, "notes": notes},
        lines,
        lambda: _figure(bench, first.state, inputs, first.found, first.ideal, "simulated"),
    )


def readings_result(bench: Bench, found: Matrix, inputs: Matrix | None, state: int) -> Result:
    """With the inputs that were sent, the ideal outputs are shown beside the measured."""
    circuit, ideal = bench.built.circuit, None
    title, phase = f"{circuit.name}: outputs in √mW, divided by the scale", "its largest rail is made real"
    data: dict[str, Any] = {"measured": nets_json(circuit, circuit.outputs, found)}
    columns = {"measured": found}
    if inputs is not None:
        outputs = compare(bench, state, inputs, found)
        ideal, found, phase = outputs.ideal, outputs.found, "that is taken from the ideal"
        data = {"controls": circuit.states[state], **compared_json(circuit, outputs, "measured")}
        title += f", with error {error_text(outputs.error)}{when(circuit, state)}"
        columns = {"ideal": ideal, "measured": found}
    return Result(
        data | {"notes": [_UNSEEN.format(phase)] * (circuit.measure == "differential")},
        [title, *outputs_table(circuit, columns, float(np.abs([*columns.values()]).max()))],
        lambda: _figure(bench, state, inputs, found, ideal, "measured"),
    )


def _changed(rows: Sequence[Drive], stored: Settings) -> list[str]:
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


def _saturation(bench: Bench, response: Response) -> list[str]:
    found = linear_range(bench.network, response.settings)
    if found is None or sum(abs(field) ** 2 for field in response.launched.values()) <= found.input_mw:
        return []
    return [
        f"Above {found.input_mw:.3g} mW at the inputs, the amplifier '{found.amplifier}' may saturate, "
        "which this simulation leaves out."
    ]


def _size(ideal: Matrix, inputs: Matrix) -> float:
    """What the outputs' rounding noise is judged against."""
    size, sent = float(np.abs(ideal).max()), float(np.abs(inputs).max())
    return size if size > NOISE * 1e-3 * sent else sent


def _figure(
    bench: Bench, state: int, inputs: Matrix | None, found: Matrix, ideal: Matrix | None, how: str
) -> Any:
    from apc_flows.reports.plots import anbit_plot, shown_nets

    circuit = bench.built.circuit
    nets = shown_nets(circuit, inputs, found, ideal)
    title = shortened(circuit.name + when(circuit, state), 40) + f". Dot: {how}"
    title += "" if ideal is None else ". Ring: ideal"
    if len(nets) < len(circuit.outputs) + (0 if inputs is None else len(circuit.inputs)):
        title += ". The first nets only"
    return anbit_plot(nets, title)
