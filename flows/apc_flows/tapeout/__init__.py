"""From a build's folder to the files that a foundry and a packager need."""

from apc_flows.tapeout.package import Package, tapeout

__all__ = ["Package", "tapeout"]
