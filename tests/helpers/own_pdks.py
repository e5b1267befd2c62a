"""Small gdsfactory PDKs, each made to have something that a foundry's PDK had. Lengths are in µm."""

import cmath
import math
from functools import partial

import gdsfactory as gf
from klayout import db

from apc_components.cells.pdk import _layer_map

LAYERS = {
    **{"CORE": (301, 0), "SLAB": (302, 0), "TRENCH": (303, 0), "HEATER": (311, 0), "BB": (398, 0)},
    **{"M1": (321, 0), "VIA_M1_M2": (322, 0), "M2": (323, 0), "PAD_OPEN": (324, 0), "FLOORPLAN": (399, 0)},
}
CORE, SLAB, TRENCH, HEATER, BB, M1, VIA, M2, OPENING, _ = LAYERS.values()
WIDTH, NEFF, NG, LOSS_DB_PER_CM, PI_VOLTS, SHIFTER_DB, COUPLER_DB = 1.0, 1.8, 2.2, 0.4, 3.5, 0.25, 0.2
"""A waveguide as wide as the shortest straight is long, so that some straights are squares."""


def _drawn(boxes, ports, **electrical):
    """A cell function. A box is a layer and its edges, and a port its x, y and orientation."""

    def function():
        cell = gf.Component()
        for layer, *edges in boxes:
            cell.add_polygon(db.DPolygon(db.DBox(*edges)), layer=layer)
        for name, (x, y, angle) in ports.items():
            cell.add_port(name, center=(x, y), width=WIDTH, orientation=angle, layer=CORE)
        for name, (x, y, angle) in electrical.items():
            cell.add_port(name, center=(x, y), width=4, orientation=angle, layer=M2, port_type="electrical")
        return cell

    return function


def _line(start, end, y=0):
    return CORE, start, y - WIDTH / 2, end, y + WIDTH / 2


def _two(length):
    return {"o1": (0, 0, 180), "o2": (length, 0, 0)}


def _riser(x, y):
    """From M1 up to M2."""
    return [(layer, x - half, y - half, x + half, y + half) for layer, half in ((M1, 4), (VIA, 2), (M2, 4))]


# It stands upright and away from its origin, and its ports are not named as ours are.
MMI_PORTS = {
    "left_in": (8, 5, 270),
    "right_in": (12, 5, 270),
    "left_out": (8, 65, 90),
    "right_out": (12, 65, 90),
}
MMI = [(CORE, 6, 15, 14, 55), (CORE, 7.5, 5, 8.5, 65), (CORE, 11.5, 5, 12.5, 65)]
GRATING = [_line(0, 20), (CORE, 20, -5, 30, 5), *((CORE, x, -5, x + 0.5, 5) for x in (31, 32, 33))]


def _straight(wl=1.55, length=10.0):
    """It goes as exp(−iβL), unlike ours."""
    index = NEFF - (NG - NEFF) * (wl / 1.55 - 1)
    return {
        ("o1", "o2"): 10 ** (-LOSS_DB_PER_CM * length / 2e5) * cmath.exp(-1j * math.tau * index * length / wl)
    }


def _split(share):
    def model(wl=1.55):
        bar, cross = (10 ** (-COUPLER_DB / 20) * own for own in ((1 - share) ** 0.5, 1j * share**0.5))
        return {
            ("left_in", "left_out"): bar,
            ("left_in", "right_out"): cross,
            ("right_in", "right_out"): bar,
            ("right_in", "left_out"): cross,
        }

    return model


def _pdk(name, cells, layers, sections=(), renamed=None, **keys):
    ridge = partial(gf.cross_section.cross_section, width=WIDTH, layer=CORE, radius=20, sections=sections)
    # The first cross-section is for no cell, and the second has a layer that the PDK does not define.
    sections = {"strip": partial(ridge, width=0.4), "broken": partial(ridge, layer="NOWHERE"), "ridge": ridge}
    cells = {key: gf.cell(own, basename=f"{name}_{key}") for key, own in cells.items()}
    layers = _layer_map({key: LAYERS[key] for key in f"CORE M2 FLOORPLAN {layers}".split()} | (renamed or {}))
    return gf.Pdk(name=name, cells=cells, cross_sections=sections, layers=layers, **keys)


