import gzip

import klayout.db as kdb
import pytest

from apc_flows.drc import check_layout
from apc_flows.layouts import read_layout, write_layout
from apc_pdk.errors import InputError
from apc_pdk.technology import load_technology
from rule_layouts import arc, box, drawn, polygon

NAMES = ["a.gds", "a.oas", "a.gds.gz", "a.oas.gz"]


def nested(dbu=0.001, step=4.0):
    layout = drawn([(41, kdb.DPath([kdb.DPoint(0, 50), kdb.DPoint(30, 50)], 2.01))], dbu=dbu)
    top, cell = layout.top_cell(), layout.create_cell("cell")
    cell.shapes(layout.layer(3, 0)).insert(box(0, 0, 1, 2))
    top.insert(
        kdb.DCellInstArray(cell, kdb.DTrans(1, True, 5, 0), kdb.DVector(step, 0), kdb.DVector(0, 9), 3, 2)
    )
    return layout


def region(layout, layer):
    return kdb.Region(layout.top_cell().begin_shapes_rec(layout.layer(layer, 0))).merged()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("dbu", [0.001, 0.005, 0.0025, 0.0001])
def test_any_format_and_unit_is_read_in_nanometres(tmp_path, name, dbu):
    write_layout(nested(dbu), tmp_path / name)
    layout = read_layout((tmp_path / name).rename(tmp_path / "no suffix"))
    assert layout.dbu == 0.001
    assert (region(layout, 3) ^ region(nested(), 3)).is_empty()
    assert region(layout, 99).bbox() == kdb.Box(-5735000, -2450000, 5735000, 2450000)


def test_an_instance_off_the_grid_is_still_reported(tmp_path):
    write_layout(nested(0.0005, step=4.0005), tmp_path / "a.gds")
    findings = check_layout(read_layout(tmp_path / "a.gds"), load_technology())
    assert [round(f.centre_um[0]) for f in findings if f.rule == "3/0 grid"] == [10, 10]


@pytest.mark.parametrize("name", NAMES)
def test_a_file_cut_anywhere_is_refused(tmp_path, name, capfd):
    write_layout(drawn([(3, arc(10, 0.45, points=5))]), tmp_path / name)
    data = (tmp_path / name).read_bytes()
    # The last byte of OASIS, after its end record has begun, only says that there is no checksum.
    longest = len(data) - (2 if name == "a.oas" else 1)
    for length in [*range(0, longest, 3), longest]:
        (tmp_path / "cut").write_bytes(data[:length])
        with pytest.raises(InputError, match="cut: The"):
            read_layout(tmp_path / "cut")
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("data", [b"DS 1 1 1;\nDF;\nE\n", gzip.compress(b"text", mtime=0), b"\x89PNG\r\n"])
def test_a_foreign_file_is_refused(tmp_path, data):
    (tmp_path / "a.gds").write_bytes(data)
    with pytest.raises(InputError, match="neither GDS nor OASIS"):
        read_layout(tmp_path / "a.gds")


def test_what_is_missing_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "absent.gds"):
        with pytest.raises(InputError, match="cannot be read"):
            read_layout(path)
    kdb.Layout().write(str(tmp_path / "a.gds"))
    with pytest.raises(InputError, match="holds no cell"):
        read_layout(tmp_path / "a.gds")
    layout = nested()
    layout.cell("cell").clear()
    layout.cell("cell").ghost_cell = True
    layout.write(str(tmp_path / "a.gds"))
    with pytest.raises(InputError, match="'cell' is placed, but the file does not hold it"):
        read_layout(tmp_path / "a.gds")


def test_a_layout_too_large_for_nanometres_is_refused(tmp_path):
    drawn([(3, box(0, 0, 3e6, 1))], dbu=1).write(str(tmp_path / "a.gds"))
    with pytest.raises(InputError, match="reaches 3 m"):
        read_layout(tmp_path / "a.gds")


@pytest.mark.parametrize("name", NAMES)
def test_written_bytes_hold_no_metadata(tmp_path, name):
    annotated = nested()
    annotated.top_cell().add_meta_info(kdb.LayoutMetaInfo("port", "o1", None, True))
    write_layout(nested(), tmp_path / name)
    write_layout(annotated, tmp_path / f"other {name}")
    assert (tmp_path / name).read_bytes() == (tmp_path / f"other {name}").read_bytes()


def test_written_bytes_hold_no_time(tmp_path):
    write_layout(nested(), tmp_path / "a.gds")
    write_layout(nested(), tmp_path / "a.gds.gz")
    assert (tmp_path / "a.gds").read_bytes()[10:34] == bytes(24)
    assert (tmp_path / "a.gds.gz").read_bytes()[4:8] == bytes(4)


def patched(layout, old, new, path):
    write_layout(layout, path)
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))
    return path


def test_a_cell_placed_inside_itself_is_refused(tmp_path):
    path = patched(nested(), b"\x12\x06cell", b"\x12\x06chip", tmp_path / "a.gds")
    with pytest.raises(InputError, match="placed inside itself"):
        read_layout(path)


def test_a_shape_too_long_for_klayout_to_see_does_not_pass(tmp_path):
    layout = drawn([(3, polygon((-7.777, 0), (-5, 10), (5, 10), (5, 0)))])
    old, new = (x.to_bytes(4, signed=True) for x in (-7777, 5000 - 2**31))
    with pytest.raises(InputError, match="limit of 1 m"):
        check_layout(read_layout(patched(layout, old, new, tmp_path / "a.gds")), load_technology())
