"""Run jobs on Dask, or in this process, and follow them stage by stage."""

import time
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Protocol

from radcore.tasks.scheduling.jobs import Job, perform
from radcore.tasks.scheduling.plan import STAGES, versions
from radcore.tasks.scheduling.workers import Briefing, ClusterError, work
from radcore.tasks.store.files import StoreError
from radcore.tasks.store.records import digest

if TYPE_CHECKING:
    from distributed import Client, Future

# Seconds spent computing, or why the job gave nothing.
Outcome = float | str
# Seconds between looks at the cluster.
_WATCH = 0.5
# Seconds to wait at one time for the value of a task that has ended.
_FETCH = 2


class Execution(Protocol):
    def outcomes(self, stage: str) -> Iterator[tuple[Job, Outcome]]:
        """Each job of the stage as it ends. A fault of the store or the cluster is raised."""

    def cancel(self) -> None: ...


class InProcess:
    """One job after another, with no Dask."""

    def __init__(self, url: str, jobs: Sequence[Job], threads: int | None = 1) -> None:
        self.url, self.jobs, self.threads = url, jobs, threads
        self.lost: dict[str, str] = {}

    def outcomes(self, stage: str) -> Iterator[tuple[Job, Outcome]]:
        for job in (job for job in self.jobs if job.stage == stage):
            outcome: Outcome | None = next((self.lost[k] for k in job.inputs if k in self.lost), None)
            try:
                outcome = outcome or perform(self.url, job, self.threads)
            except Exception as error:
                outcome = _reason(error)
            if isinstance(outcome, str):
                self.lost.update(dict.fromkeys(job.outputs, outcome))
            yield job, outcome

    def cancel(self) -> None:
        pass


class OnDask:
    """Each job is submitted as soon as its inputs are in the store, whatever its stage.

    Dask counts a worker's death against every task that was assigned to it, running or not. So a job that
    Dask gives up on is only a suspect. It is tried again when nothing else is running, and is lost only if
    workers die then too. `watch` is called twice a second, and may raise to end the run.
    """

    def __init__(
        self, client: "Client", url: str, jobs: Sequence[Job], threads: int, watch: Callable[[], None]
    ) -> None:
        self._client, self._jobs, self._watch, self._watched = client, jobs, watch, 0.0
        self._briefing = Briefing(url, digest(versions()), threads, uuid.uuid4().hex[:8])
        # Jobs are known by their places in `jobs`.
        makers = {key: index for index, job in enumerate(jobs) for key in job.outputs}
        self._awaited = [{makers[key] for key in job.inputs if key in makers} for job in jobs]
        self._followers: dict[int, list[int]] = defaultdict(list)
        for index, awaited in enumerate(self._awaited):
            for maker in awaited:
                self._followers[maker].append(index)
        self._running: dict[int, Future] = {}
        self._returned: SimpleQueue[int] = SimpleQueue()
        self._suspects: deque[int] = deque()
        self._alone: int | None = None
        self._ended: set[int] = set()
        self._unreported: dict[str, deque[tuple[Job, Outcome]]] = defaultdict(deque)
        for index, awaited in enumerate(self._awaited):
            if not awaited:
                self._submit(index, self._briefing)

    def outcomes(self, stage: str) -> Iterator[tuple[Job, Outcome]]:
        for _ in range(sum(job.stage == stage for job in self._jobs)):
            while not self._unreported[stage]:
                self._advance()
            yield self._unreported[stage].popleft()

    def cancel(self) -> None:
        if self._running and self._client.status == "running":
            self._client.cancel(list(self._running.values()))

    def _submit(self, index: int, briefing: Briefing) -> None:
        job = self._jobs[index]
        # Dask learns durations by the name before the dash.
        name = f"{job.stage}-{briefing.token}{index:06d}"
        priority = -STAGES.index(job.stage) if job.stage in STAGES else 0
        future = self._client.submit(work, briefing, job, key=name, priority=priority)
        self._running[index] = future
        future.add_done_callback(lambda _: self._returned.put(index))

    def _advance(self) -> None:
        """Take in one job that has returned, if any does soon."""
        if time.monotonic() - self._watched > _WATCH:
            self._watch()
            self._watched = time.monotonic()
        if self._suspects and not self._running:
            self._alone = self._suspects.popleft()
            self._submit(self._alone, replace(self._briefing, token=uuid.uuid4().hex[:8]))
        try:
            index = self._returned.get(timeout=_WATCH)
        except Empty:
            return
        future = self._running.pop(index)
        try:
            outcome = future.result(timeout=_FETCH)
        except Exception as error:
            if isinstance(error, TimeoutError) and future.status != "error":
                # Its worker died just after it ended. Dask runs it again, when there is a worker.
                self._running[index] = future
                self._returned.put(index)
                return
            if _killed_workers(error) and index != self._alone:
                self._suspects.append(index)
                return
            outcome = _reason(error)
        self._end(index, outcome)

    def _end(self, index: int, outcome: Outcome) -> None:
        self._ended.add(index)
        self._unreported[self._jobs[index].stage].append((self._jobs[index], outcome))
        for follower in self._followers[index]:
            self._awaited[follower].discard(index)
            if follower in self._ended:
                continue
            if isinstance(outcome, str):
                self._end(follower, outcome)
            elif not self._awaited[follower]:
                self._submit(follower, self._briefing)


def _killed_workers(error: Exception) -> bool:
    return type(error).__name__ == "KilledWorker"


def _reason(error: Exception) -> str:
    """What a failed row says of an error, unless the error has to end the run."""
    if isinstance(error, StoreError | ClusterError):
        raise error
    if isinstance(error, CancelledError) or type(error).__name__ == "CommClosedError":
        raise ClusterError("the Dask scheduler was lost. Run again; finished work is kept.") from None
    if _killed_workers(error):
        return "every worker that tried it died, probably for want of memory; see cluster.task_memory_gb"
    return " ".join(f"{type(error).__name__}: {error}".split())
