"""This module finds a user's gdsfactory PDK, and reads its layers and waveguides."""

import inspect
import re
from dataclasses import dataclass
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import gdsfactory as gf

from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology import Layer, nm

UNFABRICATED = (
    r"DEVREC|(^|_)(PORT|PIN)|LABEL|TEXT|FLOORPLAN|WAFER|MARKER|BBOX|BOUND|DOC|LUMERICAL|SOURCE|MONITOR|ERROR"
    r"|DRC|^T[EM]$"
)
"""This pattern matches names that suggest a layer that reaches no mask."""
BLACK_BOX = r"BLACK_?BOX|^BB($|_(OUTLINE|BOX))"
"""This pattern matches the name of the layer on which a box stands for a cell that the foundry adds."""
Strip = tuple[Layer, int, int]
"""A strip is a layer drawn along a waveguide, its width, and its centre's offset to both sides, in nm."""


@dataclass(frozen=True)
class Waveguide:
    """This record describes one of a PDK's optical cross-sections: its core, and the layers beside it."""

    name: str
    layer: Layer
    width_nm: int
    radius_um: float | None
    strips: tuple[Strip, ...]

    @property
    def cladding(self) -> set[Layer]:
        return {layer for layer, _, _ in self.strips}


def find_pdk(spec: str) -> gf.Pdk:
    """Imports the gdsfactory PDK that `spec` gives as `MODULE` or `MODULE:NAME`, and activates it.

    Raises InputError unless that gives exactly one PDK.
    """
    path, _, name = spec.partition(":")
    try:
        module = import_module(path)
    except (Exception, SystemExit) as error:
        remedy = "Give the name by which Python imports it, in the environment that runs apc."
        raise InputError(f"The module '{path}' cannot be imported: {reason(error)}.", remedy) from None
    if name and not hasattr(module, name):
        raise InputError(f"The module '{path}' has no '{name}'.", suggestion(name, vars(module)))
    names = [name] if name else _pdk_names(module)
    if len({id(getattr(module, key)) for key in names}) > 1:
        cause = f"The module '{path}' has several PDKs: {', '.join(names)}."
        raise InputError(cause, f"Name one, as in {path}:{names[0]}.")
    if not names:
        inner = [
            child.name for child in iter_modules(getattr(module, "__path__", [])) if child.name[0] != "_"
        ]
        remedy = f"Name one, as in {path}:NAME"
        if inner:
            remedy += ", or try a module inside it: " + ", ".join(f"{path}.{child}" for child in inner[:12])
        raise InputError(
            f"The module '{path}' has no gf.Pdk, and no function that returns one.", f"{remedy}."
        )
    try:
        pdk = getattr(module, names[0])
        pdk = pdk if isinstance(pdk, gf.Pdk) else pdk()
        pdk.activate()
    except Exception as error:
        remedy = "Name a gf.Pdk, or a function that returns one."
        raise InputError(f"{path}:{names[0]} gives no PDK: {reason(error)}.", remedy) from None
    return pdk


def _pdk_names(module: Any) -> list[str]:
    """Returns the names in a Python module that hold a gdsfactory PDK, or else of functions that make one."""
    if isinstance(getattr(module, "PDK", None), gf.Pdk):
        return ["PDK"]
    members = vars(module).items()
    made = [key for key, member in members if isinstance(member, gf.Pdk)]
    return made or [key for key, member in members if key[0] != "_" and _makes_pdk(key, member)]


def _makes_pdk(name: str, value: Any) -> bool:
    """Tells from its return type, or else from its name, whether a function returns a gdsfactory PDK."""
    function = inspect.unwrap(value) if callable(value) else None
    if not inspect.isfunction(function) or name == "get_active_pdk":
        return False
    if returned := function.__annotations__.get("return"):
        return bool(re.search(r"\bPdk\b", str(returned)))
    return bool(re.fullmatch(r"(\w+_)?pdk", name.lower()))


def reason(error: BaseException) -> str:
    """Returns the type and the first line of an exception that a PDK's code raised, for our own message."""
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line[:200].rstrip('.')}"


def layer_of(spec: Any) -> Layer | None:
    """Returns the GDS number and datatype of one of the active PDK's layers, or None if it is undefined."""
    try:
        number, datatype = gf.get_layer_tuple(spec)
    except Exception:
        return None
    return int(number), int(datatype)


def layer_names(pdk: gf.Pdk) -> dict[Layer, str]:
    """Returns a PDK's name for each GDS layer, in capitals. Of several names, the first is taken."""
    members: Any = pdk.layers.__members__ if pdk.layers else {}
    return {(layer.layer, layer.datatype): name.upper() for name, layer in reversed(members.items())}


def cross_sections(pdk: gf.Pdk) -> dict[str, gf.CrossSection]:
    """Returns a PDK's cross-sections that need no arguments, by name.

    `strip` comes first, then names that contain it, then the others in the PDK's order.
    """
    sections = {}
    for name in sorted(pdk.cross_sections, key=lambda name: (name != "strip", "strip" not in name)):
        try:
            sections[name] = gf.get_cross_section(name)
        except Exception:
            continue
    return {name: section for name, section in sections.items() if getattr(section, "sections", None)}


def waveguides(pdk: gf.Pdk) -> list[Waveguide]:
    """Returns a PDK's optical cross-sections that have one core, and are the same to both sides."""
    names = layer_names(pdk)
    candidates = (_waveguide(name, section, names) for name, section in cross_sections(pdk).items())
    return [waveguide for waveguide in candidates if waveguide]


def _waveguide(name: str, section: gf.CrossSection, names: dict[Layer, str]) -> Waveguide | None:
    """Reads a gdsfactory cross-section as a waveguide, or returns None unless it is optical and symmetric."""
    core, *others = section.sections
    if not (layer := layer_of(core.layer)) or core.port_types[0] != "optical" or core.offset:
        return None
    given = [(other.layer, other.width, other.offset) for other in others]
    boxes = zip(section.bbox_layers or (), section.bbox_offsets or (), strict=False)
    given += [(spec, core.width + 2 * more, 0) for spec, more in boxes]
    widest: dict[tuple[Layer, int], int] = {}
    for spec, width, offset in given:
        beside = layer_of(spec)
        if not beside or (beside == layer and (offset or width > core.width)):
            return None
        if beside != layer and not re.search(UNFABRICATED, names.get(beside, "")):
            even_width_nm = nm(width) + nm(width) % 2
            widest[beside, nm(offset)] = max(even_width_nm, widest.get((beside, nm(offset)), 0))
    if any(widest.get((strip, -offset)) != width for (strip, offset), width in widest.items()):
        return None
    strips = tuple((strip, width, offset) for (strip, offset), width in widest.items() if offset >= 0)
    return Waveguide(name, layer, nm(core.width), section.radius, strips)


def band_nm(name: str) -> int | None:
    """Returns the wavelength, 1310 or 1550 nm, that a name such as `mmi_oband` suggests, or None."""
    bands = {1310: r"1310|(^|_)o_?band", 1550: r"1550|(^|_)c_?band"}
    return next((band for band, pattern in bands.items() if re.search(pattern, name.lower())), None)
