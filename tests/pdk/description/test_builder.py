import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.stats import unitary_group

from apc_pdk import Design, from_dict, ideal_matrix, to_yaml
from descriptions import QUICK, assert_refused, loaded

ODD = [
    "on",
    "no",
    "010",
    "null",
    "~",
    "1e3",
    "../up",
    "<script>",
    "=1+1",
    "a: b",
    "# c",
    " é 😀 ",
    "<<",
    "x" * 999,
]
NAMES = st.sampled_from(ODD) | st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn", "Zl", "Zp"]))


def test_an_error_names_the_line_of_python_that_made_it():
    line = sys._getframe().f_lineno
    design = Design().input("a").output("b", "c")
    design.gate("h", "H", "a", "b")
    design.gate("x", "X", "a", "c")
    assert_refused(design.circuit, line + 3, "test_builder.py", f"line {line + 2} and line {line + 3}")
    assert_refused(lambda: design.gate("h", "H", "b", "d"), line + 5, "'h' is given twice")
    assert_refused(lambda: design.gate("y", "RX", "b", "d", angle={1}), line + 6, "type set")
    assert_refused(lambda: Design(technolgy="x"), line + 7, "Did you mean 'technology'?")
    endless = {}
    endless["gates"] = endless
    assert_refused(lambda: from_dict(endless), line + 10, "does not contain itself")


def test_a_design_keeps_a_copy_of_its_matrix():
    matrix = np.eye(2)
    design = Design().input("a").output("b").gate("g", "M", "a", "b", matrix=matrix)
    matrix[0, 0] = 5
    assert ideal_matrix(design.circuit()).tolist() == [[1, 0], [0, 1]]


def test_written_yaml_needs_no_matrix_file_and_keeps_every_field(tmp_path):
    np.save(tmp_path / "u.npy", unitary_group.rvs(6, random_state=1).round(5))
    settings = {"die": "fit", "source": "on_chip", "measure": "coherent", "technology": "reference_active"}
    design = Design("all", controls=["c"], **settings).input("a", 12).output("b")
    design.gate("u", "U", "a", "x", matrix=tmp_path / "u.npy", architecture="reck", optical_controls=1)
    design.gate("i", "I", "x", "y", control="c").gate("fo", "FO", "y", ["p", "q"], n=1 / 3, m=np.pi)
    design.gate("fi", "FI", ["p", "q"], [None, "z"], n=-1j / 7).gate("k", "SPM", "z", "b", length_um=1e3 / 3)
    circuit = design.circuit()
    (tmp_path / "u.npy").unlink()
    again = loaded(tmp_path, to_yaml(circuit))

    def content(record):
        fields = {key: value for key, value in vars(record).items() if key not in ("place", "notes", "gates")}
        return {
            key: value.tobytes() if isinstance(value, np.ndarray) else value for key, value in fields.items()
        }

    assert list(map(content, (again, *again.gates))) == list(map(content, (circuit, *circuit.gates)))


@pytest.mark.parametrize("name", ["on", "no", "010", "1e3", "null"])
def test_a_bare_name_stays_as_typed(name, tmp_path):
    text = (
        "name: N\ncontrols: [N]\ninputs: [N]\noutputs: [b]\ngates:\n  N: {type: X, control: N, in: N, out: b}"
    )
    circuit = loaded(tmp_path, text.replace("N", name))
    assert {circuit.name, *circuit.controls, *circuit.inputs, circuit.gates[0].name} == {name}


@QUICK
@given(st.lists(NAMES.filter(lambda name: name.strip() and name != "_"), min_size=2, max_size=2, unique=True))
@example(["a b", "a\xa0b"])
@example(["é", "e\u0301"])
def test_any_two_names_survive_writing_and_stay_apart(tmp_path_factory, names):
    one, two = names
    design = Design(one, controls=names).input(one).output(two).gate(two, "X", one, two, control=names)
    got = loaded(tmp_path_factory.getbasetemp(), to_yaml(design.circuit()))
    assert (got.name, got.gates[0].name) == (*got.inputs, *got.outputs) == got.controls == (one, two)
