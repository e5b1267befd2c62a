import os
from functools import cache

import pytest

# The matrices are small, and the tests run side by side.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """Builds a shipped example once and gives its folder. Copy it before changing it."""
    from apc_flows.build import build

    out = tmp_path_factory.mktemp("built")

    @cache
    def folder(name):
        result = build(name, out)
        assert result.passed, result.findings
        return result.folder

    return folder


@pytest.fixture
def apc(capsys, monkeypatch, tmp_path):
    """Runs a command in an empty folder, and gives its exit code, standard output and standard error."""
    from apc_flows.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def copy(tmp_path_factory, tmp_path):
    """Gives a copy to damage, of an example that is built once without its test structures."""
    from tampering import Copy, bare

    return lambda name="u_gate": Copy(bare(name, tmp_path_factory.getbasetemp()), tmp_path / "chip")
