"""Whatever stops a build, the earlier one stays whole. Each mishap befalls a process of its own."""

import ctypes
import errno
import json
import os
import shutil
import signal
import sys
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest
from klayout import rdb

from apc_flows import passes
from apc_flows.build import build
from apc_flows.cli import main
from apc_flows.folder import names, publishing
from apc_flows.verify import verify
from apc_pdk.errors import InputError

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs fork, and Linux's capabilities"),
    pytest.mark.filterwarnings("ignore:.*fork"),
]
GATE = "name: chip\ndie: fit\ninputs: [a]\noutputs: [b]\ngates:\n  g: {{type: {}, in: a, out: b}}\n"
BUILD = ["build", "new.yaml", "-o", "out"]
CHANGES = ("os.mkdir", "os.rename", "os.link", "os.remove", "os.rmdir", "ctypes.dlopen")


def contents(folder):
    files = (file for file in Path(folder).rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    (folder / "old.yaml").write_text(GATE.format("H"))
    (folder / "new.yaml").write_text(GATE.format("Y"))
    assert build(folder / "old.yaml", folder / "out").passed
    (folder / "out/chip/lab").mkdir()
    (folder / "out/chip/lab/readings.csv").write_text("mine")
    return folder


@pytest.fixture
def earlier(first, tmp_path, monkeypatch):
    """The files of a good build in out/chip, with one of the user's."""
    shutil.copytree(first, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return contents("out/chip")


def start(*steps):
    if pid := os.fork():
        return pid
    code = 99
    sys.dont_write_bytecode = True  # A limit on the size of files would leave a truncated .pyc behind.
    try:
        for step in steps:
            step()
        code = 0
    except SystemExit as stopped:
        code = stopped.code
    except KeyboardInterrupt:
        code = 130
    except InputError as error:
        code = error.exit_code
    finally:
        sys.stderr.flush()
        os._exit(code)


def wait(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def rebuild():
    main(BUILD)


def on_event(chosen, mishap):
    """The mishap comes once, just before the first operation for which `chosen` holds."""
    pending = [mishap]
    return lambda: sys.addaudithook(lambda *event: pending and chosen(*event) and pending.pop()())


def writing(name):
    return lambda event, args: event == "open" and str(args[0]).endswith(name) and "w" in (args[1] or "")


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def interrupt():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.raise_signal(signal.SIGINT)


def fill_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def obey_permissions():
    """Root gives up the capabilities by which it writes anywhere."""
    if os.geteuid() == 0:
        header, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, none) == 0


@pytest.mark.slow
@pytest.mark.parametrize("short_of", ["chip.gds", names.PICTURE])
def test_a_write_that_the_system_cuts_short(earlier, capfd, short_of):
    import resource

    most = len(earlier[short_of]) * 9 // 10
    assert wait(start(lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most, most)), rebuild)) == 2
    assert "out: The folder cannot be written" in capfd.readouterr().err
    assert contents("out/chip") == earlier and os.listdir("out") == ["chip"]


@pytest.mark.parametrize(
    ("mishap", "file", "code"),
    [
        (fill_disk, names.REPORT, 2),
        (interrupt, names.SETTINGS, 130),
    ],
)
def test_a_full_disk_or_ctrl_c_leaves_nothing_behind(earlier, capfd, mishap, file, code):
    assert wait(start(on_event(writing(file), mishap), rebuild)) == code
    assert "Traceback" not in capfd.readouterr().err
    assert contents("out/chip") == earlier and os.listdir("out") == ["chip"]


def test_a_killed_build_leaves_no_layout_that_looks_checked_and_is_swept_up(earlier):
    assert wait(start(on_event(writing(names.REPORT), kill), rebuild)) == -signal.SIGKILL
    assert contents("out/chip") == earlier
    (left,) = Path("out").glob(".*")
    assert [gds.name for gds in left.glob("*.gds")] == ["chip.failed.gds"]
    with publishing.staging(Path("out")):
        assert left.exists()
    os.utime(left, (0, 0))
    assert wait(start(rebuild)) == 0
    assert os.listdir("out") == ["chip"] and verify("out/chip").passed
    assert contents("out/chip")["design.yaml"] != earlier["design.yaml"]


@pytest.mark.parametrize("folder", ["out", "out/chip"])
def test_a_read_only_folder(earlier, capfd, folder):
    os.chmod(folder, 0o555)
    try:
        assert wait(start(obey_permissions, rebuild)) == 2
    finally:
        os.chmod(folder, 0o755)
    assert f"error: {folder}: " in capfd.readouterr().err
    assert contents("out/chip") == earlier and os.listdir("out") == ["chip"]


