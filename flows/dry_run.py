"""What a study would do: its candidates and tasks, and estimates of its RAM and of the store's growth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from radcore.core.wording import printable
from radcore.flows.config.cases import PlannedCase
from radcore.flows.config.loaded_study import LoadedStudy, with_solved
from radcore.flows.console.tables import aligned, size, some_of
from radcore.flows.runner import reuse_summary
from radcore.flows.services.cluster import check_batch_ram, local_workers, outside_remarks
from radcore.flows.stages import stages_of
from radcore.recipes.building import states
from radcore.tasks.scheduling.jobs import Job
from radcore.tasks.scheduling.plan import STAGES, remaining
from radcore.tasks.store.packing import pack_problem
from radcore.tasks.store.zarr_store import find_store

_CASES_SHOWN = 8


def describe_plan(study: LoadedStudy) -> Iterator[str]:
    """Paragraphs, and after them any `InputError` that the run would raise. Nothing is started or written."""
    for stage in stages_of(study).values():
        yield from stage.describe()
    if study.unsolved:
        if not (study.settings.input or study.settings.cases):
            return
        # The solvers' files beside the meshes can be planned now.
        meshes = replace(study.unsolved.meshes, sources=[])
        study = with_solved(replace(study, unsolved=replace(study.unsolved, meshes=meshes)), {}, {})
    jobs = remaining(find_store(study.store) if study.store else None, study.jobs, study.wanted)
    due = {key for job in jobs for key in job.outputs}
    for case in study.cases[:_CASES_SHOWN]:
        yield _candidates(case, due)
    if others := [case.name for case in study.cases[_CASES_SHOWN:]]:
        yield f"The totals also count {some_of(others)}.\n"
    for name, reason in study.failed_cases.items():
        yield printable(f"{name}: this case would fail: {reason}") + "\n"
    counts = ", ".join(f"{sum(job.stage == stage for job in jobs)} {stage}" for stage in STAGES)
    yield reuse_summary(study, jobs)
    yield f"Tasks to run: {counts}."
    yield _ram(study, jobs)
    yield f"Estimated growth of the store: {size(_growth(study, jobs))}."
    if study.cluster.scheduler:
        yield from outside_remarks(study.cluster, jobs)
    check_batch_ram(study.cluster, jobs)


def _candidates(case: PlannedCase, due: set[str]) -> str:
    problem, entries = case.problem, case.plan.entries
    rows = [
        (
            entry.candidate.id,
            "skip" if entry.skipped else "compute" if due.intersection(entry.keys) else "reuse",
            states(problem, entry.candidate),
            size(entry.ram),
        )
        for entry in entries
    ]
    title = f"{len(problem.hydro.dofs)} DOFs, {len(problem.pairs)} pairs, {problem.duration:g} s of kernel"
    table = aligned(["candidate", "action", "states, about", "memory"], rows, left=2)
    skips = [printable(f"skip {entry.candidate.id}: {entry.skipped}") for entry in entries if entry.skipped]
    return "\n".join([f"{case.name}: {title}", table, *skips, ""])


def _ram(study: LoadedStudy, jobs: Sequence[Job]) -> str:
    cluster, peak = study.cluster, max((job.ram for job in jobs), default=0)
    text = f"Estimated memory: {size(peak)} for the largest task"
    if cluster.jobs:
        return f"{text}; each worker of a batch job has {size(cluster.batch_worker_ram)}."
    if cluster.scheduler:
        return f"{text}."
    workers = 1 if cluster.workers == 0 else local_workers(cluster, jobs)
    return f"{text}, {size(workers * peak)} for {workers} at once."


def _growth(study: LoadedStudy, jobs: Sequence[Job]) -> int:
    if not jobs:
        return 0
    data = sum(
        array.nbytes for case in study.cases for _, array in pack_problem(case.problem).arrays.values()
    )
    # The ranking's dataset repeats the sweeps' curves.
    curves = sum(job.size for job in study.jobs if job.stage == "sweep")
    return data + curves + sum(job.size * len(job.outputs) for job in jobs)
