"""A study's first stage: solve its meshes, a task for each frequency, in rounds."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from radcore.core.defaults import DEFAULT_TOLERANCE
from radcore.core.errors import DataWarning, FitError, InputError
from radcore.core.hydro import Array, Hydro
from radcore.core.wording import counted, percent, printable
from radcore.flows.config.loaded_study import SolvedCase, Unsolved
from radcore.flows.config.solve_table import MeshCase
from radcore.flows.console.progress import Progress
from radcore.flows.console.tables import aligned, size
from radcore.flows.services.cluster import Connection, check_batch_ram, connected, outside_remarks
from radcore.flows.services.cluster_check import check_cluster
from radcore.io.solvers.reading import read
from radcore.prepare.filling import FEWEST_SOLVED
from radcore.solve.layout import dataset_of, hydrostatics
from radcore.solve.sampling import Sampler
from radcore.tasks.scheduling.execution import Execution, InProcess, OnDask
from radcore.tasks.scheduling.jobs import Job
from radcore.tasks.stages import solve_stage
from radcore.tasks.store.files import METADATA
from radcore.tasks.store.records import digest, group_file
from radcore.tasks.store.zarr_store import RESULTS, Store, create_store, find_store

_GROUP = f"{RESULTS}/solves"


@dataclass
class _Solving:
    """One case as its rounds go on. `asked` has the frequencies of the round in hand."""

    case: MeshCase
    sampler: Sampler | None
    asked: list[float]
    solves: dict[float, dict[str, Array]] = field(default_factory=dict)
    failures: dict[float, str] = field(default_factory=dict)
    at_rest: Any = None

    @property
    def name(self) -> str:
        return Path(self.case.source).name

    @property
    def count(self) -> int:
        return sum(omega < np.inf for omega in self.solves)

    def key(self, omega: float) -> str:
        return solve_stage.solve_key(self.case.layout, omega)

    def job(self, omega: float) -> Job:
        key, layout = self.key(omega), self.case.layout
        return Job("solve", solve_stage.solve, "", (), (key,), (omega,), (key, layout, omega), layout.ram)

    def dataset(self) -> Any:
        if self.at_rest is None:
            self.at_rest = hydrostatics(self.case.layout)
        return dataset_of(self.case.layout, self.at_rest, self.solves)

    def advance(self) -> None:
        self.asked = []
        if self.sampler and self.count >= FEWEST_SOLVED:
            # With more threads the round-off, and so the choice, would depend on the machine.
            with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=DataWarning):
                self.asked = self.sampler.next_round(read(self.dataset())).tolist()


def _begun(work: Unsolved) -> list[_Solving]:
    study, solving = work.settings, []

    def with_vessel(hydro: Hydro) -> Hydro:
        return study.vessel.apply(hydro.select(study.data.dofs) if study.data.dofs else hydro)

    for case in work.cases:
        sampler = None
        if work.solve.frequencies == "auto":
            sampler = Sampler(work.solve.grid, study.tolerance or DEFAULT_TOLERANCE, with_vessel)
        first = sampler.first_round() if sampler else work.solve.grid
        solving.append(_Solving(case, sampler, [*first.tolist(), np.inf]))
    return solving


def _coarse_meshes(work: Unsolved) -> Iterator[str]:
    for case in work.cases:
        if (highest := case.layout.highest_frequency) < work.solve.grid[-1]:
            yield (
                f"{Path(case.source).name}: its panels are too large above {highest:.3g} rad/s, where a "
                "radius is an eighth of a wavelength; refine the mesh, or lower the band"
            )


def _check_ram(work: Unsolved, jobs: Sequence[Job]) -> None:
    """Of a batch queue or of this machine. A cluster that is already running is asked when it is joined."""
    cluster, largest = work.cluster, max(work.cases, key=lambda case: case.layout.ram)
    check_batch_ram(cluster, jobs)
    if jobs and not (cluster.jobs or cluster.scheduler) and largest.layout.ram > 1e9 * cluster.task_memory_gb:
        cause = f"its {largest.layout.panels} panels need {size(largest.layout.ram)} in one worker"
        remedy = f"Coarsen it, or raise cluster.task_memory_gb from {cluster.task_memory_gb:g}."
        raise InputError(cause, remedy, largest.source)


def describe_solves(work: Unsolved) -> Iterator[str]:
    """For a dry run: paragraphs, and after them any `InputError` that the run would raise."""
    store, rows, due = find_store(work.store) if work.store else None, [], []
    for each in _begun(work):
        jobs, layout = [each.job(omega) for omega in each.asked], each.case.layout
        held = store.intact(job.outputs[0] for job in jobs) if store else set()
        due += [job for job in jobs if job.outputs[0] not in held]
        count = f"{len(jobs)}{' or more' if each.sampler else ''}"
        rows.append(
            (printable(each.name), layout.panels, len(layout.dofs), count, len(held), size(layout.ram))
        )
    yield aligned(["mesh", "panels", "DOFs", "solves", "stored", "memory"], rows, left=1)
    yield from (printable(f"warning: {text}") for text in _coarse_meshes(work))
    if work.cluster.scheduler:
        yield from outside_remarks(work.cluster, due)
    _check_ram(work, due)
    yield "The candidates depend on the coefficients, so they are planned after the solve."


def solve_meshes(work: Unsolved, progress: Progress) -> list[SolvedCase]:
    """The cases' rounds run side by side. What the store has is not solved again."""
    solving = _begun(work)
    for text in _coarse_meshes(work):
        progress.warn(text)
    with ExitStack() as stack:
        workers = _Workers(work, progress, stack)
        while asked := [(each, omega) for each in solving for omega in each.asked]:
            lost = workers.run([each.job(omega) for each, omega in asked])
            records = workers.store.read_many({each.key(omega) for each, omega in asked} - lost.keys())
            for each, omega in asked:
                key = each.key(omega)
                if reason := lost.get(key) or records[key].failure:
                    each.failures[omega] = reason
                else:
                    each.solves[omega] = solve_stage.arrays_of(records[key])
            for each in solving:
                if each.asked:
                    each.advance()
    progress.say(
        f"{counted(workers.solved + workers.reused, 'solve')}: {workers.reused} reused, {workers.solved} new."
    )
    return [_finished(each, progress) for each in solving]


