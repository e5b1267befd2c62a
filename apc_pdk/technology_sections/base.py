"""What every section of a technology is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr
from pydantic.fields import FieldInfo

from apc_pdk.errors import Place

Layer = tuple[int, int]
Position = tuple[float, float]
"""x and y, in µm."""

SHORTEST_NM = 1000
"""A straight is at least this long, since a foundry may check each polygon unmerged."""
APART_UM = 0.001
"""Shapes that must not touch need a step of the grid between them."""


def layer_name(layer: Layer) -> str:
    return f"{layer[0]}/{layer[1]}"


def nm(length_um: float) -> int:
    """A length on the 1 nm grid."""
    return round(length_um * 1000)


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, ser_json_bytes="base64"
    )

    @classmethod
    def file_keys(cls) -> dict[str, FieldInfo]:
        """The keys that a file may give, in the order in which they are written."""
        return cls.model_fields


@dataclass(frozen=True)
class Lines:
    """Where a file gave each key. It takes no part in comparing two technologies."""

    places: Mapping[str, Place] = field(default_factory=dict, compare=False)


class Cell(Section):
    """A foundry's cell in a layout file. Only drawing reads it, so a technology loads without the file."""

    name: str
    file: str | None = None
    """An absolute path once loaded; with `package`, a path inside that."""
    package: str | None = None
    """An installed Python package, which is never imported."""
    port_um: Position
    """The middle of any one port, in the cell's coordinates. The device's parameters give the others."""
    facing: Literal["east", "north", "west", "south"]
    """The way out of the device at that port."""
    signal_um: Position | None = None
    """Of a phase shifter: a point on its signal terminal, by default the eastmost. The others are ground."""
    generated: bool = False
    """A gdsfactory function made it, and takes any cell of that name in the user's layout for its own."""
    gds: bytes | None = Field(None, repr=False)
    """In place of a file: the cell itself, as gzipped GDS. A build's folder keeps it so."""
    _lines: Lines = PrivateAttr(Lines())

    def place(self, key: str) -> Place | None:
        """The line of one of its keys, for an error."""
        return self._lines.places.get(key)


class Fit(NamedTuple):
    """A length that must be no more than another, for a technology to be drawn at all."""

    what: str
    needed_um: float
    room_um: float
    paths: str
    """The dotted paths of the parameters concerned, with spaces between them."""


Conflict = tuple[list[str], str, str]
"""Parameters that contradict each other: their dotted paths, the cause and the remedy."""
