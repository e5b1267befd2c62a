import csv
from contextlib import suppress

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from apc_pdk import InputError
from apc_pdk.files import parse_real, read_table, write_table
from descriptions import QUICK, assert_refused

COLUMNS = ["heater", "power_mw"]
CLEAN = "heater,power_mw\ngé 1,-1.5\nh2,1250.25\n"
SAVED = {
    **{
        name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'heater,power_mw\ngé 1,"-1,5"\nh2,"1250,25"',
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "title and empty rows": "Run 7, Monday\n\n" + CLEAN.replace("\n", "\n,\n"),
    "comment": "# as measured; twice\n" + CLEAN,
    "other header": CLEAN.replace("heater,power_mw", " HEATER , Power mW"),
    "other columns": "note,power_mw,heater,\n(1),−1.5,gé 1,\n,1 250.25,h2,\n",
    "unit in brackets": CLEAN.replace("power_mw", "Power (mW)"),
    "row of units": CLEAN.replace("power_mw", "power_mw\n-,[mW]"),
    "Markdown": f"```csv\n{CLEAN}```\n",
}
REFUSED = {
    "heater,power\nh,1": (1, "no column 'power_mw'"),
    "heater,power_mw,power_mw\nh,1,2": (1, "more than one column 'power_mw'"),
    "heater,power_mw\nh,1,5": (2, "more cells than the 2 of the header"),
    'heater,power_mw\nh,"1,250"': (2, "decimals or thousands"),
    'heater,power_mw\nh,"1,250.5"': (2, "both a comma and a point"),
    "heater;power_mw\nh;1,5\nk;1.250": (2, "which marks decimals?"),
    "heater,power_mw\nh,(1.5)": (2, "negative as in an accounting format"),
    "heater,power_mw\n,dBm\nh,1": (2, "the unit dBm"),
    "heater,power (uW)\nh,1": (1, "no column 'power_mw'"),
    "\n\n": (None, "is empty"),
    "PK\x03\x04": (None, "save the sheet as CSV"),
}


@pytest.mark.parametrize("kind", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(kind, tmp_path):
    data = SAVED[kind]
    (tmp_path / "t.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    rows = read_table(tmp_path / "t.csv", "table", COLUMNS)
    assert [(row.cells[0], parse_real(row.cells[1])) for row in rows] == [("gé 1", -1.5), ("h2", 1250.25)]


@pytest.mark.parametrize("text", REFUSED)
def test_an_ambiguous_table_is_refused_at_its_line(text, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    assert_refused(lambda: read_table(tmp_path / "t.csv", "table", COLUMNS), *REFUSED[text])


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "   ", "\n", "\r"])
def test_too_many_cells_are_refused_whatever_parts_them(delimiter, tmp_path):
    (tmp_path / "t.csv").write_bytes(f"0{delimiter}".encode() * 101)
    assert_refused(
        lambda: read_table(tmp_path / "t.csv", "table", most_cells=100), None, "limit of 100 cells"
    )


def test_a_spreadsheet_sees_text_where_a_name_looks_like_a_formula(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", "\t=a", "＝a"]
    write_table(tmp_path / "t.csv", COLUMNS, [(name, -1.5) for name in names])
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as stream:
        assert list(csv.reader(stream))[1:] == [[f"'{name}", "-1.5"] for name in names]


MARKS = st.sampled_from([*"=+-@'\"#,;|\t\r\n 01.()`é\ufeff\xa0\u2028a", "sep=", "```"])
CELLS = st.lists(MARKS, max_size=5).map("".join) | st.text(st.characters(exclude_categories=["Cc", "Cs"]))


@QUICK
@given(st.integers(1, 3).flatmap(lambda width: st.lists(st.tuples(*[CELLS] * width), min_size=1, max_size=4)))
@example([("1,5", "2.5"), ("(1)", "# a"), ("", ""), ("'", "''")])
def test_reading_undoes_writing_exactly(tmp_path_factory, rows):
    path, header = tmp_path_factory.getbasetemp() / "written.csv", ["=x", "y z", "w"][: len(rows[0])]
    write_table(path, header, rows)
    assert [row.cells for row in read_table(path, "table", header)] == rows
    assert [row.cells for row in read_table(path, "table")] == [tuple(header), *rows]


def test_written_numbers_keep_every_digit(tmp_path):
    write_table(tmp_path / "t.csv", "abc", [(0.1 + 0.2, -1e-300, 7)])
    assert read_table(tmp_path / "t.csv", "table", "abc")[0].cells == ("0.30000000000000004", "-1e-300", "7")


@QUICK
@given(st.binary() | st.lists(MARKS).map("".join).map(str.encode), st.sampled_from([(), ("a",)]))
def test_any_bytes_give_rows_or_our_error(tmp_path_factory, data, columns):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(data)
    with suppress(InputError):
        assert all(row.cells and row.place.line for row in read_table(path, "table", columns))
