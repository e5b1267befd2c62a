"""Settings tried on a virtual chip."""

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
    """In each control state, against the design that `built` holds. A loop that oscillates gets 0.

    As in a laboratory, receivers are read through their meters, and `fitted` says how strongly each reads.
    """
    hardware, count = chip.model.hardware, len(built.circuit.states)
    network, (at_zero, per_unit) = hardware.network, hardware.units
    nominal = network.values(by_state(nominal_settings(built, inputs).rows, built.netlist, count))
    applied: list[dict[str, float]] = [{} for _ in range(count)]
    for row in rows:
        device = built.netlist.devices[row.device]
        own = device.type
        columns = {**device.drive(built.technology, row.columns[own.setting], 0.0), **row.columns}
        applied[row.state][row.device] = columns[
            "voltage_v" if by_voltage and own.thermal else own.linear_column
        ]
    told = network.values(applied)
    linear = ((told.T - at_zero) / per_unit).T
    drives = np.where(hardware.thermal[:, None] & by_voltage, hardware.drives_at("voltage_v", told), linear)
    heats, left_db = chip.heats(drives, by_voltage), chip.model.port_db - (fitted.port_db if fitted else 0)
    meters = 10 ** ((left_db[0] + left_db[1:, None]) / 20) if reads_anbits(built) else 1.0
    found = []
    for state in range(count):
        pairs = chip.compared(heats[:, [state]], nominal[:, [state]])
        least = min(_fidelity(built, made[0] * meters, wanted[0]) for made, wanted in pairs)
        model, values = chip.warmed(heats[:, [state]])
        found.append(least * model.settles(values))
    return found


def reads_anbits(built: Built) -> bool:
    return built.circuit.source == "on_chip" and built.circuit.measure != "fibre"


def _fidelity(built: Built, made: Complex, wanted: Complex) -> float:
    """Between a source and receivers no phase is forgiven: it is that of the anbits which the powers give."""
    if not reads_anbits(built):
        return fidelity(made, wanted)
    bench = Bench(built)
    powers = (dict(zip(bench.outputs, abs(fields[:, 0]) ** 2, strict=True)) for fields in (made, wanted))
    read, ideal = (read_anbits(built.schematic, bench.programme, own) * built.scale for own in powers)
    if np.linalg.norm(ideal) < 1e-6:
        return fidelity(read[:, None], 0 * ideal[:, None])
    overlap = max(0.0, float(np.vdot(ideal, bench.aligned(read, ideal)).real))
    return (overlap / (float(np.linalg.norm(ideal) * np.linalg.norm(read)) or 1.0)) ** 2
