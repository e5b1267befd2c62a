"""Gathers the checks' findings and a chip's figures as the contents of report.json."""
