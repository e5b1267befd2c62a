"""Every public function that writes a file guards the user's files as its command does."""

import inspect
import os
import shutil
from importlib import import_module
from pathlib import Path

import pytest

from apc_flows.build import build, share
from apc_flows.lab import Calibration, calibrate
from apc_flows.tapeout import tapeout
from apc_pdk import InputError, load
from interface_pages import public_modules

pytestmark = pytest.mark.usefixtures("apc")  # For its empty working folder.
STORED = Path(__file__).parents[1] / "released" / "12d3133" / "lab"
CALIBRATION = Calibration(0.01, Path(), (), (STORED / "calibration_by_voltage.json").read_text())
MATRIX = "0.6,0.8\n-0.8,0.6\n"


def test_a_calibration_replaces_only_a_calibration_unless_forced(built):
    folder = Path(shutil.copytree(built("u_gate"), "chip"))
    Path("matrix.csv").write_text(MATRIX)
    Path("link.json").symlink_to("matrix.csv")
    for path, cause in [
        ("matrix.csv", "exists already"),
        ("link.json", "exists already"),
        (folder / "settings.csv", "part of a build"),
    ]:
        before = Path(path).read_bytes()
        with pytest.raises(InputError, match=rf"(?s){cause}.*add `force=True`"):
            CALIBRATION.save(path)
        assert Path(path).read_bytes() == before
    shutil.copy(STORED / "journal.csv", "readings.csv")
    with pytest.raises(InputError, match="holds readings"):
        CALIBRATION.save("readings.csv", force=True)
    for _ in range(2):
        CALIBRATION.save("new/c.json")
    CALIBRATION.save("matrix.csv", force=True)
    assert Path("matrix.csv").read_text() == Path("new/c.json").read_text() == CALIBRATION.text


def test_a_calibration_that_cannot_be_saved_leaves_the_earlier_one_whole(monkeypatch):
    def refuse(descriptor):
        raise OSError("No space left on device")

    Path("c.json").write_text(earlier := CALIBRATION.text + "\n")
    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.raises(InputError, match="No space left"):
        CALIBRATION.save("c.json")
    assert os.listdir() == ["c.json"] and Path("c.json").read_text() == earlier


@pytest.mark.parametrize(
    ("name", "cause"),
    [("chip/die.json", "part of a build"), ("readings.xlsx", "no workbook"), ("pipe", "a pipe or a device")],
)
def test_readings_take_no_name_that_a_command_would_refuse(built, name, cause):
    shutil.copytree(built("u_gate"), "chip")
    os.mkfifo("pipe")
    with pytest.raises(InputError, match=cause):
        calibrate("chip", print, readings=name)
    assert not Path(name).is_file()


@pytest.mark.usefixtures("unpainted")
@pytest.mark.parametrize("given", [str, load])
def test_a_build_keeps_a_description_that_was_edited_in_its_folder(built, given):
    design = Path(shutil.copytree(built("u_gate"), "out/u_gate")) / "design.yaml"
    design.write_text(edited := design.read_text() + "# Three hours of notes.\n")
    with pytest.raises(InputError, match=r"(?s)reads this file, and would replace it.*`force=True`"):
        build(given(design), "out", test_structures=False)
    assert design.read_text() == edited


def test_a_folder_of_the_users_is_refused_in_the_words_of_python(built):
    Path("out/mine").mkdir(parents=True)
    Path("out/mine/matrix.csv").write_text(MATRIX)
    for write in (
        lambda: share(["u_gate"], "mine", "out"),
        lambda: tapeout(built("u_gate"), "A", "out/mine"),
    ):
        with pytest.raises(InputError, match="`out_dir`") as refused:
            write()
        assert " -" not in refused.value.remedy
    with pytest.raises(InputError, match="no workbook or archive"):
        tapeout(built("u_gate"), "A", "package.zip")
    assert os.listdir() == ["out"] and os.listdir("out/mine") == ["matrix.csv"]


def test_no_other_public_function_takes_a_place_to_write():
    """One that does must get the guard, and a test in this file."""
    functions = {}
    for module in map(import_module, public_modules()):
        for name in module.__all__:
            value = getattr(module, name)
            members = vars(value).items() if inspect.isclass(value) else [(name, value)]
            functions |= {key: member for key, member in members if inspect.isfunction(member)}
    places = {"out", "out_dir", "readings", "force"}
    writers = {
        name
        for name, function in functions.items()
        if name.startswith(("save", "write", "export")) or places & {*inspect.signature(function).parameters}
        if not name.startswith("_")
    }
    # `VirtualBench.write` sends a command to a simulated instrument.
    assert writers == {"build", "share", "tapeout", "calibrate", "save", "write"}
