"""What every section of a technology is made of."""

from __future__ import annotations

from pydantic import BaseModel, ConfigDict

Layer = tuple[int, int]
Position = tuple[float, float]
"""x and y, in µm."""

SHORTEST_NM = 1000
"""A straight is at least this long, since a foundry may check each polygon unmerged."""


def layer_name(layer: Layer) -> str:
    return f"{layer[0]}/{layer[1]}"


def nm(length_um: float) -> int:
    """A length on the 1 nm grid."""
    return round(length_um * 1000)


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, ser_json_bytes="base64"
    )
