import numpy as np
import pytest
from numpy.linalg import inv
from scipy.linalg import block_diag

from apc_pdk import BuildError, Design, InputError, evaluate, ideal_matrix
from apc_pdk.description import require_settling

M1, M2 = 0.3 * np.random.default_rng(1).normal(size=(2, 2, 2, 2)) @ [1, 1j]
ONE = np.eye(2)


def test_the_first_sequential_circuit_is_equation_3_2_5():
    n1, n2, m2 = 0.6 - 0.3j, 1.7, 0.4
    design = Design().input("psi").output("phi")
    design.gate("m2", "M", "tap", "back", matrix=M2).gate("copy", "FO", "chi", ["phi", "tap"], n=n2, m=m2)
    design.gate("add", "FI", ["psi", "back"], "sum", n=n1, m=5j).gate("m1", "M", "sum", "chi", matrix=M1)
    assert ideal_matrix(design.circuit()) == pytest.approx(n1 * n2 * inv(ONE - n1 * m2 * M1 @ M2) @ M1, 1e-13)


def test_the_second_sequential_circuit_is_equations_3_3_2_and_3_3_3():
    n1, n2, n3, n4, m3, m4 = 0.6 - 0.3j, 1.1j, 1.7, 0.8, 0.4, 1.3
    design = Design().input("psi1").input("psi2").output("phi1", "phi2")
    design.gate("add1", "FI", ["psi1", "from2"], "s1", n=n1).gate("add2", "FI", ["psi2", "from1"], "s2", n=n2)
    design.gate("m1", "M", "s1", "chi", matrix=M1).gate("m2", "M", "s2", "gamma", matrix=M2)
    design.gate("copy1", "FO", "chi", ["phi1", "from1"], n=n3, m=m3)
    design.gate("copy2", "FO", "gamma", ["phi2", "from2"], n=n4, m=m4)
    first, second = (inv(ONE - n1 * n2 * m3 * m4 * trip) for trip in (M1 @ M2, M2 @ M1))
    printed = [
        [n1 * n3 * first @ M1, n1 * n2 * n3 * m4 * first @ M1 @ M2],
        [n1 * n2 * m3 * n4 * second @ M2 @ M1, n2 * n4 * second @ M2],
    ]
    assert ideal_matrix(design.circuit()) == pytest.approx(np.block(printed), 1e-13)


def test_a_gate_that_feeds_itself_is_its_schur_complement():
    m = 0.2 * np.random.default_rng(2).normal(size=(5, 5, 2)) @ [1, 1j]
    circuit = Design().input("a").output("b").gate("g", "M", ["a", "x"], ["b", "x"], matrix=m).circuit()
    assert circuit.dimensions["x"] == 3
    assert ideal_matrix(circuit) == pytest.approx(
        m[:2, :2] + m[:2, 2:] @ inv(np.eye(3) - m[2:, 2:]) @ m[2:, :2]
    )


def test_rails_are_numbered_net_by_net_in_the_order_listed():
    m = np.arange(36).reshape(6, 6)
    design = Design().input("a", 1).input("b", 2).input("c", 3).output("z", "x")
    circuit = design.gate("g", "M", ["b", "a", "c"], ["x", None, "z"], matrix=m).circuit()
    assert circuit.output_rails == ["z[0]", "z[1]", "z[2]", "x[0]", "x[1]"]
    assert ideal_matrix(circuit).tolist() == m[np.ix_([3, 4, 5, 0, 1], [2, 0, 1, 3, 4, 5])].tolist()


def test_a_gate_acts_only_when_all_its_controls_are_1():
    design = Design(controls=["p", "q", "r", "s"]).input("a", 4).output("b")
    circuit = design.gate(
        "g", "M", "a", "b", matrix=M1, control=["s", "p", "q"], optical_controls=1
    ).circuit()
    for number, state in enumerate(circuit.states):
        expected = block_diag(ONE, M1 if number in (0b1101, 0b1111) else ONE)
        assert ideal_matrix(circuit, state).tolist() == expected.tolist()
    with pytest.raises(InputError, match="Give 0 or 1 for each control"):
        ideal_matrix(circuit, {"p": 1})


def test_a_loop_must_settle_in_every_state():
    design = Design(controls=["c"]).input("a").output("b").gate("add", "FI", ["a", "x"], ["s", "b"], n=1j)
    design.gate("g", "M", "s", "x", matrix=M1, control="c")
    with pytest.raises(BuildError, match="round-trip gain 1 when c=0, so it never settles"):
        require_settling(design.circuit())


def test_a_nonlinear_circuit_has_values_but_no_matrix():
    design = Design().input("a").output("b").gate("before", "M", "a", "x", matrix=M1)
    circuit = (
        design.gate("k", "SPM", "x", "y", length_um=100).gate("after", "M", "y", "b", matrix=M2).circuit()
    )
    inner = M1 @ [3, 4j]
    expected = M2 @ (inner * np.exp(0.2j * abs(inner) ** 2))
    assert evaluate(circuit, None, [3, 4j], {"k": 0.2}) == pytest.approx(expected)
    with pytest.raises(InputError, match="'k' is nonlinear, so the circuit has no matrix"):
        ideal_matrix(circuit)
    with pytest.raises(InputError, match="No Kerr coefficient is given for gate 'k'"):
        evaluate(circuit, None, [3, 4j])
    with pytest.raises(InputError, match="has 2 input rails"):
        evaluate(circuit, None, [1, 2, 3], {"k": 0.2})
