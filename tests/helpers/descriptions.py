"""Short ways to write a description in a test, and to assert on its refusal."""

from pathlib import Path

import pytest
from hypothesis import settings

from apc_pdk import InputError, load

QUICK = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def one_gate(keys, top=""):
    """The gate stands on line 4."""
    return f"inputs: [a]\noutputs: [b]\ngates:\n  g: {{in: a, out: b, {keys}}}\n{top}"


def loaded(folder, text):
    path = Path(folder) / "design.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load(path)


def assert_refused(action, line, *phrases):
    """The error has a file, this line and a remedy, and its message holds every phrase."""
    with pytest.raises(InputError) as caught:
        action()
    error = caught.value
    assert [phrase for phrase in phrases if phrase not in str(error)] == [], str(error)
    assert error.place.line == line, str(error)
    assert str(error).startswith(error.place.file)
    assert error.remedy
