"""The record of each run, written when it starts and again when it ends, and the study that it belongs to."""

import os
import platform
import re
import secrets
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

from radcore.core.errors import DataWarning, InputError
from radcore.core.wording import printable
from radcore.io.files.remote import is_url
from radcore.tasks.outcome import outcome_of, summary
from radcore.tasks.scheduling.plan import versions
from radcore.tasks.store.files import METADATA
from radcore.tasks.store.records import digest, sealed_group_file, unsealed
from radcore.tasks.store.zarr_store import RUNS, Damaged, Store

Run: TypeAlias = dict[str, Any]

_LIBRARIES = ("numpy", "scipy", "zarr", "distributed", "prefect")
# A run's id ends in its study's tag, so a listing of the history sorts the runs into studies.
_TAGGED = re.compile(r"\d{8}-\d{6}-\w+-(\w+)")
_CAME_OUT = {"failed": "failed", "missed": "missed its tolerance", "passed": "passed, but"}


@dataclass(frozen=True)
class StoredStudy:
    """The runs of one study, oldest first. `label` is its name, with its tag if another has that name too."""

    tag: str
    label: str
    ids: list[str]
    latest: Run

    @property
    def about(self) -> Mapping[str, Any]:
        """Its settings in its latest run."""
        return dict(self.latest.get("study", {}))


def new_run(study: Mapping[str, Any], problems: Sequence[str]) -> Run:
    """The record of a run that starts now, and will use the results of the problems with those keys."""
    now = datetime.now(UTC)
    libraries = {name: version(name) for name in _LIBRARIES}
    tag = study.get("tag") or new_tag(study)
    return {
        # Sorts by time, and differs between runs that start together.
        "id": f"{now:%Y%m%d-%H%M%S}-{now.microsecond // 1000:03d}{secrets.token_hex(2)}-{tag}",
        "started": now.isoformat(timespec="seconds"),
        "finished": None,
        "study": study,
        "versions": {**versions(), "python": platform.python_version(), **libraries},
        "problems": list(problems),
        "cases": {},
    }


def write_run(store: Store, run: Run, patient: bool = True) -> None:
    """Unless it is `patient`, it does not wait for a store that is away."""
    file = f"{store.records}/{run['id']}/{METADATA}"
    if patient:
        store.files.put({file: sealed_group_file(run)})
    elif store.files.get_once([file]) != [None]:
        store.files.put_once({file: sealed_group_file(run)})


def datasets_of(run: Run) -> str:
    """The group with the run's datasets. A run that changed nothing shares an earlier run's."""
    return str(run.get("datasets") or f"{RUNS}/{run['id']}")


def failed_cases(run: Run) -> dict[str, str]:
    """Why each case that could not be read was left out, by its name."""
    return dict(run.get("failed_cases", {}))


def case_names(run: Run) -> list[str]:
    return [*run["cases"], *failed_cases(run)]


def run_ids(store: Store) -> list[str]:
    """Oldest first, finished or not."""
    return [name for name in store.files.names(store.records) if name[:1].isdigit()]


def read_run(store: Store, run_id: str) -> Run:
    (data,) = store.files.get([f"{store.records}/{run_id}/{METADATA}"])
    # A run killed in its first write leaves a folder alone.
    run = {"id": run_id, "finished": None, "problems": []} if data is None else unsealed(data)
    if run is None:
        raise Damaged(f"{store.url}: the record of run {run_id} is damaged. Run the study again.")
    return run


def sound_runs(store: Store, ids: Sequence[str]) -> Iterator[Run]:
    """Those records that can be read, latest first."""
    for run_id in reversed(ids):
        with suppress(Damaged):
            if "study" in (run := read_run(store, run_id)):
                yield run


def new_tag(study: Mapping[str, Any]) -> str:
    return digest(study.get("name"), study.get("file"))[:6]


def path_from(folder: str, file: str) -> str:
    """The way to a file, which stays the same when both are moved together. URLs have none."""
    with suppress(ValueError):  # On Windows no way leads to another drive.
        if not is_url(folder) and not is_url(file):
            return Path(os.path.relpath(file, folder)).as_posix()
    return file


def studies_in(store: Store) -> list[StoredStudy]:
    """The one that ran last comes last."""
    groups: dict[str, list[str]] = {}
    tag = ""
    for run_id in reversed(run_ids(store)):
        if tagged := _TAGGED.fullmatch(run_id):
            tag = tagged[1]
        else:
            # Formats 1 and 2 have no tags. A record that cannot be read goes with the next one.
            tag = next((new_tag(run["study"]) for run in sound_runs(store, [run_id])), tag)
        groups.setdefault(tag, []).insert(0, run_id)
    latest = {tag: next(sound_runs(store, ids), {}) for tag, ids in reversed(groups.items())}
    names = {tag: run.get("study", {}).get("name", tag) for tag, run in latest.items()}
    taken = [folder_name(name).lower() for name in names.values()]
    labels = {t: f"{n}-{t}" if taken.count(folder_name(n).lower()) > 1 else n for t, n in names.items()}
    return [StoredStudy(tag, labels[tag], groups[tag], run) for tag, run in latest.items()]


