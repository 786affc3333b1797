"""Fits that are made of subtasks, and fits that kill their workers or never end."""

from collections import Counter

import dask
import distributed  # noqa: F401 (its defaults would be lost if they were loaded within a dask.config.set)
import numpy as np
import pytest

from radcore.tasks.loading import load_results
from radcore.tasks.stages import fit_stage
from tests import toy_fit
from tests.studies import QUICK, TINY, finished_results, run_here, write_study


@pytest.fixture
def computed(tmp_path, monkeypatch):
    """Puts the toy in place. Gives a function for the (subtask, process) pairs since its last call."""
    log = tmp_path / "toy.log"
    monkeypatch.setenv("TOY_LOG", str(log))
    monkeypatch.setattr(fit_stage, "fit_problem", toy_fit.fit_problem)

    def since():
        lines = log.read_text().splitlines()
        log.write_text("")
        return [tuple(map(int, line.split())) for line in lines]

    with dask.config.set({"distributed.worker.preload": ["tests.toy_fit"]}):
        yield since


def toy_study(folder, orders, more=""):
    return write_study(folder, f'[[methods]]\nname = "passive"\norders = {orders}\n{more}')


def test_subtasks_are_shared_and_spread_and_give_the_same_model_everywhere(computed, tmp_path, monkeypatch):
    study, models = toy_study(tmp_path, [5, 7]), []
    for cluster in ({"workers": 0, "threads": 2}, {"workers": 1}, {"workers": 2}):
        monkeypatch.setenv("TOY_SECONDS", "0.5" if cluster["workers"] == 2 else "0")
        store = tmp_path / f"store{cluster['workers']}"
        run_here(study, store, **cluster)
        numbers, processes = zip(*computed(), strict=True)
        # The first four serve both candidates; the last differs in what it needs.
        assert Counter(numbers) == {**dict.fromkeys(range(6), 1), 100: 2}
        assert len(set(processes)) == max(cluster["workers"], 1)
        assert len(finished_results(store, "subtasks")) == 8
        models.append(load_results(store).model("passive-o7"))
    for model in models[1:]:
        assert np.array_equal(model.A, models[0].A) and np.array_equal(model.B, models[0].B)
    row = next(row for row in load_results(store).ranking if row["id"] == "passive-o7")
    assert row["fit_seconds"] > 7 * 0.5


def test_an_interrupted_fit_resumes_within_itself_even_after_a_prune(computed, tmp_path, monkeypatch, cli):
    arguments = ("study", toy_study(tmp_path, 5, TINY), "--store", tmp_path / "store", *QUICK)
    monkeypatch.setenv("TOY_FAILS_AT", "100")
    code, output, error = cli(*arguments)
    assert code == 1 and "passive-o5 was lost (MemoryError: toy)" in error and "Stored as run" in output
    assert len(computed()) == 5 and cli("prune", tmp_path / "store", "--keep", 1)[0] == 0
    monkeypatch.delenv("TOY_FAILS_AT")
    assert cli(*arguments)[0] == 0 and [number for number, _ in computed()] == [100]


def test_only_the_fit_that_kills_workers_is_lost_and_the_run_fails(computed, tmp_path, cli):
    study, store = toy_study(tmp_path, [3, toy_fit.FATAL], TINY), tmp_path / "store"
    # Every task that is assigned to a dying worker is then given up at once.
    harsh = {"distributed.scheduler.allowed-failures": 0, "distributed.scheduler.worker-saturation": "inf"}
    with dask.config.set(harsh):
        code, _, error = cli("study", study, "--store", store, "--no-prefect", "--workers", 1)
    assert code == 1 and "passive-o13 was lost (every worker that tried it died" in error
    statuses = {row["id"]: row["status"] for row in load_results(store).ranking}
    assert statuses == {"passive-o13": "failed", "passive-o3": "ok", "hsvd-SSM2-o4-n400": "ok"}


@pytest.mark.parametrize("workers", [0, 1])
def test_the_time_limit_ends_a_fit_that_never_would(computed, tmp_path, cli, workers):
    arguments = ("study", toy_study(tmp_path, toy_fit.ENDLESS), "--store", tmp_path / "store", "--no-prefect")
    code, _, error = cli(*arguments, "--workers", workers, "--time-limit", 1 + 7 * workers)
    assert code == 1 and "reached its time limit" in error.splitlines()[-1]
