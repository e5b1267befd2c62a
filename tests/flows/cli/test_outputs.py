"""No command loses a user's file: every output option, against every kind of file."""

import gzip
import io
import json
import os
import shutil
import stat
import subprocess
import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.main import get_command

from apc_flows import cli
from apc_flows.building import writing
from apc_flows.cli import request
from apc_flows.examples import find
from apc_pdk import technology
from public_names import leaves

pytestmark = pytest.mark.usefixtures("unpainted")
RELEASE = Path(__file__).parents[2] / "released/05ed7e3"
CHIP, LAB = RELEASE / "builds/u_gate", RELEASE / "lab"
# For each option: a line that ends in it, and the name of its file. {lab} is a chip with an on-chip source.
OUTPUTS = {
    "new file": ("new", "o.yaml"),
    "build junit": ("build tiny.yaml --no-test-structures --junit", "o.xml"),
    "verify markers": ("verify {chip} --markers", "o.lyrdb"),
    "verify junit": ("verify {chip} --junit", "o.xml"),
    "drc markers": ("drc {chip}/u_gate.gds --any-outline --markers", "o.lyrdb.gz"),
    "drc junit": ("drc {chip}/u_gate.gds --any-outline --junit", "o.xml"),
    "simulate plot": ("simulate {chip} --input psi=1,0 --plot", "o.svg"),
    "simulate touchstone": ("simulate {chip} --wavelengths 1550 --touchstone", "o.s4p"),
    "simulate sax": ("simulate {chip} --sax", "o/apc_models.py"),
    "simulate save_settings": ("simulate {lab} --input psi=0,1 --save-settings", "o.csv"),
    "simulate csv": ("simulate {chip} --wavelengths 1550 --csv", "o.csv"),
    "calibrate plan out": ("calibrate plan {chip} -o", "o.csv"),
    "calibrate virtual out": ("calibrate virtual {chip} {files}/plan.csv -o", "o.csv"),
    "calibrate fit out": ("calibrate fit {chip} {files}/readings.csv -o", "o.json"),
    "program out": ("program {chip} -o", "o.csv"),
    "technology copy output": ("technology copy cornerstone_si220", "o.yaml"),
    "technology import out": ("technology import own_pdks:boxed -o", "o.yaml"),
    "technology layers output": ("technology layers cornerstone_si220", "o.lyp"),
    "technology deck output": ("technology deck cornerstone_si220", "o.lydrc"),
    "schema output": ("schema -o", "o.json"),
}
FOLDERS = {
    "build out": ("build tiny.yaml --no-test-structures -o .", "tiny/settings.csv"),
    "share out": ("share tiny.yaml --name tiny --no-test-structures -o .", "tiny/pads.csv"),
    "verify out": (
        "verify {new}/hadamard.gds --design tiny.yaml --ports {new}/ports.csv -o .",
        "tiny/settings.csv",
    ),
    "tapeout out": ("tapeout {chip} --institution Lab -o tiny", "tiny/pad_map.csv"),
}
READ_ONLY = {
    "folder",
    "layout",
    "waivers",
    "deck",
    "powers",
    "calibration",
    "plan",
    "readings",
    "settings",
    "ports",
}
# The files of `users_files` that the first release wrote, and the options whose own kind they are.
OWN = {
    "plan": ["calibrate plan out"],
    "virtual": ["calibrate virtual out"],
    "calibration": ["calibrate fit out"],
    "settings": ["program out", "simulate save_settings"],
}
TINY = "die: fit\ninputs: [psi]\noutputs: [phi]\ngates:\n  g: {type: H, in: psi, out: phi}\n"
MEASURED = (LAB / "readings.csv").read_text().replace(",virtual", "").replace(",origin", "")


@cache
def users_files():
    def saved(write):
        write(file := io.BytesIO())
        return file.getvalue()

    virtual, plan = ((LAB / name).read_text() for name in ("readings.csv", "plan.csv"))
    texts = {
        "JSON description": json.dumps({"inputs": ["a"], "outputs": ["b"], "gates": {}}),
        "matrix": "0,1\n1,0\n",
        "powers": "port,power_mw\nphi.p0,0.00125\n",
        "measured": MEASURED,
        "one measured among virtual": virtual.replace(",virtual", ",", 1),
        "one reading": plan.replace(",,\n", ",0.3,\n", 1),
        "plan with remarks": plan.replace("\n", ",remark\n"),
        "settings with remarks": (LAB / "settings.csv").read_text().replace("\n", ",remark\n"),
        "deck": '<?xml version="1.0"?>\n<klayout-macro><text>source($input)</text></klayout-macro>',
        "measured S-parameters": "! VNA\n# GHz S RI R 50\n1 0 0\n",
        "drawing": '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>',
        "script": "import sax\n",
    }
    paths = {
        "description": find("cnot"),
        "technology": RELEASE / "inputs/our_lab.yaml",
        "edited copy": CHIP / "technology.yaml",
        "waivers": RELEASE / "inputs/waivers.yaml",
        "layout": RELEASE / "inputs/fuse.gds",
        "pads": CHIP / "pads.csv",
        "record": CHIP / "chip.json",
        "plan": LAB / "plan.csv",
        "virtual": LAB / "readings.csv",
        "calibration": LAB / "calibration.json",
        "settings": LAB / "settings.csv",
    }
    return {
        **{name: text.encode() for name, text in texts.items()},
        **{name: path.read_bytes() for name, path in paths.items()},
        "measured, from a spreadsheet": MEASURED.replace(",", ";").encode("utf-16"),
        "packed layout": gzip.compress(paths["layout"].read_bytes()),
        "npy": saved(lambda file: np.save(file, np.eye(2))),
        "npz": saved(lambda file: np.savez(file, np.eye(2))),
        "png": saved(lambda file: Figure().savefig(file, format="png")),
        "pdf": saved(lambda file: Figure().savefig(file, format="pdf")),
    }


