"""Turns a build's folder into the files that a foundry and a packager need."""

from apc_flows.tapeout.package import Package, tapeout

__all__ = ["Package", "tapeout"]
