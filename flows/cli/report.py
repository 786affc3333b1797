"""`radcore report`: a stored study as one HTML file."""

from pathlib import Path
from typing import Annotated

import typer

from radcore.flows.cli import study_options


def command(
    store: study_options.Store,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.html", help="The page to write.")],
    case: study_options.Case = None,
    run: study_options.Run = None,
    study: study_options.Study = None,
) -> None:
    """Write a stored study's report, or the overview of its cases: one HTML file that works offline."""
    from radcore.core.wording import printable
    from radcore.flows.reporting import overview_page
    from radcore.io.files.destination import drafting
    from radcore.report.page import write_report
    from radcore.report.page_path import check_page
    from radcore.tasks.comparing import compare_stored, stored_case
    from radcore.tasks.loading import case_name, results_of
    from radcore.tasks.runs import case_names, find_run
    from radcore.tasks.store.zarr_store import open_store

    check_page(output)
    opened = open_store(store)
    found = find_run(opened, run, study)
    if case is None and len(case_names(found)) > 1:
        problems = {name: stored_case(opened, name, own).problem for name, own in found["cases"].items()}
        text = overview_page(found, problems, compare_stored(opened, found), linked=False)
        with drafting(output) as draft:
            draft.write_text(text, encoding="utf-8", errors="replace")
    else:
        write_report(results_of(opened, found, case_name(opened, found, case), run is not None), output)
    print(printable(f"Wrote {output}"))
