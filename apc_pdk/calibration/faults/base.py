"""What every fault of a bench can do, so that one procedure can try them all."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from apc_pdk.calibration.attempts import Attempt
from apc_pdk.calibration.readings import Readings
from apc_pdk.variation.hardware import Hardware

MOST_NAMED = 6
"""No message names more devices than this."""


class Fault(ABC):
    """A guess at why readings are not those of a healthy chip."""

    remedy: ClassVar[str]
    conclusive: ClassVar[bool] = False
    """Whether a fit with this fault rules out a healthy chip. Some swaps of pads read like none."""

    @abstractmethod
    def undone(self, readings: Readings) -> Readings:
        """The readings beside the drives, inputs and outputs to which they then really belong."""

    @abstractmethod
    def sentences(self, hardware: Hardware, pads: Mapping[str, str]) -> list[str]:
        """What the user is told. `pads` gives each device's pad."""

    def sharpened(self, readings: Readings, attempt: Attempt) -> "Fault | None":
        """A better guess, from a fit of the readings with this one undone. None if that shows no fault."""
        return self


def called(name: str, pads: Mapping[str, str]) -> str:
    """A device's name with its pad, for a message."""
    return f"'{name}' (pad {pads[name]})" if pads.get(name) else f"'{name}'"
