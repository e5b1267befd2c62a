"""The file to which `calibrate` adds each reading as it comes, and from which an interrupted run resumes."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import BinaryIO

from apc_flows.folder import names
from apc_flows.folder.output_files import is_stream, require_plain_name
from apc_flows.lab.calibration.plans import RESUMED, header, reading_cells, step_rows
from apc_flows.lab.identity import chip_id
from apc_pdk.calibration.readings import Readings
from apc_pdk.errors import InputError, Place
from apc_pdk.files.tables import table_line
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.hardware import Hardware

_UNFINISHED = ".unfinished.csv"
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


class Journal:
    """A journal is the CSV file to which a calibration run adds each step's readings as they are measured.

    It is locked against other runs. `done` counts the steps that it holds, and `path` is where it is.
    """

    def __init__(self, path: Path | None, hardware: Hardware, plan: Readings) -> None:
        """Opens and locks the CSV file to which a calibration's power readings are added as they are taken.

        Any rows already in it must match `plan`, the list of measurements to take. Without a path it resumes
        the file that an interrupted run on this layout left in the working folder, or starts a new one.
        """
        self._header = table_line([*header(hardware, plan.by_voltage), RESUMED]).encode()
        self._rows = step_rows(hardware, plan)
        self._named = path is not None
        if path:
            _require_usable_path(path)
        for self.path in [path.absolute()] if path else _candidates(chip_id(hardware)):
            with self._writing():
                self.path.parent.mkdir(parents=True, exist_ok=True)
                # Without a buffer, a line that the disk refused is not tried again on closing.
                self._file = self.path.open("a+b", buffering=0)
            if _locked(self._file) and self.path.exists():
                break
            self._file.close()
        else:
            raise InputError("Another run is writing to this file.", "Name another.", Place(str(path)))
        try:
            self.done = self._first = self._kept_steps()
        except InputError:
            self._file.close()
            raise

    def add(self, powers: Real) -> None:
        """Appends the next measurement's powers to the calibration's CSV file, and syncs it to disk."""
        resumed = "yes" if 0 < self.done == self._first else ""
        self._append(table_line([*self._rows[self.done], *reading_cells(powers), resumed]).encode())
        self.done += 1

    def close(self, *, finished: bool) -> None:
        """Closes the CSV file of a calibration's power readings.

        If the user did not name it, it is deleted when empty. If the run is `finished`, such a file loses
        `.unfinished` from its name, so that the next run measures afresh and does not resume it.
        """
        if sys.platform == "win32":  # Elsewhere the lock must outlast the name.
            self._file.close()
        with self._writing(), self._file:
            if not self._named and not self.done:
                self.path.unlink()
            elif not self._named and finished:
                stem = self.path.name.removesuffix(_UNFINISHED)
                names = (self.path.with_name(f"{stem}{'+' * more}.csv") for more in count())
                self.path = self.path.rename(next(name for name in names if not name.exists()))

    def _kept_steps(self) -> int:
        """Returns how many measurements the calibration's CSV file holds, and cuts off a half-written line.

        An empty file gets its header. Raises InputError if its rows are not the measurements that this run is
        to take.
        """
        self._file.seek(0)
        lines = BytesIO(self._file.read()).readlines()
        if not lines:
            self._append(self._header)
            return 0
        torn = b"" if lines[-1].endswith(b"\n") else lines.pop()
        starts = (table_line([*row, ""])[:-1].encode() for row in self._rows)
        same_table = lines[:1] == [self._header] and len(lines) <= 1 + len(self._rows)
        if not same_table or not all(map(bytes.startswith, lines[1:], starts)):
            raise InputError(
                "This file is not a run of `calibrate` on this layout with these steps, seed and drive.",
                "To resume it, give the arguments that began it. To start afresh, name another file as "
                "`readings`. `apc calibrate fit` takes readings of any plan.",
                Place(str(self.path)),
            )
        with self._writing():
            self._file.truncate(self._file.tell() - len(torn))
        return len(lines) - 1

    def _append(self, line: bytes) -> None:
        """Appends a line to the CSV file of readings, whole or not at all.

        A calibration that a full disk stopped can then resume.
        """
        with self._writing():
            size = self._file.seek(0, os.SEEK_END)
            try:
                while line:
                    line = line[self._file.write(line) :]
                os.fsync(self._file.fileno())
            except OSError:
                with suppress(OSError):
                    self._file.truncate(size)
                raise

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Turns an OSError in the `with` block into an InputError that says how to save the readings."""
        try:
            yield
        except OSError as error:
            cause = f"The readings cannot be saved: {error.strerror or error}."
            remedy = "Name a file that can be written as `readings`."
            if error.errno in _NO_ROOM:
                remedy = (
                    "Make room on that disk and repeat the call, which resumes after the last saved step. "
                    "Or copy the file to another disk, and name the copy as `readings`."
                )
            raise InputError(cause, remedy, Place(str(self.path))) from None


def _require_usable_path(path: Path) -> None:
    """Raises InputError if a calibration's power readings cannot be saved at this path.

    It must not be a pipe or a device, nor belong to a chip's build output or tape-out package. What an
    existing file holds is judged later, when it is opened.
    """
    require_plain_name(path)
    if is_stream(path):
        cause = "The readings are read back for the fit, and this is a pipe or a device."
    elif owner := names.owner(path) or names.owner(Path(os.path.realpath(path))):
        cause = f"This file is part of a {owner}."
    else:
        return
    raise InputError(cause, "Name another file as `readings`.", Place(str(path)))


def _candidates(chip: str) -> Iterator[Path]:
    """Yields paths in the working folder at which to save a calibration's power readings.

    `chip` is the layout's identifier. The files that interrupted runs on it left come first, so that they are
    resumed, and then new numbered names without end.
    """
    yield from sorted(Path.cwd().glob(f"readings-{chip}-*{_UNFINISHED}"))
    for number in count(1):
        if not Path(f"readings-{chip}-{number}.csv").exists():
            yield Path.cwd() / f"readings-{chip}-{number}{_UNFINISHED}"


def _locked(file: BinaryIO) -> bool:
    """Tries to lock a file, and returns false if another run holds it.

    A file system without locks counts as free.
    """
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**30)  # A locked byte cannot be read, so it lies beyond the readings.
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
