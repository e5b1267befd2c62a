"""This folder holds the shipped technologies, and reads, checks and writes technology files.

A technology holds every number of a fabrication process, as data.
"""

from apc_pdk.shipped import shipped_technologies
from apc_pdk.technology.loader import load_technology
from apc_pdk.technology.schema import Technology
from apc_pdk.technology.writer import technology_yaml
from apc_pdk.technology_sections.base import Layer, nm

__all__ = ["Technology", "load_technology", "shipped_technologies", "technology_yaml"]
