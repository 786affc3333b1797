"""A study's reports in its store. They always show its latest run, and only those that changed are made."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from radcore.tasks.loading import results_of
from radcore.tasks.outcome import Outcome, case_outcomes, outcome_of
from radcore.tasks.runs import Run, StoredStudy, case_names, folder_name
from radcore.tasks.scheduling.jobs import Job
from radcore.tasks.store.files import METADATA, StoreRefused
from radcore.tasks.store.records import digest
from radcore.tasks.store.zarr_store import REPORTS, Store

FRONT_PAGE = "report.html"
# A page ends in the digest of what it shows. That also tells it from one that a user has put there.
_STAMP = re.compile(rb"\n<!-- [0-9a-f]{32} -->\n\Z")
_STAMP_BYTES = 43
_PAGE = re.compile(r"report(-.+)?\.html")
# Bytes that a worker takes with Matplotlib, beyond those that the case's own tasks take.
_DRAWING = 100_000_000


@dataclass(frozen=True)
class Page:
    """`case` is None for the overview of several. `run` has no more of the record than the page shows."""

    file: str
    case: str | None
    stamp: bytes
    run: Run

    def job(self, ram: int) -> Job:
        return Job("report", write_case_page, "", (), (self.file,), (self.case,), (self,), ram + _DRAWING)


def case_page(name: str) -> str:
    """The file of a case's page, beside the overview."""
    return f"report-{name}.html"


def pages_of(study: StoredStudy, run: Run) -> list[Page]:
    """The front page comes first: the only case's, or the overview."""
    folder, several = f"{REPORTS}/{folder_name(study.label)}", len(case_names(run)) > 1
    pages = []
    for name, outcome in case_outcomes(run).items():
        own = _narrowed(run, name, outcome)
        file = f"{folder}/{case_page(name) if several else FRONT_PAGE}"
        pages.append(Page(file, name, _stamp(own["cases"], own["study"], own["outcome"]), own))
    if several:
        stamp = _stamp([page.stamp.decode() for page in pages], outcome_of(run))
        pages.insert(0, Page(f"{folder}/{FRONT_PAGE}", None, stamp, run))
    return pages


def current_pages(store: Store, study: StoredStudy, pages: list[Page]) -> set[str]:
    """The files of those `pages` that are up to date. Any other of the study's pages is removed."""
    stamps, current = {page.file: page.stamp for page in pages}, set()
    # Formats 1 and 2 have their pages in the top folder.
    for folder in (f"{REPORTS}/{folder_name(study.label)}", ""):
        for file, ending in _stamped(store, folder).items():
            if stamps.get(file) == ending:
                current.add(file)
            else:
                # Where nothing may be deleted, a page can still be written over.
                with suppress(StoreRefused):
                    store.files.remove(file)
    return current


def remove_orphans(store: Store, studies: list[StoredStudy]) -> None:
    """Remove the pages of studies that are no longer in the store, or go by another label now."""
    folders = {METADATA, *(folder_name(study.label) for study in studies)}
    for folder in set(store.files.names(REPORTS)) - folders:
        for file in _stamped(store, f"{REPORTS}/{folder}"):
            store.files.remove(file)


def write_case_page(url: str, page: Page) -> None:
    from radcore.report.page import write_report

    store = Store(url)
    with TemporaryDirectory(prefix="radcore-") as folder:
        write_report(results_of(store, page.run, str(page.case)), Path(folder, FRONT_PAGE))
        store.files.put({page.file: Path(folder, FRONT_PAGE).read_bytes() + page.stamp})


def _narrowed(run: Run, name: str, own: Outcome) -> Run:
    """The record as if it had the one case. A page then neither grows nor changes with the others."""
    case, kept = run["cases"][name], ("id", "finished", "versions", "datasets")
    study = {**_bearing(run["study"]), "input": [case["input"]], "several_cases": len(case_names(run)) > 1}
    return {**{key: run[key] for key in kept}, "study": study, "cases": {name: case}, "outcome": own}


def _bearing(study: Mapping[str, Any]) -> dict[str, Any]:
    """Without the settings that only say how a run is carried out."""
    return {key: value for key, value in study.items() if key not in ("cluster", "keep", "time_limit")}


def _stamped(store: Store, folder: str) -> Mapping[str, bytes]:
    """The stamp of each page there that radcore made."""
    files = [f"{folder}/{name}".lstrip("/") for name in store.files.names(folder) if _PAGE.fullmatch(name)]
    endings = zip(files, store.files.endings(files, _STAMP_BYTES), strict=True)
    return {file: ending for file, ending in endings if _STAMP.search(ending)}


def _stamp(*shown: object) -> bytes:
    return f"\n<!-- {digest(*shown)} -->\n".encode()
