"""What a description may not ask of an encoding, or a technology cannot give it."""

import pytest

from apc_pdk import BuildError, InputError, from_dict, load, load_technology
from apc_pdk.description import to_yaml
from apc_pdk.synthesis.converters import with_converters
from apc_pdk.synthesis.lowering import lower

LOOP = {
    "add": {"type": "FI", "in": ["a", "back"], "out": "sum"},
    "copy": {"type": "FO", "in": "sum", "out": ["b", "back"], "m": 0.1},
}


def described(type="H", **keys):
    gates = {"g": {"type": type, "in": "a", "out": "b", **keys.pop("gate", {})}}
    return from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gates, **keys})


def test_a_description_is_written_with_its_encodings(tmp_path):
    circuit = described(encoding={"b": "Polarization", "a": "time"}, bin_ps="25/2")
    (tmp_path / "d.yaml").write_text(to_yaml(circuit))
    again = load(tmp_path / "d.yaml")
    assert (again.encodings, again.bin_ps) == ({"a": "time", "b": "polarisation"}, 12.5)


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"encoding": "tiem"}, "Did you mean 'time'"),
        ({"encoding": ["time"]}, "encoding"),
        ({"encoding": {"c": "time"}}, "not an input or an output"),
        ({"encoding": {"a": "mode"}, "source": "on_chip"}, "no port to encode"),
        ({"encoding": "mode", "source": "on_chip", "measure": "coherent"}, "nothing to encode"),
        ({"encoding": "time", "type": "I", "dimension": 3}, "carries two"),
        ({"encoding": "time", "bin_ps": 1e-10}, "out of range"),
        ({"encoding": "frequency", "spacing_ghz": "nan"}, "nan"),
    ],
)
def test_a_bad_key_is_refused(keys, phrase):
    with pytest.raises(InputError, match=phrase):
        described(**keys)


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"encoding": "polarisation"}, "needs a polarisation splitter-rotator"),
        ({"encoding": "mode", "technology": "cornerstone_si220_oband"}, "needs a mode converter"),
        ({"encoding": "frequency"}, "only apply diagonal matrices"),
        ({"encoding": {"a": "frequency"}, "type": "Z"}, "mixes no frequencies"),
        ({"encoding": {"a": "frequency", "b": "time"}}, "Use one of"),
        ({"encoding": "frequency", "type": "Z", "spacing_ghz": 2000}, "spacing_ghz of 1403 or less"),
        ({"encoding": "time", "measure": "coherent"}, "cannot tell the channels"),
        ({"encoding": "time", "gates": LOOP}, "closes a loop"),
        ({"encoding": "time", "type": "DELAY", "gate": {"delay_ps": 10}}, "of type DELAY"),
    ],
)
def test_what_no_chip_can_do_is_refused(keys, phrase):
    circuit = described(**keys)
    technology = load_technology(circuit.technology)
    with pytest.raises(BuildError, match=phrase):
        with_converters(lower(circuit, technology), circuit, technology)
