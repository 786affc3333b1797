"""The Zarr store: its format, and results kept by key.

A result is a group whose metadata, its marker, is one file with a checksum. A small result's numbers are in
the marker. A large one's go first into an array named by the digest of their bytes, and the marker names that
array. Either way one atomic write completes a result, so two writers of one key need no lock.
"""

import errno
import math
import os
import secrets
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from radcore.core.errors import DataWarning, InputError
from radcore.tasks.store.files import METADATA, Files, StoreError, cause_of, locate
from radcore.tasks.store.records import (
    Record,
    attributes_of,
    decode,
    encode,
    files_digest,
    flatten,
    group_file,
    sealed_group_file,
    unflatten,
    unsealed,
)

T = TypeVar("T")

FORMAT = 3
RESULTS, RUNS, HISTORY, REPORTS = "results", "runs", "history", "reports"
KINDS = ("problems", "kernels", "fits", "subtasks", "models", "scores", "solves")
# Up to this many numbers, about 160 kB as text, stay in the marker. That covers every result of one hull.
_MARKER_NUMBERS = 8192
_ABOUT = "A radcore store. Each ranking is a labelled dataset in the group runs/RUN."
_READERS = 8
_WRONG_PLACE = (errno.EROFS, errno.ELOOP, errno.ENAMETOOLONG)
# Of the digest that names a large result's array. Format 2 has all 32.
_DIGITS = 16
# What systems put in a folder that its owner thinks of as empty.
_CLUTTER = {"lost+found", ".DS_Store", "Thumbs.db", "desktop.ini"}


class Damaged(StoreError):
    """A result is missing or fails its checksum. Running the study again recomputes it."""


class Store:
    """Results by key, such as ``models/3fa9...``. Get one from `open_store` or `create_store`."""

    def __init__(self, url: str) -> None:
        self.url, self.files, self.format = url, Files(url), FORMAT
        self.marked = True

    @property
    def records(self) -> str:
        """The group that has a record of each run."""
        return RUNS if self.format == 1 else HISTORY

    def write(self, key: str, record: Record) -> None:
        layout, vector = flatten(record.arrays)
        marker: dict[str, Any] = {"facts": record.facts, "layout": layout, "data": None, "files": []}
        if vector.size <= _MARKER_NUMBERS:
            marker["numbers"] = [x if math.isfinite(x) else str(x) for x in vector.tolist()]
        else:
            # Rivals' arrays may differ in length, which xarray allows only under different dimensions.
            encoded = encode({"numbers": ((f"number_of_{vector.size}",), vector)})
            files = {name.removeprefix("numbers/"): data for name, data in encoded.items()}
            marker.update(data=files_digest(files)[:_DIGITS], files=sorted(files))
            self.files.put({f"{RESULTS}/{key}/{marker['data']}/{name}": data for name, data in files.items()})
        self.files.put({f"{RESULTS}/{key}/{METADATA}": sealed_group_file(marker)})

    def find(self, key: str) -> Record | None:
        """The result, if the store `holds` it."""
        found = self._verified(key)
        if found is None:
            return None
        marker, files = found
        if "layout" not in marker:
            # Format 1 gave each array its own files.
            return Record(marker["facts"], decode(files))
        if files:
            vector = decode({f"numbers/{name}": data for name, data in files.items()})["numbers"][1]
        else:
            vector = np.array([float(number) for number in marker["numbers"]])
        return Record(marker["facts"], unflatten(marker["layout"], vector))

    def read(self, key: str) -> Record:
        record = self.find(key)
        if record is None:
            cause = f"{RESULTS}/{key} is missing or damaged"
            raise Damaged(f"{self.url}: {cause}. Run the study again to recompute it.")
        return record

    def read_many(self, keys: Iterable[str]) -> dict[str, Record]:
        keys = list(dict.fromkeys(keys))
        return dict(zip(keys, self._each(self.read, keys), strict=True))

    def holds(self, key: str) -> bool:
        """Whether the result is complete, and every byte of it as it was written."""
        return self._verified(key) is not None

    def intact(self, keys: Iterable[str]) -> set[str]:
        """The keys that the store `holds`."""
        keys = set(keys)
        kinds = {key.partition("/")[0] for key in keys}
        begun = [f"{kind}/{name}" for kind in kinds for name in self.files.names(f"{RESULTS}/{kind}")]
        begun = [key for key in begun if key in keys]
        return {key for key, whole in zip(begun, self._each(self.holds, begun), strict=True) if whole}

    def _each(self, read: Callable[[str], T], keys: list[str]) -> list[T]:
        """Side by side, unless they are a few files, which are read sooner than threads start."""
        if self.files.local and len(keys) <= _READERS:
            return [read(key) for key in keys]
        with ThreadPoolExecutor(_READERS) as pool:
            return list(pool.map(read, keys))

    def _verified(self, key: str) -> tuple[dict[str, Any], dict[str, bytes]] | None:
        marker = unsealed(self.files.get([f"{RESULTS}/{key}/{METADATA}"])[0])
        if marker is None:
            return None
        contents = self.files.get([f"{RESULTS}/{key}/{marker['data']}/{name}" for name in marker["files"]])
        files = {name: data or b"" for name, data in zip(marker["files"], contents, strict=True)}
        return (marker, files) if not files or files_digest(files).startswith(marker["data"]) else None


