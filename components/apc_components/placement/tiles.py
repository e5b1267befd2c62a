"""The former place of `apc_components.tiles`, until every module imports from there."""

from apc_components.tiles.spirals import SPIRAL_LANES  # noqa: F401
