"""What a check found wrong, and where."""

from collections.abc import Iterable
from dataclasses import dataclass

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Finding:
    """One fault that a check found: its rule, a message and its place."""

    check: str
    """This names the check that found the fault: `drc`, `lvs` or `function`."""
    rule: str
    """This names the rule that is broken."""
    message: str
    """This says in words what is wrong."""
    box_um: Box
    """These are the left, bottom, right and top of the fault's place, in µm in the top cell."""
    advised: bool = False
    """This is true if the rule is only advice, so that breaking it does not fail a check."""

    @property
    def centre_um(self) -> tuple[float, float]:
        """This is the x and y of the middle of the fault's place, in µm in the top cell."""
        left, bottom, right, top = self.box_um
        return (left + right) / 2, (bottom + top) / 2

    def __str__(self) -> str:
        x, y = self.centre_um
        return f"{self.rule} at ({x:.3f}, {y:.3f}) µm: {self.message}"


def around(x_um: float, y_um: float, radius_um: float = 1.0) -> Box:
    """Returns the left, bottom, right and top of a small square round a point, in µm."""
    return x_um - radius_um, y_um - radius_um, x_um + radius_um, y_um + radius_um


def spanning(boxes: Iterable[Box]) -> Box:
    """Returns the left, bottom, right and top of the smallest box that holds all these boxes."""
    lefts, bottoms, rights, tops = zip(*boxes, strict=True)
    return min(lefts), min(bottoms), max(rights), max(tops)
