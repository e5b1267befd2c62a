"""This module builds the keys of a technology file from a PDK's cells, laid over defaults.yaml."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gdsfactory as gf
from klayout import db
from ruamel.yaml import YAML

from apc_components.foundry_cells.port_checks import WAYS
from apc_components.importing import layers, measured, spectra
from apc_components.importing.exporting import Polygons, export, leaves_the_line
from apc_components.importing.placeholders import placeholder_rules
from apc_components.importing.roles import Choice, Kit, Unfit, port_layer, terminals
from apc_components.importing.shapes import is_opening
from apc_components.importing.source import Waveguide, layer_names, reason
from apc_pdk.devices import COUPLER, DEVICE_TYPES
from apc_pdk.devices.base import with_sections
from apc_pdk.devices.conduction import is_buried_oxide
from apc_pdk.technology_sections.base import SHORTEST_NM, Layer, layer_name, nm

SECTIONS = {
    **{role: role for role in ("coupler", "crossing", "bend", "terminator", "splitter_rotator")},
    **{"heater": "phase_shifter", "electro_optic": "phase_shifter", "grating": "fibre_coupler"},
}
"""This gives, for each device section of a technology, the role of the PDK's cell that fills it."""
CAVEATS = (
    "Without a model, a cell's optical path is taken as that of a straight from port to port.",
    "The coupler is taken as symmetric and 50:50, so the nominal settings hold only after calibration.",
)
Keys = dict[str, Any]


def _given(value: Any, source: str = "the PDK's cell") -> Keys:
    """Returns a parameter as a technology file holds it: its value, with its source."""
    return {"value": value, "source": source}


def write_document(keys: Keys, folder: Path) -> Path:
    """Writes the dict `keys` into the folder as the technology file imported.yaml, and returns its path."""
    path = folder / "imported.yaml"
    path.write_text(json.dumps(keys, indent=1, ensure_ascii=False), encoding="utf-8")
    return path


def document(kit: Kit, name: str, cells: Mapping[str, Choice], folder: Path) -> Keys:
    """Returns the contents of a technology file, as a dict, for the gdsfactory PDK in `kit`.

    `cells` gives the PDK's cell for each device, such as `coupler`, and each is also written into the folder
    as GDS. Raises Unfit, which names the device, if a cell proves unsuitable.
    """
    pdk, waveguide = kit.pdk, kit.waveguide
    keys = YAML(typ="safe").load(Path(__file__).with_name("defaults.yaml"))
    keys |= {
        "name": name,
        "title": f"the gdsfactory PDK {pdk.name} {pdk.version}".strip(),
        "foundry": pdk.name,
    }
    doubts = [f"'{cell.name}' {why}." for cell in cells.values() for why in cell.doubts]
    keys["caveats"] = [*CAVEATS, *doubts]
    keys["caveats"] += measured.uncallable(kit, dict(cells))
    keys["waveguide"] |= _waveguide(waveguide, keys["waveguide"]["clearance_um"]) | kit.parameters
    drawn = _cells(keys, kit, cells, folder)
    models = {role: measured.model_of(kit, role, cell) for role, cell in cells.items()}

    _metals(keys, kit, cells, drawn)
    _phase_shifter(
        keys, kit, cells.get("phase_shifter"), drawn.get("phase_shifter", {}), models.get("phase_shifter")
    )
    _coupler(keys["coupler"], cells["coupler"], models["coupler"], kit.sense)
    keys["grating"] |= _fibre_coupler(
        cells["fibre_coupler"], drawn["fibre_coupler"], keys["grating"], keys["layers"]
    )
    keys["grating"] |= measured.loss(models["fibre_coupler"])
    if bend := cells.get("bend"):
        _bend(keys, bend, drawn["bend"].get(waveguide.layer, db.Region()), waveguide, models["bend"])
    if crossing := cells.get("crossing"):
        keys["crossing"] |= measured.loss(models["crossing"])
        if crossing.length_nm // 2 + SHORTEST_NM > nm(keys["waveguide"]["radius_um"]["value"]):
            why = "is too large for a change of lane, whose bends must be larger than half of it"
            raise Unfit(why, "crossing")
    else:
        del keys["crossing"]
    if rotator := cells.get("splitter_rotator"):
        te, tm = (rotator.seen(rotator.ports[name])[1] / 1000 for name in rotator.outputs())
        keys["splitter_rotator"]["port_pitch_um"] = _given(round(abs(te - tm), 3))
        why = "TE is taken to leave by the port that is more nearly in line with the input"
        keys["splitter_rotator"]["te_offset_um"] = {"value": (te if te > tm else -te) + 0.0, "assumed": why}
    else:
        del keys["splitter_rotator"]
    _indices(keys, cells, models)
    keys["rules"] = placeholder_rules(keys, [polygons for role, polygons in drawn.items() if role != "pad"])
    keys["stack"] = _stack(pdk, keys["layers"]) or None
    return keys


