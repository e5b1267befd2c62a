"""Counts pads to show, before anything is placed, that a circuit is far too large for a die.

The count takes the fewest pads that the circuit could need and the most that the die could hold, so it
never refuses a circuit that fits. One that it lets through may still not fit.
"""

from apc_flows.die.shortages import Shortage
from apc_pdk.description import Circuit, Gate
from apc_pdk.synthesis.fusion import fuse
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.process import Die


def fewest_phase_shifters(circuit: Circuit) -> int:
    """Returns a lower bound on the number of phase shifters that any chip for this circuit has."""
    built, _ = fuse(circuit)
    return sum(_shifters_in_mesh(gate, built) for gate in built.gates)


def _shifters_in_mesh(gate: Gate, circuit: Circuit) -> int:
    """Returns a lower bound on the phase shifters in the MZI mesh that applies one gate's matrix.

    It counts the matrix's real parameters, less an overall scale and a phase on each port, which neighbouring
    gates may supply. It is 0 for a 2×2 gate, which may be a fixed coupler, and for a mesh that cannot realise
    every matrix.
    """
    if not gate.takes_any_matrix or gate.matrix is None or max(gate.matrix.shape) <= 2:
        return 0
    rows, columns = gate.matrix.shape
    outputs = zip(gate.outputs, circuit.output_dimensions(gate), strict=True)
    rows = max(rows - sum(rails for net, rails in outputs if net is None), 0)
    parameters = 2 * rows * columns
    if gate.type.unitary:
        parameters -= rows**2
    return max(parameters - rows - columns, 0)


def pad_shortage(technology: Technology, phase_shifters: int, die: Die) -> Shortage | None:
    """Returns what a die lacks to give each of so many phase shifters a pad, or None if it may have room.

    At their densest, pads lie along the north and south edges in two staggered rows, half a pitch apart.
    """
    if die.template and phase_shifters <= 2 * die.template.pad_count:
        return None
    on_one_side = -(-phase_shifters // 2)
    needed_nm = (on_one_side - 1) * (nm(technology.pads.pitch_um) // 2)
    available_nm = max(nm(die.width_um - 2 * technology.margin_um), 0)
    if needed_nm <= available_nm:
        return None
    needs = f"those of its {phase_shifters:,} or more phase shifters, in two staggered rows a side, need"
    return Shortage("pads", f"{needs} at least", needed_nm, available_nm)
