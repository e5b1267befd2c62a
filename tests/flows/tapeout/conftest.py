import pytest

from apc_flows.build import build
from apc_flows.examples import find
from chips import no_pictures
from tampering import Copy


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """Builds an example with further keys, without test structures or pictures, which only take time."""

    def folder(example="hadamard", keys="", technology=None):
        home = tmp_path_factory.mktemp("plain")
        if technology:
            (home / "mine.yaml").write_text(f"format: 1\n{technology}\n")
            keys += "\ntechnology: mine.yaml"
        (home / "chip.yaml").write_text(
            f"{find(example).read_text(encoding='utf-8')}{keys}\n", encoding="utf-8"
        )
        with no_pictures(home):
            result = build(home / "chip.yaml", home, test_structures=False)
        assert result.passed, result.findings
        return result.folder

    return folder


@pytest.fixture(scope="session")
def small(plain):
    return plain()


@pytest.fixture
def chip(small, tmp_path):
    return Copy(small, tmp_path / "chip")


@pytest.fixture
def undrawn(monkeypatch):
    """Leaves out the bonding diagram, which takes most of a small package's time."""

    def draw(*arguments):
        arguments[-1].write_bytes(b"")

    monkeypatch.setattr("apc_flows.tapeout.bonding_diagram.draw", draw)
