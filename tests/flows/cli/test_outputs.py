"""What an output option must not replace, or be called."""

import json
from pathlib import Path

import pytest

from apc_flows.examples import find

COMMANDS = ["program {} -o", "calibrate plan {} -o", "verify {} --junit", "verify {} --markers", "schema -o"]


def arguments(command, folder):
    return [folder if word == "{}" else word for word in command.split()]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("name", ["mine.yaml", "mine.json"])
def test_a_description_is_not_replaced(apc, built, command, name):
    described = {"inputs": ["a"], "outputs": ["b"], "gates": {"g": {"type": "H", "in": "a", "out": "b"}}}
    text = find("hadamard").read_bytes() if name.endswith("yaml") else json.dumps(described).encode()
    Path(name).write_bytes(text)
    code, _, err = apc(*arguments(command, built("hadamard")), name)
    assert code == 2 and "would replace it" in err and Path(name).read_bytes() == text


def test_an_earlier_output_is_replaced(apc):
    assert [apc("schema", "-o", "s.json")[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    "command", ["calibrate plan {} -o plan.xlsx", "tapeout {} --institution Lab -o sub.zip"]
)
def test_a_name_that_promises_another_format_is_refused(apc, built, command):
    code, _, err = apc(*arguments(command, built("hadamard")))
    assert code == 2 and "no workbook or archive" in err and not list(Path().iterdir())


@pytest.mark.parametrize(
    "command",
    [
        "program {} -o",
        "simulate {} --input psi=1,0 --save-settings",
        "verify {} --junit",
        "verify {} --markers",
        "build hadamard --junit",
        "schema -o",
    ],
)
@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("step,format,chip,laser,a_reading\n1,1,chip-0,laser,0.3\n", "holds readings"),
        ('{"format": 1, "coupler_errors_rad": {}}', "holds a calibration"),
    ],
)
def test_no_output_replaces_what_was_measured(apc, built, command, text, reason):
    Path("measured").write_text(text)
    code, _, err = apc(*arguments(command, built("feedback_lab")), "measured")
    assert code == 2 and reason in err and Path("measured").read_text() == text
