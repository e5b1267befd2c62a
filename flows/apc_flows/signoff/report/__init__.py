"""Gathers the checks' findings and a chip's figures as the contents of report.json."""

from apc_flows.signoff.figures.reciprocity import symmetries
