"""A store's runs, and how each came out."""

from typing import Any

from radcore.core.wording import printable
from radcore.flows.console.tables import aligned, some_of
from radcore.tasks.outcome import outcome_of, recommended, summary
from radcore.tasks.runs import Run, find_study, read_run, studies_in
from radcore.tasks.store.zarr_store import Damaged, Store


def list_runs(store: Store, study: str | None = None) -> list[dict[str, Any]]:
    """Oldest first. The status is finished, missed, failed, unfinished or damaged."""
    rows = []
    for own in [find_study(store, study)] if study else studies_in(store):
        for name in own.ids:
            try:
                run = read_run(store, name)
                status, reason = _fate(run)
            except Damaged:
                run, status, reason = {}, "damaged", None
            best = {key: (recommended(case) or {}).get("id") for key, case in run.get("cases", {}).items()}
            row = {"id": name, "study": own.label, "status": status, "reason": reason}
            rows.append({**row, "recommended": best})
    return sorted(rows, key=lambda row: str(row["id"]))


def list_text(runs: list[dict[str, Any]]) -> str:
    best = (some_of([f"{case}: {name}" for case, name in run["recommended"].items()]) for run in runs)
    rows = ([run["id"], run["study"], run["status"], text] for run, text in zip(runs, best, strict=True))
    reasons = [printable(f"{run['id']}: {run['reason']}") for run in runs if run["reason"]]
    return "\n".join([aligned(["run", "study", "status", "recommended"], rows, left=4), *reasons])


def _fate(run: Run) -> tuple[str, str | None]:
    if not run["finished"]:
        return "unfinished", run.get("stopped")
    outcome = outcome_of(run)
    return outcome["status"].replace("passed", "finished"), summary(outcome["remarks"]) or None
