import json
from typing import Annotated

import typer

from radcore.core.errors import InputError
from radcore.flows.cli import options, study_options


def command(
    store: study_options.Store,
    other: Annotated[
        str | None, typer.Argument(metavar="[OTHER]", help="A second store, to compare with the first.")
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="CASE", help="The case to set the others beside. Default: the finest."),
    ] = None,
    panels: Annotated[
        str | None,
        typer.Option(metavar="N,N,...", help="Each case's number of panels, if its file does not say."),
    ] = None,
    tp: Annotated[
        float | None,
        typer.Option(min=0.01, help="The peak period, in s, of the sea that power is compared in."),
    ] = None,
    runs: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="BEFORE AFTER", help="Two runs: ids, 'previous' or 'latest'."),
    ] = None,
    case: study_options.Case = None,
    study: study_options.Study = None,
    listed: Annotated[bool, typer.Option("--list", help="List the store's runs instead.")] = False,
    as_json: options.Json = False,
) -> None:
    """Say whether a study's meshes and frequencies have converged, or compare two runs."""
    from radcore.flows.console import comparison
    from radcore.flows.console.run_list import list_runs, list_text
    from radcore.tasks.loading import case_name
    from radcore.tasks.runs import find_run
    from radcore.tasks.store.zarr_store import open_store

    first = open_store(store)
    second = first if other is None else open_store(other)
    if listed:
        if other or runs or case or reference or panels or tp:
            raise InputError("--list takes one store and no choice of runs or case", "Leave those out.")
        rows = list_runs(first, study)
        print(json.dumps(rows, indent=1) if as_json else list_text(rows))
        return
    before, after = runs or ("latest" if other else "previous", "latest")
    later = find_run(second, after, study)
    if not (other or runs or case) and len(later["cases"]) > 1:
        result = comparison.compare_cases(first, later, reference, _counts(panels) if panels else None, tp)
        text = comparison.cases_text
    elif reference or panels or tp:
        cause = "--reference, --panels and --tp are for the several cases of one run"
        raise InputError(cause, "Leave them out to compare two runs.")
    else:
        only = case and case_name(second, later, case)
        result = comparison.compare_runs((first, second), (find_run(first, before, study), later), only)
        text = comparison.runs_text
    print(json.dumps(result, indent=1) if as_json else text(result))


def _counts(text: str) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and int(word) > 0 for word in words):
        raise InputError(f"{text!r} is no list of counts", "Write it as 200,800,3200.", place="--panels")
    return [int(word) for word in words]