def niobate():
    """A rib with a slab, edge couplers, no crossing and no bend, and a coupler whose cross path lags.

    Its lossy phase shifter is ground-signal-ground, and each electrode comes up through vias at both ends.
    """
    electrodes = [
        own for y in (-25, -8, 8) for own in ((M1, 0, y - 4, 400, y + 4), *_riser(4, y), *_riser(396, y))
    ]
    slab = (SLAB, 4, 5, 16, 65)
    cells = {
        "mmi2x2": _drawn([*MMI, slab], MMI_PORTS),
        "mmi2x2_tap": _drawn([*MMI, slab], MMI_PORTS),
        "mmi2x2_skewed": _drawn([*MMI, slab], MMI_PORTS | {"right_out": (13, 65, 90)}),
        "eo_phase_shifter": _drawn(
            [_line(0, 400), (SLAB, 0, -4, 400, 4), *electrodes],
            _two(400),
            e1=(0, 8, 180),
            e2=(0, -8, 180),
            e3=(0, -25, 180),
        ),
        "edge_coupler": _drawn(
            [_line(0, 20), (CORE, 20, -0.2, 60, 0.2), (SLAB, 0, -4, 60, 4)], {"o1": (0, 0, 180)}
        ),
    }

    def shifter(wl=1.55, voltage=0.0):
        return {("o1", "o2"): 10 ** (-SHIFTER_DB / 20) * cmath.exp(-1j * math.pi * voltage / PI_VOLTS)}

    models = {
        "straight": _straight,
        "mmi2x2": _split(0.5),
        "mmi2x2_tap": _split(0.1),
        "eo_phase_shifter": shifter,
    }
    return _pdk("niobate", cells, "SLAB M1 VIA_M1_M2", (gf.Section(width=8, layer=SLAB),), models=models)


SHIFTER_NEFF, SHIFTER_NG, COUPLER_PATH_UM, COUPLER_RAD, ZONE_UM = 1.85, 2.15, 140.0, 0.7, 50
OUTLINE, ZONE = LAYERS["FLOORPLAN"], (399, 1)


def _frame(size=(3000, 1500)):
    """Like a foundry's, it allows only some sizes."""
    if not {*size} <= {1500, 3000, 6000} or max(size) == 1500:
        raise ValueError("no such die")
    cell = gf.Component()
    cell.add_polygon(db.DPolygon(db.DBox(*size)), layer=OUTLINE)
    cell.add_polygon(db.DPolygon(db.DBox(*size).enlarged(ZONE_UM)), layer=ZONE)
    return cell


def _gsg_shifter(modulation_length=600.0):
    """The signal electrode lies south of the waveguide, between two grounds."""
    electrodes = [(M2, 0, y - 4, modulation_length, y + 4) for y in (-25, -8, 8)]
    boxes = [_line(0, modulation_length), (SLAB, 0, -4, modulation_length, 4), *electrodes]
    return _drawn(boxes, _two(modulation_length), e1=(0, 8, 180), e2=(0, -8, 180), e3=(0, -25, 180))()


