"""A design's size, numbers of devices, power and loss, for the report."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import cast

import numpy as np

from apc_flows.folder.built import Stored
from apc_flows.folder.formats.report_figures import DesignMetrics
from apc_flows.signoff.figures.fibre_loss import fibre_couplers
from apc_flows.signoff.function import Outcome
from apc_pdk.devices import DEVICE_TYPES
from apc_pdk.synthesis import Schematic


def design_metrics(
    stored: Stored, outcomes: Sequence[Outcome], size_um: tuple[float, float], filament_rise_k: float | None
) -> DesignMetrics:
    """Returns a design's size, device counts, electrical power and loss, as `metrics` in report.json.

    `size_um` is the die's width and height, and `filament_rise_k` the hottest heater's temperature rise.
    `outcomes` has the simulation for each combination of the control bits, and is empty if the chip was not
    simulated.
    """
    left, bottom, right, top = stored.record.core_box_um
    insertion_loss_db = 0.0 - 20 * math.log10(stored.scale)
    metrics: dict[str, float | None] = {
        "width_um": round(size_um[0], 3),
        "height_um": round(size_um[1], 3),
        "core_width_um": round(right - left, 3),
        "core_height_um": round(top - bottom, 3),
        "rows": stored.record.rows,
        "mzis": count_mzis(stored.schematic),
        **_device_counts(stored.schematic),
        "gratings": len(stored.ports),
        "pads": sum(bool(pad.net) for pad in stored.pads),
        "power_mw": _power_mw(stored),
        "expected_power_mw": _expected_power_mw(stored),
        "insertion_loss_db": insertion_loss_db,
        "fibre_loss_db": insertion_loss_db + fibre_couplers(stored).loss_db,
    }
    if not stored.technology.phase_shifter.thermal:
        voltages = (abs(row.columns.get("voltage_v") or 0.0) for row in stored.drives)
        metrics["voltage_v"] = max(voltages, default=0.0)
    if outcomes and stored.circuit.is_linear:
        metrics["norm"] = max(float(np.linalg.norm(outcome.ideal, 2)) for outcome in outcomes)
    metrics["filament_rise_k"] = filament_rise_k
    return cast(DesignMetrics, metrics)  # The device types name their own keys, which mypy cannot see.


def count_mzis(schematic: Schematic) -> int:
    """Counts a chip's tunable Mach-Zehnder interferometers. A 2×2 element of one coupler does not count."""
    return sum(bool(unit.arms) for hardware in schematic.hardware.values() for unit in hardware.units)


def _device_counts(schematic: Schematic) -> dict[str, int]:
    """Counts a chip's devices by type, under the keys that report.json has for them, such as `heaters`."""
    counts = Counter(device.type for device in schematic.netlist.devices.values())
    return {
        device_type.metric: counts[device_type] for device_type in DEVICE_TYPES.values() if device_type.metric
    }


def _power_mw(stored: Stored) -> float:
    """Returns the electrical power (mW) that a chip draws with its computed phase and gain settings.

    Each combination of its control bits has settings of its own, and the one that needs most counts.
    """
    power_by_state: defaultdict[int, float] = defaultdict(float)
    for row in stored.drives:
        power_by_state[row.state] += row.columns["power_mw"]
    return max(power_by_state.values(), default=0.0)


def _expected_power_mw(stored: Stored) -> float:
    """Returns the mean electrical power (mW) that a fabricated chip draws once it is calibrated.

    Fabrication randomises every phase, so each phase shifter then supplies π on average. The combination of
    control bits that needs most counts.
    """
    power_by_state: defaultdict[int, float] = defaultdict(float)
    for row in stored.drives:
        device = stored.schematic.netlist.devices[row.device]
        drive = device.drive(stored.technology, math.pi, 0.0) if device.type.periodic else row.columns
        power_by_state[row.state] += drive["power_mw"]
    return max(power_by_state.values(), default=0.0)
