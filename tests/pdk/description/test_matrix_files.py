"""Matrices as numpy, pandas, MATLAB, Octave, Mathematica and spreadsheets save and print them."""

import datetime
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import polar
from scipy.stats import unitary_group

from apc_pdk import InputError, from_dict
from descriptions import QUICK, assert_refused, loaded, one_gate

CASES = Path(__file__).parents[2] / "cases/matrices"
REAL = [[0.5, 0.25], [-0.125, 0.75]]
COMPLEX = [[0.5 + 0.1j, 0.25j], [-0.125, 1]]
HALF = 0.5**0.5


def read(matrix, type="M"):
    gate = {"type": type, "matrix": matrix, "in": "a", "out": "b"}
    circuit = from_dict({"inputs": ["a"], "outputs": ["b"], "gates": {"g": gate}})
    return circuit.gates[0].matrix, " ".join(circuit.notes)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "m").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "m"

    return save


def printed(matrix):
    yield from (str(matrix), repr(matrix), str(matrix.tolist()), str([list(row) for row in matrix]))
    plain, letters = pd.DataFrame(matrix), list("abcdefghij")
    rows, columns = letters[: len(matrix)], letters[: len(matrix.T)]
    for frame in (plain, plain.set_axis(columns, axis=1), pd.DataFrame(matrix, rows, columns)):
        for table in (frame, frame.rename_axis("out")):
            yield from (table.to_csv(), table.to_csv(index=False), table.to_csv(sep=";", decimal=","))
            yield from (table.to_string(), table.to_string(index=False), table.to_string(line_width=60))


@pytest.mark.parametrize(
    "matrix", [REAL, COMPLEX, [[0, 1], [1, 0]], np.eye(3, dtype=bool), unitary_group.rvs(9, random_state=1)]
)
def test_what_numpy_and_pandas_print_is_read(matrix, saved):
    for text in printed(np.array(matrix)):
        np.testing.assert_allclose(read(saved(text))[0], matrix, atol=1e-6, err_msg=text, strict=False)


@pytest.mark.parametrize(
    "save",
    [
        np.save,
        np.savez,
        np.savez_compressed,
        lambda file, array: scipy.io.savemat(file, {"U": array}),
        lambda file, array: scipy.io.savemat(file, {"U": array}, format="4"),
        lambda file, array: pd.DataFrame(array).to_excel(file, engine="openpyxl"),
        lambda file, array: pd.DataFrame(array).to_csv(file, compression="gzip"),
    ],
)
def test_a_binary_file_is_told_by_its_content(save, tmp_path):
    with (tmp_path / "m.csv").open("wb") as file:
        save(file, np.array(COMPLEX))
    assert read(tmp_path / "m.csv")[0].tolist() == COMPLEX


@pytest.mark.parametrize(
    ("name", "matrix", "note"),
    [
        ("pandas_no_index.csv", REAL, "first row was taken as a heading"),
        ("pandas_named_index.csv", REAL, ""),
        ("remarks_column.csv", REAL, "remarks"),
        ("pandas_two_by_three.csv", [[0, 1, 2], [0.5, 0.25, 0.1], [-0.125, 0.75, 0.2]], "pandas' heading"),
        ("libreoffice.ods", COMPLEX, ""),
        ("libreoffice.xlsx", COMPLEX, ""),
        ("libreoffice_german.csv", COMPLEX, ""),
        ("octave_v7.mat", COMPLEX, ""),
        ("octave_workspace:C", COMPLEX, ""),
        ("octave_workspace:S", COMPLEX, ""),
        ("octave_workspace:D", [[1j, 0], [0, 2]], ""),
        ("octave_workspace:N", [[1, 2], [3, 4]], ""),
        ("octave_workspace:P", [[0, 0, 1], [1, 0, 0], [0, 1, 0]], ""),
    ],
)
def test_a_file_that_a_tool_wrote(name, matrix, note):
    found, notes = read(CASES / name)
    assert found.tolist() == matrix and note in notes and bool(note) == bool(notes)


