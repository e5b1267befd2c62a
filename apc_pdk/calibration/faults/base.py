"""The base class of the faults of a bench, through which one procedure can try them all."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from apc_pdk.calibration.attempts import Attempt
from apc_pdk.calibration.readings import Readings
from apc_pdk.variation.hardware import Hardware

MOST_NAMED = 6
"""No message names more devices than this."""


class Fault(ABC):
    """A fault is a guess at why readings are not those of a healthy chip, such as two swapped pads."""

    remedy: ClassVar[str]
    """This sentence tells the user how to mend the fault."""
    conclusive: ClassVar[bool] = False
    """This is true if a good fit with this fault rules out a healthy chip.

    Some swaps of pads read like none.
    """

    @abstractmethod
    def undone(self, readings: Readings) -> Readings:
        """Returns the readings corrected for this fault, with the drives and ports to which they really
        belong.
        """

    @abstractmethod
    def sentences(self, hardware: Hardware, pads: Mapping[str, str]) -> list[str]:
        """Returns the sentences that describe the fault to the user. `pads` gives each device's pad."""

    def sharpened(self, readings: Readings, attempt: Attempt) -> "Fault | None":
        """Returns a better guess at the fault, or None if it is not borne out.

        `attempt` is a fit of the readings after they were corrected for this guess. By default the guess
        stays as it is.
        """
        return self


def called(name: str, pads: Mapping[str, str]) -> str:
    """Returns a device's name in quotes for a message, followed by its pad if it has one."""
    return f"'{name}' (pad {pads[name]})" if pads.get(name) else f"'{name}'"
