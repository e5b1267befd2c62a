"""gdsfactory cells for APC devices and gates, and a `gf.Pdk` for each technology."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from apc_components.devices import (
        amplifier,
        attenuator,
        crossing,
        grating,
        heater,
        mmi,
        pad,
        photodiode,
        terminator,
        tunable_coupler,
    )
    from apc_components.gates import (
        all_optical_gate,
        circuit,
        controlled_gate,
        fan_in,
        fan_out,
        feedback,
        g_gate,
        m_gate,
        mesh,
        read_anbits,
        receiver,
        sequential,
        source,
        spm,
        u_gate,
    )
    from apc_components.guides import bend, straight
    from apc_components.pdk import get_pdk

__all__ = [
    "all_optical_gate",
    "amplifier",
    "attenuator",
    "bend",
    "circuit",
    "controlled_gate",
    "crossing",
    "fan_in",
    "fan_out",
    "feedback",
    "g_gate",
    "get_pdk",
    "grating",
    "heater",
    "m_gate",
    "mesh",
    "mmi",
    "pad",
    "photodiode",
    "read_anbits",
    "receiver",
    "sequential",
    "source",
    "spm",
    "straight",
    "terminator",
    "tunable_coupler",
    "u_gate",
]


def __getattr__(name: str) -> Any:
    # Imported on first use: a build draws with this package too, and must not pay for gdsfactory.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (import_module(f"{__name__}.{module}") for module in ("devices", "gates", "guides", "pdk"))
    return next(getattr(module, name) for module in modules if name in module.__all__)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
