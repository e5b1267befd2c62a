"""For callers that have yet to import from apc_components.fishbone."""

from apc_components.fishbone import DOWN, GROUND, UP, keep_off_nm

__all__ = ["DOWN", "GROUND", "UP", "keep_off_nm"]
