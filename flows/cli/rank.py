import json
from typing import Annotated

import typer

from radcore.core.errors import InputError
from radcore.flows.cli import options, study_options


def command(
    store: study_options.Store,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV instead of text.")] = False,
    everything: Annotated[bool, typer.Option("--all", help="Show every row of the table.")] = False,
    case: study_options.Case = None,
    run: study_options.Run = None,
    study: study_options.Study = None,
) -> None:
    """Print the ranking of a stored study, best first."""
    from radcore.flows.console.tables import failed_row, failures_text, ranking_csv, ranking_text
    from radcore.tasks.loading import case_name
    from radcore.tasks.outcome import case_outcomes
    from radcore.tasks.runs import failed_cases, find_run
    from radcore.tasks.store.zarr_store import open_store

    if as_json and as_csv:
        raise InputError("--json and --csv exclude each other", "Give one of them.")
    opened = open_store(store)
    found = find_run(opened, run, study)
    cases = found["cases"] if case is None else {case: found["cases"][case_name(opened, found, case)]}
    outcomes = case_outcomes(found)
    rows = [
        {**row, "case": name, "floor": own.get("floor"), "outcome": outcomes[name]["status"]}
        for name, own in cases.items()
        for row in own["ranking"]
    ]
    failed = failed_cases(found) if case is None else {}
    rows += [failed_row(rows[0], name, reason) for name, reason in failed.items()]
    if as_json:
        print(json.dumps(rows, indent=1))
    elif as_csv:
        print(ranking_csv(rows), end="")
    else:
        print("\n\n".join(ranking_text(name, own, everything) for name, own in cases.items()))
        if failed:
            print(f"\n{failures_text(failed)}")