def _cells(keys: Keys, kit: Kit, cells: Mapping[str, Choice], folder: Path) -> dict[str, Polygons]:
    """Writes the PDK cell chosen for each device, such as `coupler`, into the folder as GDS.

    Each cell's file, port and length are entered in `keys`, the technology file being built. Returns each
    device's polygons by layer.
    """
    drawn = {}
    for role, cell in cells.items():
        try:
            name, drawn[role] = export(cell, kit.waveguide, folder / f"{role}.gds")
        except Exception as error:
            raise Unfit(f"cannot be written as GDS ({reason(error)})", role) from None
        for section in (section for section in SECTIONS if SECTIONS[section] == role):
            x, y, way = cell.ports[cell.first]
            place = {"port_um": [x / 1000, y / 1000], "facing": WAYS[way]}
            defaults = {} if DEVICE_TYPES[section].absorbs else keys.get(section, {})
            keys[section] = defaults | {
                "cell": {"name": name, "file": f"{role}.gds", "generated": True, **place}
            }
            if len(cell.ports) > 1:
                keys[section]["length_um"] = _given(cell.length_nm / 1000)
    return drawn


def _waveguide(waveguide: Waveguide, clearance: Keys) -> Keys:
    """Returns a technology file's `waveguide` entries for a PDK's cross-section: sizes and cladding.

    `clearance` is the default entry for the space kept beside a waveguide, which is raised if it is too
    small.
    """
    source = f"the PDK's cross-section '{waveguide.name}'"
    cladding = {}
    for (a, b), width, offset in waveguide.strips:
        aside = {"offset_um": _given(offset / 1000, source)} if offset else {}
        strip = {"layer": (a, b), "width_um": _given(width / 1000, source), **aside}
        cladding[f"layer_{a}_{b}_at_{offset}" if offset else f"layer_{a}_{b}"] = strip
    # A trench must not reach the next waveguide.
    extents = [offset + width // 2 + waveguide.width_nm for _, width, offset in waveguide.strips if offset]
    least_nm = max([nm(clearance["value"]), 5 * waveguide.width_nm, *extents])
    keys = {"width_um": _given(waveguide.width_nm / 1000, source), "cladding": cladding or None}
    keys["clearance_um"] = clearance | {"value": least_nm / 1000}
    return keys | ({"radius_um": _given(waveguide.radius_um, source)} if waveguide.radius_um else {})


def _metals(keys: Keys, kit: Kit, cells: Mapping[str, Choice], drawn: Mapping[str, Polygons]) -> None:
    """Adds a PDK's layers, their connections and its pad size to `keys`, the technology file being built.

    Wires and pads are put on the metal of the phase shifter's terminals. `cells` and `drawn` give the PDK's
    cell and its polygons for each device, such as `pad`.
    """
    names = layer_names(kit.pdk)
    if shifter := cells.get("phase_shifter"):
        [(metal, _)] = Counter(map(port_layer, terminals(shifter.component))).most_common(1)
        heated = drawn["phase_shifter"]
        if re.search(layers.HEATER, names.get(metal, "")):
            raise Unfit(f"has its terminals on {names[metal]}, and no metal to wire them to", "phase_shifter")
    else:
        filament = layers.filament(kit.pdk)
        assert filament is not None
        metal = filament.metal
        heated = {filament.layer: db.Region()}
    opening = _pads(keys["pads"], drawn["pad"], metal, names) if "pad" in cells else None
    passive = {
        layer
        for role, polygons in drawn.items()
        for layer in polygons
        if role not in ("pad", "phase_shifter")
    }
    keys |= layers.layer_sections(
        kit.pdk, kit.waveguide, metal, heated, passive, opening, drawn.get("pad", {})
    )


def _phase_shifter(
    keys: Keys, kit: Kit, cell: Choice | None, drawn: Polygons, model: measured.Model | None
) -> None:
    """Decides if a PDK's phase shifter is thermal or electro-optic, and records its parameters.

    `keys` is the technology file being built. One of its sections `heater` and `electro_optic` is filled, and
    the other removed. Without a `cell`, the heater is one that this package draws.
    """
    thermal = (
        not cell
        or keys["layers"].get("heater")
        or re.search(r"heat|therm|(^|_)to(ps|_|$)", cell.name.lower())
    )
    del keys["electro_optic" if thermal else "heater"]
    section = keys["heater" if thermal else "electro_optic"]
    if not cell:
        if (filament := layers.filament(kit.pdk)) and filament.width_um:
            section["width_um"] = _given(filament.width_um, "the PDK's cross-section of a heater")
        return
    # A loss that only repeats the waveguide's is left out, so that the two stay equal if one is corrected.
    plain_db = cell.length_nm / 1e7 * keys["waveguide"]["loss_db_per_cm"]["value"]
    section |= {
        key: loss for key, loss in measured.loss(model).items() if abs(loss["value"] - plain_db) > 1e-4
    }
    if not thermal:
        section |= measured.pi_voltage(model)
        section["cell"]["signal_um"] = _signal(cell, drawn.get(keys["layers"]["metal"], db.Region()))
    elif isinstance(ohm := cell.component.info.get("resistance"), int | float) and ohm > 0:
        sheet_ohm = ohm * section["width_um"]["value"] / section["length_um"]["value"]
        section["sheet_ohm"] = _given(sheet_ohm, "the cell's resistance, for this width and length")
    if cell.lead_nm or leaves_the_line(cell, drawn.get(kit.waveguide.layer, db.Region())):
        section["paired"] = True


def _signal(cell: Choice, metal: db.Region) -> list[float] | None:
    """Returns a point in µm just inside a phase shifter's signal electrode, or None if no port is on metal.

    A port that is named as a signal is preferred, and then the one nearest to the middle.
    """
    ports = terminals(cell.component)
    middle = metal.bbox().center().y / 1000

    def rank(port: gf.Port) -> tuple[bool, bool, int]:
        ground, signal = (
            re.search(pattern, str(port.name).lower()) for pattern in (r"(^|_)g|ground", r"(^|_)s|signal")
        )
        return bool(ground), not signal, nm(abs(port.y - middle))

    for port in sorted(ports, key=rank):
        under = metal & db.Region(db.Box(20).moved(nm(port.x), nm(port.y)))
        if not under.is_empty():
            return [under.bbox().center().x / 1000, under.bbox().center().y / 1000]
    return None


def _coupler(section: Keys, cell: Choice, model: measured.Model | None, sense: int) -> None:
    """Enters a PDK's 2×2 coupler in `section`, the `coupler` part of a technology file.

    The port offset comes from the cell, and the loss and the cross port's phase from its SAX model. `sense`
    is +1 if the PDK's phase grows with length, and −1 if it falls. Raises Unfit if the model is far from
    50:50.
    """
    section["port_offset_um"] = _given(-min(cell.seen(port)[1] for port in cell.ports.values()) / 2000)
    if not (model and (ports := measured.model_ports(model, COUPLER, cell))):
        return
    s = model()
    paths = [s.get((ports[0], end), 0) for end in ports[2:]]
    share = abs(paths[1]) ** 2 / sum(abs(path) ** 2 for path in paths)
    if not 0.4 <= share <= 0.6:
        raise Unfit(f"sends {share:.0%} of the light across in its model, not 40 to 60%", "coupler")
    section |= measured.coupler_parameters(model, paths[0], paths[1], sense)


def _indices(keys: Keys, cells: Mapping[str, Choice], models: Mapping[str, measured.Model | None]) -> None:
    """Adds devices' effective and group indices, from a PDK's SAX models, to a technology file.

    `keys` is that file as a dict, and only its sections that take `neff` and `ng` get them. `cells` and
    `models` are given by device, such as `coupler`.
    """
    waveguide = {key: keys["waveguide"][key]["value"] for key in ("neff", "ng")}
    for section, role in SECTIONS.items():
        kind = with_sections()[section]
        model = models.get(role)
        schema = kind.Parameters
        if section in keys and model and schema and "neff" in schema.model_fields:
            cell = cells[role]
            ports = measured.model_ports(model, kind, cells[role])
            if ports:
                through = ports[0], ports[len(ports) // 2]
                indices = spectra.indices(
                    model, through, cell.length_nm / 1000, cell.lead_nm / 500, waveguide
                )
                keys[section] |= {key: value for key, value in indices.items() if key in schema.model_fields}


def _bend(
    keys: Keys, cell: Choice, core: db.Region, waveguide: Waveguide, model: measured.Model | None
) -> None:
    """Adds the radius, path length and loss of a PDK's bend to `keys`, the technology file being built.

    The length is half the perimeter of the waveguide's `core` less its two ends, which holds even where the
    bend widens. Raises Unfit unless the cell is one plain waveguide from port to port.
    """
    drawn_um = (core.perimeter() / 2 - waveguide.width_nm) / 1000
    stated = cell.component.info.get("length")
    agrees = isinstance(stated, int | float) and abs(stated - drawn_um) < 0.01 * drawn_um
    length_um = round(stated if agrees else drawn_um, 3)
    if cell.lead_nm or not 2**0.5 * cell.length_nm <= nm(length_um) <= 2 * cell.length_nm:
        raise Unfit("is not one plain waveguide from port to port", "bend")
    keys["bend"]["length_um"] = _given(length_um)
    keys["waveguide"]["radius_um"] = _given(cell.length_nm / 1000)
    plain_db = length_um / 1e4 * keys["waveguide"]["loss_db_per_cm"]["value"]
    keys["waveguide"] |= measured.loss(model, "bend_loss_db", plain_db)


def _fibre_coupler(cell: Choice, drawn: Polygons, defaults: Keys, roles: Keys) -> Keys:
    """Returns a technology file's `grating` entries for a PDK's grating or edge coupler.

    They say which of the two it is, and give the fibre's position, angle and polarisation if the cell shows
    them. The pitch is the least multiple of that in `defaults` that the cell fits. `roles` gives the
    technology's GDS layers by purpose.
    """
    settings = cell.component.settings.model_dump() | cell.component.info.model_dump()
    far = [
        port for port in cell.component.ports if port.name != cell.first and port.port_type != "electrical"
    ]
    vertical = any(port.port_type.startswith("vertical") for port in far)
    vertical |= bool(re.search(r"grat|(^|_)gc|gc($|_)", cell.name.lower()))
    keys: Keys = {} if vertical else {"edge": True, "angle_deg": _given(0, "a fibre in line with the facet")}
    box = cell.from_cell * sum((region.bbox() for region in drawn.values()), db.Box())
    if vertical and far and 0 < (distance := cell.seen((nm(far[0].x), nm(far[0].y), 0))[0]) <= box.right:
        keys["fibre_um"] = _given(distance / 1000)
    elif roles.get("black_box") in drawn:
        keys["fibre_um"] = {"value": box.right // 2 / 1000, "assumed": "the middle of the black box"}
    if isinstance(angle := settings.get("fiber_angle"), int | float) and abs(angle) < 90:
        keys["angle_deg"] = _given(angle)
    if (polarisation := str(settings.get("polarization")).upper()) in ("TE", "TM"):
        keys["polarisation"] = _given(polarisation)
    pitch = defaults["pitch_um"]
    return keys | {"pitch_um": pitch | {"value": pitch["value"] * (box.height() // nm(pitch["value"]) + 1)}}


def _pads(pads: Keys, drawn: Polygons, metal: Layer, names: Mapping[Layer, str]) -> Layer | None:
    """Enters the size of a PDK's bond pad in `pads`, that section of a technology file.

    `drawn` has the pad's polygons by layer. Returns the layer of its passivation opening, or None. Raises
    Unfit unless the pad is one shape on `metal`.
    """
    if metal not in drawn or drawn[metal].count() > 1:
        shown = names.get(metal, layer_name(metal))
        raise Unfit(f"is not one shape on {shown}, the metal of the phase shifter's terminals", "pad")
    box = drawn[metal].bbox()
    spare = pads["pitch_um"]["value"] - pads["width_um"]["value"]
    pads |= {"width_um": _given(box.width() / 1000), "height_um": _given(box.height() / 1000)}
    pads["pitch_um"]["value"] = box.width() / 1000 + spare
    for layer, region in drawn.items():
        name = names.get(layer, "")
        named = re.search(layers.OPENING, name) and region.bbox().inside(box)
        if layer != metal and (named or (layers.may_be_opening(name) and is_opening(region, box))):
            pads["opening_inset_um"] = _given((region.bbox().left - box.left) / 1000)
            return layer
    return None


def _stack(pdk: gf.Pdk, roles: Mapping[str, Any]) -> Keys:
    """Returns a technology file's `stack` section: the material and height of each of a PDK's levels.

    Levels on the layers that `roles` lists as `unfabricated` are left out, except for the buried oxide.
    """
    source = "the PDK's layer stack"
    unfabricated = roles.get("unfabricated", ())
    levels: dict[str, tuple[Layer | str, Any]] = {
        name: (layer, level)
        for name, (layer, level) in layers.stack_levels(pdk).items()
        if layer not in unfabricated
    }
    # The buried oxide is on no mask, but the filaments' heat has to cross it.
    for name, level in (pdk.layer_stack.layers if pdk.layer_stack else {}).items():
        if level.thickness > 0 and is_buried_oxide(level.material or "", level.zmin):
            levels.setdefault(re.sub(r"\W", "_", name), ("outline", level))
    return {
        name: {
            "layer": layer,
            "material": level.material or "unknown",
            "bottom_um": _given(round(level.zmin, 3), source),
            "thickness_um": _given(max(round(level.thickness, 3), 0.001), source),
        }
        for name, (layer, level) in levels.items()
    }
