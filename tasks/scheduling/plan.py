"""From candidates to the keys of their results, and the jobs that compute those."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from itertools import groupby
from pkgutil import iter_modules
from typing import Any

from radcore import __version__
from radcore.core.candidate import Candidate
from radcore.core.options import ExcitationGoal
from radcore.identify.methods import METHODS
from radcore.prepare.problem import Problem
from radcore.recipes import building
from radcore.recipes.grid import lineage
from radcore.reduce.schemes import SCHEMES
from radcore.simulate.stepper import Protocol
from radcore.simulate.waves import Jonswap
from radcore.tasks import stages
from radcore.tasks.scheduling.jobs import Job
from radcore.tasks.scheduling.keys import result_key
from radcore.tasks.stages import excitation_stage, fit_stage, kernel_stage, reduction_stage, sweep_stage
from radcore.tasks.store.zarr_store import FORMAT, Store

# In order of priority. Joint fits go first because each is one long task.
STAGES = ("joint", "kernels", "identify", "assemble", "reduce", "sweep", "excitation")
# A kernel job's fixed cost is its quadrature weights, so it takes many more pairs than a fit.
_SAMPLES_PER_KERNEL_JOB = 2**20
# Enough for a job to take 100 ms or more, beside which Dask's own cost is small.
_PAIRS_PER_FIT_JOB = 64
# Bytes that a worker takes before it has any data.
_INTERPRETER = 250e6
# Copies of the data's impedance that a worker holds at its peak, as measured on the sweep; and those of them
# that it keeps while it fits, as measured on 100 buoys.
_COPIES, _COPIES_KEPT = 25, 12
# Bytes of a result's marker, apart from its numbers.
_RECORD_OVERHEAD = 4000


@dataclass(frozen=True)
class Entry:
    """One row of the ranking to be: the keys of its results, or why it is skipped."""

    candidate: Candidate
    ram: int
    skipped: str | None = None
    model: str = ""
    score: str = ""

    @property
    def keys(self) -> list[str]:
        return [key for key in (self.model, self.score) if key]


@dataclass(frozen=True)
class Plan:
    """`problem` and `excitation` are keys; the second is None unless that model is asked for."""

    problem: str
    entries: list[Entry]
    jobs: list[Job]
    excitation: str | None = None

    @property
    def wanted(self) -> set[str]:
        """The keys of the results that the run's record refers to."""
        keys = {key for entry in self.entries for key in entry.keys}
        return keys | {self.excitation} if self.excitation else keys


def versions() -> dict[str, Any]:
    """All that decides results, and so has to be the same on every worker."""
    return {
        "radcore": __version__,
        "format": FORMAT,
        "stages": {
            "kernels": kernel_stage.VERSION,
            "identify": fit_stage.VERSION,
            "sweep": sweep_stage.VERSION,
            "excitation": excitation_stage.VERSION,
            **_named_stages(),
        },
        "methods": {name: row.version for name, row in METHODS.items()},
        "reductions": {name: row.version for name, row in SCHEMES.items()},
    }


def _named_stages() -> dict[str, int]:
    """The `VERSION` of each module of `tasks.stages` that gives its `NAME`."""
    modules = (import_module(f"{stages.__name__}.{own.name}") for own in iter_modules(stages.__path__))
    return {module.NAME: module.VERSION for module in modules if hasattr(module, "NAME")}


def plan(
    problem_key: str,
    problem: Problem,
    candidates: Sequence[Candidate],
    protocol: Protocol,
    sea: Jonswap | None,
    task_ram: float,
) -> Plan:
    """`candidates` include their ancestors. Those that need more than `task_ram` bytes are skipped."""
    # The sweep's sea has no other settings, and listing them would change the keys of stored results.
    sea_settings = sea and {key: getattr(sea, key) for key in ("hs", "tp", "gamma", "seed", "heading")}
    sweep_settings = [asdict(protocol), sea_settings]
    entries = [_entry(problem, problem_key, candidate, sweep_settings, task_ram) for candidate in candidates]
    kept = {entry.candidate: entry for entry in entries if not entry.skipped}
    families = defaultdict(list)
    for candidate, entry in kept.items():
        families[_family(candidate)].append(entry)
    jobs: list[Job] = []
    for family in families.values():
        first = family[0].candidate
        shared = {
            "problem": problem_key,
            "outputs": tuple(entry.model for entry in family),
            "items": tuple(entry.candidate for entry in family),
            "ram": max(entry.ram for entry in family),
            "size": sum(_model_size(problem, entry.candidate) for entry in family) // len(family),
        }
        if first.parent is not None:
            jobs.append(_job("reduce", reduction_stage.compute, (kept[first.parent].model,), shared))
        elif METHODS[first.method].joint:
            jobs.append(_job("joint", fit_stage.fit_jointly, (), {**shared, "spreads": True}))
        else:
            jobs += _pair_jobs(problem, problem_key, family)
    dofs, omega = len(problem.hydro.dofs), problem.reference.omega.size
    for entry in kept.values():
        sizes = _ram(problem), 8 * dofs * (2 * omega + 10 * dofs) + _RECORD_OVERHEAD
        keys = problem_key, (entry.model,), (entry.score,)
        jobs.append(Job("sweep", sweep_stage.sweep, *keys, (entry.candidate,), (protocol, sea), *sizes))
    return Plan(problem_key, entries, list({job.outputs: job for job in jobs}.values()))