@pytest.fixture
def run(apc, built, monkeypatch):
    """Runs a line beside tiny.yaml. A folder is opened once, and a technology written out once."""
    Path("tiny.yaml").write_text(TINY)
    monkeypatch.setattr(request, "open_chip", cache(request.open_chip))
    texts, write = {}, technology.technology_yaml
    monkeypatch.setattr(
        technology,
        "technology_yaml",
        lambda own: texts.get(own.name) or texts.setdefault(own.name, write(own)),
    )

    def run(line, *more):
        places = {"chip": CHIP, "files": LAB, "lab": built("feedback_lab") if "{lab}" in line else ""}
        places["new"] = built("hadamard") if "{new}" in line else ""
        return apc(*(word.format(**places) for word in line.split()), *more)

    return run


def put(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


def failures(report):
    return int(ElementTree.parse(report).getroot().get("failures"))


def test_every_path_of_every_command_is_tried_here_and_every_output_has_force():
    written = []
    for name, command in leaves(get_command(cli.application()), "apc"):
        paths = [own.name for own in command.params if own.type.name == "path" and own.name not in READ_ONLY]
        written += [f"{name} {path}".removeprefix("apc ") for path in paths]
        assert bool(paths) == any("--force" in own.opts for own in command.params), name
    assert sorted(written) == sorted(OUTPUTS | FOLDERS)


@pytest.mark.slow
@pytest.mark.parametrize("option", OUTPUTS)
def test_an_output_replaces_its_own_kind_and_no_other(run, option):
    line, name = OUTPUTS[option]
    line += f" {Path(name).parts[0]}"
    for kind, content in users_files().items():
        file = put(name, content)
        code, _, err = run(line)
        if option in OWN.get(kind, ()):
            assert code == 0, err
        else:
            assert (code, file.read_bytes()) == (2, content) and f"{file}: This file " in err, kind
    put(name, MEASURED)
    assert "holds readings" in run(line, "--force")[2]
    assert file.read_text() == MEASURED
    put(name, "mine").chmod(0o640)
    assert run(line, "--force")[0] == 0 and file.read_bytes() != b"mine"
    assert run(line)[0] == 0 and stat.S_IMODE(file.stat().st_mode) == 0o640


@pytest.mark.slow
@pytest.mark.parametrize("option", FOLDERS)
def test_a_folder_of_the_users_is_written_into_only_by_force(run, option):
    line, name = FOLDERS[option]
    notes = put("tiny/notes", "mine")
    for kind, content in users_files().items():
        file = put(name, content)
        assert (run(line)[0], file.read_bytes()) == (2, content), kind
    put(name, MEASURED)
    assert "holds readings" in run(line, "--force")[2] and file.read_text() == MEASURED
    put(name, "mine")
    assert run(line, "--force")[0] == 0 and (file.read_text() != "mine" == notes.read_text())


@pytest.mark.parametrize("name", ["a.png", "a.pdf"])
def test_a_painted_plot_is_replaced_also_if_the_first_release_left_it_unsigned(run, monkeypatch, name):
    line, savefig = f"simulate {{chip}} --wavelengths 1550 --plot {name}", Figure.savefig

    def as_the_first_release(figure, file, metadata, **named):
        """It wrote no signature, on pages of a few widths, of which 570 pt is one."""
        figure.set_figwidth(570 / 72)
        savefig(figure, file, **named)

    with monkeypatch.context() as patch:
        patch.setattr(Figure, "savefig", as_the_first_release)
        assert run(line)[0] == 0 and b"apc-pdk" not in Path(name).read_bytes()
    assert run(line)[0] == run(line)[0] == 0


def test_an_empty_file_is_replaced(run):
    assert run("schema -o", put("o", ""))[0] == 0 and json.loads(Path("o").read_text())


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_of_the_outputs_own_kind_stays_under_any_name(run, link):
    assert run("technology copy cornerstone_si220 base.yaml")[0] == 0
    put("child.yaml", "extends: base.yaml\n")
    put("virtual.csv", users_files()["virtual"])
    put("w.yaml", TINY.replace("type: H", "type: U, matrix: w.csv"))
    put("w.csv", "")
    for line, name in (
        ("technology copy child.yaml", "base.yaml"),
        ("calibrate virtual {chip} virtual.csv -o", "virtual.csv"),
        ("build w.yaml --junit", "w.csv"),
    ):
        before = Path(name).read_bytes()
        if link:
            link(name, f"linked_{name}")
        code, _, err = run(line, f"linked_{name}" if link else name)
        assert code == 2 and Path(name).read_bytes() == before
        assert "already reads" in err or not before


@pytest.mark.parametrize(
    "name", ["other/settings.csv", "other/die.json", "die/designs/cnot/settings.csv", "link"]
)
def test_the_files_of_any_build_stay(run, name):
    shutil.copytree(RELEASE / "builds/kerr", "other")
    shutil.copytree(RELEASE / "builds/shared", "die")
    os.symlink("other/settings.csv", "link")
    before = Path(name).exists() and Path(name).read_bytes()
    code, _, err = run("program {chip} -o", name)
    assert code == 2 and "part of a build" in err
    assert before == (Path(name).exists() and Path(name).read_bytes())
    assert run("program {chip} -o other/aimed.csv")[0] == 0


def test_a_link_stays_and_its_file_is_written(run):
    os.symlink(put("data/s.json", ""), "link")
    assert run("schema -o link")[0] == 0 and os.path.islink("link") and os.path.getsize("data/s.json")


def test_a_build_keeps_its_inputs(run):
    own = put(
        "chip/chip.json",
        json.dumps(
            {
                "inputs": ["a"],
                "outputs": ["b"],
                "die": "fit",
                "gates": {"g": {"type": "H", "in": "a", "out": "b"}},
            }
        ),
    )
    assert "did not write it" in run("build chip/chip.json -o .")[2] and "gates" in own.read_text()
    assert run("build tiny.yaml -o .")[0] == run("build tiny/design.yaml -o .")[0] == 0
    edited = put("tiny/design.yaml", "# Why I chose this.\n" + Path("tiny/design.yaml").read_text())
    assert "reads this file" in run("build tiny/design.yaml -o .")[2] and "Why" in edited.read_text()


@pytest.mark.parametrize("report", ["out/tiny/junit.xml", "out/tiny.failed/ci/junit.xml"])
def test_junit_goes_into_the_folder_being_built(run, monkeypatch, report):
    line = f"build tiny.yaml -o out --no-test-structures --junit {report}"
    put("tiny.yaml", "gates: ?")
    assert run(line)[0] == 2 and failures(report) == 1
    put("tiny.yaml", TINY)
    with monkeypatch.context() as patch:
        patch.setattr(
            writing,
            "drives",
            lambda states, *rest, drives=writing.drives: drives([dict.fromkeys(states[0], 1.0)], *rest),
        )
        code, out, _ = run(line)
    assert code == 1 and failures(report) == 1 and "earlier build" not in out
    for _ in range(2):
        assert run(line)[0] == 0 and failures(report) == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and /dev")
@pytest.mark.parametrize("option", ["calibrate fit out", "verify markers", "simulate sax"])
def test_a_full_disk_leaves_the_earlier_output_whole(run, option):
    import resource

    line, name = OUTPUTS[option]
    line += f" {Path(name).parts[0]}"
    assert run(line)[0] == 0
    before, limits = (
        {file: file.read_bytes() for file in Path(name).parent.iterdir()},
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before[Path(name)]) // 2, limits[1]))
    try:
        code, _, err = run(line)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert code == 2 and "cannot be written" in err
    assert {file: file.read_bytes() for file in Path(name).parent.iterdir()} == before


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and /dev")
def test_streams_are_added_to(run):
    with put("log", "earlier\n").open("ab") as log:
        subprocess.run(
            [sys.executable, "-m", "apc_flows", "schema", "-o", "/dev/stdout"], stdout=log, check=True
        )
    assert (
        json.loads(Path("log").read_text().removeprefix("earlier\n")) and "earlier" in Path("log").read_text()
    )
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        assert run("verify {chip} --junit pipe")[0] == 0 and failures(pipe) == 0


@pytest.mark.parametrize(
    "line", ["calibrate plan {chip} -o plan.xlsx", "tapeout {chip} --institution Lab -o sub.zip"]
)
def test_a_name_that_promises_another_format_is_refused(run, line):
    code, _, err = run(line)
    assert code == 2 and "no workbook or archive" in err and os.listdir() == ["tiny.yaml"]
