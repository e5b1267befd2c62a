"""The former place of `apc_components.tiles.lanes`, until every module imports from there."""

from apc_components.tiles.lanes import Column, LaneElement  # noqa: F401