def folder_name(text: str) -> str:
    """In characters that any store takes."""
    return re.sub(r"[^\w.+-]+", "_", text)[-80:].strip("._-").replace("zarr.json", "zarr_json") or "case"


def same_study(
    studies: Sequence[StoredStudy], url: str, name: str, file: str, names_itself: bool
) -> StoredStudy | None:
    """The study that a new run continues: one of the same name, and unless that was chosen, the same file.

    Many files are called study.toml, and to mistake one for another would let `keep` delete its runs.
    """
    namesakes = [study for study in reversed(studies) if study.about.get("name") == name]
    for study in namesakes:
        if study.about["file"] == file or study.about.get("from_store") == path_from(url, file):
            return study
    for study in namesakes:
        # Formats 1 and 2 do not say where the file lay from the store, so there a move shows only by absence.
        moved = "from_store" not in study.about and not Path(study.about["file"]).exists()
        if names_itself or moved:
            return study
    return None


def find_study(store: Store, wanted: str) -> StoredStudy:
    """By its label or its file."""
    studies, file = studies_in(store), os.path.abspath(wanted)  # noqa: PTH100
    found = [study for study in studies if study.label == wanted]
    found = found or [study for study in studies if study.about.get("file") in (wanted, file)]
    if not found:
        labels = ", ".join(study.label for study in studies)
        raise InputError(f"there is no study {wanted!r}", f"Choose from {labels or 'none'}.", store.url)
    return found[-1]


def find_run(store: Store, wanted: str | None = None, study: str | None = None) -> Run:
    """A finished run by its id or the start of one, or a study's "latest" (the default) or "previous".

    It warns if the run did not pass, and if the store has several studies and none is named.
    """
    if wanted in (None, "latest", "previous"):
        run = _counted_back(store, _ids_of(store, study, wanted), 1 if wanted == "previous" else 0)
    else:
        ids = find_study(store, study).ids if study else run_ids(store)
        matches = [name for name in ids if name.startswith(str(wanted))]
        if len(matches) != 1:
            cause = f"{len(matches) or 'no'} runs match {wanted!r}"
            raise InputError(cause, f"The last are {', '.join(ids[-5:]) or 'none'}.", store.url)
        run = read_run(store, matches[0])
        if not run["finished"]:
            raise _unfinished(store, run)
    if (outcome := outcome_of(run))["remarks"]:
        _warn(store, f"run {run['id']} {_CAME_OUT[outcome['status']]}: {summary(outcome['remarks'])}")
    return run


def _ids_of(store: Store, study: str | None, wanted: str | None) -> list[str]:
    if study:
        return find_study(store, study).ids
    studies = studies_in(store)
    if len(studies) < 2:
        return studies[0].ids if studies else []
    labels = ", ".join(study.label for study in studies)
    if wanted == "previous" and len(studies[-1].ids) == 1:
        _warn(store, f"{studies[-1].label} has run only once, so the previous run is another study's")
        return run_ids(store)
    _warn(store, f"it holds the studies {labels}; this is the last to run. Choose with --study")
    return studies[-1].ids


def _counted_back(store: Store, ids: list[str], skip: int) -> Run:
    finished, latest = 0, None
    for name in reversed(ids):
        run = read_run(store, name)
        latest = latest or run
        if run["finished"] and finished == skip:
            if not skip and run is not latest:
                why = f" ({latest['stopped']})" if "stopped" in latest else ""
                _warn(store, f"the latest run, {ids[-1]}{why}, is unfinished; this is the earlier run {name}")
            return run
        if run["finished"]:
            finished += 1
    if finished:
        raise InputError("there is only one finished run", "Run the study again first.", store.url)
    raise _unfinished(store, latest)


def _unfinished(store: Store, run: Run | None) -> InputError:
    cause = "the study is unfinished"
    if run:
        fate = f"ended early ({run['stopped']})" if "stopped" in run else "is still going or was stopped"
        cause += f": run {run['id']} {fate}"
    return InputError(cause, "Wait for it, or run the study again, which resumes it.", store.url)


def _warn(store: Store, text: str) -> None:
    warnings.warn(printable(f"{store.url}: {text}"), DataWarning, stacklevel=4)
