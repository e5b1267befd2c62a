"""The shape of the grating coupler, and where on it a fibre aims."""

from apc_components.devices.shape import DeviceCell, Shape, foundry_shape, half_width
from apc_components.geometry.points import WEST, about_x, rectangle
from apc_pdk.devices import GRATING, Device
from apc_pdk.devices.ports import A
from apc_pdk.technology import Technology, nm


def grating_shape(technology: Technology, device: Device | None = None) -> Shape:
    """Couples a waveguide to a fibre."""
    own, layers, ports = technology.grating, technology.layers, {A: (0, 0, WEST)}
    device = device or GRATING.device(technology)
    if not (
        (teeth := own.teeth) and own.length_um and own.width_um and own.taper_length_um and layers.grating
    ):
        return foundry_shape(technology, device, ports)
    wide, reach = nm(own.width_um / 2), nm(teeth.width_um / 2)
    outline = about_x(
        [(0, half_width(technology)), (nm(own.taper_length_um), wide), (nm(own.length_um), wide)]
    )
    starts = [nm(teeth.start_um) + i * nm(teeth.period_um) for i in range(teeth.count)]
    etched = tuple(rectangle(x, -reach, x + nm(teeth.length_um), reach) for x in starts)
    return Shape(device, {layers.silicon: (outline,), layers.grating: etched}, ports)


def fibre_aim_nm(technology: Technology, grating: Shape) -> int:
    """From the port to an edge coupler's facet, to the technology's spot, or to the middle of the teeth."""
    if technology.grating.edge:
        return grating.box[2]
    if technology.grating.fibre_um:
        return nm(technology.grating.fibre_um)
    layers, polygons = technology.layers, grating.polygons
    teeth = polygons.get(layers.grating or layers.silicon, polygons[layers.silicon])
    xs = [x for points in teeth for x, _ in points]
    return (min(xs) + max(xs)) // 2


CELL = DeviceCell(GRATING, "grating", grating_shape)
