"""Whole files under a folder or an fsspec URL, with patience for a store that is briefly away."""

import errno
import hashlib
import ntpath
import os
import re
import secrets
import shutil
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from radcore.core.errors import InputError
from radcore.io.files.remote import is_url, redact

T = TypeVar("T")

METADATA = "zarr.json"
# The end of a draft's name. Names are short, because Windows allows a path 260 characters.
PARTIAL = "-partial"
_DRAFT = re.compile(rf"[0-9a-f]{{8}}{PARTIAL}|\..*\.radcore{PARTIAL}")
# Seconds between attempts.
PAUSES: tuple[float, ...] = (0.5, 1, 2, 4, 8)
# Windows refuses a file for as long as another process, or a virus scanner, has it open.
SHARING_PAUSES: tuple[float, ...] = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2)
# Beyond so many characters in a store's own path, those of its files may pass Windows' limit.
_LONG_ROOT = 100
_REMOVERS = 8
# Waiting does not cure these.
_LASTING = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.EPERM}


class StoreError(OSError):
    """The store cannot be read or written. Whatever it already holds is sound."""


class StoreRefused(StoreError):
    """The store is full or protected, so trying again is of no use."""


def holds_secret(url: str) -> bool:
    """Whether a URL has a password or a query, which is where tokens go."""
    return is_url(url) and re.search(r"\?|://[^/@]*:.*@", url) is not None


def locate(store: str | os.PathLike[str]) -> str:
    """The store's address in a form that means the same in any working folder."""
    text = os.fspath(store)
    if holds_secret(text):
        remedy = "Give credentials in the environment, so that they reach no log or record."
        raise InputError("the store's URL holds a password or a query", remedy, redact(text))
    if not text.strip():
        raise InputError("the store has no name", "Give a folder or a URL.")
    text = text.removeprefix("file://")
    return text.rstrip("/") if is_url(text) else str(Path(text).expanduser().absolute())


