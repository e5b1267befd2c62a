"""The shell steps of the workflow that users copy, run as GitHub runs them."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from ruamel.yaml import YAML

from apc_flows.examples import find

ROOT = Path(__file__).parents[1]
WORKFLOW = YAML(typ="safe").load(ROOT / "docs/chips.yml")
STEPS = {step.get("name"): step for step in WORKFLOW["jobs"]["build"]["steps"]}
# With its own back end, pip builds this without an index.
PROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
WHEEL = "apc_pdk-0-py3-none-any.whl"
BACKEND = f"""import shutil
def build_wheel(out, *_, **__):
    shutil.copy("{WHEEL}", out)
    return "{WHEEL}"
"""


@pytest.fixture
def step(tmp_path):
    """Runs a step in `tmp_path`, with the repository's variables unset unless they are given."""

    def run(name, **variables):
        environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "RUNNER_TEMP": str(tmp_path / "runner temp"),
            "GITHUB_STEP_SUMMARY": str(tmp_path / "summary.md"),
            "PIP_NO_INDEX": "1",
            "PIP_TARGET": str(tmp_path / "site"),
        }
        environment |= {key: "" if "${{" in value else value for key, value in WORKFLOW["env"].items()}
        command = ["bash", "--noprofile", "--norc", "-eo", "pipefail", "-c", STEPS[name]["run"]]
        return subprocess.run(
            command, cwd=tmp_path, env=environment | variables, capture_output=True, text=True
        )

    return run


def uploaded(name, tmp_path):
    (path,) = (own["with"]["path"] for own in STEPS.values() if own.get("with", {}).get("name") == name)
    return Path(path.replace("${{ runner.temp }}", str(tmp_path / "runner temp")))


def failures(path):
    cases = ElementTree.parse(path).iter("testcase")
    return {case.get("name"): "".join(case.itertext()).strip() for case in cases}


@pytest.mark.slow
@pytest.mark.parametrize("through_git", [False, True])
def test_it_installs_from_a_path_or_a_git_url(step, tmp_path, through_git):
    """The folder's name is one that pip would take for a package on PyPI."""
    (project := tmp_path / "apc-pdk").mkdir()
    (project / "pyproject.toml").write_text(PROJECT)
    (project / "backend.py").write_text(BACKEND)
    with zipfile.ZipFile(project / WHEEL, "w") as wheel:
        wheel.writestr("stand_in.py", "")
        wheel.writestr("apc_pdk-0.dist-info/METADATA", "Metadata-Version: 2.1\nName: apc-pdk\nVersion: 0\n")
        wheel.writestr("apc_pdk-0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr("apc_pdk-0.dist-info/RECORD", "")
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for command in ("init -b v1", "add .", "commit -m first") if through_git else ():
        subprocess.run([*git, *command.split()], cwd=project, check=True, capture_output=True)
    run = step("Install apc-pdk", APC_PDK=f"git+{project.as_uri()}@v1" if through_git else "apc-pdk")
    assert run.returncode == 0 and (tmp_path / "site/stand_in.py").exists(), run.stderr


@pytest.mark.parametrize("value", ["", "apc-pdk"])
def test_a_bare_name_never_reaches_pip(step, value):
    run = step("Install apc-pdk", APC_PDK=value)
    assert (run.returncode, run.stderr) == (2, "") and run.stdout.startswith("::error::Set APC_PDK")


def test_no_design_is_a_failure(step):
    run = step("Build and check")
    assert run.returncode == 2 and "There is no design in 'designs'" in run.stdout


@pytest.mark.slow
def test_a_good_design_is_built_and_taped_out(step, tmp_path):
    (tmp_path / "designs").mkdir()
    (tmp_path / "designs/my chip.YML").write_bytes(find("hadamard").read_bytes())
    for run in (step("Build and check"), step("Tape out", APC_INSTITUTION="O'Brien $Lab")):
        assert run.returncode == 0, run.stdout + run.stderr
    assert "my chip: passed" in (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert (uploaded("chips", tmp_path) / "my chip.YML/my chip/my chip.gds").is_file()
    assert (uploaded("tapeout", tmp_path) / "my chip.YML/Cell0_OBrien_Lab_my_chip.oas").is_file()
    cases = failures(uploaded("junit", tmp_path) / "my chip.YML.xml")
    assert cases == {"design": "", "drc": "", "lvs": "", "function": ""}


@pytest.mark.slow
def test_each_bad_design_is_reported_and_fails_the_job(step, tmp_path):
    (tmp_path / "designs/technology").mkdir(parents=True)
    strict = "rules:\n  metal_width: {min_um: {value: 7, assumed: a test}}"
    (tmp_path / "designs/technology/strict.yaml").write_text(
        f"format: 1\nextends: cornerstone_si220\n{strict}"
    )
    text = find("hadamard").read_text(encoding="utf-8")
    (tmp_path / "designs/a.yaml").write_text(text.replace("type: H", "type: <Q>"), encoding="utf-8")
    (tmp_path / "designs/b.yaml").write_text(
        f"{text}die: fit\ntechnology: technology/strict.yaml", encoding="utf-8"
    )
    assert step("Build and check").returncode == 1
    first, second = (failures(uploaded("junit", tmp_path) / f"{name}.yaml.xml") for name in "ab")
    assert "designs/a.yaml:5" in first["design"] and "<Q>" in first["design"]
    assert "41/0 width at" in second["drc"] and second["design"] == second["lvs"] == ""
    assert (uploaded("chips", tmp_path) / "b.yaml/b.failed/markers.lyrdb").is_file()
    assert all(
        STEPS[f"Upload the {what}"]["if"] == "${{ !cancelled() }}" for what in ("chips", "JUnit results")
    )


def test_the_projects_own_workflow_runs_the_ci_script():
    (job,) = YAML(typ="safe").load(ROOT / ".github/workflows/ci.yml")["jobs"].values()
    (script,) = (step["run"] for step in job["steps"] if "run" in step)
    assert script == ".ci/run" and os.access(ROOT / script, os.X_OK)
