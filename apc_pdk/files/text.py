"""This module reads a file of bounded size, in whatever text encoding it was saved."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from apc_pdk.errors import InputError, Place
from apc_pdk.files import limits

# UTF-32's marks come first, because one of them starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x1f]")
# Latin and Greek letters and mathematical signs in UTF-8. No text in Windows-1252 looks like them.
_UTF8 = re.compile(rb"[\xc2\xc3\xce\xcf][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
# Western words seldom have four different accented letters in a row, as Cyrillic and Chinese ones would.
_OTHER_SCRIPT = re.compile(rb"#[^\r\n]*|(?P<word>(?:([\x80-\xff])(?!\2)){4})")
_READ: ContextVar[list[os.stat_result]] = ContextVar("files read")


@contextmanager
def recording() -> Iterator[None]:
    """Records the files that are read inside a `with` block, so that a command does not overwrite them."""
    token = _READ.set([])
    try:
        yield
    finally:
        _READ.reset(token)


def count_as_read(path: Path) -> None:
    """Adds a file that another library has read to the list of inputs that a command must not overwrite."""
    _READ.get([]).append(path.stat())


def was_read(path: Path) -> bool:
    """Tells whether the running command has read this file, under any name or link."""
    return os.path.isfile(path) and any(os.path.samestat(path.stat(), status) for status in _READ.get([]))


def read_bytes(path: str | Path, what: str, limit: int = limits.FILE_BYTES) -> bytes:
    """Reads a file of at most `limit` bytes. `what` is what errors call the file, such as "description"."""
    file = Path(path)
    place = Place(str(path))
    try:
        if file.is_dir():
            cause = f"This is a folder, not a file. The {what} must be a file."
            raise InputError(cause, "Name the file.", place)
        with file.open("rb") as stream:
            _READ.get([]).append(os.fstat(stream.fileno()))
            data = stream.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"The {what} does not exist.", "Check the path.", place) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        cause = f"The {what} cannot be read: {reason}."
        raise InputError(cause, "Check the path and its permissions.", place) from None
    if len(data) > limit:
        cause = f"The {what} is larger than the limit of {limit // 2**20} MiB."
        raise InputError(cause, "Check that this is the right file.", place)
    return data


def decode(data: bytes, what: str, place: Place) -> str:
    """Decodes a file's bytes as UTF-8, UTF-16, UTF-32 or Windows-1252, and keeps its line ends as saved."""
    for encoding in _encodings(data):
        try:
            # DOS programs end a file with Ctrl-Z.
            text = data.decode(encoding).lstrip("\ufeff").removesuffix("\x1a")
        except UnicodeDecodeError:
            continue
        if not _BINARY.search(text):
            if encoding == "cp1252":
                _require_western(data, what, place)
            return _unfenced(text)
    workbook = data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    cause = f"The {what} is not text in UTF-8, UTF-16 or Windows-1252: it looks binary."
    remedy = "If it is a workbook, save the sheet as CSV." if workbook else "Save it as plain text in UTF-8."
    raise InputError(cause, remedy, place)


def read_text(path: str | Path, what: str, limit: int = limits.FILE_BYTES) -> str:
    """Reads a text file in any common encoding, with Unix line ends. `what` is what errors call the file."""
    text = decode(read_bytes(path, what, limit), what, Place(str(path)))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _require_western(data: bytes, what: str, place: Place) -> None:
    """Raises InputError if bytes that decode as Windows-1252, as most do, look like another encoding."""
    if _UTF8.search(data):
        cause = f"The {what} is UTF-8, but this line holds a byte that is not."
        offset = len(data.decode("utf-8", "replace").partition("\ufffd")[0].encode())
    elif word := next((match for match in _OTHER_SCRIPT.finditer(data) if match["word"]), None):
        cause = f"This line of the {what} is in neither UTF-8 nor Windows-1252."
        offset = word.start()
    else:
        return
    raise InputError(cause, "Save the file as UTF-8.", Place(place.file, data.count(b"\n", 0, offset) + 1))


def _unfenced(text: str) -> str:
    """Removes the ``` lines that come along when a block of text is copied from Markdown."""
    if fence := re.match(r"```[a-z]*(?=[\r\n])", text):
        return text[fence.end() :].rstrip().removesuffix("```")
    return text


def _encodings(data: bytes) -> tuple[str, ...]:
    """Returns the text encodings to try for a file's bytes, judged by its byte order mark or its zeros."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    # Unmarked UTF-16 shows itself by the zero half of each ASCII character.
    even, odd = data[0:400:2], data[1:400:2]
    if 2 * odd.count(0) > len(odd):
        return ("utf-16-le",)
    if 2 * even.count(0) > len(even):
        return ("utf-16-be",)
    return ("utf-8", "cp1252")