@pytest.mark.slow
def test_two_builds_of_one_name_at_once(earlier):
    both = [start(lambda file=file: main(["build", file, "-o", "out"])) for file in ("old.yaml", "new.yaml")]
    assert [wait(pid) for pid in both] == [0, 0]
    assert os.listdir("out") == ["chip"] and verify("out/chip").passed
    assert contents("out/chip").keys() == earlier.keys()


def publish_files(text):
    with publishing.staging(Path("out")) as folder:
        (folder / "designs/a").mkdir(parents=True)
        for name in ("one", "designs/a/two"):
            (folder / name).write_text(text)
        publishing.publish(folder, Path("out/chip"), ["one", "designs/*/two"])


@pytest.fixture
def small(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    publish_files("old")
    Path("out/chip/lab").mkdir()
    for name in ("notes", "designs/a/calibration", *(f"lab/{i}" for i in range(2))):
        Path("out/chip", name).write_text("mine")
    return contents("out/chip")


def renewed(files, text):
    return files | dict.fromkeys(("one", "designs/a/two"), text.encode())


@pytest.mark.slow
@pytest.mark.parametrize("mishap", [kill, interrupt, fill_disk])
@pytest.mark.parametrize("one_step", [True, False], ids=["exchanged", "renamed"])
def test_a_mishap_at_every_step_of_publishing(small, monkeypatch, mishap, one_step):
    if not one_step:
        monkeypatch.setattr(publishing, "_exchange", lambda *_: False)
    shutil.copytree("out", "before")

    def listed():
        events = []
        sys.addaudithook(lambda event, _: event in CHANGES and events.append(event))
        publish_files("old")
        Path("steps").write_text(" ".join(events))

    assert wait(start(listed)) == 0
    steps, outcomes = Path("steps").read_text().split(), []
    for step in range(len(steps)):
        seen = count()
        nth = on_event(lambda event, _: event in CHANGES and next(seen) == step, mishap)  # noqa: B023
        code = wait(start(nth, lambda: publish_files("new")))
        aside = [*Path("out").glob("chip.previous-*")] if mishap is kill and not one_step else []
        found = contents("out/chip") or contents(*aside)
        assert found in ([small, renewed(small, "new")] if code else [renewed(small, "new")]), step
        assert code != 99
        outcomes.append(found == small)
        shutil.rmtree("out")
        shutil.copytree("before", "out")
    assert set(outcomes) == {False, True}


def test_runs_that_race_keep_one_whole_folder_and_the_users_files(small):
    def often(text):
        return lambda: [publish_files(text) for _ in range(25)]

    assert [wait(pid) for pid in [start(often(text)) for text in "abc"]] == [0, 0, 0]
    assert contents("out/chip") in [renewed(small, text) for text in "abc"]
    assert os.listdir("out") == ["chip"]


def test_a_file_that_a_lab_is_writing_loses_nothing(small):
    with open("out/chip/notes", "a") as notes:
        publish_files("new")
        notes.write(" still")
    assert Path("out/chip/notes").read_text() == "mine still"


def test_a_failed_build_goes_aside_with_markers_until_one_passes(earlier, monkeypatch, apc):
    program = passes.program

    def wrong(*arguments):
        right = program(*arguments)
        return replace(right, settings=[dict.fromkeys(state, 1.0) for state in right.settings])

    with monkeypatch.context() as patch:
        patch.setattr(passes, "program", wrong)
        code, out, _ = apc(*BUILD)
    failed = contents("out/chip.failed")
    assert code == 1 and "chip.failed" in out and contents("out/chip") == earlier
    assert [name for name in failed if name.endswith(".gds")] == ["chip.failed.gds"]
    report, markers = json.loads(failed[names.REPORT]), rdb.ReportDatabase()
    markers.load(f"out/chip.failed/{names.MARKERS}")
    assert not report["passed"] and markers.num_items() == len(report["findings"]) > 0
    assert apc(*BUILD)[0] == 0 and os.listdir("out") == ["chip"]


@pytest.mark.parametrize("path", ["out/chip/thesis.tex", "out/chip.failed/thesis.tex", "out/chip"])
def test_what_apc_did_not_write_is_not_replaced(apc, path):
    Path("new.yaml").write_text(GATE.format("Y"))
    Path(path).parent.mkdir(parents=True)
    Path(path).write_text("mine")
    code, _, error = apc(*BUILD)
    assert code == 2 and "apc did not write it" in error
    assert list(contents("out").values()) == [b"mine"]


def test_a_file_system_that_ignores_case(earlier, monkeypatch):
    monkeypatch.setattr(os, "listdir", lambda _: ["Chip"])
    with pytest.raises(InputError, match="only in case"):
        publishing.require_replaceable(Path("out/chip"), names.FILES)
