"""Slips of the first ten minutes."""

import shutil
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("line", "phrases"),
    [
        ("verify loop", ["no such folder", "Did you mean 'gds_out/loop'"]),
        ("verify gds_out/lop", ["no such folder", "gds_out/<name>"]),
        ("simulate loop.yaml", ["This is a file", "Did you mean 'gds_out/loop'"]),
        ("verify gds_out/loop/hadamard.gds", ["This is a file", "Did you mean 'gds_out/loop'"]),
        ("verify gds_out", ["has no design.yaml"]),
        ("build loop", ["Did you mean 'loop.yaml'"]),
        ("new --from cnot", ["needs a file"]),
    ],
)
def test_a_wrong_path_is_called_what_it_is(apc, built, line, phrases):
    shutil.copytree(built("hadamard"), "gds_out/loop")
    Path("loop.yaml").touch()
    code, _, err = apc(*line.split())
    assert code == 2 and all(phrase in err for phrase in phrases), err


def test_a_new_design_names_its_example(apc):
    assert "from the example hadamard" in apc("new", "feedback")[1]


def test_help_cuts_no_summary(apc):
    code, out, _ = apc("-h")
    assert code == 0 and "..." not in out.partition("Commands:")[2] and "tapeout" in out


def test_every_argument_and_option_has_help():
    from typer.main import get_command

    from apc_flows.cli import application

    commands = [get_command(application())]
    for command in commands:
        commands.extend(getattr(command, "commands", {}).values())
        assert [parameter.name for parameter in command.params if not parameter.help] == [], command.name
    assert len(commands) > 20
