"""How a run and a prune of one store keep clear of each other, with no lock.

Each announces itself in the store's history and only then looks for the other, so at least one of them sees
the other. A prune spares whatever a live run may use. A run waits for a prune that is under way.
"""

import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from radcore.tasks.runs import Run, write_run
from radcore.tasks.store.files import METADATA, StoreError, StoreRefused
from radcore.tasks.store.records import attributes_of, digest, group_file
from radcore.tasks.store.zarr_store import HISTORY, Store

# Seconds between a run's signs of life, and without one until it counts as dead. The second is generous,
# because it is measured between two machines' clocks.
HEARTBEAT, SILENCE = 60.0, 1800.0
# Seconds for which a prune's notice holds unless it is renewed.
NOTICE = 60.0
_NOTICE_PREFIX = "prune-"


class Heartbeat:
    """Keeps an unfinished run's record fresh, from `start` until `stop`."""

    def __init__(self, store: Store, run: Run) -> None:
        self._store, self._run = store, run
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._keep_beating, daemon=True)
        self._last, self._lapsed = time.time(), False

    def start(self) -> None:
        self._beat()
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    @property
    def lapsed(self) -> bool:
        """Whether a prune may have taken the run for dead, as it would after a long suspension."""
        return self._lapsed or time.time() - self._last > SILENCE / 2

    def _beat(self) -> None:
        write_run(self._store, {**self._run, "alive": time.time(), "process": _this_process()})
        self._lapsed, self._last = self.lapsed, time.time()

    def _keep_beating(self) -> None:
        while not self._stopped.wait(HEARTBEAT):
            # The run meets the same fault, and reports it.
            with suppress(StoreError):
                self._beat()


def is_live(run: Run) -> bool:
    """Whether the run is still going, as far as this machine can tell."""
    if run["finished"] or "alive" not in run:
        return False
    return time.time() - run["alive"] < SILENCE and not _has_ended(run["process"])


def has_died(run: Run) -> bool:
    """Whether it ended with no chance to say why."""
    return "alive" in run and not run["finished"] and not is_live(run)


@contextmanager
def prune_notice(store: Store) -> Iterator[Callable[[], None]]:
    """Hold new runs back. Gives a function to call before each removal, which renews the notice."""
    group, renewed = f"{HISTORY}/{_NOTICE_PREFIX}{secrets.token_hex(4)}", time.time()

    def post() -> None:
        notice = {"renewed": time.time(), "process": _this_process()}
        store.files.put({f"{group}/{METADATA}": group_file(notice)})

    def renew() -> None:
        nonlocal renewed
        now = time.time()
        if now - renewed > NOTICE / 10:
            post()
            # By now a run may have given up waiting, and be counting on what is about to go.
            if time.time() - renewed > NOTICE / 2:
                raise StoreError(f"{store.url}: pruning stalled, and stopped to be safe. Run it again.")
            renewed = now

    post()
    try:
        yield renew
    finally:
        _withdraw(store, group)


def wait_for_prunes(store: Store, say: Callable[[str], None]) -> None:
    """Return when no prune that began before this call is under way. A killed one's notice is removed."""
    for name in store.files.names(HISTORY):
        if not name.startswith(_NOTICE_PREFIX):
            continue
        seen, since = None, time.monotonic()
        while notice := attributes_of(store.files.get([f"{HISTORY}/{name}/{METADATA}"])[0]):
            if _has_ended(notice["process"]) or (notice == seen and time.monotonic() - since > NOTICE):
                _withdraw(store, f"{HISTORY}/{name}")
                break
            if seen is None:
                say("Waiting for a prune of the store to end.")
            if notice != seen:
                seen, since = notice, time.monotonic()
            time.sleep(0.2)


def _withdraw(store: Store, notice: str) -> None:
    """Where nothing may be deleted an empty notice is left, which holds no run back."""
    try:
        store.files.remove(notice)
    except StoreRefused:
        store.files.put({f"{notice}/{METADATA}": group_file({})})


def _this_process() -> dict[str, Any]:
    return {"machine": _machine(), "id": os.getpid(), "start": _started_after_boot(psutil.Process())}


def _has_ended(described: Mapping[str, Any]) -> bool:
    """Whether a process is known to have ended, which only its own machine can tell."""
    if described["machine"] != _machine():
        return False
    try:
        process = psutil.Process(described["id"])
        another = abs(_started_after_boot(process) - described["start"]) > 2
        return another or process.status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _machine() -> str:
    """The same for two processes only if one can see the other by its id. Containers may share a name."""
    namespace = Path("/proc/self/ns/pid")
    user = os.getuid() if hasattr(os, "getuid") else 0
    return digest(socket.gethostname(), user, namespace.stat().st_ino if namespace.exists() else 0)


def _started_after_boot(process: psutil.Process) -> float:
    """In seconds. It tells a process from a later one with its id, whatever has happened to the clock."""
    return float(process.create_time() - psutil.boot_time())
