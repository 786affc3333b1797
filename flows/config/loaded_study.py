"""A study that has been read and checked in full, before anything is started or written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from radcore.core.defaults import DEFAULT_TOLERANCE
from radcore.core.errors import FitError, InputError
from radcore.flows.config.cases import PlannedCase, beside, list_cases, plan_case
from radcore.flows.config.study_file import Case, Cluster, Repair, Study, checked, is_study_file
from radcore.io.files.remote import is_url, redact
from radcore.io.files.toml import read_toml
from radcore.tasks.scheduling.jobs import Job
from radcore.tasks.store.files import locate
from radcore.tasks.store.zarr_store import Store, find_store


@dataclass(frozen=True, eq=False)
class LoadedStudy:
    """A study that is ready to run.

    Attributes
    ----------
    source
        The study file or the solver's file, without credentials.
    failed_cases
        Why each case that cannot be used is left out, by its name.
    cluster
        That of the `settings`, with its paths made independent of the working folder.
    """

    source: str
    settings: Study
    cases: list[PlannedCase]
    failed_cases: dict[str, str]
    store: str | None
    cluster: Cluster

    @property
    def name(self) -> str:
        return self.settings.name or Path(self.source).stem

    @property
    def tolerance(self) -> float:
        return self.settings.tolerance or DEFAULT_TOLERANCE

    @property
    def jobs(self) -> list[Job]:
        return [job for case in self.cases for job in case.plan.jobs]

    @property
    def wanted(self) -> set[str]:
        """The keys of the results that the run's record refers to."""
        return {key for case in self.cases for key in case.plan.wanted}

    def as_record(self) -> dict[str, Any]:
        """With every default filled in. Job scripts and URLs may hold credentials, and are left out."""
        private: Any = {"input": True, "cases": True, "store": True, "cluster": {"tls", "jobs", "scheduler"}}
        values = self.settings.model_dump(exclude=private)
        inputs = [case.facts["input"] for case in self.cases]
        return {
            **values,
            "name": self.name,
            "file": self.source,
            "input": inputs,
            "tolerance": self.tolerance,
        }


def load_study(
    source: str,
    overrides: Mapping[str, Any] | None = None,
    needs_store: bool = True,
    look_in_store: bool = True,
) -> LoadedStudy:
    """Read a study file, or make the default study of a solver's file.

    `overrides` has the study file's shape and takes precedence; its paths are relative to the working folder.
    Without `look_in_store` the study is only checked, and its store need not be within reach.
    """
    shown = redact(source) if is_url(source) else source
    file = shown if is_study_file(source) else None
    values = read_toml(source) if file else {"input": source}
    here = str(Path.cwd())
    folder = beside(here, shown).rpartition("/")[0] if file and is_url(source) else here
    if file and not is_url(source):
        folder = str(Path(beside(here, source)).parent)
    checked(values, file)
    given = _without_blanks(overrides or {})
    settings = checked(_merged(values, given), "the command line")
    store = given.get("store") or (settings.store and beside(folder, settings.store))
    if store is None and needs_store:
        raise InputError("there is no store", "Give --store DIR, or `store` in the study file.", shown)
    if store is not None:
        store = locate(store)
    found = find_store(store) if store and look_in_store else None
    cases, failed = _planned(settings, list_cases(settings, folder, file), file, found)
    return LoadedStudy(
        beside(here, shown), settings, cases, failed, store, _placed(settings.cluster, folder, file)
    )


def _planned(
    study: Study, cases: Sequence[Case], file: str | None, store: Store | None
) -> tuple[list[PlannedCase], dict[str, str]]:
    """The cases that can run, and why the others cannot. If none can, the study is bad input."""
    planned, errors = [], {}
    for case in cases:
        try:
            planned.append(plan_case(study, case, file, store))
        except (ValueError, ArithmeticError, FitError) as error:
            # InputError is a ValueError, and so is what NumPy raises on data that make no sense.
            errors[str(case.name)] = error
    if not planned:
        raise next(iter(errors.values()))
    return planned, {name: str(error) for name, error in errors.items()}


def _placed(cluster: Cluster, folder: str, file: str | None) -> Cluster:
    if cluster.jobs and cluster.jobs.log_directory:
        jobs = cluster.jobs.model_copy(update={"log_directory": beside(folder, cluster.jobs.log_directory)})
        cluster = cluster.model_copy(update={"jobs": jobs})
    if cluster.tls:
        paths = {key: beside(folder, path) for key, path in cluster.tls.model_dump(exclude_none=True).items()}
        if missing := [key for key, path in paths.items() if not Path(path).is_file()]:
            cause = f"there is no file {paths[missing[0]]}"
            raise InputError(cause, "Check the path.", file, f"cluster.tls.{missing[0]}")
        cluster = cluster.model_copy(update={"tls": cluster.tls.model_copy(update=paths)})
    return cluster


def _without_blanks(values: Mapping[str, Any]) -> dict[str, Any]:
    inner = {k: _without_blanks(v) if isinstance(v, Mapping) else v for k, v in values.items()}
    return {key: value for key, value in inner.items() if value not in (None, {}, [])}


def _merged(values: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    merged = dict(values)
    if {"workers", "scheduler"} & set(given.get("cluster", ())):
        kinds = ("workers", "scheduler", "jobs")
        merged["cluster"] = {k: v for k, v in values.get("cluster", {}).items() if k not in kinds}
    for key, value in given.items():
        if key == "repair":
            own = Repair.model_validate(values.get(key, {})).model_dump()
            value = {name: own[name] + more for name, more in value.items()}
        merged[key] = {**merged.get(key, {}), **value} if isinstance(value, dict) else value
    if "data" in given:
        merged["cases"] = [_merged(c, {"data": given["data"]}) for c in values.get("cases", [])]
        if not merged["cases"]:
            del merged["cases"]
    return merged
