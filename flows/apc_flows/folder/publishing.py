"""A folder is filled under a hidden name and then takes its place in one step, so no reader sees half."""

import ctypes
import os
import shutil
import sys
import time
import unicodedata
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from apc_flows.folder import kinds, names
from apc_pdk.errors import InputError, Place
from apc_pdk.files.text import was_read

_STAGING = ".apc-staging-"
_ABANDONED_S = 24 * 3600
_AT_FDCWD = -100
_EXCHANGE = 2


@contextmanager
def staging(parent: Path) -> Iterator[Path]:
    """Yields a new hidden folder in `parent` to build in, which is removed later unless it was renamed."""
    folder = parent / f"{_STAGING}{uuid.uuid4().hex[:12]}"
    try:
        folder.mkdir(parents=True)
        _remove_abandoned(parent)
        yield folder
    except OSError as error:
        cause = f"The folder cannot be written: {error.strerror or error}."
        raise InputError(cause, "Make room there, or choose another with -o.", Place(str(parent))) from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _remove_abandoned(parent: Path) -> None:
    """Removes the hidden folders that killed builds left in `parent`, once they are a day old."""
    for old in parent.glob(f"{_STAGING}*"):
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(old, ignore_errors=True)


def require_replaceable(target: Path, build_files: Collection[str], force: bool = False) -> None:
    """Raises InputError unless a new build's output may take the place of the folder `target`.

    It may replace an earlier build, or a folder with nothing but apc's JUnit reports. With `force` it may
    replace any writable folder. `build_files` names the files that a build writes: if one of those in
    `target` holds lab measurements, it is always refused.
    """
    if not os.path.lexists(target):
        return
    remedy = "Move it, rename the design, or choose another folder with -o."
    place = Place(str(target))
    for file in (target, *_build_paths(target, build_files)):
        kinds.require_no_readings(file)
    others = (file for file in target.rglob("*") if not (file.is_dir() or _is_junit(file)))
    if not (force or names.is_build(target)) and (not target.is_dir() or any(others)):
        forced = " With --force the build replaces the files of its own names, and keeps the others."
        raise InputError("This exists, and apc did not write it.", remedy + forced, place)
    if not os.access(target, os.W_OK):
        raise InputError("This folder is read-only.", "Let it be written, or choose another with -o.", place)
    spelt = {unicodedata.normalize("NFC", name) for name in os.listdir(target.parent)}
    if unicodedata.normalize("NFC", target.name) not in spelt:
        raise InputError("A folder whose name differs only in case is in the way.", remedy, place)


def require_inputs_kept(folder: Path, target: Path, build_files: Collection[str]) -> None:
    """Raises InputError if replacing the folder `target` by a new build's `folder` would lose an input file.

    An input is a file that the build read. Only files named in `build_files` are replaced, and nothing is
    lost if the new file has the same bytes.
    """
    for old in filter(was_read, _build_paths(target, build_files)):
        new = folder / old.relative_to(target)
        if not old.is_symlink() and not (new.is_file() and new.read_bytes() == old.read_bytes()):
            remedy = "Copy it out of the folder and build the copy, or add --force to replace it."
            raise InputError("The build reads this file, and would replace it.", remedy, Place(str(old)))


def _build_paths(folder: Path, build_files: Collection[str]) -> Iterator[Path]:
    """Yields the path in `folder` of each file name in `build_files`, where `*` matches any subfolder."""
    for name in build_files:
        if "*" in name:
            yield from folder.glob(name)
        else:
            yield folder / name


def _is_junit(file: Path) -> bool:
    return file.is_file() and kinds.JUNIT.describes(file)


