"""This module defines the base class of a technology file's sections, and the small types they share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr
from pydantic.fields import FieldInfo

from apc_pdk.errors import Place

Layer = tuple[int, int]
"""A GDS layer is its number and its datatype."""
Position = tuple[float, float]
"""A position is x and y, in µm."""

SHORTEST_NM = 1000
"""A straight waveguide is at least this long, since a foundry may check each polygon unmerged."""
APART_UM = 0.001
"""Shapes that must not touch need a step of the grid between them."""


def layer_name(layer: Layer) -> str:
    """Writes a GDS layer as its number and datatype, such as `3/0`."""
    return f"{layer[0]}/{layer[1]}"


def nm(length_um: float) -> int:
    """Converts a length in µm to whole nanometres, the grid on which everything is drawn.

    Returns:
        The length in nm, rounded to the nearest integer.
    """
    return round(length_um * 1000)


class Section(BaseModel):
    """A section is a group of keys in a technology file. It is read-only, and refuses unknown keys."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, ser_json_bytes="base64"
    )

    @classmethod
    def file_keys(cls) -> dict[str, FieldInfo]:
        """Returns the keys allowed in this section of a technology file, as pydantic fields in file order."""
        return cls.model_fields


@dataclass(frozen=True)
class Lines:
    """This record holds the file and line at which each key of a section was given, for error messages.

    It takes no part in comparing two technologies.
    """

    places: Mapping[str, Place] = field(default_factory=dict, compare=False)


class Cell(Section):
    """This section names a foundry's layout cell, which is placed instead of a device that we would draw.

    Only drawing reads the layout file, so a technology loads without that file.
    """

    name: str
    """This is the cell's name in its layout file. The chip holds the cell under the same name."""
    file: str | None = None
    """This is the path of the GDS or OASIS file, from the technology file or from inside `package`.

    Once loaded, a path without `package` is absolute.
    """
    package: str | None = None
    """This names an installed Python package in which `file` lies. The package is never imported."""
    port_um: Position
    """This is the middle of any one optical port, as x and y in µm in the cell's coordinates.

    The other ports follow from the device's dimensions.
    """
    facing: Literal["east", "north", "west", "south"]
    """This is the direction in which light leaves the cell at the port that `port_um` gives."""
    signal_um: Position | None = None
    """For a phase shifter, this is a point on the signal terminal, as x and y in µm.

    By default the eastmost terminal on the routing metal is the signal. All other terminals are ground.
    """
    generated: bool = False
    """This is true if a gdsfactory function made the cell.

    Our copy in a user's gdsfactory layout then gets another name, so that the function does not mistake the
    copy for its own result.
    """
    gds: bytes | None = Field(None, repr=False)
    """This holds the cell itself as gzipped GDS, in place of `file`. A build's folder keeps cells so."""
    _lines: Lines = PrivateAttr(Lines())

    def place(self, key: str) -> Place | None:
        """Returns where a technology file gave this foundry cell's `key`, as a file and line for errors."""
        return self._lines.places.get(key)


class Fit(NamedTuple):
    """This record states that some part needs a length, and how much room the technology leaves for it.

    A technology in which a part needs more than its room cannot be drawn, and is refused.
    """

    what: str
    """This is the requirement in words, with which the error message starts."""
    needed_um: float
    room_um: float
    paths: str
    """These are the dotted paths of the parameters concerned, with spaces between them."""


Conflict = tuple[list[str], str, str]
"""A conflict is the dotted paths of parameters that contradict each other, the cause and the remedy."""
