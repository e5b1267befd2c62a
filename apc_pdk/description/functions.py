"""This module lets `apc_pdk.theory.taylor` expand a circuit, with the Kerr effect of its technology."""

from collections.abc import Mapping

from apc_pdk.description.builder import Design
from apc_pdk.description.circuit import Circuit
from apc_pdk.description.ideal import evaluate
from apc_pdk.description.kerr_gates import kerr_effects
from apc_pdk.gates import State
from apc_pdk.theory.expansion import Function, as_function


@as_function.register(Circuit)
@as_function.register(Design)
def circuit_function(
    gate: Circuit | Design,
    state: State | None = None,
    kerr: Mapping[str, float] | None = None,
    loss_db: Mapping[str, float] | None = None,
) -> Function:
    """This function returns a Python function from the circuit `gate`'s input amplitudes to its outputs.

    Both are arrays with a row for each waveguide and a column for each sample. `state` gives 0 or 1 for each
    electrical control bit. `kerr` gives each nonlinear gate's phase in rad/mW, and `loss_db` its loss, by the
    gate's name. Without `kerr`, the circuit's technology gives both.
    """
    circuit = gate.circuit() if isinstance(gate, Design) else gate
    if kerr is None and not circuit.is_linear:
        from apc_pdk.technology import load_technology

        effects = kerr_effects(circuit, load_technology(circuit.technology))
        kerr = {name: effect.rad_per_mw for name, effect in effects.items()}
        loss_db = {name: effect.loss_db for name, effect in effects.items()} | dict(loss_db or {})
    return lambda samples: evaluate(circuit, state, samples, kerr, loss_db)
