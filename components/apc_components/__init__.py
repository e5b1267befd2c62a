"""This package gives gdsfactory cells for APC devices and gates, and a `gf.Pdk` for each technology."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from apc_components.cells.circuit_cells import *  # noqa: F403
    from apc_components.cells.device_cells import *  # noqa: F403
    from apc_components.cells.gate_cells import *  # noqa: F403
    from apc_components.cells.pdk import get_pdk
    from apc_components.cells.sax_models import models, sax_circuit
    from apc_components.cells.waveguide_cells import bend, straight

# ruff: noqa: F405
__all__ = [
    "all_optical_gate",
    "amplifier",
    "attenuator",
    "bend",
    "circuit",
    "controlled_gate",
    "converter",
    "crossing",
    "delay",
    "fan_in",
    "fan_out",
    "feedback",
    "g_gate",
    "get_pdk",
    "grating",
    "heater",
    "kerr_coupler",
    "kerr_ring",
    "m_gate",
    "mesh",
    "mmi",
    "mode_converter",
    "models",
    "pad",
    "photodiode",
    "read_anbits",
    "receiver",
    "sax_circuit",
    "sequential",
    "source",
    "splitter_rotator",
    "spm",
    "straight",
    "terminator",
    "tunable_coupler",
    "u_gate",
]


def __getattr__(name: str) -> Any:
    # Imported on first use: the checks read this package's shapes, and must not pay for gdsfactory.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (
        import_module(f"{__name__}.cells.{module}")
        for module in ("device_cells", "gate_cells", "circuit_cells", "waveguide_cells", "sax_models", "pdk")
    )
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