def with_excitation(radiation: Plan, problem: Problem, request: ExcitationGoal) -> Plan:
    key = result_key("models", radiation.problem, "excitation", excitation_stage.VERSION, asdict(request))
    sizes = _ram(problem), _RECORD_OVERHEAD
    job = Job("excitation", excitation_stage.compute, radiation.problem, (), (key,), (request,), (), *sizes)
    return replace(radiation, jobs=[*radiation.jobs, job], excitation=key)


def remaining(store: Store | None, jobs: Sequence[Job], wanted: set[str]) -> list[Job]:
    """The jobs that lead to the `wanted` results that the store lacks, each after those that it needs."""
    needed, checked, found = set(wanted), set[str](), []
    for _, level in groupby(sorted(jobs, key=_level, reverse=True), key=_level):
        own = list(level)
        fresh = needed - checked
        checked |= fresh
        needed -= store.intact(fresh) if store and fresh else set()
        for job in (job.only(needed) for job in own):
            if job.outputs:
                found.append(job)
                needed -= set(job.outputs)
                needed |= set(job.inputs) - checked
    return sorted(found, key=lambda job: (_level(job), -job.ram))


def _level(job: Job) -> tuple[int, int]:
    return STAGES.index(job.stage), len(lineage(job.items[0])) if job.stage == "reduce" else 0


def _job(stage: str, compute: Any, inputs: tuple[str, ...], shared: dict[str, Any]) -> Job:
    return Job(stage, compute, inputs=inputs, **shared)


def _family(candidate: Candidate) -> Any:
    """Candidates of one family share the costly part of their work."""
    if candidate.parent is not None:
        return candidate.parent, candidate.reduction
    return candidate if METHODS[candidate.method].joint else (candidate.method, candidate.n_t)


def _entry(
    problem: Problem, problem_key: str, candidate: Candidate, sweep_settings: Any, limit: float
) -> Entry:
    steps = lineage(candidate)
    ram = _ram(problem, max(building.ram(problem, step) for step in steps))
    if reason := building.too_large(problem, candidate):
        return Entry(candidate, ram, reason)
    if ram > limit:
        reason = f"it needs about {ram / 1e9:.2g} GB and cluster.task_memory_gb is {limit / 1e9:g}"
        return Entry(candidate, ram, reason)
    recipe = [(asdict(step), building.version(step)) for step in steps]
    model = result_key("models", problem_key, kernel_stage.VERSION, fit_stage.VERSION, recipe)
    return Entry(
        candidate, ram, None, model, result_key("scores", model, sweep_stage.VERSION, sweep_settings)
    )


def _pair_jobs(problem: Problem, problem_key: str, family: Sequence[Entry]) -> Iterator[Job]:
    """Kernels, fits and assembly for the candidates of one per-pair method and n_t."""
    items, n_t = tuple(entry.candidate for entry in family), family[0].candidate.n_t
    ram, everything = max(entry.ram for entry in family), range(len(problem.pairs))
    wide = max(1, _SAMPLES_PER_KERNEL_JOB // n_t) if n_t else len(everything)
    fits: dict[str, list[str]] = {entry.model: [] for entry in family}
    modes = sum(building.states(problem, candidate) for candidate in items) / len(items) / len(everything)
    for block in _batches(everything, wide):
        inputs: tuple[str, ...] = ()
        if n_t:
            inputs = (result_key("kernels", problem_key, kernel_stage.VERSION, n_t, block.start, block.stop),)
            sizes = _ram(problem), 16 * len(block) * n_t + _RECORD_OVERHEAD
            yield Job(
                "kernels",
                kernel_stage.compute,
                problem_key,
                (),
                inputs,
                (block,),
                (n_t,),
                *sizes,
                counts_as_fitting=False,
            )
        for pairs in _batches(block, _PAIRS_PER_FIT_JOB):
            outputs = tuple(result_key("fits", entry.model, pairs.start, pairs.stop) for entry in family)
            sizes = ram, int(16 * modes * len(pairs)) + _RECORD_OVERHEAD
            yield Job("identify", fit_stage.fit_pairs, problem_key, inputs, outputs, items, (pairs,), *sizes)
            for entry, output in zip(family, outputs, strict=True):
                fits[entry.model].append(output)
    for entry in family:
        keys = problem_key, tuple(fits[entry.model]), (entry.model,)
        sizes = entry.ram, _model_size(problem, entry.candidate)
        yield Job("assemble", fit_stage.assemble_model, *keys, (entry.candidate,), (), *sizes)


def _batches(whole: range, longest: int) -> list[range]:
    """The fewest batches of nearly equal length that make up the whole."""
    count = math.ceil(len(whole) / longest)
    return [whole[len(whole) * i // count : len(whole) * (i + 1) // count] for i in range(count)]


def _ram(problem: Problem, fitting: int = 0) -> int:
    """The bytes of a worker that scores a model, after a fit that needs so many of its own."""
    impedance = 2 * problem.hydro.damping.nbytes
    return int(_INTERPRETER + max(_COPIES * impedance, _COPIES_KEPT * impedance + fitting))


def _model_size(problem: Problem, candidate: Candidate) -> int:
    states, row = building.states(problem, candidate), METHODS[candidate.method]
    if candidate.parent is None and row.per_pair:
        return 30 * states + _RECORD_OVERHEAD
    proof = (
        16 * states**2
        if row.passive or candidate.passivate or candidate.reduction == "lyapunov_passive"
        else 0
    )
    return 20 * states * len(problem.hydro.dofs) + proof + _RECORD_OVERHEAD
