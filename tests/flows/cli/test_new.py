from pathlib import Path

from apc_flows.examples import shipped
from apc_pdk import load


def test_it_lists_the_examples(apc):
    code, out, _ = apc("new")
    assert code == 0 and [line.split()[0] for line in out.splitlines()] == list(shipped())


def test_a_new_design_is_the_example_under_its_own_name(apc):
    assert apc("new", "designs/my loop", "--from", "feedback")[:2] == (
        0,
        "Wrote designs/my loop.yaml. Edit it, then run: apc build 'designs/my loop.yaml'\n",
    )
    circuit = load("designs/my loop.yaml")
    assert circuit.name == "my loop" and {gate.name for gate in circuit.gates} == {"add", "m1", "copy", "m2"}


def test_it_never_overwrites(apc):
    Path("mine.yaml").write_text("precious")
    code, _, err = apc("new", "mine.yaml")
    assert code == 2 and "exists" in err and Path("mine.yaml").read_text() == "precious"


def test_an_unknown_example_writes_nothing(apc):
    code, _, err = apc("new", "mine.yaml", "--from", "hadamrd")
    assert code == 2 and "'hadamard'" in err and list(Path().iterdir()) == []


def test_version(apc):
    code, out, _ = apc("--version")
    assert code == 0 and out.startswith("apc-pdk 0.")
