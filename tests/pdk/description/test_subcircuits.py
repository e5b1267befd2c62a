import numpy as np
import pytest

from apc_pdk import Design, ideal_matrix, to_yaml
from descriptions import assert_refused, loaded

NESTED = """\
controls: [c]
inputs: [a]
outputs: [b]
gates:
  top: {type: twice, in: a, out: b}
circuits:
  twice:
    inputs: [a]
    outputs: [b]
    gates:
      one: {type: ring, in: a, out: x}
      two: {type: ring, in: x, out: [_, b]}
  ring:
    inputs: {a: 2}
    outputs: [b, difference]
    gates:
      add:  {type: FI, n: 0.25, in: [a, back], out: [x, difference]}
      copy: {type: FO, in: x, out: [b, tap]}
      turn: {type: M, matrix: [[0.5, 1i], [0, -0.3]], control: c, in: tap, out: back}
"""


def test_nested_subcircuits_with_loops_controls_and_discards(tmp_path):
    circuit = loaded(tmp_path, NESTED)
    assert [gate.name for gate in circuit.gates][2:4] == ["top.one.turn", "top.two.add"]
    for bit, turn in enumerate((np.eye(2), np.array([[0.5, 1j], [0, -0.3]]))):
        ring = np.linalg.inv(4 * np.eye(2) - turn)
        assert ideal_matrix(circuit, {"c": bit}) == pytest.approx((np.eye(2) - turn @ ring) @ ring)
    assert to_yaml(loaded(tmp_path, to_yaml(circuit))) == to_yaml(circuit)


@pytest.mark.parametrize(
    ("old", "new", "line", "phrase"),
    [
        ("type: twice", "type: twise", 5, "Did you mean 'twice'?"),
        ("in: a, out: b}", "in: a, out: b, control: c}", 5, "on the gates inside"),
        ("type: ring, in: a", "type: twice, in: a", 11, "'twice' contains itself, through gate 'one'"),
        ("FO, in: x, out: [b, tap]", "FO, in: y, out: [b, tap]", 18, "Nothing drives net 'y'"),
        ("{a: 2}", "{a: 3}", 11, "has 2 rails, and subcircuit 'ring' takes 3"),
        ("in: x, out: [_", "in: [x, a], out: [_", 12, "takes 1 input, not 2"),
    ],
)
def test_a_mistake_is_placed_where_it_was_written(old, new, line, phrase, tmp_path):
    assert_refused(lambda: loaded(tmp_path, NESTED.replace(old, new)), line, phrase)


def test_a_name_like_an_expanded_one_stays_apart():
    inner = Design("inner").input("a").output("b").gate("g", "X", "a", "x").gate("h", "S", "x", "b")
    design = Design().input("a").output("b").gate("u", inner, "a", "u.x").gate("u.g", "Z", "u.x", "b")
    circuit = design.circuit()
    assert [gate.name for gate in circuit.gates] == ["u.g~2", "u.h", "u.g"]
    assert ideal_matrix(circuit).tolist() == [[0, 1], [-1j, 0]]
