"""What lies between a die's outline and the line along which it is diced."""

from pydantic import NonNegativeFloat

from apc_pdk.technology_sections.base import Layer, Section, nm


class Frame(Section):
    """The foundry's frame round the outline, and where facets end."""

    zone_layer: Layer | None = None
    """The layer of a box that the foundry wants round the outline and its exclusion zone."""
    zone_um: NonNegativeFloat = 0
    """The width of the exclusion zone outside the outline, which only the way to a facet may cross."""
    facet_overhang_um: NonNegativeFloat = 0
    """How far a facet's tip is drawn beyond that zone, so that dicing cuts through the tip."""


def facet_reach_nm(frame: Frame | None) -> int:
    """How far outside the outline the tip of a facet lies."""
    return nm(frame.zone_um) + nm(frame.facet_overhang_um) if frame else 0
