"""Installed packages add types, and their chips go through the commands, each a process."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from chips import matrix

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests/cases/plugins"


def installed(package, folder):
    """This installs a package into a folder of its own, and gives a function that runs `apc` with it."""
    source, site = shutil.copytree(package, folder / "source"), folder / "site"
    site.mkdir()
    # The package's build backend writes its module and its metadata, as for pip, but with no index.
    backend = [sys.executable, "-c", "import setuptools; setuptools.setup()"]
    steps = ["egg_info", "--egg-base", site, "build_py", "--build-lib", site]
    subprocess.run([*backend, "--quiet", *steps], cwd=source, check=True)

    def run(*arguments, code=0):
        path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
        command = [sys.executable, "-m", "apc_flows", *map(str, arguments)]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout + done.stderr if code else done.stdout

    return run


def assert_simulates(run, folder, nets, expected):
    """The chip, as its polygons and settings.csv have it, takes some amplitudes where the matrix does."""
    amplitudes = np.random.default_rng(0).normal(size=(len(expected), 2)) @ [1, 1j]
    typed = ",".join(f"{value.real:.15f}{value.imag:+.15f}i" for value in amplitudes)
    (state,) = json.loads(run("simulate", folder, "--input", f"{nets[0]}={typed}", "--json"))["states"]
    assert matrix(state["simulated"][nets[1]]) == pytest.approx(expected @ amplitudes, abs=1e-5)


def assert_goes_the_whole_way(run, chip, design, new_design, nets, expected, new_expected):
    run("build", design, "-o", chip.parent, "--no-test-structures")
    run("verify", chip)
    assert_simulates(run, chip, nets, expected)
    # Each worker has to find the plug-in for itself.
    run("yield", chip, "--samples", 4, "--jobs", 2)
    run("tapeout", chip, "--institution", "Example", "-o", "package")
    assert list((chip.parents[1] / "package").glob("*.gds"))
    run("program", chip, new_design, "-o", "new.csv")
    shutil.copy(chip.parents[1] / "new.csv", chip / "settings.csv")
    assert_simulates(run, chip, nets, new_expected)


def test_the_butterfly_example_computes_the_fourier_transform_and_its_inverse(tmp_path, apc):
    run, chip = installed(ROOT / "examples/butterfly", tmp_path), tmp_path / "out/fft8"
    design = tmp_path / "source/fft8.yaml"
    (tmp_path / "inverse.yaml").write_text(design.read_text().replace("type: FFT", "type: FFT, sign: 1"))
    forward, inverse = (transform(np.eye(8), norm="ortho") for transform in (np.fft.fft, np.fft.ifft))
    assert_goes_the_whole_way(run, chip, design, "inverse.yaml", ("signal", "spectrum"), forward, inverse)
    assert json.loads((chip / "chip.json").read_text())["plugins"] == {
        "gate FFT": "apc-butterfly",
        "mesh butterfly": "apc-butterfly",
    }
    # This process does not have the package.
    code, _, error = apc("verify", chip)
    assert code == 2 and "Install the package apc-butterfly." in error


def test_a_gate_uses_a_device_of_the_same_plug_in(tmp_path, apc):
    run, chip = installed(CASES / "taps", tmp_path), tmp_path / "out/tapped"
    shutil.copy(CASES / "tapped_process.yaml", tmp_path)
    text = (CASES / "tapped.yaml").read_text()
    (tmp_path / "tapped.yaml").write_text(text)
    (tmp_path / "new.yaml").write_text(text.replace("type: H", "type: Y"))
    tap = np.array([[2, 1j], [1j, 2]]) / 5**0.5
    hadamard, pauli_y = np.array([[1, 1], [1, -1]]) / 2**0.5, np.array([[0, -1j], [1j, 0]])
    assert_goes_the_whole_way(run, chip, "tapped.yaml", "new.yaml", "ad", hadamard @ tap, pauli_y @ tap)
    code, _, error = apc("verify", chip)
    assert code == 2 and "Install the package apc-taps." in error

    # The technology's device has another split than these gates ask for.
    (tmp_path / "wrong.yaml").write_text(text.replace("share: 0.2", "share: 0.21"))
    assert "function" in run("build", "wrong.yaml", "--no-test-structures", code=1)
    run("program", chip, "wrong.yaml", "-o", "wrong.csv", code=1)
