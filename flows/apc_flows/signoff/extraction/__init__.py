"""Extraction finds the devices, the waveguides and the nets of metal in a layout's bare polygons.

Start at `extractor`. `recognition` finds devices by their shapes, `joints` traces the waveguides between
them, and `spacing`, `metal_checks` and `foreign_checks` report what would disturb them.
"""

from apc_flows.signoff.extraction.extractor import Extraction, extract
