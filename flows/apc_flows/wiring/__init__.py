"""Wires from every terminal to its pad and to ground, on one metal layer with no crossing."""

from apc_pdk.technology.current import full_current_ma

__all__ = ["full_current_ma"]
