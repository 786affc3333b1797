"""`radcore prune`: remove a store's old runs."""

from typing import Annotated

import typer

from radcore.core.errors import InputError
from radcore.flows.cli import study_options


def command(
    store: study_options.Store,
    keep: Annotated[
        int, typer.Option(min=0, metavar="N", help="How many of each study's last finished runs stay.")
    ],
    study: Annotated[
        str | None, typer.Option(metavar="NAME", help="Prune only this study. With --keep 0, remove it.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would go, and remove nothing.")
    ] = False,
) -> None:
    """Remove old runs, and the results that only they need. It is safe while a study runs."""
    from radcore.tasks.pruning import find_surplus, prune
    from radcore.tasks.runs import find_study
    from radcore.tasks.store.zarr_store import open_store

    opened = open_store(store)
    if not keep and study is None:
        raise InputError("--keep 0 removes a study whole", "Name it with --study.")
    tag = None if study is None else find_study(opened, study).tag
    surplus = find_surplus(opened, keep, tag) if dry_run else prune(opened, keep, tag)
    done = "Would remove" if dry_run else "Removed"
    for run in surplus.runs:
        print(f"{done} run {run}")
    print(f"{done} {surplus}. Runs that stay: {len(surplus.kept)}.")
