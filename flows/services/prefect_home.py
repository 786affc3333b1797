"""The private folder of a Prefect server that radcore starts: its database, its log and its secret."""

import json
import os
import secrets
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout

from radcore.core.errors import warn
from radcore.io.files.remote import is_url
from radcore.tasks.store.files import cause_of

SECRET_FILE, UI_FOLDER = "secret", "ui"
_SERVED_FILE = "served.json"
# Seconds to wait for a `serve` that is being restarted to let go.
_HANDOVER = 15
# SQLite's write-ahead log needs memory shared between processes, which these file systems do not give.
_NETWORK_FILE_SYSTEMS = (
    *("nfs", "cifs", "smb", "afs", "lustre", "gpfs", "beegfs", "ceph", "panfs", "wekafs", "glusterfs"),
    *("sshfs", "9p"),
)


class ServerError(OSError):
    """The Prefect server cannot be started or reached."""


@dataclass(frozen=True)
class Served:
    """A study that is served: its deployment's name, its file, and whether the file gives that name."""

    name: str
    file: str
    names_itself: bool


@contextmanager
def private_home(served: Served | None = None) -> Iterator[Path]:
    """A home that no other server holds: two on one database would race its migration.

    A `served` study has one of its own, because its login and its automations are there.
    """
    with ExitStack() as stack:
        try:
            root = _root()
            with FileLock(root / "choice.lock"):
                home = _own_home(root, served, stack) if served else None
                home = home or _free_home(root, stack)
                if served:
                    (home / _SERVED_FILE).write_text(json.dumps(asdict(served)), encoding="utf-8")
        except ServerError:
            raise
        except (OSError, RuntimeError) as error:
            # No home folder, a read-only one, or a file system without locks.
            home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="radcore-prefect-")))
            if served:
                cause = f"Prefect's database cannot be kept ({cause_of(error)}), so automations are lost"
                warn(f"{cause} when this ends. Set RADCORE_HOME to a folder that can be written.")
        yield home


def automations_in(home: Path) -> int:
    return sum(found for (found,) in _query(home, "select count(*) from automation"))


def _own_home(root: Path, served: Served, stack: ExitStack) -> Path | None:
    homes = [home for home in sorted(root.glob("prefect-*")) if _is_served(home)]
    own = max((home for home in homes if _serves(home, served)), key=automations_in, default=None)
    if own is None:
        if others := [str(home) for home in homes if automations_in(home)]:
            cause = f"{served.name} gets a new Prefect database, which lacks the automations of other studies"
            warn(f"{cause} (in {', '.join(others)}). Make its own, or name a webhook in its file.")
        return None
    try:
        stack.enter_context(FileLock(f"{own}.lock", timeout=_HANDOVER))
    except Timeout:
        cause = f"{served.name} is being served already, or another radcore holds its database, {own}"
        raise ServerError(f"{cause}. Stop that first.") from None
    return own


def _free_home(root: Path, stack: ExitStack) -> Path:
    for number in count():
        home = root / f"prefect-{number}"
        with suppress(Timeout):
            if not _is_served(home):
                stack.enter_context(FileLock(f"{home}.lock", blocking=False))
                break
    home.mkdir(exist_ok=True, mode=0o700)
    home.chmod(0o700)
    return home


def _is_served(home: Path) -> bool:
    """The first releases left no note in a home that they served from, but only those have the UI."""
    return (home / _SERVED_FILE).exists() or (home / UI_FOLDER).exists()


def _serves(home: Path, served: Served) -> bool:
    try:
        before = Served(**json.loads((home / _SERVED_FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return (served.name,) in _query(home, "select name from deployment")
    moved = not is_url(before.file) and not Path(before.file).exists()
    return before.name == served.name and (served.names_itself or before.file == served.file or moved)


def _query(home: Path, sql: str) -> list[tuple[Any, ...]]:
    address = f"{(home / 'prefect.db').as_uri()}?mode=ro"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        return database.execute(sql).fetchall()
    return []


def stored_secret(home: Path) -> str:
    """The home's ``user:password``. It is made once, and again if others could have read it."""
    file = home / SECRET_FILE
    if not (file.is_file() and _is_private(file) and file.read_text().strip()):
        file.unlink(missing_ok=True)
        file.touch(mode=0o600, exist_ok=False)
        file.write_text(f"radcore:{secrets.token_urlsafe(24)}\n")
    return file.read_text().strip()


def _root() -> Path:
    chosen = os.environ.get("RADCORE_HOME")
    root = Path(
        chosen or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "radcore")
    ).absolute()
    if _network_file_system(root) and not chosen:
        root = Path(tempfile.gettempdir(), f"radcore-{os.getuid()}")
        root.mkdir(exist_ok=True, mode=0o700)
        if not _is_private(root):
            raise PermissionError(f"{root} is another user's")
    if kind := _network_file_system(root):
        cause = (
            f"{root} is on a network file system ({kind}), where Prefect's SQLite database may be corrupted"
        )
        warn(f"{cause}. Set RADCORE_HOME to a folder on a local disk.")
    root.mkdir(parents=True, exist_ok=True, mode=0o700)
    return root


def _network_file_system(path: Path) -> str | None:
    mounts = [
        mount for mount in psutil.disk_partitions(all=True) if path.resolve().is_relative_to(mount.mountpoint)
    ]
    # Of several mounts at one point, as an automounter makes, the last is the one in use.
    kind = sorted(mounts, key=lambda mount: len(mount.mountpoint))[-1].fstype if mounts else ""
    return kind if kind.removeprefix("fuse.").startswith(_NETWORK_FILE_SYSTEMS) else None


def _is_private(path: Path) -> bool:
    status = path.lstat()
    return not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o077)
