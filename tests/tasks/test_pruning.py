"""Pruning, alone and beside a run."""

import json
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr

from radcore.flows.config.loaded_study import load_study
from radcore.flows.console.progress import Progress
from radcore.flows.runner import StudyRun
from radcore.tasks import presence
from radcore.tasks.loading import load_results
from radcore.tasks.pruning import prune
from radcore.tasks.runs import read_run, run_ids, write_run
from radcore.tasks.store.files import Files
from radcore.tasks.store.records import Record
from radcore.tasks.store.zarr_store import open_store
from tests.studies import QUICK, TINY, finished_results, run_here, wait_for, write_study


def study_of(folder, duration, top=""):
    """Studies of different durations share no result."""
    return write_study(folder, f'[data]\ndofs = "heave"\n[kernel]\nduration = {duration}\n{TINY}', top)


def files_of(store):
    return {path.relative_to(store) for path in store.rglob("*") if path.is_file()}


def assert_whole(store):
    for run in run_ids(open_store(store)):
        results = load_results(store, run=run)
        assert results.model(results.recommended["id"]).states == 4
        data = xr.open_zarr(store, group=results.provenance["dataset"], consolidated=False)
        assert float(data.rao_error[0]) == results.recommended["rao_error"]


@pytest.fixture(scope="module")
def three_runs(tmp_path_factory):
    """The third repeats the second."""
    root = tmp_path_factory.mktemp("three")
    for duration in (40, 50, 50):
        run_here(study_of(root, duration), root / "store")
    return root / "store"


@pytest.fixture
def store(three_runs, tmp_path):
    return shutil.copytree(three_runs, tmp_path / "store")


def test_the_last_runs_stay_with_all_that_they_need(store, tmp_path, cli):
    before, last = files_of(store), run_ids(open_store(store))[-1]
    code, output, _ = cli("prune", store, "--keep", 1, "--dry-run")
    assert code == 0 and "Would remove 2 runs and 7 results" in output and files_of(store) == before
    assert "Removed 2 runs and 7 results" in cli("prune", store, "--keep", 1)[1]
    assert run_ids(open_store(store)) == [last] and len(finished_results(store, "*")) == 3
    assert_whole(store)
    assert run_here(study_of(tmp_path, 50), store)["work"]["tasks"] == {}
    assert cli("prune", store, "--keep", 0)[0] == cli("prune", tmp_path / "none", "--keep", 1)[0] == 2


def test_keep_stops_a_store_growing(store, tmp_path):
    counts = []
    for duration in (60, 70):
        run_here(study_of(tmp_path, duration, "keep = 1"), store)
        counts.append(len(files_of(store)))
    assert counts[0] == counts[1]
    assert_whole(store)


def test_a_prune_between_any_two_steps_of_a_run_spares_it(store, tmp_path):
    # The run reuses the oldest results, which no kept run needs, and adds to them.
    study = study_of(tmp_path, 40)
    study.write_text(study.read_text().replace("orders = 4", "orders = [2, 4]"))
    loaded = load_study(str(study), {"store": str(store), "cluster": {"workers": 0}})
    with StudyRun(loaded, Progress()) as run:
        for _, step in run.steps():
            step()
            prune(open_store(store), 1)
    assert run.record["work"]["tasks"] == {"identify": 1, "assemble": 1, "sweep": 1}
    assert_whole(store)


def test_a_run_that_starts_during_a_prune_waits_for_it(store, tmp_path, monkeypatch, capsys):
    reached, go, remove = threading.Event(), threading.Event(), Files.remove

    def held_up(files, name):
        reached.set()
        go.wait(60)
        remove(files, name)

    monkeypatch.setattr(Files, "remove", held_up)
    with ThreadPoolExecutor(2) as pool:
        pruning = pool.submit(prune, open_store(store), 1)
        reached.wait(60)
        running = pool.submit(run_here, study_of(tmp_path, 40), store)
        wait_for(lambda: "Waiting for a prune" in capsys.readouterr().err, "the run to wait", 60, pause=0.3)
        go.set()
    assert pruning.result().results and running.result()["work"]["tasks"]["sweep"] == 1
    assert_whole(store)


def test_the_notice_of_a_prune_that_died_elsewhere_lapses(store, tmp_path, monkeypatch):
    notice = store / "history" / "prune-0" / "zarr.json"
    notice.parent.mkdir()
    notice.write_text(json.dumps({"attributes": {"renewed": 0, "process": {"machine": "another"}}}))
    monkeypatch.setattr(presence, "NOTICE", 0.1)
    assert run_here(study_of(tmp_path, 50), store)["finished"] and not notice.parent.exists()


@pytest.mark.parametrize(("silence", "spared"), [(60, True), (7200, False)])
def test_a_long_run_on_another_machine_is_spared_until_it_falls_silent(store, silence, spared):
    opened = open_store(store)
    oldest = json.loads((store / "history" / run_ids(opened)[0] / "zarr.json").read_text())["attributes"]
    del oldest["checksum"]
    long = {**oldest, "id": "2020" + oldest["id"][4:], "finished": None}
    write_run(opened, long | {"alive": time.time() - silence, "process": {"machine": "another"}})
    prune(opened, 1)
    assert opened.holds(oldest["problems"][0]) == spared == (long["id"] in run_ids(opened))


def test_solves_stay_until_the_last_run_that_used_them_goes(store):
    opened = open_store(store)
    for key in ("solves/old", "solves/under-way"):
        opened.write(key, Record())
    write_run(opened, {**read_run(opened, run_ids(opened)[0]), "needs": ["solves/old"]})
    prune(opened, 1)
    assert opened.intact(["solves/old", "solves/under-way"]) == {"solves/under-way"}


def test_a_damaged_record_among_the_last_runs_spares_every_result(store, cli):
    results = finished_results(store, "*")
    (store / "history" / run_ids(open_store(store))[-1] / "zarr.json").write_text("{}")
    assert cli("prune", store, "--keep", 1)[0] == 0 and finished_results(store, "*") == results


def test_no_stale_report_stays(store, tmp_path, cli, monkeypatch):
    monkeypatch.setattr("radcore.report.page.write_report", lambda _, path: path.write_text("page"))
    (store / "report-mine.html").write_text("the user's own")

    def pages(top):
        assert cli("study", study_of(tmp_path, 50, top), "--store", store, *QUICK)[0] == 0
        return sorted(path.name for path in store.rglob("*.html") if "mine" not in path.name)

    assert pages("report = true") == ["report.html"]
    shutil.copy(tmp_path / "cylinder.nc", tmp_path / "twin.nc")
    assert pages('report = true\ninput = "*.nc"') == [
        "report-cylinder.html",
        "report-twin.html",
        "report.html",
    ]
    assert pages("") == [] and (store / "report-mine.html").exists()
