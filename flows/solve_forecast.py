"""What a study's solves will take: memory, storage and the size of the model.

What cannot be done is refused.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from radcore.core.errors import InputError
from radcore.core.wording import printable
from radcore.flows.config.loaded_study import Unsolved
from radcore.flows.console.tables import aligned, size
from radcore.flows.services.cluster import check_batch_ram, outside_remarks
from radcore.flows.solving import CaseSolves, MeshSolves, interactions, remarks_on
from radcore.io.files.limits import MAX_DOFS, MAX_VALUES
from radcore.solve.dense import BASE_BYTES
from radcore.solve.even_steps import Halving, likely_count
from radcore.solve.green import cache_folder
from radcore.solve.sampling import Sampler
from radcore.tasks.store.zarr_store import find_store

# The copies of a case's coefficients that the study's own process holds at once, as measured on 100 buoys.
_COPIES = 4
# And that a worker holds as it fits and scores them.
_COPIES_IN_A_FIT = 30
# Bytes of a stored skeleton of a hull of ordinary shape.
_SKELETON_BYTES = 120e3
# A passive model of 1% has about this many states for each DOF, and the second number more for each
# wavelength across the layout. Both are from farms of 9 to 100 buoys.
_STATES, _STATES_PER_WAVELENGTH = 4, 0.55
# The shortest waves that count in a sea are at this multiple of its peak frequency.
_SEA_REACH = 1.5


def _frequencies(work: Unsolved, case: CaseSolves) -> int:
    """With infinity. For adaptive rounds, the first round's."""
    grid = work.meshes.solve.grid
    return (
        likely_count(case.mesh.layout, grid[0], grid[-1]) + 1
        if isinstance(case.sampler, Halving)
        else len(case.asked)
    )


def _coefficient_bytes(work: Unsolved, case: CaseSolves) -> int:
    layout = case.mesh.layout
    return 16 * _frequencies(work, case) * len(layout.dofs) * (len(layout.dofs) + 2 * len(layout.headings))


def fit_ram(work: Unsolved, solves: MeshSolves) -> int:
    """An estimate of the bytes that a worker needs to fit and score the largest case."""
    largest = max(_coefficient_bytes(work, case) for case in solves.cases)
    return int(BASE_BYTES + _COPIES_IN_A_FIT * largest)


def within_limits(work: Unsolved, fitted: bool) -> Unsolved:
    """The work with each case that is too large among the failed.

    If none is left, the first reason is raised.

    Cases that are to be `fitted`, or whose frequencies are to be chosen, must be of a size that can be read.
    """
    cache_folder()
    store, cases, failed = find_store(work.store) if work.store else None, [], dict(work.meshes.failed)
    for case in MeshSolves(work).cases:
        keys = {case.whole.key(omega) for omega in case.asked}
        if error := _too_large(work, case, fitted, is_stored=bool(store and store.intact(keys) == keys)):
            failed[case.mesh.source] = InputError(*error, case.mesh.source)
        else:
            cases.append(case.mesh)
    if not cases:
        raise next(iter(failed.values()))
    return replace(work, meshes=replace(work.meshes, cases=cases, failed=failed))


def _too_large(work: Unsolved, case: CaseSolves, fitted: bool, is_stored: bool) -> tuple[str, str] | None:
    """A cause and a remedy.

    The memory of a batch queue or of a running cluster is checked when it is joined.
    """
    layout, cluster, count = case.mesh.layout, work.cluster, _frequencies(work, case)
    if (dofs := len(layout.dofs)) > MAX_DOFS and (fitted or case.sampler):
        return f"it has {dofs:,} DOFs, and radcore reads up to {MAX_DOFS:,}", "Give fewer bodies or dofs."
    if (values := count * dofs * max(dofs, 2 * len(layout.headings))) > MAX_VALUES:
        cause = (
            f"{dofs:,} DOFs at {count:,} frequencies make {values:.2g} values, "
            f"and the limit is {MAX_VALUES:.2g}"
        )
        return cause, "Lower the top of the band, or give fewer bodies, dofs or headings."
    ram = max(kind.ram for kind in (*case.parts, case.whole))
    if ram > 1e9 * cluster.task_memory_gb and not (is_stored or cluster.jobs or cluster.scheduler):
        cause = f"its {layout.panels} panels need {size(ram)} in one worker"
        return cause, f"Coarsen it, or raise cluster.task_memory_gb from {cluster.task_memory_gb:g}."
    return None


def _states(work: Unsolved, case: CaseSolves) -> int:
    layout, seas = case.mesh.layout, work.settings.seas
    highest = min(work.meshes.solve.grid[-1], _SEA_REACH * 2 * np.pi / min(seas) if seas else np.inf)
    wavelengths = layout.width * layout.wavenumber(highest) / (2 * np.pi)
    return int(float(f"{len(layout.dofs) * (_STATES + _STATES_PER_WAVELENGTH * wavelengths):.2g}"))


def describe_solves(work: Unsolved) -> Iterator[str]:
    """For a dry run: paragraphs, and after them any `InputError` that the run would raise."""
    store, solves = find_store(work.store) if work.store else None, MeshSolves(work)
    rows, growth, counted = [], 0.0, set[str]()
    for case in solves.cases:
        layout, count, grid = case.mesh.layout, _frequencies(work, case), case.asked
        if isinstance(case.sampler, Halving):
            grid = [*work.meshes.solve.even_grid(count - 1), np.inf]
        held = len(store.intact(map(case.whole.key, grid))) if store else 0
        growth += _coefficient_bytes(work, case) * (1 - held / count)
        hulls = {kind.key(omega) for kind in case.hulls for omega in grid} - counted
        growth += _SKELETON_BYTES * len(hulls - store.intact(hulls) if store else hulls)
        counted |= hulls
        solved = {Sampler: f"{count} or more", Halving: f"about {count}"}.get(type(case.sampler), count)
        ram, coefficients = (
            max(kind.ram for kind in (*case.parts, case.whole)),
            _coefficient_bytes(work, case),
        )
        rows.append(
            (
                printable(case.mesh.name),
                layout.panels,
                len(layout.dofs),
                solved,
                held,
                size(ram),
                size(coefficients),
                f"about {_states(work, case)}",
            )
        )
    yield aligned(
        ["case", "panels", "DOFs", "solves", "stored", "memory", "coefficients", "states"], rows, left=1
    )
    yield from map(printable, interactions(work))
    gathering = int(BASE_BYTES + _COPIES * max(_coefficient_bytes(work, case) for case in solves.cases))
    yield (
        f"The memory is a worker's in a solve. The largest case takes about {size(gathering)} to gather, "
        f"and {size(fit_ram(work, solves))} to fit."
    )
    yield f"Estimated growth of the store by the solves: {size(int(growth))}."
    yield from (printable(f"warning: {text}") for text in remarks_on(work))
    yield from (printable(f"this case would fail: {error}") for error in work.meshes.failed.values())
    jobs = solves.largest_jobs()
    held_keys = store.intact(key for job in jobs for key in job.outputs) if store else set()
    due = [job for job in jobs if not held_keys.issuperset(job.outputs)]
    if work.cluster.scheduler:
        yield from outside_remarks(work.cluster, due)
    check_batch_ram(work.cluster, due)
