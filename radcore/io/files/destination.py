"""Where an output may go, and writing it whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from radcore.core.errors import InputError
from radcore.io.files.remote import is_url

Target = str | os.PathLike[str]


def check_destination(path: Path, inputs: Iterable[Target | None] = ()) -> None:
    """Refuse a bad place before any long work."""
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}", "Make it first.", path)
    if path.exists() and not path.is_file():
        raise InputError("is not a regular file", "Give the name of a file.", path)
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError("may not be written", "Choose another folder or name.", path)
    if path.exists() and any(path.samefile(source) for source in local_files(inputs)):
        raise InputError("is an input, which is never overwritten", "Choose another name.", path)


def local_files(names: Iterable[Target | None]) -> list[Path]:
    paths = (Path(name).expanduser() for name in names if name and not is_url(str(name)))
    return [path for path in paths if path.exists()]


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A draft, which takes the place of `path` if the block succeeds. Files written beside it go first."""
    # Not a TemporaryDirectory: that is its owner's alone, and on Windows so are the files moved out of it.
    folder = path.parent / f".radcore-{secrets.token_hex(6)}"
    try:
        folder.mkdir()
        yield folder / path.name
        for file in sorted(folder.iterdir(), key=lambda file: file.name == path.name):
            file.replace(path.parent / file.name)
    except OSError as error:
        cause = f"cannot be written ({error.strerror})"
        raise InputError(cause, "Check the folder and the disk.", path) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)