class _Workers:
    """Runs the solves that the store lacks. The cluster is started when there first are any."""

    def __init__(self, work: Unsolved, progress: Progress, stack: ExitStack) -> None:
        self.work, self.progress, self.stack = work, progress, stack
        self.store, self.solved, self.reused = Store(str(work.store)), 0, 0
        self.connection: Connection | None = None

    def run(self, jobs: list[Job]) -> dict[str, str]:
        """Returns why each solve that left no result did so, by its key."""
        work, lost = self.work, {}
        held = self.store.intact(job.outputs[0] for job in jobs) if find_store(self.store.url) else set()
        # Large meshes first, so that no worker is left with one at the end.
        due = sorted({j.outputs: j for j in jobs if j.outputs[0] not in held}.values(), key=lambda j: -j.ram)
        self.solved, self.reused = self.solved + len(due), self.reused + len(jobs) - len(due)
        if not due:
            return {}
        _check_ram(work, due)
        create_store(self.store.url).files.put({f"{_GROUP}/{METADATA}": group_file({})})
        execution = self._executing(due)
        try:
            for job, outcome in self.progress.track("solve", len(due), execution.outcomes("solve")):
                if isinstance(outcome, str):
                    lost[job.outputs[0]] = outcome
                work.limit.check()
        finally:
            execution.cancel()
        return lost

    def _executing(self, jobs: list[Job]) -> Execution:
        cluster, url = self.work.cluster, self.store.url
        if cluster.workers == 0:
            return InProcess(url, jobs, cluster.threads)
        if self.connection is None:
            self.connection = self.stack.enter_context(
                connected(cluster, jobs, self.progress.say, self.work.limit.check)
            )
            check_cluster(self.connection.client, url, _GROUP)
        return OnDask(self.connection.client, url, jobs, cluster.threads or 1, self.connection.watch)


def _finished(each: _Solving, progress: Progress) -> SolvedCase:
    failed, sampler = sorted(each.failures), each.sampler
    if failed:
        listed = ", ".join(f"{omega:.4g}" for omega in failed[:8]) + (", ..." if failed[8:] else "")
        text = f"{each.name}: left out {listed} rad/s, where the solve failed: {each.failures[failed[0]]}"
        if each.count < (FEWEST_SOLVED if sampler else 1):
            raise FitError(text)
        progress.warn(text)
    dataset = each.dataset()
    if sampler:
        dataset["foretold_within"] = sampler.error
        text = f"{each.name}: {each.count} frequencies, the last foretold within {percent(sampler.error)}"
        if sampler.error <= sampler.tolerance:
            progress.say(text)
        else:
            progress.warn(
                f"{text}, which misses the tolerance; look for irregular frequencies or a coarse mesh"
            )
    with warnings.catch_warnings(action="ignore", category=DataWarning), threadpool_limits(1):
        hydro = read(dataset)
    keys = [each.key(omega) for omega in sorted(each.solves)]
    # No file was read: the solves' keys stand for its contents. The bodies' names are in no key.
    files = (("solves", digest(keys, each.case.layout.names)),)
    hydro = replace(hydro, source=each.case.source, files=files)
    return SolvedCase(
        dataset,
        hydro,
        keys + [each.key(omega) for omega in failed],
        failed,
        sampler.error if sampler else None,
    )