class Files:
    """Names are relative to the root and use forward slashes. A file appears whole or not at all."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.root: str
        try:
            self.system, self.root = (
                url_to_fs(url, use_listings_cache=False)
                if is_url(url)
                else (LocalFileSystem(), _unlimited(url))
            )
        except (ImportError, ValueError):
            remedy = "Check the protocol, and install its fsspec package (radcore[s3] for S3)."
            raise InputError("there is no support for this kind of URL", remedy, url) from None
        self.local = isinstance(self.system, LocalFileSystem)

    def get(self, names: Sequence[str]) -> list[bytes | None]:
        """Each file's content, or None if the store is there and the file is not."""

        def attempt() -> list[bytes | None]:
            found = self.get_once(names)
            if None in found:
                self._require_root()
            return found

        return self._patiently("read", attempt)

    def endings(self, names: Sequence[str], size: int) -> list[bytes]:
        """The last `size` bytes of each file; none of one that cannot be read."""
        paths = [f"{self.root}/{name}" for name in names]
        if self.local:
            return [(self._cat(path) or b"")[-size:] for path in paths]
        found = self.system.cat_ranges(paths, -size, None, on_error="return") if paths else []
        return [item if isinstance(item, bytes) else b"" for item in found]

    def put(self, files: Mapping[str, bytes]) -> None:
        def attempt() -> None:
            # Writing under a vanished mount would make a second, partial store in its place.
            if not self.system.async_impl:
                self._require_root()
            self.put_once(files)

        self._patiently("written", attempt)

    def names(self, folder: str) -> list[str]:
        """What a folder holds directly; nothing if it does not exist."""

        def attempt() -> list[str]:
            found = self.names_once(folder)
            if not found:
                self._require_root()
            return found

        return self._patiently("read", attempt)

    def fingerprint(self, files: Mapping[str, bytes]) -> str:
        """A digest of the files. Where each read is a request it is of their names and sizes alone."""
        if self.system.async_impl:
            return _digest({name: len(data) for name, data in files.items()})
        return _digest({name: zlib.crc32(data) for name, data in files.items()})

    def fingerprint_of(self, group: str) -> str:
        """The `fingerprint` of all that a group holds, but for its own marker."""
        path = f"{self.root}/{group}"

        def listing() -> dict[str, int]:
            if self.local:
                files = (file for file in Path(path).rglob("*") if file.is_file())
                return {file.relative_to(path).as_posix(): 0 for file in files}
            found = self.system.find(path, detail=True)
            return {name.rpartition(f"/{group}/")[2]: about["size"] for name, about in found.items()}

        sizes = self._patiently("read", listing)
        sizes.pop(METADATA, None)
        if self.system.async_impl:
            return _digest(sizes)
        contents = self.get([f"{group}/{name}" for name in sizes])
        return self.fingerprint({name: data or b"" for name, data in zip(sizes, contents, strict=True)})

    def remove(self, name: str) -> None:
        """Remove a file, or a folder with all that it holds, if it is there."""
        path = f"{self.root}/{name}"

        def attempt() -> None:
            if self.system.async_impl:
                self._remove_objects(path)
            elif not self.local:
                with suppress(FileNotFoundError):
                    self.system.rm(path, recursive=True)
            elif Path(path).is_dir() and not Path(path).is_symlink():
                # Another process may be removing it too, in which case the next attempt finds it gone.
                _when_free(lambda: shutil.rmtree(path))
            else:
                _when_free(lambda: Path(path).unlink(missing_ok=True))

        self._patiently("pruned", attempt)

    def get_once(self, names: Sequence[str]) -> list[bytes | None]:
        paths = [f"{self.root}/{name}" for name in names]
        if self.system.async_impl:
            # Asked for a whole file rather than for its bytes from 0, s3fs spends a request on its size.
            found = self.system.cat_ranges(paths, 0, None, on_error="return") if paths else []
        else:
            found = [self._cat(path) for path in paths]
        # S3 refuses any range of an empty file.
        found = [b"" if "InvalidRange" in repr(getattr(item, "__cause__", "")) else item for item in found]
        for item in found:
            if isinstance(item, Exception) and not isinstance(item, FileNotFoundError):
                raise item
        return [item if isinstance(item, bytes) else None for item in found]

    def put_once(self, files: Mapping[str, bytes]) -> None:
        paths = {f"{self.root}/{name}": data for name, data in files.items()}
        if self.system.async_impl:
            self.system.pipe(paths)
            return
        for path, data in paths.items():
            if self.local:
                _replace(Path(path), data)
            else:
                self.system.makedirs(path.rpartition("/")[0], exist_ok=True)
                self.system.pipe_file(path, data)

    def names_once(self, folder: str) -> list[str]:
        path = f"{self.root}/{folder}".rstrip("/")
        try:
            listed = [e.name for e in Path(path).iterdir()] if self.local else self.system.ls(path, False)
        except FileNotFoundError:
            return []
        except NotADirectoryError:
            if not folder:
                raise
            return []
        names = {name.rstrip("/").rpartition("/")[2] for name in listed if name != f"{path}/"}
        return sorted(name for name in names if not _DRAFT.fullmatch(name))

    def _remove_objects(self, path: str) -> None:
        """One by one, because s3fs drops the refusals that a bulk delete gives for single keys."""

        def remove(name: str) -> None:
            with suppress(FileNotFoundError):
                self.system.rm_file(name)

        listed = self.system.find(path, withdirs=True, detail=True)
        folders = {name for name, about in listed.items() if about["type"] == "directory"}
        with ThreadPoolExecutor(_REMOVERS) as pool:
            list(pool.map(remove, sorted(listed.keys() - folders)))
        # Some servers, such as SeaweedFS, go on listing a folder that is empty.
        for folder in sorted(folders, reverse=True):
            with suppress(OSError):
                remove(f"{folder}/")

    def _cat(self, path: str) -> bytes | None:
        try:
            return _when_free(Path(path).read_bytes) if self.local else self.system.cat_file(path)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def _require_root(self) -> None:
        # A store that has lost its top marker is still there.
        if self.get_once([METADATA]) == [None] and self.get_once([f"results/{METADATA}"]) == [None]:
            raise FileNotFoundError(errno.ENOENT, "gone")

    def _patiently(self, done: str, attempt: Callable[[], T]) -> T:
        pauses = list(PAUSES)
        while True:
            try:
                return attempt()
            except MemoryError:
                raise
            except Exception as error:  # every file system has its own kinds
                text = f"{self.url}: the store cannot be {done} ({cause_of(error)})."
                if isinstance(error, PermissionError) or getattr(error, "errno", None) in _LASTING:
                    remedy = "Make room or mend the permissions, and run again; finished work is kept."
                    raise StoreRefused(f"{text} {remedy}") from None
                if not pauses:
                    raise StoreError(f"{text} Run again when it is back; finished work is kept.") from None
            time.sleep(pauses.pop(0))


def cause_of(error: Exception) -> str:
    """The kind of failure without its message, which may quote credentials."""
    number = getattr(error, "errno", None)
    return os.strerror(number) if isinstance(number, int) and number > 0 else type(error).__name__


def _digest(marks: Mapping[str, int]) -> str:
    return hashlib.sha256(repr(sorted(marks.items())).encode()).hexdigest()[:32]


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{secrets.token_hex(4)}{PARTIAL}")
    try:
        draft.write_bytes(data)
        _when_free(lambda: draft.replace(path))
    finally:
        _when_free(lambda: draft.unlink(missing_ok=True))


def _when_free(access: Callable[[], T]) -> T:
    for pause in SHARING_PAUSES:
        with suppress(PermissionError):
            return access()
        time.sleep(pause)
    return access()


def _unlimited(folder: str, windows: bool = os.name == "nt") -> str:
    """A long folder in the form that frees paths below it from Windows' limit."""
    if not windows or len(folder) <= _LONG_ROOT or folder.startswith("\\\\?\\"):
        return folder
    folder = ntpath.normpath(folder)
    return "\\\\?\\" + ("UNC" + folder[1:] if folder.startswith("\\\\") else folder)
