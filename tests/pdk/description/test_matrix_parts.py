"""Complex matrices that were saved as real numbers, and tables whose zeros were left empty."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from scipy.stats import unitary_group

from apc_pdk import InputError, from_dict
from apc_pdk.description import json_schema
from descriptions import assert_refused

CASES = Path(__file__).parents[2] / "cases/matrices"
SQUARE = np.array([[0.5 + 0.1j, 0.25j, 0.3], [-0.125, 1 - 0.7j, 0], [0.2 - 0.4j, -0.6j, 0.9]])
MATRICES = {"3x3": SQUARE, "2x2": SQUARE[:2, :2], "2x3": SQUARE[:2], "3x2": SQUARE[:, :2]}
COUPLER = [[0.6, 0.8j], [0.8j, 0.6]]


def description(matrix, type="M"):
    gate = {"type": type, "matrix": matrix, "in": "a", "out": "b"}
    return {"inputs": ["a"], "outputs": ["b"], "gates": {"g": gate}}


def read(matrix, type="M"):
    circuit = from_dict(description(matrix, type))
    return circuit.gates[0].matrix, " ".join(circuit.notes)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "m.csv").write_text(text, encoding="utf-8")
        return tmp_path / "m.csv"

    return save


def in_columns(matrix, first, second, halves=(np.real, np.imag)):
    labelled = list(zip((first, second), halves, strict=True))
    names = [name.format(index + 1) for index in range(matrix.shape[1]) for name, _ in labelled]
    columns = [half(column) for column in matrix.T for _, half in labelled]
    return pd.DataFrame(np.transpose(columns), columns=names)


def tables(matrix):
    """The ways in which pandas puts two halves in one table."""
    real, imag = pd.DataFrame(matrix.real), pd.DataFrame(matrix.imag)
    for names in (("c{}_Real", "c{}_Imag"), ("re", "im"), ("Re(U{})", "Im(U{})"), ("R{}", "I{}")):
        yield in_columns(matrix, *names)
    yield in_columns(matrix, "im{}", "re{}", (np.imag, np.real))
    yield in_columns(matrix, "mag{}", "phase{}_rad", (abs, np.angle))
    yield in_columns(matrix, "abs{}", "arg{}", (abs, lambda column: np.angle(column, deg=True)))
    yield pd.concat([real.add_prefix("re_"), imag.add_prefix("im_")], axis=1)
    rows, columns = np.indices(matrix.shape).reshape(2, -1)
    parts = {"re": matrix.real.ravel(), "im": matrix.imag.ravel()}
    yield pd.DataFrame({"i": rows, "j": columns} | parts)
    yield pd.DataFrame({"col": columns + 1, "row": rows + 1} | parts)


@pytest.mark.parametrize("type", ["U", "G", "M"])
def test_pairs_of_columns_give_the_complex_matrix_with_a_note(type):
    found, notes = read(CASES / "real_and_imaginary_columns.csv", type)
    assert found == pytest.approx(np.array(COUPLER), abs=1e-15)
    assert "'c1_Real' and 'c1_Imag'" in notes and "real parts and imaginary parts" in notes


@pytest.mark.parametrize("shape", MATRICES)
def test_headed_halves_are_read_from_any_table(shape, saved, tmp_path):
    matrix = MATRICES[shape]
    for table in tables(matrix):
        texts = table.to_csv(), table.to_csv(index=False), table.to_csv(sep=";", decimal=",")
        for text in (*texts, table.to_string(), table.to_string(index=False), f"Run 7\n{texts[1]}By Ann"):
            found, notes = read(saved(text))
            assert found.shape == matrix.shape and found == pytest.approx(matrix, abs=1e-5), text
            assert "were read as" in notes and "though" not in notes
    in_columns(matrix, "re{}", "im{}").to_excel(tmp_path / "m.xlsx")
    assert read(tmp_path / "m.xlsx")[0] == pytest.approx(matrix)
    np.savetxt(tmp_path / "m.txt", matrix.copy().view(float), header=" ".join(["re im"] * matrix.shape[1]))
    assert read(tmp_path / "m.txt")[0] == pytest.approx(matrix)


@pytest.mark.parametrize("shape", MATRICES)
@pytest.mark.parametrize("axis", [0, 1], ids=["stacked", "side by side"])
def test_two_tables_that_pandas_joined_under_keys(shape, axis, saved, tmp_path):
    matrix = MATRICES[shape]
    table = pd.concat({"real": pd.DataFrame(matrix.real), "imag": pd.DataFrame(matrix.imag)}, axis=axis)
    table.to_excel(tmp_path / "m.xlsx")
    for file in (saved(table.to_csv()), tmp_path / "m.xlsx"):
        found = read(file)[0]
        assert found.shape == matrix.shape and found == pytest.approx(matrix)


@pytest.mark.parametrize(
    "text",
    [
        "Real part\n0.6,0\n0,0.6\n\nImaginary part\n0,0.8\n0.8,0\n",
        "Imag,\n0,0.8\n0.8,0\n,\nReal,\n0.6,0\n0,0.6\n",
        "# real\n0.6 0\n0 0.6\n# imag\n0 0.8\n0.8 0\n",
        ">> U_re\n\nU_re =\n\n  0.6000  0\n  0  0.6000\n\n>> U_im\n\nU_im =\n\n  0  0.8000\n  0.8000  0\n",
        "re = [0.6 0; 0 0.6];\nim = [0 0.8; 0.8 0];\n",
        "real: [[0.6 0. ]\n [0.  0.6]]\nimag: [[0.  0.8]\n [0.8 0. ]]\n",
        json.dumps({"real": [[0.6, 0], [0, 0.6]], "imag": [[0, 0.8], [0.8, 0]]}, indent=1),
        "Real,,,Imag,\n0.6,0,,0,0.8\n0,0.6,,0.8,0\n",
        ",in 1,,in 2,\n,re,im,re,im\nout 1,0.6,0,0,0.8\nout 2,0,0.8,0.6,0\n",
        ",a,b\nr1_re,0.6,0\nr1_im,0,0.8\nr2_re,0,0.6\nr2_im,0.8,0\n",
        "Magnitude\n0.6,0.8\n0.8,0.6\nPhase (deg)\n0,90\n90,0\n",
        "power 1,phase 1 (°),power 2,phase 2 (°)\n0.36,0,0.64,90\n0.64,90,0.36,0\n",
    ],
)
@pytest.mark.parametrize("type", ["U", "M"])
def test_halves_as_people_lay_them_out(text, type, saved):
    assert read(saved(text), type)[0] == pytest.approx(np.array(COUPLER))


def test_blocks_below_one_another_in_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Real"], *SQUARE.real.tolist(), [], ["Imaginary"], *SQUARE.imag.tolist()):
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    assert read(tmp_path / "m.xlsx", "G")[0] == pytest.approx(SQUARE)


def save_sheets(file, arrays):
    with pd.ExcelWriter(file) as book:
        for name, array in arrays.items():
            pd.DataFrame(array).to_excel(book, sheet_name=name)


def save_octave_text(file, arrays):
    head = "# name: {}\n# type: matrix\n# rows: 3\n# columns: 3\n"
    file.write_text(
        "\n".join(
            head.format(name) + pd.DataFrame(array).to_csv(sep=" ", header=False, index=False)
            for name, array in arrays.items()
        )
    )


SAVERS = {
    "m.npz": lambda file, arrays: np.savez(file, **arrays),
    "m.mat": scipy.io.savemat,
    "m.xlsx": save_sheets,
    "m.txt": save_octave_text,
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("names", [("real", "imag"), ("U_re", "U_im"), ("Ur", "Ui"), ("ReW", "ImW")])
def test_two_named_arrays_are_one_matrix(name, names, tmp_path):
    SAVERS[name](file := tmp_path / name, {names[1]: SQUARE.imag, names[0]: SQUARE.real})
    found, notes = read(file, "G")
    assert found == pytest.approx(SQUARE) and f"'{names[0]}' and '{names[1]}'" in notes
    found, notes = read(f"{file}:{names[0]}")
    assert found == pytest.approx(SQUARE.real) and "may be its two parts" in notes


def test_among_other_arrays_the_remedy_leads_to_the_whole_matrix(tmp_path):
    np.savez(file := tmp_path / "m.npz", W_real=SQUARE.real, W_imag=SQUARE.imag, bias=np.eye(3))
    with pytest.raises(InputError) as caught:
        read(file)
    keys = {"real": f"{file}:W_real", "imag": f"{file}:W_imag"}
    assert "{{real: '{real}', imag: '{imag}'}}".format(**keys) in caught.value.remedy
    assert read(keys)[0] == pytest.approx(SQUARE) and not read(keys)[1]
    assert read(f"{file}:W")[0] == pytest.approx(SQUARE)
    jsonschema.validate(description(keys), json_schema())


def test_records_of_two_fields_are_complex_numbers(tmp_path):
    np.save(tmp_path / "m.npy", SQUARE.view([("real", "f8"), ("imag", "f8")]))
    assert (read(tmp_path / "m.npy")[0] == SQUARE).all()


def test_a_unitary_in_rounded_parts_is_restored(saved):
    unitary = unitary_group.rvs(4, random_state=3)
    found, notes = read(saved(in_columns(unitary, "re{}", "im{}").to_csv(float_format="%.3f")), "U")
    assert found == pytest.approx(unitary, abs=2e-3) and "nearest unitary" in notes


@pytest.mark.parametrize(
    ("text", "mended"),
    [
        ("0.6,0,0,0.8\n0,0.8,0.6,0", "re,im,re,im\n0.6,0,0,0.8\n0,0.8,0.6,0"),
        ("0.6,0\n0,0.6\n0,0.8\n0.8,0", "real\n0.6,0\n0,0.6\nimag\n0,0.8\n0.8,0"),
    ],
)
def test_halves_without_labels_are_refused_with_a_remedy_that_gives_the_matrix(text, mended, saved):
    first_label = mended.partition("\n")[0]
    assert_refused(lambda: read(saved(text), "U"), 1, first_label, "type M only if it really is")
    assert read(saved(mended), "U")[0] == pytest.approx(np.array(COUPLER))


@pytest.mark.parametrize(
    ("text", "line", "phrase"),
    [
        ("re1,im1,re2\n1,0,0.5\n0,1,0.5", 1, "column 3 is of no such pair"),
        ("re1,im1,re2,im2\n1,0,0.5,\n0,1,0.5,1", 2, "is empty"),
        ("re1,im1,mag2,phase2\n1,0,0.5,0\n0,1,0.5,1", 1, "more than one kind"),
        ("real\n1,0\n0,1\nimag\n1,0,3\n0,1,3", None, "differ in shape: 2x2 and 2x3"),
        ("real\n1,0\n0,1\nimag\n1,0\n0,x1", 6, "'x1' cannot be read"),
        ("re,im,re,im\n1,2i,0,0\n0,0,1,0", None, "not all real numbers"),
        ("row,col,re,im\n0,0,1,0\n1,1,1,0", 2, "leaves some entries out"),
        (",re,im,re,im\na,1,0,0,0\nb,0,0,1,0\nTotal,1,0,1,0", 4, "may sum up"),
    ],
)
def test_halves_that_do_not_match_are_refused(text, line, phrase, saved):
    assert_refused(lambda: read(saved(text)), line, phrase)


@pytest.mark.parametrize(
    ("text", "type"),
    [
        (",re,im\nre,0.6,-0.8\nim,0.8,0.6", "M"),
        ("re,im\n0.6,-0.8\n0.8,0.6", "U"),
        ("re1,re2\n0.6,-0.8\n0.8,0.6", "M"),
        ("# real weights\n# imaginary parts are zero\n0.6,-0.8\n0.8,0.6", "M"),
        ("amplitude,phase\n0.6,-0.8\n0.8,0.6", "M"),
        ("R,I\n0.6,-0.8\n0.8,0.6", "M"),
        ("power,0.6,-0.8\nphase,0.8,0.6", "M"),
        ("amplitude,width\n0.6,-0.8\n0.8,0.6", "M"),
    ],
)
def test_a_real_matrix_whose_labels_speak_of_parts_stays_real(text, type, saved):
    assert read(saved(text), type)[0] == pytest.approx(np.array([[0.6, -0.8], [0.8, 0.6]]))


def test_no_row_of_entries_is_dropped_beside_rows_that_pair_up(saved):
    assert read(saved("bias,1,2,3\nre,4,5,6\nim,7,8,9"))[0].tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]


def test_an_empty_last_column_gets_a_note():
    found, notes = read(CASES / "empty_last_column.csv")
    assert found.tolist() == [[0.5, -0.25], [0.1, 0.75], [0.2, 0.05]]
    assert "an empty column would have made it square" in notes


@pytest.mark.parametrize(
    ("text", "shape", "empty"),
    [
        (",.5,.2\n,.1,.7\n,.2,.3", (3, 2), "an empty column"),
        ("a;b;c\n.5;.2;\n.1;.7;\n.2;.3;", (3, 2), "an empty column"),
        (".5\t\t\n.1\t\t\n.2\t\t", (3, 1), "2 empty columns"),
        (".5,.2,.3\n,,\n.1,.7,.4", (2, 3), "an empty row"),
        (".5,.2,\n.1,.7,", (2, 2), ""),
        ("Weights of run\n.5\n.1\n.2", (3, 1), ""),
        (".5 .2 \n.1 .7 \n.2 .3 ", (3, 2), ""),
        (",a,b\np,.5,.2\nq,.1,.7\nr,.2,.3", (3, 2), ""),
        (",,\n.5,.2,.3\n.1,.7,.4", (2, 3), ""),
    ],
)
def test_empty_margins_are_named_only_where_they_would_make_a_square(text, shape, empty, saved):
    found, notes = read(saved(text))
    assert found.shape == shape and empty in notes and bool(empty) == bool(notes)
    if empty:
        with pytest.raises(InputError, match=f"would be with {empty}"):
            read(saved(text), "G")


def test_a_headed_empty_column_of_a_sheet_gets_a_note(tmp_path):
    pd.DataFrame({"a": [0.5, 0.1, 0.2], "b": [0.2, 0.7, 0.3], "c": None}).to_excel(tmp_path / "m.xlsx")
    assert "an empty column would have made it square" in read(tmp_path / "m.xlsx")[1]
