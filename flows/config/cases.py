"""From a study's inputs to its cases: find the files, read, adjust and repair the data, list candidates."""

import glob
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from fsspec.core import url_to_fs
from threadpoolctl import threadpool_limits

from radcore.assess.sea_check import default_sea
from radcore.assess.trust_summary import dof_trust
from radcore.core.defaults import DEFAULT_TOLERANCE
from radcore.core.errors import InputError
from radcore.core.strip_theory import check_under_way
from radcore.flows.config.study_file import Case, Excitation, Sea, Study
from radcore.io.files.remote import is_url, redact
from radcore.io.solvers.reading import read
from radcore.io.vessel.table import overridden
from radcore.prepare.problem import Problem, Settings, prepare, repairs_except
from radcore.prepare.wave_force import WaveForce
from radcore.quality.audit import audit
from radcore.recipes import grid
from radcore.simulate.waves import Jonswap, check_covered
from radcore.tasks.scheduling.keys import keyed_problem
from radcore.tasks.scheduling.plan import Plan, plan, with_excitation
from radcore.tasks.stages.excitation_stage import ExcitationRequest
from radcore.tasks.store.files import cause_of
from radcore.tasks.store.records import digest, plain
from radcore.tasks.store.zarr_store import Store


@dataclass(frozen=True, eq=False)
class PlannedCase:
    """A case that is ready to run. `facts` go into the run's record."""

    name: str
    problem: Problem
    plan: Plan
    facts: dict[str, Any]


def beside(folder: str, path: str) -> str:
    """A study file's path, made independent of the working folder. `folder` may be a URL."""
    if is_url(path):
        return path
    if is_url(folder) and not Path(path).is_absolute():
        return f"{folder}/{path}"
    return str(Path(folder, Path(path).expanduser()).absolute())


def list_cases(study: Study, folder: str, file: str | None) -> list[Case]:
    """A case for each file, with its own name and the study's settings under its own."""
    found = []
    for case in [*(Case(input=source) for source in study.input), *study.cases]:
        sources = _matches(folder, case.input, file)
        if case.name and len(sources) > 1:
            cause = f"the case {case.name!r} matches {len(sources)} files"
            raise InputError(cause, "Leave its name out, or give one file.", file, "cases")
        tables = {
            "data": study.data.model_copy(update=case.data.model_dump(exclude_unset=True)),
            "vessel": overridden(study.vessel, case.vessel),
        }
        found += [case.model_copy(update={"input": source, **tables}) for source in sources]
    found = [case for index, case in enumerate(found) if case not in found[:index]]
    return [case.model_copy(update={"name": n}) for case, n in zip(found, _names(found, file), strict=True)]


