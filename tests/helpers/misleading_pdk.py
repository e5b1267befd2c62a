"""A PDK whose fabricated layers have names that look like those of marks."""

from own_pdks import GRATING, HEATER, MMI, MMI_PORTS, _drawn, _pdk

MASKS = {
    name: (number, 0)
    for number, name in enumerate(
        ("PIN_DOPING", "ALIGNMENT_MARKER", "SOURCE_DRAIN", "LOGO_TEXT", "M2_PIN"), 401
    )
}
MARKS = {"DEVREC": (68, 0), "PORTE": (1, 11), "CHIP_EXCLUSION_ZONE": (6, 1)}


def misleading():
    cells = {"mmi2x2": _drawn(MMI, MMI_PORTS), "gc": _drawn(GRATING, {"o1": (0, 0, 180)})}
    layers = {"HEATER": HEATER, **MASKS, **MARKS}
    return _pdk("misleading", cells, "", renamed=layers, connectivity=[("HEATER", "HEATER", "M2")])
