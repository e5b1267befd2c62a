"""Tries settings on a simulated chip with hidden errors, to see how well a calibration worked."""

from collections.abc import Sequence

import numpy as np

from apc_flows.folder.built import Built
from apc_flows.folder.settings import Drive, by_state
from apc_flows.lab.programming import nominal_settings
from apc_flows.probing import Bench
from apc_pdk.calibration.virtual import VirtualChip
from apc_pdk.correction.comparison import fidelity
from apc_pdk.simulation.sweep import Complex
from apc_pdk.synthesis import read_anbits
from apc_pdk.theory.gates import Matrix
from apc_pdk.variation.chip_model import ChipModel


def virtual_fidelities(
    built: Built,
    chip: VirtualChip,
    rows: Sequence[Drive],
    inputs: Matrix | None = None,
    fitted: ChipModel | None = None,
    by_voltage: bool = False,
) -> list[float]:
    """Applies electrical settings to a simulated chip, and returns its matrix's fidelity to the design.

    `rows` holds the settings. There is a fidelity, from 0 to 1, for each state of the electrical controls,
    and a loop that oscillates gets 0. As in a laboratory, on-chip receivers are read through power meters,
    whose gains are taken from the calibration `fitted`. With `by_voltage` the heaters get the rows' voltages,
    and not their currents.
    """
    hardware = chip.model.hardware
    network = hardware.network
    count = len(built.circuit.states)
    at_zero, per_unit = hardware.units
    nominal = network.values(by_state(nominal_settings(built, inputs).rows, built.netlist, count))
    applied: list[dict[str, float]] = [{} for _ in range(count)]
    for row in rows:
        device = built.netlist.devices[row.device]
        device_type = device.type
        columns = {**device.drive(built.technology, row.columns[device_type.setting], 0.0), **row.columns}
        applied[row.state][row.device] = columns[
            "voltage_v" if by_voltage and device_type.thermal else device_type.linear_column
        ]
    commands = network.values(applied)
    linear = ((commands.T - at_zero) / per_unit).T
    drives = np.where(
        hardware.thermal[:, None] & by_voltage, hardware.drives_at("voltage_v", commands), linear
    )
    heats = chip.heats(drives, by_voltage)
    unknown_gain_db = chip.model.port_db - (fitted.port_db if fitted else 0)
    meters = 10 ** ((unknown_gain_db[0] + unknown_gain_db[1:, None]) / 20) if reads_anbits(built) else 1.0
    fidelities = []
    for state in range(count):
        pairs = chip.compared(heats[:, [state]], nominal[:, [state]])
        least = min(_fidelity(built, made[0] * meters, wanted[0]) for made, wanted in pairs)
        model, values = chip.warmed(heats[:, [state]])
        fidelities.append(least if model.settles(values) else 0.0)
    return fidelities


def reads_anbits(built: Built) -> bool:
    """Returns true if the chip prepares its own input amplitudes and measures its outputs with receivers."""
    return built.circuit.source == "on_chip" and built.circuit.measure != "fibre"


def _fidelity(built: Built, made: Complex, wanted: Complex) -> float:
    """Returns the fidelity, from 0 to 1, of a fabricated chip's transfer matrix against the wanted one.

    The phases of fibre ports are ignored. If the chip has its own source and receivers, the complex output
    amplitudes recovered from the receivers' powers are compared instead, with their phases.
    """
    if not reads_anbits(built):
        return fidelity(made, wanted)
    bench = Bench(built)
    powers = (dict(zip(bench.outputs, abs(fields[:, 0]) ** 2, strict=True)) for fields in (made, wanted))
    read, ideal = (read_anbits(built.schematic, bench.programme, by_port) * built.scale for by_port in powers)
    if np.linalg.norm(ideal) < 1e-6:
        return fidelity(read[:, None], 0 * ideal[:, None])
    overlap = max(0.0, float(np.vdot(ideal, bench.aligned(read, ideal)).real))
    return (overlap / (float(np.linalg.norm(ideal) * np.linalg.norm(read)) or 1.0)) ** 2