def plan_case(study: Study, case: Case, file: str | None, store: Store | None) -> PlannedCase:
    """`file` is the study file, for messages. The problem is taken from the `store` if it is there."""
    data, tolerance = case.data, study.tolerance or DEFAULT_TOLERANCE
    read_options = data.model_dump(exclude={"dofs", "heading", "band"})
    hydro = read(case.input, **read_options)
    # Not the files' names: a moved file is the same input.
    input_hash = digest(sorted(checksum for _, checksum in hydro.files), read_options)
    settings = Settings(
        band=(data.band[0], data.band[1]) if data.band else None,
        heading=None if data.heading is None else float(np.radians(data.heading)),
        seas=(study.seas[0], study.seas[1]) if study.seas else None,
        **study.kernel.model_dump(),
    )
    repairs = sorted(repairs_except(study.repair.skip))
    # Only a tolerance tighter than the default bears on the repairs, so a looser one reuses every result.
    strict = tolerance if tolerance < DEFAULT_TOLERANCE else None
    tables = [table.model_dump(exclude_none=True) for table in (data, case.vessel, study.kernel)]
    recipe = [input_hash, tables, repairs, study.repair.protect, strict, *(study.seas or ())]
    try:
        # With more threads the round-off would depend on the machine's load.
        with threadpool_limits(1):
            hydro = case.vessel.apply(hydro.select(data.dofs) if data.dofs else hydro)
            problem = prepare(
                hydro, settings, repairs, [(low, high) for low, high in study.repair.protect], strict
            )
            key, problem = keyed_problem(store, problem, recipe)
            families = [method.family() for method in study.methods] or grid.default_families(problem)
            candidates = grid.candidates(problem, families, tolerance)
            sea, task_ram = (
                _sea(problem, study.sea) if study.sea else None,
                1e9 * study.cluster.task_memory_gb,
            )
            planned = plan(key, problem, candidates, study.sweep.protocol(), sea, task_ram)
            if study.excitation:
                planned = with_excitation(
                    planned, problem, _excitation_request(problem, study.excitation, study)
                )
            for speed in study.speeds:
                check_under_way(problem.hydro.dofs, speed)
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.file or file, error.place) from None
    resolved = {
        "dofs": problem.hydro.dofs,
        "pairs": len(problem.pairs),
        "duration": problem.duration,
        "step": study.sweep.protocol().step_for(problem.reference.omega),
        "repairs": repairs,
        "sea": sea and {"tp": sea.tp, "gamma": sea.gamma},
        **case.model_dump(include={"data", "vessel"}, exclude_none=True),
    }
    facts = {
        "input": redact(case.input) if is_url(case.input) else case.input,
        "input_hash": input_hash,
        "notes": hydro.notes,
        "findings": [asdict(finding) for finding in audit(hydro)],
        "changes": [asdict(change) for change in problem.changes],
        "trust": [asdict(dof) for dof in dof_trust(problem)],
        "resolved": resolved,
    }
    return PlannedCase(str(case.name), problem, planned, plain(facts))


def _excitation_request(problem: Problem, asked: Excitation, study: Study) -> ExcitationRequest:
    # Data without a wave force are refused here, before any work.
    WaveForce.of(problem.reference)
    return ExcitationRequest(asked.max_states, asked.tolerance or study.tolerance, asked.advance)


def _sea(problem: Problem, asked: Sea) -> Jonswap:
    """The check is linear, so the height plays no part."""
    # The period goes into keys, so round-off must not show in it.
    sea = Jonswap(1.0, asked.tp or float(f"{default_sea(problem).tp:.4g}"), asked.gamma)
    check_covered(sea, problem.reference.omega, problem.hydro.source)
    return sea


def _matches(folder: str, pattern: str, file: str | None) -> list[str]:
    source = beside(folder, pattern)
    # In a URL a question mark starts the query.
    if not re.search(
        r"[*\[]" if is_url(source) else r"[*?\[]", redact(pattern) if is_url(source) else pattern
    ):
        return [source]
    if is_url(source):
        try:
            system, path = url_to_fs(source, use_listings_cache=False)
            found = [system.unstrip_protocol(name) for name in system.glob(path)]
        except Exception as error:  # every file system has its own kinds
            cause = f"cannot be listed ({cause_of(error)})"
            raise InputError(cause, "Check the address and the credentials.", redact(source)) from None
    elif Path(source).exists():
        return [source]
    else:
        names = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
        found = [beside(folder, name) for name in names]
    if not found:
        cause = f"nothing matches {redact(source) if is_url(source) else source}"
        raise InputError(cause, "Check the pattern.", file, "input")
    # mesh2 before mesh10, so that refinements are compared in order.
    return sorted(found, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))


def _names(cases: Sequence[Case], file: str | None) -> list[str]:
    """File stems, with as many parent folders as tell them apart, in characters that any store takes."""

    def name(case: Case, depth: int) -> str:
        path = Path(redact(case.input)) if is_url(case.input) else Path(case.input).resolve()
        stem = path.name if path.is_dir() or depth < 0 else path.stem
        text = case.name or "-".join([*path.parts[-max(depth, 1) : -1], stem])
        return re.sub(r"[^\w.+-]+", "_", text)[-80:].strip("._-").replace("zarr.json", "zarr_json") or "case"

    for depth in (1, -1, *range(2, 6)):
        names = [name(case, depth) for case in cases]
        repeated, count = Counter(text.lower() for text in names).most_common(1)[0]
        if count == 1:
            return names
    raise InputError(
        f"two cases are named {repeated!r}", "Give each its own name in [[cases]].", file, "cases"
    )