@contextmanager
def _locked(parent: Path) -> Iterator[None]:
    """Locks the folder `parent`, where the system can, so that one build at a time changes what it holds.

    The lock ends with its process, so a killed run blocks no other.
    """
    with ExitStack() as held:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(parent, os.O_RDONLY)
                held.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def publish(folder: Path, target: Path, build_files: Collection[str]) -> None:
    """Moves a finished `folder` to the path `target`, atomically where the operating system allows.

    `build_files` names the files that apc writes, as relative paths in which `*` is any subfolder. Any other
    file already in `target` is the user's, and is kept.
    """
    for file in filter(Path.is_file, folder.rglob("*")):
        with file.open("rb+") as written:
            os.fsync(written.fileno())
    with _locked(target.parent):
        _carry_over(target, folder, build_files)
        if not os.path.lexists(target):
            folder.rename(target)
        elif not _exchange(folder, target):
            _swap_in_steps(folder, target)
        # A forced file has given way, or a link to a folder elsewhere, which stays as it is.
        if folder.is_symlink() or folder.is_file():
            folder.unlink()


def _swap_in_steps(folder: Path, target: Path) -> None:
    """Swaps two folders by three renames, for systems that have no atomic swap.

    If the process is killed midway, the old `target` survives whole as `<target>.previous-…`.
    """
    aside = target.with_name(f"{target.name}.previous-{uuid.uuid4().hex[:6]}")
    try:
        target.rename(aside)
        folder.rename(target)
    finally:
        if os.path.lexists(aside):
            aside.rename(folder if os.path.lexists(target) else target)


def withdraw(target: Path, build_files: Collection[str]) -> None:
    """Removes the files named in `build_files` from a folder, and each folder that this leaves empty."""
    with _locked(target.parent):
        _remove(target, build_files)


def _remove(folder: Path, build_files: Collection[str]) -> None:
    with suppress(OSError):
        for entry in list(folder.iterdir()):
            if entry.name in build_files:
                entry.unlink()
            elif within := _within(entry, build_files):
                _remove(entry, within)
        folder.rmdir()


def _within(entry: Path, build_files: Collection[str]) -> list[str]:
    """Returns those relative paths in `build_files` that lead into the subfolder `entry`, relative to it.

    A leading `*` matches any subfolder. The list is empty if `entry` is a file or a symbolic link.
    """
    paths = (name.split("/", 1) for name in build_files if "/" in name)
    inside = [rest for first, rest in paths if first in (entry.name, "*")]
    return inside if inside and entry.is_dir() and not entry.is_symlink() else []


def _carry_over(old: Path, new: Path, build_files: Collection[str]) -> None:
    """Links or copies the user's own files from a build's `old` output folder into the `new` one.

    A file is the user's if it is not among `build_files`, the names that a build writes.
    """
    if not old.is_dir():
        return
    for entry in old.iterdir():
        if within := _within(entry, build_files):
            _carry_over(entry, new / entry.name, within)
            continue
        if entry.name in build_files or os.path.lexists(new / entry.name):
            continue
        try:
            new.mkdir(parents=True, exist_ok=True)
            if entry.is_dir() and not entry.is_symlink():
                shutil.copytree(entry, new / entry.name, symlinks=True, copy_function=_keep)
            else:
                _keep(entry, new / entry.name)
        except OSError as error:
            cause = f"This file of yours cannot be kept in the new folder: {error.strerror or error}."
            raise InputError(cause, "Make room, or move it out of the folder.", Place(str(entry))) from None


def _keep(old: str | Path, new: str | Path) -> None:
    """Hard-links the file `old` to `new`, which needs no room and disturbs no writer, or else copies it."""
    try:
        os.link(old, new, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(old, new, follow_symlinks=False)


def _exchange(first: Path, second: Path) -> bool:
    """Swaps two folders in one atomic step, and returns False if the operating system cannot."""
    if sys.platform not in ("linux", "darwin"):
        return False
    library = ctypes.CDLL(None)
    one, other = os.fsencode(first), os.fsencode(second)
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(_AT_FDCWD, one, _AT_FDCWD, other, _EXCHANGE) == 0)
    return hasattr(library, "renamex_np") and library.renamex_np(one, other, _EXCHANGE) == 0
