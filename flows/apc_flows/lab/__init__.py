"""The laboratory's side of a built chip: simulate it, estimate its yield, calibrate it, and program it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from apc_flows.lab.calibration.measuring import Calibration, calibrate
    from apc_flows.lab.calibration.virtual_bench import VirtualBench
    from apc_flows.lab.new_settings import settings
    from apc_flows.lab.simulate.spectra import spectrum
    from apc_flows.lab.yields import estimate_yield

__all__ = ["Calibration", "VirtualBench", "calibrate", "estimate_yield", "settings", "spectrum"]
_MODULES = {
    "Calibration": "calibration.measuring",
    "VirtualBench": "calibration.virtual_bench",
    "calibrate": "calibration.measuring",
    "estimate_yield": "yields",
    "settings": "new_settings",
    "spectrum": "simulate.spectra",
}


def __getattr__(name: str) -> Any:
    """Imports a public name when it is first used, so that no command pays for the others' libraries."""
    if name not in _MODULES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