def test_octaves_display_in_blocks_of_columns():
    assert read(CASES / "octave_display.txt")[0] == pytest.approx(1000 * np.fft.fft(np.eye(6)), abs=0.1)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("0,1\n1,0\n", [[0, 1], [1, 0]]),
        (",0.0,1.0\n0E+00,0.5,0.25\n1E+00,-0.125,0.75", REAL),
        (
            ">> U\n\nU =\n\n   1.0e-03 *\n\n    0.5000         0\n   -1.2500    2.0000\n\n>> ",
            [[5e-4, 0], [-1.25e-3, 2e-3]],
        ),
        (
            "U =\n 1.0e+03 *\n Column 1\n 1.0 + 2.0i\n 0.0 - 1.0i\n Column 2\n 3.0 + 0.0i\n 4.0 + 0.0i",
            [[1e3 + 2e3j, 3e3], [-1e3j, 4e3]],
        ),
        ("X =\n\n  2×2 logical array\n\n   0   1\n   1   0\n", [[0, 1], [1, 0]]),
        ("[0.5+0.1i 0+0.25i;-0.125+0i 1+0i]", COMPLEX),
        ("% gate\nU = [0.5, ...\n 0.25  % first\n -0.125 0.75];\n", REAL),
        (",00,01,10,11\n00,1,0,0,0\n01,0,1,0,0\n10,0,0,0,1\n11,0,0,1,0", np.eye(4)[[0, 1, 3, 2]]),
        ("{{1/Sqrt[2], I/Sqrt[2]}, {1.5`*^-3, E^((I/2)*Pi)}}", [[HALF, HALF * 1j], [1.5e-3, 1j]]),
        ("(* Created with the Wolfram Language *)\n{{0.5 + 0.1*I, 0.25*I}, \n {-1/8, 1.}}", COMPLEX),
        ("Out[3]= {{0.5 + 0.1 I, 0. + 0.25 I}, {-0.125, Cos[2 \\[Pi]]}}", COMPLEX),
        ("{0.5, 1/4}\n{-1/8, 0.75}", REAL),
        ('"0.5 + 0.1*I","I/4"\n"-1/8",1', COMPLEX),
        ("1/Sqrt[2]\t1/Sqrt[2]\n1/Sqrt[2]\t-(1/Sqrt[2])", [[HALF, HALF], [HALF, -HALF]]),
    ],
)
def test_text_in_the_forms_of_matlab_and_mathematica(text, matrix, saved):
    found, notes = read(saved(text))
    assert found == pytest.approx(np.array(matrix), abs=1e-15) and not notes


DATES = [
    "1/2/2026",
    "01/02/26",
    "2026-01-02",
    "02.01.2026",
    "2026. 01. 02.",
    "1-2",
    "01/02",
    "2-Jan",
    "Jan-02",
]
DATES += ["02. Jan", "2-janv.", "янв-26", "1月2日", "2026-01-02 00:00:00"]