def tantalate(**models):
    """A chip frame with an exclusion zone, and models that have delays and phases of their own.

    Its shifter's model is for a greater length than the cell's unless it is told, and a positive voltage
    shortens its optical path. Its coupler splits evenly at 1550 nm alone.
    """

    def shifter(wl=1.55, length=2000.0, voltage=0.0):
        index = SHIFTER_NEFF - (SHIFTER_NG - SHIFTER_NEFF) * (wl / 1.55 - 1)
        phase = math.tau * index * length / wl - math.pi * voltage / PI_VOLTS * length / 600 * 1.55 / wl
        return {("o1", "o2"): 10 ** (-LOSS_DB_PER_CM * length / 2e5) * cmath.exp(-1j * phase)}

    def coupler(wl=1.55):
        phase = COUPLER_RAD + math.tau * COUPLER_PATH_UM * (1 / wl - 1 / 1.55)
        return {pair: s * cmath.exp(-1j * phase) for pair, s in _split(0.5 + 2 * (wl - 1.55))().items()}

    tip = [_line(0, 60), (CORE, 60, -0.2, 160, 0.2), (SLAB, 0, -4, 160, 4)]
    arms = [_line(0, 10), (CORE, 4.5, -5, 5.5, 5), (SLAB, 0, -4, 10, 4), (SLAB, 1, -5, 9, 5)]
    cells = {
        "mmi2x2": _drawn([*MMI, (SLAB, 4, 5, 16, 65)], MMI_PORTS),
        "crossing": _drawn(arms, _two(10) | {"o3": (5, 5, 90), "o4": (5, -5, 270)}),
        "eo_phase_shifter": _gsg_shifter,
        "edge_coupler": _drawn(tip, {"o1": (0, 0, 180)}),
        "gc": _drawn([*GRATING, (SLAB, 0, -6, 34, 6)], {"o1": (0, 0, 180)}),
        "chip_frame": _frame,
    }

    def crossing(wl=1.55):
        through = 0.99 * cmath.exp(-1j * (2.0 + math.tau * 10 * NG * (1 / wl - 1 / 1.55)))
        return {("o1", "o2"): through, ("o3", "o4"): through}

    models = {
        "straight": _straight,
        "mmi2x2": coupler,
        "eo_phase_shifter": shifter,
        "crossing": crossing,
    } | models
    slab = (gf.Section(width=8, layer=SLAB),)
    return _pdk("tantalate", cells, "SLAB", slab, renamed={"KEEP_OUT": ZONE}, models=models)


def outdated():
    """Its models were written for another SAX, and none can be called."""
    return tantalate(
        straight=partial(_straight, loss=0.0),
        mmi2x2=partial(_split(0.5), fwhm=0.2),
        eo_phase_shifter=lambda wl=1.55: 1 / 0,
        crossing=lambda wl=1.55: {("o1", "o2"): math.nan},
    )


def boxed():
    """Trenches beside its waveguide, a coupler that is a black box, and only the layer for a heater."""
    wide = {name: (10 + 4 * (x - 10), y, angle) for name, (x, y, angle) in MMI_PORTS.items()}
    trenches = [(TRENCH, 0, y, 20, y + 2) for y in (-2.5, 0.5)]
    cells = {
        "mmi2x2": _drawn([(BB, -2, 5, 22, 65)], wide),
        "gc_1310": _drawn([*GRATING[:-1], *trenches], {"o1": (0, 0, 180)}),
        "gc_1550": _drawn([*GRATING, *trenches], {"o1": (0, 0, 180)}),
        "pad": _drawn([(M2, -40, -30, 40, 30), (OPENING, -37, -27, 37, 27)], {}, e1=(0, 30, 90)),
    }
    sections = tuple(gf.Section(width=2, offset=offset, layer=TRENCH) for offset in (-1.5, 1.5))
    return _pdk(
        "boxed", cells, "TRENCH HEATER BB PAD_OPEN", sections, connectivity=[("HEATER", "HEATER", "M2")]
    )


def cryptic():
    """Only their shapes tell what its lower layers and its pad's opening are, and that its shifter heats."""
    heater = [_line(0, 200), (HEATER, 0, -1, 200, 1), (HEATER, 0, 0, 8, 16), (HEATER, 192, 0, 200, 16)]
    cells = {
        "mmi2x2": _drawn(MMI, MMI_PORTS),
        "gc": _drawn(GRATING, {"o1": (0, 0, 180)}),
        "phase_shifter": _drawn(
            [*heater, *_riser(4, 12), *_riser(196, 12)], _two(200), e1=(0, 12, 180), e2=(200, 12, 0)
        ),
        "pad": _drawn([(M2, -40, -30, 40, 30), (OPENING, -37, -27, 37, 27)], {}, e1=(0, 30, 90)),
    }
    return _pdk("cryptic", cells, "", renamed={"TI": HEATER, "AL": M1, "CT": VIA, "GLASS": OPENING})


def passive():
    """It has nothing with which to shift a phase."""
    return _pdk("passive", {"mmi2x2": _drawn(MMI, MMI_PORTS), "gc": _drawn(GRATING, {"o1": (0, 0, 180)})}, "")
