"""A die that a description gives by its size, as `die: [6000, 3000]`, is named like `6000x3000`."""

import re

LEAST_UM, MOST_UM = 100, 200_000
"""A design area's sides must lie between these lengths. Others are mostly mistakes of unit."""


def die_name(width_um: float, height_um: float) -> str:
    """Returns the name of a die of this width and height in µm, such as `6000x3000`.

    Each side is rounded to 2 nm, so that an outline centred on the origin lies on the 1 nm grid.
    """
    return "x".join(f"{round(side * 500) / 500:.10g}" for side in (width_um, height_um))


def die_size_um(name: str) -> tuple[float, float] | None:
    """Returns the width and height in µm from a die's name such as `6000x3000`, or None for other text."""
    if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]{1,3})?x[0-9]{1,6}(\.[0-9]{1,3})?", name):
        return None
    width, height = map(float, name.split("x"))
    valid = (
        name == die_name(width, height) and LEAST_UM <= min(width, height) <= max(width, height) <= MOST_UM
    )
    return (width, height) if valid else None
