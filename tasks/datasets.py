"""A run's rankings as labelled Zarr datasets: one for each case, or one over many cases."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from radcore.core.hydro import Array
from radcore.tasks.runs import Run
from radcore.tasks.store.files import METADATA
from radcore.tasks.store.records import (
    Labelled,
    Record,
    content_digest,
    digest,
    encode,
    group_file,
    sealed_group_file,
    unsealed,
)
from radcore.tasks.store.zarr_store import RUNS, Store

# A dataset takes about 110 files whatever its size, so beyond this many cases they share one.
SEPARATE_CASES = 16
# Cases differ in their candidates and frequencies, so in a joined dataset those are counted, not labelled.
_COUNTED = {"candidate": "rank", "omega": "frequency"}


def joined(datasets: Mapping[str, Record]) -> tuple[dict[str, Record], dict[str, str]]:
    """A dataset along `case` for each set of DOFs, by its group; and the group of each case."""
    alike: dict[tuple[str, ...], dict[str, Record]] = {}
    for name, dataset in datasets.items():
        alike.setdefault(tuple(dataset["dof"]), {})[name] = dataset
    groups = {f"cases-{n}" if n > 1 else "cases": own for n, own in enumerate(alike.values(), 1)}
    places = {name: group for group, own in groups.items() for name in own}
    return {group: _along_cases(own) for group, own in groups.items()}, places


def stacked(members: Sequence[Mapping[str, Labelled]], dimension: str, count: int) -> dict[str, Labelled]:
    """Each array along a new first dimension of that length, padded with NaN, false or empty text."""
    stacks: dict[str, Labelled] = {}
    for name in dict.fromkeys(name for own in members for name in own):
        parts = {index: own[name][1] for index, own in enumerate(members) if name in own}
        if any(values.dtype.kind == "U" for values in parts.values()):
            # A column with no value in it passes for numbers.
            parts = {index: values for index, values in parts.items() if values.dtype.kind == "U"}
        stack = _blank(list(parts.values()), count)
        for index, values in parts.items():
            stack[index, ...][tuple(slice(size) for size in values.shape)] = values
        stacks[name] = ((dimension, *members[min(parts)][name][0]), stack)
    return stacks


def write_datasets(store: Store, run: Run, datasets: Mapping[str, Record]) -> str:
    """Write the datasets, by name, unless the latest in the store are the same. Gives their group."""
    content = digest([(name, content_digest(dataset)) for name, dataset in datasets.items()])
    for latest in [name for name in store.files.names(RUNS) if name != METADATA][-1:]:
        group = f"{RUNS}/{latest}"
        about = unsealed(store.files.get([f"{group}/{METADATA}"])[0]) or {}
        if about.get("content") == content and about.get("files") == store.files.fingerprint_of(group):
            return group
    group = f"{RUNS}/{run['id']}"
    files = {f"{name}/{key}": data for name, own in datasets.items() for key, data in _files(own).items()}
    about = {**run, "content": content, "files": store.files.fingerprint(files)}
    store.files.put({f"{group}/{METADATA}": sealed_group_file(about)})
    store.files.put({f"{group}/{name}": data for name, data in files.items()})
    return group


def _along_cases(datasets: Mapping[str, Record]) -> Record:
    first = next(iter(datasets.values()))
    shared = {name: first.arrays[name] for name in ("dof", "force", "motion")}
    members = [
        {
            "case": ((), np.array(name)),
            "measure": ((), np.array(dataset.facts["measure"])),
            **{
                key: (tuple(_COUNTED.get(dimension, dimension) for dimension in dimensions), values)
                for key, (dimensions, values) in dataset.arrays.items()
                if key not in shared
            },
        }
        for name, dataset in datasets.items()
    ]
    facts = {key: value for key, value in first.facts.items() if key != "measure"}
    return replace(first, facts=facts, arrays=shared | stacked(members, "case", len(members)))


def _blank(parts: Sequence[Array], count: int) -> Array:
    kind = np.result_type(*{values.dtype for values in parts})
    shape = (count, *map(max, zip(*(values.shape for values in parts), strict=True)))
    return np.zeros(shape, kind) if kind.kind in "Ub" else np.full(shape, np.nan)


def _files(dataset: Record) -> dict[str, bytes]:
    """A dataset never changes, so its metadata can be consolidated, which is how xarray expects them."""
    files = encode(dataset.arrays)
    members = {name: json.loads(files[f"{name}/{METADATA}"]) for name in dataset.arrays}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
    marker = {**json.loads(group_file(dataset.facts)), "consolidated_metadata": consolidated}
    return {METADATA: json.dumps(marker, separators=(",", ":")).encode(), **files}