def find_store(place: str | os.PathLike[str]) -> Store | None:
    """The store there, or None if nothing is. Anything else is refused."""
    store = Store(locate(place))
    try:
        # The root's marker is the first file written, so listing first cannot mistake a new store.
        names = store.files.names_once("")
        (root,) = store.files.get_once([METADATA])
    except NotADirectoryError:
        raise InputError("is a file, not a store", "Give a folder.", store.url) from None
    except Exception as error:  # every file system has its own kinds
        raise _fault(store, "reached", error, "Check the address and the credentials.") from None
    # A power cut can leave a file that was just written empty, or filled with zeros.
    blank = not (root or b"").strip(b"\0 \r\n")
    if blank and set(names) <= {*_CLUTTER, METADATA}:
        return None
    version = (attributes_of(root) or {}).get("radcore_format")
    if attributes_of(root) is None and {"problems", "scores"} <= set(store.files.names_once(RESULTS)):
        version, store.marked = 3 if REPORTS in names else 2 if HISTORY in names else 1, False
    if not isinstance(version, int):
        remedy = "Give a radcore store, or for a new study a new or empty folder."
        raise InputError("is not a radcore store, and is left as it is", remedy, store.url)
    if version > FORMAT:
        cause = f"the store has format version {version}, and this radcore reads up to version {FORMAT}"
        raise InputError(cause, "Upgrade radcore.", store.url)
    store.format = version
    return store


def open_store(place: str | os.PathLike[str]) -> Store:
    store = find_store(place)
    if store is None:
        raise InputError("there is no store here", "Check the path, or run `radcore study`.", locate(place))
    if not store.marked:
        text = f"{store.url}: its top {METADATA} is damaged. The next study or prune writes it anew"
        warnings.warn(text, DataWarning, stacklevel=2)
    return store


def create_store(place: str | os.PathLike[str]) -> Store:
    """The store there, made or brought up to this format if need be."""
    store = find_store(place)
    if store is None:
        store = Store(locate(place))
        try:
            store.files.put_once(_root())
        except Exception as error:  # as above
            raise _fault(store, "made", error, "Choose a writable folder, or a bucket that exists.") from None
    # The reports' marker is written last, so a store that has it has every group.
    if store.format < FORMAT or not store.marked or not store.files.get([f"{REPORTS}/{METADATA}"])[0]:
        groups = [HISTORY, RUNS, RESULTS, *(f"{RESULTS}/{kind}" for kind in KINDS)]
        store.files.put({f"{group}/{METADATA}": group_file({}) for group in groups})
        if store.format == 1:
            _copy_records(store)
        # Zarr warns of any other file in a group, but does not look into an array. So pages lie in one.
        store.files.put(encode({REPORTS: (("page",), np.zeros(0))}))
    if store.format < FORMAT or not store.marked:
        store.files.put(_root())
    store.format, store.marked = FORMAT, True
    return store


def _copy_records(store: Store) -> None:
    """From where format 1 has them into the history. Results and datasets are read where and as they are."""
    names = [f"{run}/{METADATA}" for run in store.files.names(RUNS) if run != METADATA]
    records = store.files.get([f"{RUNS}/{name}" for name in names])
    store.files.put({f"{HISTORY}/{name}": data for name, data in zip(names, records, strict=True) if data})


def _root() -> dict[str, bytes]:
    return {METADATA: group_file({"radcore_format": FORMAT, "about": _ABOUT})}


def _fault(store: Store, done: str, error: Exception, remedy: str) -> Exception:
    """A refusal means that the user named the wrong place. Anything else may be over soon."""
    cause = f"the store cannot be {done} ({cause_of(error)})"
    refusals = (PermissionError, FileNotFoundError, FileExistsError, NotADirectoryError)
    if isinstance(error, refusals) or getattr(error, "errno", None) in _WRONG_PLACE:
        return InputError(cause, remedy, store.url)
    return StoreError(f"{store.url}: {cause}. Check its address, and run again when it is back.")


def store_fault(url: str, run_group: str) -> str | None:
    """Why this process cannot read and write the store in which `run_group` has just been made."""
    try:
        files = Files(url)
        if files.get_once([f"{run_group}/{METADATA}"]) == [None]:
            return "it sees no such store"
        # Each process has a file of its own: on Windows two cannot replace one at the same time.
        probe = f"{run_group}/probe-{secrets.token_hex(4)}"
        files.put_once({f"{probe}/{METADATA}": group_file({})})
        with suppress(StoreError):
            files.remove(probe)
    except Exception as error:  # every file system has its own kinds
        return cause_of(error)
    return None
