"""Checks any layout against a technology's design rules, and applies a designer's waivers."""

from apc_flows.signoff.drc import check_layout, judge, read_waivers

__all__ = ["check_layout", "judge", "read_waivers"]
