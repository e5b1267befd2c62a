"""Technologies: every process number, as data."""

from apc_pdk.technology.loader import load_technology, shipped_technologies
from apc_pdk.technology.schema import Layer, Technology, nm
from apc_pdk.technology.writer import technology_yaml

__all__ = ["Layer", "Technology", "load_technology", "nm", "shipped_technologies", "technology_yaml"]
