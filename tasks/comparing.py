"""The verdict on the cases of a stored run."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from radcore.assess.cases.case import Case
from radcore.assess.cases.results import Comparison
from radcore.assess.cases.verdict import compare
from radcore.core.errors import InputError
from radcore.core.model import RadiationModel
from radcore.tasks.runs import Run
from radcore.tasks.store.packing import unpack_model, unpack_problem
from radcore.tasks.store.zarr_store import Store


def stored_case(store: Store, name: str, case: Mapping[str, Any], panels: int | None = None) -> Case:
    """One entry of a run's `cases`, with its recommended model."""
    problem = unpack_problem(store.read(case["problem"]))
    return Case(name, problem, partial(_recommended_model, store, case), panels or problem.hydro.panels)


def compare_stored(
    store: Store,
    run: Run,
    reference: str | None = None,
    panels: Sequence[int] | None = None,
    period: float | None = None,
) -> Comparison:
    """`panels` has a count for each case, in place of what their files say. `period` is the sea's, in s."""
    entries = run["cases"]
    if panels is not None and len(panels) != len(entries):
        remedy = f"Give one for each of {', '.join(entries)}, in that order."
        raise InputError(f"there are {len(panels)} counts for {len(entries)} cases", remedy, place="--panels")
    counts = panels or [0] * len(entries)
    cases = [stored_case(store, name, entries[name], n) for name, n in zip(entries, counts, strict=True)]
    last = list(entries.values())[-1]
    period = period or (last["resolved"].get("sea") or {}).get("tp")
    return compare(cases, last["tolerance"], reference, period)


def _recommended_model(store: Store, case: Mapping[str, Any]) -> RadiationModel | None:
    best = next((row["id"] for row in case["ranking"] if row["recommended"]), None)
    return None if best is None else unpack_model(store.read(case["results"][best]["model"]))