@pytest.mark.parametrize(
    ("content", "line", "phrase"),
    [
        *((f"{date},{date}\n{date},0.5", 1, "is a date") for date in DATES),
        (str(np.eye(40)), 1, "shortened for printing"),
        (pd.DataFrame(np.eye(9)).to_string(max_rows=4, max_cols=4, show_dimensions=True), 1, "shortened"),
        (str(np.ones((2, 2, 2))), 1, "more than two dimensions"),
        ("A =\n 1 0\n 0 1\nB =\n 0 1\n 1 0", 4, "more than one matrix"),
        ("H = 0.5 *\n1,1\n1,-1", 1, "factor before"),
        ("H = 1/sqrt(2) * [1 1; 1 -1]", 1, "factor before"),
        ("[1 2; 3 4]'", 1, "follows the matrix"),
        ("np.array([[1, 2], [3, 4]]).T", 1, "follows the matrix"),
        ("[[1, 2], [3, 4]", 1, "do not match"),
        ("   (1,1)   1\n   (2,2)   1", 1, "sparse"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n2 2 1", None, "Matrix Market"),
        ("1,2,3\n4,5", 1, "rows differ in length"),
        ("0,1\n.1,.2\n.3,.4\n.5,.6", 1, "may number the columns or hold entries"),
        ("0\n.1\n.2", 1, "may number the columns or hold entries"),
        ("O.5,1\n1,2\n3,4\n5,6", 1, "'O.5' cannot be read"),
        (",in1,in2", 1, "no entries below it"),
        ("[[], []]", 1, "empty"),
        (",".join(["1"] * 129), 1, "129 columns"),
        (",a,b,Total\np,1,2,3\nq,3,4,7\nTotal,4,6,10", 4, "may sum up"),
        ("s,s,s\ns,1,0\ns,0,1", 2, "'s' cannot be read"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", None, "save('-v7'"),
        (pickle.dumps(np.eye(2)), None, "never loaded"),
        ((CASES / "octave_v7.mat").read_bytes()[:-20], None, "cut short"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(content, line, phrase, saved):
    assert_refused(lambda: read(saved(content)), line, phrase)


@pytest.mark.parametrize(
    ("content", "line", "phrase"),
    [
        ("1,2\n3,4\n5,6", 1, "(3x2)"),
        (",0,1,2\n0,1,2,3\n1,4,5,6", 2, "(2x3)"),
        ("1,0,0,0\n0,0,1,0", 1, "imaginary parts may have a column each"),
    ],
)
def test_a_g_gate_must_be_square(content, line, phrase, saved):
    assert_refused(lambda: read(saved(content), "G"), line, phrase)


@pytest.mark.parametrize("shape", [(3, 8), (8, 3), (1, 5), (5, 1), (2, 5), (5, 2), (5, 3)])
def test_a_rectangle_is_read_as_numpy_pandas_and_matlab_save_it(shape, saved, tmp_path):
    matrix = np.random.default_rng(1).normal(size=(*shape, 2)) @ [1, 1j]
    for text in printed(matrix):
        numbered = text.split("\n")[0].replace(",", " ").split() == ["0", "1"][: shape[1]] and text[0] != ","
        if shape[1] < 3 and numbered and text.split("\n")[1].split()[0] not in ("0", "out"):
            assert_refused(lambda: read(saved(text)), 1, "may number the columns")  # noqa: B023
            continue
        found = read(saved(text))[0]
        assert found.shape == shape and found == pytest.approx(matrix, abs=1e-5), text
    np.save(tmp_path / "f.npy", np.asfortranarray(matrix))
    scipy.io.savemat(tmp_path / "f.mat", {"W": matrix})
    pd.DataFrame(matrix).to_excel(tmp_path / "f.xlsx")
    for name in ("f.npy", "f.mat", "f.xlsx"):
        assert read(tmp_path / name)[0] == pytest.approx(matrix)
        with pytest.raises(InputError, match="not square"):
            read(tmp_path / name, "G")


@pytest.mark.parametrize(
    ("text", "shape", "note"),
    [
        ("0,1,2,3,4\n.1,.2,.3,.4,.5", (1, 5), "first row was taken as a heading"),
        ("0,.1\n1,.2\n2,.3\n3,.4\n4,.5", (5, 1), "first column was taken as an index"),
        ("1,.1,.2,.3,.4\n2,.5,.6,.7,.8", (2, 5), "first column counts upward"),
        ("0,.1,.2", (1, 3), "first entry, 0, was read as data"),
        ("a,b\n0,1\n.1,.2\n.3,.4\n.5,.6\n.7,.8", (5, 2), "first row counts upward"),
        ("1,0,0,0\n0,0,1,0", (2, 4), "imaginary parts may have a column each"),
        ("1,0,0,1", (1, 4), "2x2 matrix that was flattened"),
        ("# name: D\n# type: diagonal matrix\n# rows: 2\n# columns: 3\n1\n2\n", (2, 3), ""),
    ],
)
def test_a_rectangle_that_has_another_reading_gets_a_note(text, shape, note, saved):
    found, notes = read(saved(text))
    assert found.shape == shape and note in notes and bool(note) == bool(notes)


def test_one_of_several_arrays_is_picked_by_name(tmp_path):
    np.savez(tmp_path / "w.npz", a=REAL, b=COMPLEX, c=np.array([[None]]))
    scipy.io.savemat(tmp_path / "w.mat", {"a": REAL, "b": COMPLEX, "c": "text"})
    for file, held in ((tmp_path / "w.npz", "never loaded"), (tmp_path / "w.mat", "class char")):
        assert read(f"{file}:b")[0].tolist() == COMPLEX
        for name, phrase in (("", "a, b, c"), (":d", "only a, b, c"), (":c", held)):
            assert_refused(lambda: read(f"{file}{name}"), None, phrase)  # noqa: B023
    assert_refused(lambda: read(CASES / "remarks_column.csv:a"), None, "Remove ':a'")
    assert_refused(lambda: read(tmp_path / "none.mat:a"), None, "none.mat: The matrix file does not exist")


@pytest.mark.parametrize(
    ("cell", "phrase"), [(datetime.date(2026, 1, 2), "is a date"), ("=1/2", "formula"), ("(1)", "accounting")]
)
def test_a_workbooks_cell_that_is_no_plain_number_is_refused(cell, phrase, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("U")
    sheet.append([1, 0])
    sheet.append([0, cell])
    book.save(tmp_path / "m.xlsx")
    assert_refused(lambda: read(tmp_path / "m.xlsx"), 2, phrase)


def test_a_rounded_unitary_is_restored():
    typed = np.loadtxt(CASES / "unitary_3_decimals.csv", str, delimiter=",")
    rounded = np.char.replace(typed, "i", "j").astype(complex)
    for source in (CASES / "unitary_3_decimals.csv", rounded):
        found, notes = read(source, "U")
        assert found == pytest.approx(polar(rounded)[0]) and "nearest unitary" in notes
    assert read("[0.71 0.71; 0.71 -0.71]", "U")[0][0, 0] == pytest.approx(HALF)
    rounded[0, 3] -= 0.005
    for further in (rounded.round(3), "[1 1; 1 -1]", "[0.710 0.710; 0.710 -0.710]", "[1 0; 0 0.99]"):
        with pytest.raises(InputError, match="not unitary"):
            read(further, "U")


@pytest.mark.parametrize(
    "path",
    [r"C:\temp\new.csv", r"C:\Users\me\u.csv", r"data\new.csv", r"my data\new file.csv", "D:\\table\\"],
)
@pytest.mark.parametrize("key", ["matrix", "technology"])
def test_a_windows_path_in_double_quotes_is_told_to_use_single_ones(key, path, tmp_path):
    text = (
        one_gate(f'type: M, matrix: "{path}"') if key == "matrix" else one_gate("type: H", f'{key}: "{path}"')
    )
    assert_refused(
        lambda: loaded(tmp_path, text), 4 if key == "matrix" else 5, "single quotes", "forward slashes"
    )


@pytest.mark.parametrize(
    "typed", [r"'temp\new.csv'", r'"temp\\new.csv"', r'"temp/n\u0065w.csv"', r'"0 1\n1 0"']
)
def test_backslashes_that_mean_what_they_say_are_kept(typed, tmp_path):
    (tmp_path / "temp").mkdir()
    (tmp_path / "temp/new.csv").write_text("0,1\n1,0")
    assert loaded(tmp_path, one_gate(f"type: M, matrix: {typed}")).gates[0].matrix.tolist() == [
        [0, 1],
        [1, 0],
    ]


PIECES = [*'[]{}(),;\n\n\t 01.-a=\\*#%"', "...", "U =", "Columns 1 through 2\n", "1.0e+03 *\n", " \\\n"]


@QUICK
@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_text_gives_a_matrix_or_our_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any"
    path.write_text(text)
    for source in (path, text):
        with suppress(InputError):
            assert np.isfinite(read(source)[0]).all()


def test_a_table_is_read_without_the_libraries_of_other_formats(tmp_path):
    loaded(tmp_path, one_gate(f"type: M, matrix: '{CASES / 'remarks_column.csv'}'"))
    script = "import sys, apc_pdk; apc_pdk.load('design.yaml')\n"
    script += "sys.exit('scipy' in sys.modules or 'openpyxl' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 0
