"""Text as people save it: any common encoding and line ending, and names in any case."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path

from radcore.core.errors import InputError
from radcore.io.files.limits import check_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OPENED: ContextVar[set[Path] | None] = ContextVar("opened", default=None)


@contextmanager
def files_opened() -> Iterator[set[Path]]:
    """A set that gathers the files which `read_bytes` reads whole within the block."""
    opened: set[Path] = set()
    token = _OPENED.set(opened)
    try:
        yield opened
    finally:
        _OPENED.reset(token)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return encoding
    return None


def decode(data: bytes) -> str:
    """UTF-8, UTF-16, UTF-32 or else Windows Latin-1, with every line ending turned into a line feed."""
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    # Ctrl-Z ends files from DOS; a doubled CR comes from converting a file twice.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = re.sub("\x1b\\[[0-9;]*m", "", text)  # colours, in output copied from a terminal
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: str | PathLike[str], size: int = -1) -> bytes:
    """The file, or its first `size` bytes."""
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            raise InputError("is not a regular file", "Give the path of a file.", path)
        check_bytes(path.stat().st_size, path)
        if size < 0 and (opened := _OPENED.get()) is not None:
            opened.add(path)
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "Check the path.", path) from None


def read_text(path: str | PathLike[str]) -> str:
    """The file's text; see `decode`."""
    data = read_bytes(path)
    refuse_lfs_pointer(data, path)
    return decode(data)


def is_lfs_pointer(head: bytes) -> bool:
    return decode(head[:200]).startswith("version https://git-lfs.")


def refuse_lfs_pointer(head: bytes, path: str | PathLike[str]) -> None:
    if is_lfs_pointer(head):
        remedy = "Run `git lfs pull` in its repository, or download the file itself."
        raise InputError("is a Git LFS pointer, not the file that it stands for", remedy, path)


def child(folder: Path, *names: str) -> Path | None:
    """``folder/names...`` in any mix of upper and lower case, or None."""
    if not names:
        return folder
    if not folder.is_dir():
        return None
    matches = (entry for entry in folder.iterdir() if entry.name.lower() == names[0].lower())
    for entry in sorted(matches, key=lambda entry: (entry.name != names[0], entry.name)):
        if found := child(entry, *names[1:]):
            return found
    return None


def sibling(path: Path, suffix: str) -> Path | None:
    """The other file with the same stem and this suffix, or None."""
    found = child(path.parent, path.stem + suffix)
    return None if found is None or found.name == path.name or not found.is_file() else found
