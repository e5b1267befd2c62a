"""Copies of what each release wrote, with SiEPIC's cells put back into the build that held them.

Those cells are not ours to keep. In the stored GDS their structures are empty, and in the stored technology
each `gds` block is. The installed `siepic_ebeam_pdk` gives them back, byte for byte.
"""

import base64
import re
import shutil
import struct
import textwrap
import zlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from klayout import db

RELEASES = Path(__file__).parents[1] / "released"
SIEPIC_BUILD = "05ed7e3/builds/ebeam"
SIEPIC_CELLS_ON_DIE = ("ebeam_bdc_te1550", "ebeam_gc_te1550")
DIE_LAYERS = ((1, 0), (68, 0), (1, 10), (10, 0))
"""The order in which the die's GDS lists the shapes of these layers. A cell alone has them sorted."""
_BEGIN_STRUCTURE, _STRUCTURE_NAME, _END_STRUCTURE = 5, 6, 7


def copy_release(commit, folder):
    """Fills a folder with the files of the release of this commit, as that release wrote them."""
    shutil.copytree(RELEASES / commit, folder, dirs_exist_ok=True)
    if SIEPIC_BUILD.startswith(commit):
        for name, content in _siepic_files().items():
            (folder / SIEPIC_BUILD.removeprefix(f"{commit}/") / name).write_bytes(content)


def structures(gds):
    """The bytes of each structure of a GDS, by its name."""
    found, at = {}, 0
    while at < len(gds):
        length, record = struct.unpack(">HB", gds[at : at + 3])
        if record == _BEGIN_STRUCTURE:
            start = at
        elif record == _STRUCTURE_NAME:
            name = gds[at + 4 : at + length].rstrip(b"\0").decode()
        elif record == _END_STRUCTURE:
            found[name] = gds[start : at + length]
        at += length
    return found


@cache
def _siepic_files():
    gds = (RELEASES / SIEPIC_BUILD / "ebeam.gds").read_bytes()
    empty = structures(gds)
    for cell in SIEPIC_CELLS_ON_DIE:
        for name, whole in structures(_siepic_cell(cell, DIE_LAYERS)).items():
            gds = gds.replace(empty[name], whole)

    def filled(block):
        packed = base64.b64encode(zlib.compress(_siepic_cell(block["name"]), 9, wbits=31)).decode()
        return block[0] + "".join(f"      {line}\n" for line in textwrap.wrap(packed, 76))

    technology = (RELEASES / SIEPIC_BUILD / "technology.yaml").read_bytes().decode()
    technology = re.sub(r"  cell:\n    name: (?P<name>\w+)\n(    .*\n)*?    gds: \|\n", filled, technology)
    return {"ebeam.gds": gds, "technology.yaml": technology.encode()}


def _siepic_cell(name, first_layers=()):
    """A GDS of one of SiEPIC's cells and the cells in it. Importing the package would go online."""
    package = find_spec("siepic_ebeam_pdk").submodule_search_locations[0]
    source, layout = db.Layout(), db.Layout()
    source.read(f"{package}/gds/EBeam/{name}.gds")
    layers = sorted((info.layer, info.datatype) for info in source.layer_infos())
    for layer in [*first_layers, *layers]:
        layout.layer(*layer)
    top, copies = source.cell(name), {}
    for index in source.each_cell_bottom_up():
        if index != top.cell_index() and index not in top.called_cells():
            continue
        cell = source.cell(index)
        copies[index] = copy = layout.create_cell(cell.name)
        for layer in layers:
            copy.shapes(layout.layer(*layer)).insert(cell.shapes(source.layer(*layer)))
        for instance in cell.each_inst():
            array = instance.cell_inst.dup()
            array.cell_index = copies[array.cell_index].cell_index()
            copy.insert(array)
    options = db.SaveLayoutOptions()
    options.write_context_info = options.gds2_write_timestamps = False
    return layout.write_bytes(options)
