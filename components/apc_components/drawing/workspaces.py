"""This module manages the gdsfactory layouts that cells are made in: the user's, or a private one.

A build draws in a private layout, so it depends on nothing that ran before, and leaves nothing behind.
"""

from itertools import count

import gdsfactory as gf
import kfactory as kf
from klayout import db

from apc_components.foundry_cells.cell_files import cell_content
from apc_pdk.errors import InputError
from apc_pdk.technology import Layer

_serial = count()
_made: dict[str, tuple[gf.Component, int]] = {}
"""This holds our cells in the user's layout by name, each with a hash of what it held when made."""


def private_layout() -> kf.KCLayout:
    """Makes an empty kfactory layout that no global registry holds, so it is freed with its last cell."""
    layout = kf.KCLayout(f"apc_pdk_{next(_serial)}")
    del kf.layout.kcls[layout.name]
    layout.library.unregister()
    layout.library._manage()
    return layout


def units_per_nm(kcl: kf.KCLayout) -> int:
    """Returns a layout's database units in a nanometre. Raises InputError unless that is a whole number."""
    units = round(0.001 / kcl.dbu)
    if abs(units * kcl.dbu - 0.001) > 1e-12:
        cause = f"The active PDK's database unit, {kcl.dbu:g} µm, cannot hold a grid of 1 nm."
        raise InputError(cause, "Give the PDK dbu=0.001. Rounding the cell would move its phases.")
    return units


def layer_index(layer: Layer, layout: db.Layout | None = None) -> int:
    """Returns a GDS layer's index in a layout, by default the user's. A new layer is added at the end.

    A free index is never reused, since an inactive PDK's layer map may still hold it.
    """
    layout = gf.kcl.layout if layout is None else layout
    if layout.find_layer(*layer) is None:
        # kfactory 3 hides this method of its layout behind its own map of layers.
        layout.insert_layer_at(db.Layout.layers(layout), db.LayerInfo(*layer))
    return layout.layer(*layer)


def drop_stale_names() -> None:
    """Clears each layer name in gdsfactory's layout that the active PDK gives to another GDS layer.

    An earlier PDK may have left such names, and kfactory finds a port's layer by its name.
    """
    layout, active = gf.kcl.layout, gf.kcl.layers.__members__
    for index in layout.layer_indexes():
        info = layout.get_info(index)
        if info.name in active and tuple(active[info.name]) != (info.layer, info.datatype):
            layout.set_info(index, db.LayerInfo(info.layer, info.datatype))


def _content(component: gf.Component) -> int:
    """Returns a hash of all that a component and the cells inside it hold, by which an edit is noticed."""
    cells = (component.cell_index(), *component.called_cells())
    return hash(frozenset(cell_content(gf.kcl.layout.cell(index)) for index in cells))


def remembered(name: str) -> gf.Component | None:
    """Returns the component cached under this name, or None if it is missing, deleted or edited.

    Edits are found by a hash, since gdsfactory's lock is no protection: `remove_layers` on a copy of a cell
    unlocks and edits the cells in it.
    """
    component, content = _made.get(name, (None, 0))
    return None if component is None or component.destroyed() or _content(component) != content else component


def remember(name: str, component: gf.Component) -> None:
    """Locks a component and caches it under this name, with a hash of its contents."""
    component.lock()
    _made[name] = component, _content(component)
