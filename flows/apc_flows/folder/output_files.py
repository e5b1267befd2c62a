"""The one way in which a file that the user names is written: guarded, and whole or not at all."""

import os
import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from apc_flows.folder import kinds, names
from apc_flows.folder.kinds import Kind
from apc_pdk.errors import InputError, Place
from apc_pdk.files.text import was_read

Content = bytes | Callable[[Path], None]
"""A file's content is its bytes, or a function that writes them to the path that it is given."""

_PACKED = (".xlsx", ".xls", ".ods", ".zip")
_TAKEN = "The command already reads or writes this file."


class Outputs:
    """The output files of one command or call. Each is claimed before the work, and checked when it is saved.

    `inputs` are the files that the command names. Those that it reads on the way count as inputs too.
    """

    def __init__(self, force: bool, *inputs: str | Path | None) -> None:
        self.force = force
        self.inputs = [Path(path) for path in inputs if path]
        # Absolute, since a build may replace the working folder.
        self.claimed: dict[Path, tuple[Path, Kind]] = {}
        self.renewable_markers: Path | None = None
        """This is the marker file of the build that is being verified, which the command may renew."""

    def claim(self, path: Path | None, kind: Kind) -> None:
        """Reserves a path for one of a command's output files, before the command does its work.

        Raises InputError unless a file of this `kind`, such as a plot, may be written there. A path of None
        stands for an option that the user did not give, and reserves nothing.
        """
        if path is None:
            return
        require_plain_name(path)
        if not is_stream(path) and any(_is_same_file(path, other) for other, _ in self.claimed.values()):
            raise InputError(_TAKEN, "Give each output a name of its own.", Place(str(path)))
        with _writing(path):
            self.claimed[path] = path.absolute(), kind
            self._require_free(path)

    def save(self, files: Mapping[Path, Content]) -> None:
        """Writes a command's output files, whose paths `claim` has reserved, and makes missing folders.

        No file takes its final name until all of them are written.
        """
        with ExitStack() as cleanup:
            ready = {}
            for path, content in files.items():
                with _writing(path):
                    self._require_free(path)
                    where, _ = self.claimed[path]
                    data = _rendered(content, path.name)
                    if is_stream(where):
                        _send(where, data)
                    else:
                        target = Path(os.path.realpath(where))
                        ready[path] = cleanup.enter_context(_written_beside(target, data)), target
            for path, (new, target) in ready.items():
                with _writing(path):
                    os.replace(new, target)

    def _require_free(self, path: Path) -> None:
        """Raises InputError if writing an output to `path` would overwrite a file that must be kept.

        Unless the user gave --force, apc replaces only an empty file or its own earlier output of the same
        kind. A file of lab measurements is never replaced.
        """
        where, kind = self.claimed[path]
        place = Place(str(path))
        if is_stream(where):
            return
        if where.is_dir():
            raise InputError("The file cannot be written: this is a folder.", "Name a file.", place)
        kinds.require_no_readings(path)
        if self.force:
            return
        renewed = (
            kind is kinds.MARKERS and self.renewable_markers and _is_same_file(where, self.renewable_markers)
        )
        if was_read(where) or any(_is_same_file(where, input_file) for input_file in self.inputs):
            cause = _TAKEN
        elif not renewed and (owner := names.owner(where) or names.owner(Path(os.path.realpath(where)))):
            cause = f"This file is part of a {owner}."
        elif not where.exists():
            return
        elif where.stat().st_size and not kind.describes(where):
            what = "holds a calibration" if kinds.CALIBRATION.describes(where) else "exists already"
            cause = f"This file {what}, and is not {kind.name} that apc wrote. The output would replace it."
        elif not os.access(where, os.W_OK):
            cause = "This file is read-only."
        else:
            return
        raise InputError(cause, "Give the output another name, or add --force to replace the file.", place)


def write(path: Path, kind: Kind, content: Content, force: bool, *inputs: str | Path | None) -> None:
    """Writes a command's only output file, and raises InputError if that would overwrite the wrong file.

    Without `force`, it replaces none of the command's `inputs`, and no file with content but apc's earlier
    output of the same `kind`, such as a plot. `content` is bytes, or a function that writes to a given path.
    """
    outputs = Outputs(force, *inputs)
    outputs.claim(path, kind)
    outputs.save({path: content})


def require_plain_name(path: Path) -> None:
    """Raises InputError if an output's name ends in .xlsx, .xls, .ods or .zip, which no command writes."""
    if (suffix := path.suffix.lower()) in _PACKED:
        cause = f"The command writes no workbook or archive, so a program would refuse this as {suffix}."
        raise InputError(
            cause, f"Give a name without {suffix}. A table is written as .csv.", Place(str(path))
        )


def is_stream(path: Path) -> bool:
    """Says whether a path is a pipe, a device or a stream such as /dev/stdout, which is only appended to."""
    if re.fullmatch(r"/dev/std(out|err)|/(dev|proc/\w+)/fd/\d+", path.as_posix()) or _standard_descriptor(
        path
    ):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _standard_descriptor(path: Path) -> int | None:
    """Returns the descriptor of standard output or standard error, if that stream leads to this file."""
    for descriptor in (1, 2):
        with suppress(OSError):
            status = os.stat(path)
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _send(path: Path, data: bytes) -> None:
    """Appends bytes to a pipe, a device or a standard stream, after anything that was already printed."""
    sys.stdout.flush()
    descriptor = _standard_descriptor(path)
    with open(os.dup(descriptor), "wb") if descriptor else path.open("ab") as stream:
        stream.write(data)


def _is_same_file(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _rendered(content: Content, name: str) -> bytes:
    """Returns an output file's content as bytes.

    If `content` is a function that writes to a path, it is run on a temporary file called `name`.
    """
    if isinstance(content, bytes):
        return content
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        content(path)
        return path.read_bytes()


@contextmanager
def _written_beside(target: Path, data: bytes) -> Iterator[Path]:
    """Writes the data to a hidden file beside `target`, and yields its path so that it can be renamed.

    The file gets the mode and the owner of `target`, and is removed afterwards if it is still there.
    """
    new = target.with_name(f".apc-{uuid.uuid4().hex[:12]}")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with new.open("xb") as file:
            with suppress(OSError):
                shutil.copymode(target, new)
                if sys.platform != "win32":
                    os.chown(new, -1, target.stat().st_gid)
                    os.chown(new, target.stat().st_uid, -1)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        yield new
    finally:
        new.unlink(missing_ok=True)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Turns an error of the operating system while a file is written into an InputError with a remedy."""
    try:
        yield
    except OSError as error:
        cause = f"The file cannot be written: {error.strerror or error}."
        remedy = "Check that its folder can be written and has room, or choose another path."
        raise InputError(cause, remedy, Place(str(path))) from None
