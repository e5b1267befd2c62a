import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from apc_pdk import BuildError, InputError, from_dict, ideal_matrix, load, to_yaml
from apc_pdk.description import json_schema, require_settling
from apc_pdk.description.vocabulary import TOP_KEYS
from apc_pdk.gates import GATE_TYPES

CASES = Path(__file__).parents[2] / "cases"
GOOD = pytest.mark.parametrize(
    "path", sorted([*CASES.glob("core/*.yaml"), *CASES.glob("paper/*.yaml")]), ids=lambda p: p.stem
)
REFUSED = {
    "duplicate_gate": (6, "line 5", "line 6"),
    "misspelt_key": (5, "Unknown key 'angel'", "Did you mean 'angle'?"),
    "not_unitary": (5, "'g' is not unitary", "0.5", "G or M"),
    "read_twice": (6, "Net 'a'", "line 5 and line 6", "FO"),
    "singular_g": (5, "'g' is singular", "type M"),
    "singular_loop": (5, "'add', 'm1', 'copy', 'm2'", "I - M1 M2 is singular"),
    "undriven": (5, "net 'pis'", "Did you mean 'psi'?"),
    "wrong_size": (5, "3x3 matrix on 2 rails"),
}


@GOOD
def test_each_case_has_its_independently_computed_matrices(path, tmp_path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    circuit = load(path)
    require_settling(circuit)
    (tmp_path / "again.yaml").write_text(to_yaml(circuit))
    again = load(tmp_path / "again.yaml")
    assert (again.name, circuit.states) == (path.stem, [state["controls"] for state in expected])
    for state in expected:
        ideal = ideal_matrix(circuit, state["controls"])
        assert np.abs(ideal - state["ideal"]["re"] - 1j * np.array(state["ideal"]["im"])).max() < 1e-11
        assert ideal_matrix(again, state["controls"]).tobytes() == ideal.tobytes()


@pytest.mark.parametrize("name", REFUSED)
def test_each_refused_case_names_its_line_and_cause(name):
    line, *phrases = REFUSED[name]
    with pytest.raises(InputError) as caught:
        load(CASES / "refused" / f"{name}.yaml")
    assert f"{name}.yaml:{line}: " in str(caught.value)
    assert [phrase for phrase in phrases if phrase not in str(caught.value)] == []


def test_an_unstable_loop_loads_but_never_settles():
    require_settling(load(CASES / "refused/loop_needs_gain.yaml"))
    circuit = load(CASES / "refused/unstable_loop.yaml")
    with pytest.raises(
        BuildError, match=r"'add', 'm1', 'copy', 'm2' has round-trip gain 2, so it never settles"
    ):
        require_settling(circuit)


@GOOD
def test_the_schema_and_from_dict_accept_each_case(path):
    data, circuit = YAML(typ="safe").load(path), load(path)
    validator = Draft7Validator(json_schema())
    validator.validate(data)
    validator.validate(YAML(typ="safe").load(to_yaml(circuit)))
    assert to_yaml(from_dict(data | {"name": path.stem})) == to_yaml(circuit)


def test_the_schema_has_every_key_and_refuses_others():
    schema = json.loads(json.dumps(json_schema()))
    Draft7Validator.check_schema(schema)
    assert set(schema["properties"]) == set(TOP_KEYS)
    assert set(schema["definitions"]["gate"]["properties"]) == {"type", "in", "out"}.union(
        *(gate_type.key_names for gate_type in GATE_TYPES.values())
    )
    for keys, valid in (({"n": 2}, True), ({"angel": 1}, False), ({"control": "c"}, False)):
        data = {
            "inputs": ["a"],
            "outputs": ["b"],
            "gates": {"g": {"type": "FO", "in": "a", "out": "b"} | keys},
        }
        assert Draft7Validator(schema).is_valid(data) == valid


def test_loading_imports_no_slow_library():
    script = (
        "import sys, apc_pdk; apc_pdk.ideal_matrix(apc_pdk.load(sys.argv[1]));"
        "print({'scipy', 'pydantic', 'gdsfactory', 'klayout'} & set(sys.modules));"
        "print(apc_pdk.load_technology.__name__)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script, CASES / "paper/feedback_with_gain.yaml"], text=True
    )
    assert printed.split() == ["set()", "load_technology"]
