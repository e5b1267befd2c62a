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
"""The bytes, or a function that writes them to the path that it is given."""

_PACKED = (".xlsx", ".xls", ".ods", ".zip")
_TAKEN = "The command already reads or writes this file."


class Outputs:
    """The output files of one command or call. Each is claimed before the work, and checked when it is saved.

    `inputs` are the files that the command names. Those that it reads on the way count as inputs too.
    """

    def __init__(self, force: bool, *inputs: str | Path | None) -> None:
        self.force, self.inputs = force, [Path(path) for path in inputs if path]
        # Absolute, since a build may replace the working folder.
        self.claimed: dict[Path, tuple[Path, Kind]] = {}
        self.own_markers: Path | None = None
        """The marker file of the build that is being verified, which the command may renew."""

    def claim(self, path: Path | None, kind: Kind) -> None:
        """Raises InputError unless a file of this kind may be written there. None is an unused option."""
        if path is None:
            return
        require_plain_name(path)
        if not is_stream(path) and any(_same(path, other) for other, _ in self.claimed.values()):
            raise InputError(_TAKEN, "Give each output a name of its own.", Place(str(path)))
        with _writing(path):
            self.claimed[path] = path.absolute(), kind
            self._require_free(path)

    def save(self, files: Mapping[Path, Content]) -> None:
        """Writes claimed files, and makes missing folders. None takes its place until all are written."""
        with ExitStack() as cleanup:
            ready = {}
            for path, content in files.items():
                with _writing(path):
                    self._require_free(path)
                    where, data = self.claimed[path][0], _rendered(content, path.name)
                    if is_stream(where):
                        _send(where, data)
                    else:
                        target = Path(os.path.realpath(where))
                        ready[path] = cleanup.enter_context(_written_beside(target, data)), target
            for path, (new, target) in ready.items():
                with _writing(path):
                    os.replace(new, target)

    def _require_free(self, path: Path) -> None:
        (where, kind), place = self.claimed[path], Place(str(path))
        if is_stream(where):
            return
        if where.is_dir():
            raise InputError("The file cannot be written: this is a folder.", "Name a file.", place)
        kinds.require_no_readings(path)
        if self.force:
            return
        renewed = kind is kinds.MARKERS and self.own_markers and _same(where, self.own_markers)
        if was_read(where) or any(_same(where, own) for own in self.inputs):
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
    """Claims and saves the only output of a command whose work is quick."""
    outputs = Outputs(force, *inputs)
    outputs.claim(path, kind)
    outputs.save({path: content})


def require_plain_name(path: Path) -> None:
    if (suffix := path.suffix.lower()) in _PACKED:
        cause = f"The command writes no workbook or archive, so a program would refuse this as {suffix}."
        raise InputError(
            cause, f"Give a name without {suffix}. A table is written as .csv.", Place(str(path))
        )


def is_stream(path: Path) -> bool:
    """A pipe, a device or an open descriptor such as /dev/stdout, which is added to and never replaced."""
    if re.fullmatch(r"/dev/std(out|err)|/(dev|proc/\w+)/fd/\d+", path.as_posix()) or _standard(path):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _standard(path: Path) -> int | None:
    """The descriptor of standard output or standard error, if it leads to this file."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if (found := os.stat(path)).st_ino and os.path.samestat(found, os.fstat(descriptor)):
                return descriptor
    return None


def _send(path: Path, data: bytes) -> None:
    sys.stdout.flush()
    descriptor = _standard(path)
    with open(os.dup(descriptor), "wb") if descriptor else path.open("ab") as stream:
        stream.write(data)


def _same(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _rendered(content: Content, name: str) -> bytes:
    if isinstance(content, bytes):
        return content
    with tempfile.TemporaryDirectory() as folder:
        content(path := Path(folder, name))
        return path.read_bytes()


@contextmanager
def _written_beside(target: Path, data: bytes) -> Iterator[Path]:
    """A hidden file on the target's disk, with the mode and the owner of the file that it is to replace."""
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
    try:
        yield
    except OSError as error:
        cause = f"The file cannot be written: {error.strerror or error}."
        remedy = "Check that its folder can be written and has room, or choose another path."
        raise InputError(cause, remedy, Place(str(path))) from None
