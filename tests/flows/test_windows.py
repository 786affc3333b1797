"""What Windows does differently, simulated. None of it has been run there."""

import io
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from radcore.flows.cli import main
from radcore.tasks.store import files
from radcore.tasks.store.records import Record, unlabelled
from radcore.tasks.store.zarr_store import create_store, store_fault
from tests.studies import QUICK, TINY, write_heave, write_study


@pytest.fixture
def written(monkeypatch):
    """Each draft's path, and the path that it replaced."""
    pairs, replace = [], Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda draft, path: (pairs.append((draft, path)), replace(draft, path))
    )
    return pairs


def test_a_file_that_another_process_has_open_is_waited_for(tmp_path, cli, monkeypatch):
    write_heave(tmp_path / "hull.nc")
    study, refusals = write_study(tmp_path, TINY, 'input = "hull.nc"\nkeep = 1'), Counter()

    def refusing_twice(name):
        original = getattr(Path, name)

        def access(path, *arguments, **options):
            refusals[name, path] += 1
            if path.is_relative_to(tmp_path / "store") and refusals[name, path] % 3:
                raise PermissionError(13, "The process cannot access the file")
            return original(path, *arguments, **options)

        monkeypatch.setattr(Path, name, access)

    monkeypatch.setattr(files, "SHARING_PAUSES", (0,) * len(files.SHARING_PAUSES))
    for name in ("replace", "read_bytes", "unlink"):
        refusing_twice(name)
    assert cli("study", study, "--store", tmp_path / "store", *QUICK)[0] == 0
    monkeypatch.setattr(Path, "replace", lambda *_: (_ for _ in ()).throw(PermissionError(13, "denied")))
    code, _, error = cli("study", study, "--store", tmp_path / "store", *QUICK)
    assert code == 1 and "mend the permissions" in error


def test_no_two_workers_write_one_file_to_test_the_store(tmp_path, written):
    store = create_store(tmp_path)
    before = set(tmp_path.rglob("*"))
    written.clear()
    assert store_fault(store.url, "history") is store_fault(store.url, "history") is None
    assert len({path for _, path in written}) == 2 and set(tmp_path.rglob("*")) == before


def test_output_in_a_code_page_takes_any_path(tmp_path, monkeypatch):
    hull = write_heave(tmp_path / "Łódź" / "kadłub.nc")
    study, store = write_study(hull.parent, TINY, 'input = "kadłub.nc"'), hull.with_name("store")
    for arguments in (
        ("study", study, "--store", store, *QUICK),
        ("rank", store, "--csv"),
        ("inspect", hull),
    ):
        monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        stream.flush()
        assert not stop.value.code and rb"kad\u0142ub" in stream.buffer.getvalue()


def test_paths_in_a_store_are_short(tmp_path, written):
    record = Record({}, {"x": unlabelled("x", np.ones(10_000))})
    create_store(tmp_path).write(f"subtasks/{'0' * 38}", record)
    assert max(len(str(path.relative_to(tmp_path))) for pair in written for path in pair) <= 90


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("C:\\short", "C:\\short"),
        (f"C:\\a\\..\\{'b' * 100}", f"\\\\?\\C:\\{'b' * 100}"),
        (f"\\\\host\\share\\{'b' * 100}", f"\\\\?\\UNC\\host\\share\\{'b' * 100}"),
    ],
)
def test_a_long_folder_is_freed_from_the_limit_on_paths(folder, expected):
    assert files._unlimited(folder, windows=True) == expected == files._unlimited(expected, windows=True)
