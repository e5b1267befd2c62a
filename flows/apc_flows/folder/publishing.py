"""A folder is filled under a hidden name and then takes its place in one step, so no reader sees half."""

from __future__ import annotations

import ctypes
import os
import shutil
import sys
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from apc_pdk.errors import InputError, Place

_STAGING = ".apc-staging-"
_ABANDONED_S = 24 * 3600
_AT_FDCWD, _EXCHANGE = -100, 2


@contextmanager
def staging(parent: Path) -> Iterator[Path]:
    """An empty folder in `parent`, removed afterwards unless it was published."""
    folder = parent / f"{_STAGING}{uuid.uuid4().hex[:12]}"
    try:
        folder.mkdir(parents=True)
        _sweep(parent)
        yield folder
    except OSError as error:
        cause = f"The folder cannot be written: {error.strerror or error}."
        raise InputError(cause, "Make room there, or choose another with -o.", Place(str(parent))) from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _sweep(parent: Path) -> None:
    """Removes what killed runs left, once they are too old to be running."""
    for old in parent.glob(f"{_STAGING}*"):
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(old, ignore_errors=True)


def require_replaceable(target: Path, marks: Collection[str]) -> None:
    """Refuses a folder that holds something, unless it has one of the files that mark it as ours."""
    if not os.path.lexists(target) or any((target / mark).is_file() for mark in marks):
        return
    if not target.is_dir() or any(target.iterdir()):
        cause = "This exists, and apc did not write it."
        raise InputError(
            cause, "Move it, rename the design, or choose another folder with -o.", Place(str(target))
        )


def publish(folder: Path, target: Path, own: Collection[str]) -> None:
    """Files of the old folder whose names are not among our `own` are the user's, and stay.

    A name may lead into subfolders, of which `*` stands for any.
    """
    for file in filter(Path.is_file, folder.rglob("*")):
        with file.open("rb+") as written:
            os.fsync(written.fileno())
    while True:
        try:
            _carry_over(target, folder, own)
            folder.rename(target)
            return
        except FileNotFoundError:
            # Another run replaced the old folder while it was being read.
            if not folder.exists():
                raise
        except OSError:
            if not target.is_dir():
                raise
            break
    if not _exchange(folder, target):
        aside = target.with_name(f"{target.name}.previous-{uuid.uuid4().hex[:6]}")
        target.rename(aside)
        try:
            folder.rename(target)
        except BaseException:
            aside.rename(target)
            raise
        aside.rename(folder)


def withdraw(target: Path, own: Collection[str]) -> None:
    """Removes our files, and each folder that this leaves empty."""
    with suppress(OSError):
        for entry in list(target.iterdir()):
            if entry.name in own:
                entry.unlink(missing_ok=True)
            elif within := _within(entry, own):
                withdraw(entry, within)
        target.rmdir()


def _within(entry: Path, own: Collection[str]) -> list[str]:
    """Our names inside a subfolder."""
    paths = (name.split("/", 1) for name in own if "/" in name)
    inside = [rest for first, rest in paths if first in (entry.name, "*")]
    return inside if inside and entry.is_dir() and not entry.is_symlink() else []


def _carry_over(old: Path, new: Path, own: Collection[str]) -> None:
    for entry in old.iterdir() if old.is_dir() else ():
        if within := _within(entry, own):
            _carry_over(entry, new / entry.name, within)
            continue
        if entry.name in own or os.path.lexists(new / entry.name):
            continue
        try:
            new.mkdir(parents=True, exist_ok=True)
            if entry.is_dir() and not entry.is_symlink():
                shutil.copytree(entry, new / entry.name, symlinks=True)
            else:
                shutil.copy2(entry, new / entry.name, follow_symlinks=False)
        except FileNotFoundError:
            raise
        except OSError as error:
            cause = f"This file of yours cannot be kept in the new folder: {error.strerror or error}."
            raise InputError(cause, "Make room, or move it out of the folder.", Place(str(entry))) from None


def _exchange(first: Path, second: Path) -> bool:
    """Swaps two folders in one step, where the system can."""
    if sys.platform not in ("linux", "darwin"):
        return False
    library, a, b = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(_AT_FDCWD, a, _AT_FDCWD, b, _EXCHANGE) == 0)
    return hasattr(library, "renamex_np") and library.renamex_np(a, b, _EXCHANGE) == 0
