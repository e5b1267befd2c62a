"""What a layout's polygons hold: devices, the guides between them, and nets of metal."""

from apc_flows.extraction.extractor import Extraction, extract
