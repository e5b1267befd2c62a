"""Checks a layout that its user assembled: a circuit's cell, routed by hand, among other structures.

Start at `matching`. `isolation` picks the circuit out of the layout, and `pad_search` finds its pads.
"""

from apc_flows.signoff.assembled.matching import compare_chip, extract_chip, remarks, unequal_leads
