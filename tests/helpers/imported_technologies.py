"""Technology files from gdsfactory PDKs, with their placeholder rules corrected as docs/own-pdk.md says."""

import gdsfactory as gf
import yaml
from klayout import db

import lxt_pdk
from apc_components.importing.importer import import_pdk
from apc_pdk.technology import load_technology, technology_yaml
from apc_pdk.technology.schema import parameter_at
from apc_pdk.technology_sections.process import PLACEHOLDER
from own_pdks import GRATING, M1, M2, SLAB, VIA, _drawn, niobate

IMPORTED = {
    "generic": ("gdsfactory.gpdk", {}),
    "generic_facets": ("gdsfactory.gpdk", {"fibre_coupler": "edge_coupler_silicon"}),
    "niobate": ("own_pdks:niobate", {}),
    "niobate_gratings": ("imported_technologies:niobate_with_gratings", {"fibre_coupler": "gc"}),
    "tantalate": ("own_pdks:tantalate", {"fibre_coupler": "edge_coupler"}),
    "boxed": ("own_pdks:boxed", {}),
    "cryptic": ("own_pdks:cryptic", {}),
}
"""Each one's module, and the cells that are chosen for it."""
CHECKED_OUT = ("lnoi400", "ltoi300")
"""A foundry's own PDKs. A test that needs one is skipped without its checkout."""


def niobate_with_gratings():
    """An electro-optic PDK whose designs can share a die, as those with edge couplers cannot.

    An electrode of its shifter is as wide as a pad in one place, as that of a real one is at its ends.
    """
    pdk, grating = niobate(), _drawn([*GRATING, (SLAB, 0, -4, 20, 4)], {"o1": (0, 0, 180)})
    pdk.name, narrow = "niobate_gratings", pdk.cells["eo_phase_shifter"]

    def shifter():
        cell = narrow().dup()
        cell.add_polygon(db.DPolygon(db.DBox(170, 8, 230, 68)), layer=M1)
        cell.add_polygon(db.DPolygon(db.DBox(198, 20, 202, 24)), layer=VIA)
        cell.add_polygon(db.DPolygon(db.DBox(170, 8, 230, 68)), layer=M2)
        return cell

    pdk.cells["eo_phase_shifter"] = gf.cell(shifter, basename="niobate_wide_shifter")
    pdk.register_cells(gc=gf.cell(grating, basename="niobate_gc"))
    return pdk


def technology_file(name, folder):
    """What a description gives as its technology: a shipped name, or a file that is imported at most once."""
    if name not in (*IMPORTED, *CHECKED_OUT):
        return name
    corrected, imported = folder / f"{name}_foundry.yaml", folder / f"{name}.yaml"
    if not corrected.exists():
        imported.write_text(technology_yaml(_imported(name).technology), "utf-8")
        correct_rules(imported, corrected)
    return str(corrected)


def _imported(name):
    if name in CHECKED_OUT:
        return lxt_pdk.imported(name)
    module, cells = IMPORTED[name]
    return import_pdk(module, name, cells)


def correct_rules(imported, corrected):
    """Writes a file that extends an imported one, and gives each placeholder a source."""
    technology, rules = load_technology(str(imported)), {}
    for path, reason in technology.assumptions.items():
        if reason == PLACEHOLDER:
            _, rule, key = path.split(".")
            rules.setdefault(rule, {})[key] = {"value": parameter_at(technology, path), "source": "manual"}
    keys = {"extends": str(imported), "references": {"manual": "a made-up design manual"}, "rules": rules}
    corrected.write_text(yaml.safe_dump(keys), "utf-8")
