from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apc_pdk import Design, InputError, evaluate, from_dict, ideal_matrix, to_yaml
from apc_pdk.files import document
from apc_pdk.gates import GATE_TYPES
from descriptions import QUICK, assert_refused, loaded, one_gate

CASES = [path.read_text() for path in sorted((Path(__file__).parents[2] / "cases").glob("*/*.yaml"))]


def tower(levels, uses, keys="type: I"):
    """Each level chains several uses of the level below. Level k stands on line 6 + k."""
    lines = ["circuits:"]
    for level in range(levels):
        gate = f"type: s{level - 1}" if level else keys
        gates = ", ".join(f"g{k}: {{{gate}, in: n{k}, out: n{k + 1}}}" for k in range(uses))
        lines.append(f"  s{level}: {{inputs: n0, outputs: n{uses}, gates: {{{gates}}}}}")
    return one_gate(f"type: s{levels - 1}", "\n".join(lines))


def listed(count, item="n{}"):
    return ", ".join(map(item.format, range(count)))


ALIASES = "a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 10}]\n" for k in range(12))
PAST = {
    "nesting": ("[" * 30, 1, "limit of 20 levels"),
    "aliases": (ALIASES, 6, "aliases expanded, this passes the limit of 100,000 values"),
    "alias in itself": ("a: &a [*a]", 1, "no finished value"),
    "list": (f"[{listed(129)}]", 1, "limit of 128 entries"),
    "mapping": (f"{{{listed(1001)}}}", 1, "limit of 1,000 entries"),
    "name": (one_gate("type: H", "name: " + "x" * 1001), 5, "limit of 1,000 characters"),
    "rails": (one_gate("type: I", "dimension: 129"), 5, "limit of 128"),
    "optical controls": (one_gate("type: X, optical_controls: 1e9"), 4, "limit of 7"),
    "controls": (one_gate("type: H", f"controls: [{listed(9)}]"), 5, "limit of 8 (256 states)"),
    "gates": (tower(12, 10), 6, "limit of 1,000 gates"),
    "subcircuits": (tower(17, 1), 7, "limit of 16"),
    "entries": (tower(1, 5) + "\ndimension: 128", 1, "limit of 65,536 entries"),
    "gain": (tower(2, 6, "type: FO, n: 1e12"), 1, "limit of 1e+100"),
}
LONG = {
    "bytes": ("#" * (4 * 2**20 + 1), None, "limit of 4 MiB"),
    "commas": ("[" + "1," * 200_000, None, "limit of 100,000 values"),
    "keys": ("a: 1\n" * 60_000, None, "limit of 100,000 values"),
    "brackets": ("[" * 200_000, None, "limit of 100,000 values"),
    "expression": (one_gate("type: RX, angle: " + "1+" * 100_000), 4, "limit of 100,000 characters"),
}


@pytest.mark.parametrize("limit", PAST)
def test_passing_a_limit_is_refused_with_that_limit(limit, tmp_path):
    text, line, phrase = PAST[limit]
    assert_refused(lambda: loaded(tmp_path, text), line, phrase)


@pytest.mark.parametrize("limit", LONG)
def test_a_long_file_is_refused_before_it_is_parsed(limit, tmp_path, monkeypatch):
    monkeypatch.delattr(document, "YAML")
    text, line, phrase = LONG[limit]
    assert_refused(lambda: loaded(tmp_path, text), line, phrase)


def test_a_matrix_file_is_judged_by_its_size_before_it_is_read(tmp_path):
    with (tmp_path / "m.npy").open("wb") as stream:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(stream, header)
    assert_refused(lambda: loaded(tmp_path, one_gate("type: M, matrix: m.npy")), None, "limit of 128 rails")
    (tmp_path / "m.csv").write_text(("0 " * 400 + "\n") * 400)
    assert_refused(
        lambda: loaded(tmp_path, one_gate("type: M, matrix: m.csv")), None, "limit of 100,000 cells"
    )


def test_too_many_rails_together_are_refused():
    wide, looped = Design(dimension=128), Design(dimension=100).input("n0").output("n4")
    for k in range(5):
        wide.input(f"a{k}").output(f"b{k}").gate(f"g{k}", "FO", f"a{k}", f"b{k}")
    for k in range(4):
        looped.gate(f"g{k}", "FI", [f"n{k}", f"back{k}"], [f"n{k + 1}", f"back{k - 1}" if k else "round"])
    looped.gate("turn", "FO", "round", "back3")
    with pytest.raises(InputError, match="inputs have 640 rails, more than the limit of 512"):
        wide.circuit()
    with pytest.raises(InputError, match="feed back 300 rails, more than the limit of 256"):
        looped.circuit()


def test_a_design_at_a_limit_is_accepted(tmp_path):
    assert len(loaded(tmp_path, tower(3, 10)).gates) == 1000
    assert len(loaded(tmp_path, tower(16, 1) + f"\ncontrols: [{listed(8)}]").states) == 256
    assert ideal_matrix(loaded(tmp_path, tower(1, 4) + "\ndimension: 128")).trace() == 128


def assert_usable(circuit, folder):
    inputs, kerr = np.eye(len(circuit.input_rails)), {gate.name: 0.1 for gate in circuit.gates}
    again = loaded(folder, to_yaml(circuit))
    for state in circuit.states:
        outputs = evaluate(circuit, state, inputs, kerr)
        assert np.isfinite(outputs).all()
        assert evaluate(again, state, inputs, kerr).tobytes() == outputs.tobytes()


PIECES = st.sampled_from([*"[]{},:-&*!|>?%#\"'\\\t\n _0", "", "<<: ", "&a ", "*a", "psi", "FI", "? ", "---"])


@QUICK
@given(
    st.sampled_from(CASES), st.lists(st.tuples(st.integers(0, 999), st.integers(0, 6), PIECES), max_size=3)
)
def test_any_edit_of_a_case_gives_a_circuit_or_our_error(tmp_path_factory, text, edits):
    for position, length, piece in edits:
        start = position % len(text)
        text = text[:start] + piece + text[start + length :]
    try:
        circuit = loaded(tmp_path_factory.getbasetemp(), text)
    except InputError as error:
        assert error.place and error.remedy
    else:
        assert_usable(circuit, tmp_path_factory.getbasetemp())


@QUICK
@given(st.binary() | st.lists(PIECES).map("".join))
def test_noise_gives_our_error(tmp_path_factory, data):
    with pytest.raises(InputError):
        loaded(tmp_path_factory.getbasetemp(), data)


VALUES = st.recursive(
    st.sampled_from(["", "a", "c", "x", "_", "pi", "reck", 0, 1, 2, 1j, 1e12, np.nan, None, np.eye(2)]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["a", "c"]), inner),
    max_leaves=5,
)


@QUICK
@given(st.sampled_from(list(GATE_TYPES)), st.data())
def test_any_values_in_a_gate_give_a_circuit_or_our_error(tmp_path_factory, type_, data):
    keys = data.draw(
        st.dictionaries(st.sampled_from(["in", "out", *GATE_TYPES[type_].key_names]), VALUES, max_size=2)
    )
    gate, circuit = {"type": type_, "in": "a", "out": "b"} | keys, None
    with suppress(InputError):
        circuit = from_dict({"controls": ["c"], "inputs": ["a"], "outputs": ["b"], "gates": {"g": gate}})
    if circuit:
        assert_usable(circuit, tmp_path_factory.getbasetemp())
