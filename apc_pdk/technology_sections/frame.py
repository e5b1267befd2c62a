"""This module describes what lies between a die's outline and the line along which the die is diced."""

from pydantic import NonNegativeFloat

from apc_pdk.technology_sections.base import Layer, Section, nm


class Frame(Section):
    """This section gives the foundry's exclusion zone round a die's outline, and where edge facets end."""

    zone_layer: Layer | None = None
    """This is the layer of a box that the foundry wants round the outline and its exclusion zone."""
    zone_um: NonNegativeFloat = 0
    """This is the width in µm of the exclusion zone outside the outline.

    Only the waveguide to a facet may cross that zone.
    """
    facet_overhang_um: NonNegativeFloat = 0
    """A facet's tip is drawn this many µm beyond the exclusion zone, so that dicing cuts through it."""


def facet_reach_nm(frame: Frame | None) -> int:
    """Returns how far outside the die's outline an edge coupler's tip is drawn, in nm.

    That is the foundry's exclusion zone plus an overhang that dicing cuts through, or 0 without a `frame`.
    """
    return nm(frame.zone_um) + nm(frame.facet_overhang_um) if frame else 0
