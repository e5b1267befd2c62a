"""This module draws the grating coupler, and finds where on it a fibre aims."""

from apc_components.devices.shape import DeviceCell, Shape, foundry_shape, half_width
from apc_components.geometry.points import WEST, about_x, rectangle
from apc_pdk.devices import GRATING, Device
from apc_pdk.devices.ports import A
from apc_pdk.technology import Technology, nm


def grating_shape(technology: Technology, device: Device | None = None) -> Shape:
    """Draws the coupler from a waveguide to a fibre: a taper with etched teeth, or the foundry's cell."""
    grating = technology.grating
    layers = technology.layers
    teeth = grating.teeth
    ports = {A: (0, 0, WEST)}
    device = device or GRATING.device(technology)
    if not (teeth and grating.length_um and grating.width_um and grating.taper_length_um and layers.grating):
        return foundry_shape(technology, device, ports)
    body_half, tooth_half = nm(grating.width_um / 2), nm(teeth.width_um / 2)
    outline = about_x(
        [
            (0, half_width(technology)),
            (nm(grating.taper_length_um), body_half),
            (nm(grating.length_um), body_half),
        ]
    )
    starts = [nm(teeth.start_um) + i * nm(teeth.period_um) for i in range(teeth.count)]
    etched = tuple(rectangle(x, -tooth_half, x + nm(teeth.length_um), tooth_half) for x in starts)
    return Shape(device, {layers.silicon: (outline,), layers.grating: etched}, ports)


def fibre_aim_nm(technology: Technology, grating: Shape) -> int:
    """Returns the distance in nm from a fibre coupler's waveguide port to the point where the fibre aims.

    That is an edge coupler's facet, the spot that the technology gives, or else the middle of the teeth.
    """
    if technology.grating.edge:
        return grating.box[2]
    if technology.grating.fibre_um:
        return nm(technology.grating.fibre_um)
    layers, polygons = technology.layers, grating.polygons
    teeth = polygons.get(layers.grating or layers.silicon, polygons[layers.silicon])
    xs = [x for points in teeth for x, _ in points]
    return (min(xs) + max(xs)) // 2


CELL = DeviceCell(GRATING, "grating", grating_shape)
