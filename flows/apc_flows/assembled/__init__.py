"""Proves a layout that its user assembled: programs its circuit for their waveguides, then signs it off."""

from apc_flows.assembled.proof import verify_layout
