"""Studies in this process: resuming, extending, failing, and what the commands make of a store."""

import csv
import io
import json
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import radcore
from radcore.flows import runner
from radcore.flows.config.loaded_study import load_study
from radcore.flows.console.tables import ranking_csv
from radcore.flows.study_api import run_study
from radcore.identify.methods import METHODS
from radcore.tasks.loading import load_results
from radcore.tasks.scheduling import jobs
from radcore.tasks.store import files
from radcore.tasks.store.zarr_store import open_store
from tests.studies import (
    CYLINDER,
    QUICK,
    SMALL,
    TINY,
    assert_same_ranking,
    finished_results,
    run_here,
    write_study,
)

CONTRACT = {"id", "status", "reason", "method", "variant", "order", "n_t", "reduction", "states", "cost"}
CONTRACT |= {"impedance_error", "rao_error", "stable", "passive", "pareto", "recommended"}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("original")
    run_here(write_study(root), root / "store")
    return root / "store"


@pytest.fixture
def store(original, tmp_path):
    return Path(shutil.copytree(original, tmp_path / "store"))


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(runner, "RETRY_PAUSES", (0, 0))
    monkeypatch.setattr(files, "PAUSES", ())


def edited_cylinder(path, factor):
    data = xr.load_dataset(CYLINDER)
    data["radiation_damping"] *= factor
    data.to_netcdf(path, engine="scipy")


def test_rank_prints_text_json_and_csv(original, cli):
    rows = json.loads(cli("rank", original, "--json")[1])
    assert len(rows) == 7 and all(set(row) >= CONTRACT for row in rows)
    assert [row["recommended"] for row in rows] == [True] + [False] * 6
    assert rows[0]["measures"]["r2_kernel"] > 0.99
    table = list(csv.DictReader(io.StringIO(cli("rank", original, "--csv")[1])))
    assert [float(row["rao_error"]) for row in table] == [row["rao_error"] for row in rows]
    assert f">  {rows[0]['id']} " in cli("rank", original)[1]


def test_export_writes_the_ranking_but_replaces_no_other_table(original, cli, tmp_path):
    file = tmp_path / "ranking.csv"
    for _ in range(2):
        assert cli("export", original, "-o", file)[0] == 0
    assert file.read_text() == cli("rank", original, "--csv")[1]
    file.write_text("omega,i,j\n")
    assert cli("export", original, "-o", file)[0] == 2
    assert file.read_text() == "omega,i,j\n"


def test_csv_cells_are_never_formulas():
    text = ranking_csv([{"a": "=1+1", "b": " @x", "c": -1.5, "d": "\t+x", "e": "-2\n"}])
    assert list(csv.reader(io.StringIO(text)))[1] == ["'=1+1", "' @x", "-1.5", "'?+x", "'-2?"]


def test_the_store_opens_in_xarray(original):
    results = load_results(original)
    data = xr.open_zarr(original, group=f"runs/{results.provenance['run']}/cylinder", consolidated=False)
    best = data.sel(candidate=results.recommended["id"])
    miss = abs(best.rao_settled - data.rao_reference).max("omega") / data.rao_reference.max("omega")
    assert float(miss.max()) == pytest.approx(results.recommended["rao_error"]) == float(best.rao_error)
    assert best.r2_kernel.sel(force="Heave", motion="Heave") > 0.99
    assert data.rao_transient.dims == ("candidate", "omega", "dof")
    assert (
        results.provenance["study"]["sweep"]["periods"] == 30 and len(results.provenance["input_hash"]) == 32
    )
    assert results.provenance["versions"]["radcore"] == radcore.__version__


def test_only_what_is_missing_is_computed(store, tmp_path, cli):
    assert run_here(write_study(tmp_path), store)["work"]["tasks"] == {}
    before = len(finished_results(store, "*"))
    more = run_here(write_study(tmp_path, SMALL.replace("orders = 6", "orders = [6, 8]")), store)
    assert more["work"]["tasks"] == {"identify": 1, "assemble": 1, "sweep": 1}
    assert len(finished_results(store, "*")) == before + 3
    (case,) = json.loads(cli("compare", store, "--json")[1])["cases"]
    assert (case["added"], case["changed"], case["unchanged"]) == (["prony-o8-n500"], [], 7)
    assert len(load_results(store, run="previous").ranking) == 7
    assert cli("compare", store, "--list")[1].count("finished") == 3


def test_changed_input_reuses_nothing(tmp_path, cli):
    study, store = write_study(tmp_path, TINY), tmp_path / "store"
    first = run_here(study, store)
    edited_cylinder(tmp_path / "cylinder.nc", 1.02)
    assert run_here(study, store)["work"]["tasks"] == first["work"]["tasks"]
    (case,) = json.loads(cli("compare", store, "--json")[1])["cases"]
    assert not case["same_input"] and 0.005 < case["impedance_change"] < 0.02 and len(case["changed"]) == 1
    assert "the input changed" in cli("compare", store)[1]
    old, new = (load_results(store, run=run).problem.hydro.damping for run in (first["id"], None))
    assert new[100, 0, 0] / old[100, 0, 0] == pytest.approx(1.02)


def test_several_cases(tmp_path, cli):
    study, store = write_study(tmp_path, TINY + "[sea]\n", top='input = "mesh*.nc"'), tmp_path / "store"
    for name, factor in (("mesh1", 1.05), ("mesh2", 1.0), ("mesh3", 1.0)):
        edited_cylinder(tmp_path / f"{name}.nc", factor)
    code, output, error = cli("study", study, "--store", store, *QUICK)
    assert code == 0 and "Across all cases hsvd-SSM2-o4-n400" in output and "sweep: 2 tasks" in error
    changes = [case["impedance_change"] for case in json.loads(cli("compare", store, "--json")[1])["cases"]]
    assert changes[0] > 0.01 and changes[1:] == [0, 0]
    rows = json.loads(cli("rank", store, "--json")[1])
    assert [row["case"] for row in rows] == ["mesh1", "mesh2", "mesh3"] and 0 < rows[2]["sea_error"] < 0.05
    code, _, error = cli("export", store, "-o", tmp_path / "m.npz")
    assert code == 2 and "--case from mesh1, mesh2, mesh3" in error
    assert cli("export", store, "-o", tmp_path / "m.npz", "--case", "mesh2")[0] == 0


def test_a_damaged_result_is_an_error_until_a_run_recomputes_it(store, original, tmp_path, cli):
    for marker in [*finished_results(store, "models"), *finished_results(store, "fits")]:
        marker.write_bytes(marker.read_bytes().replace(b'"numbers":[', b'"numbers":[1.0,'))
    code, _, error = cli("export", store, "-o", tmp_path / "m.npz")
    assert code == 1 and "damaged" in error and not (tmp_path / "m.npz").exists()
    assert set(run_here(write_study(tmp_path), store)["work"]["tasks"]) == {"identify", "assemble", "reduce"}
    assert cli("export", store, "-o", tmp_path / "m.npz")[0] == 0
    assert_same_ranking(store, original)


@pytest.mark.parametrize("mishap", ["damage", "outage"])
def test_a_mishap_during_a_run_is_retried(tmp_path, monkeypatch, mishap):
    study, store, away, compute = (
        write_study(tmp_path, TINY),
        tmp_path / "s",
        tmp_path / "away",
        jobs._computed,
    )
    run_here(study, tmp_path / "calm")

    def once(job, *arguments):
        if job.stage == "assemble":
            monkeypatch.setattr(jobs, "_computed", compute)
            store.rename(away) if mishap == "outage" else None
        elif mishap == "damage" and job.stage == "identify":
            monkeypatch.setattr(jobs, "_computed", compute)
            monkeypatch.setattr(files.Files, "put", spoil)
        return compute(job, *arguments)

    def spoil(self, contents, put=files.Files.put):
        monkeypatch.setattr(files.Files, "put", put)
        put(self, {name: data[:-1] for name, data in contents.items()})

    pauses = []
    monkeypatch.setattr(jobs, "_computed", once)
    monkeypatch.setattr(
        runner.time, "sleep", lambda s: (pauses.append(s), away.exists() and away.rename(store))
    )
    run_here(study, store)
    assert len(pauses) == 1
    assert_same_ranking(store, tmp_path / "calm")


def test_a_run_that_dies_while_ranking_is_not_mistaken_for_a_result(
    store, original, tmp_path, monkeypatch, cli
):
    def full(*_):
        raise files.StoreRefused("the store cannot be written (No space left on device).")

    monkeypatch.setattr(runner, "write_run", full)
    code, output, error = cli("study", write_study(tmp_path, TINY), "--store", store, *QUICK)
    assert (code, output) == (1, "") and "No space left" in error
    code, output, error = cli("rank", store, "--json")
    assert code == 0 and "is unfinished; this is the earlier run" in error
    assert_same_ranking(json.loads(output), original)


@pytest.mark.parametrize(
    ("error", "stored"), [(radcore.FitError("no roots"), True), (MemoryError("big"), False)]
)
def test_a_failure_is_a_row_and_is_kept_only_if_it_would_recur(tmp_path, monkeypatch, error, stored):
    def fail(*_):
        raise error

    text = TINY + '[[methods]]\nname = "prony"\norders = 4\nreductions = "lyapunov"\nreduced_orders = 8'
    study = write_study(tmp_path, text)
    monkeypatch.setitem(METHODS, "prony", replace(METHODS["prony"], per_pair=fail))
    good, *bad = run_here(study, tmp_path / "store")["cases"]["cylinder"]["ranking"]
    assert good["recommended"] and len(bad) == 2
    assert all(
        row["status"] == "failed" and str(error) in row["reason"] and set(row) == set(good) for row in bad
    )
    assert (run_here(study, tmp_path / "store")["work"]["tasks"] == {}) == stored


def test_what_is_too_large_is_skipped_up_front(tmp_path, cli):
    study, store = write_study(tmp_path, TINY + "[cluster]\ntask_memory_gb = 0.01"), tmp_path / "store"
    code, output, _ = cli("study", study, "--store", store, *QUICK)
    assert code == 1 and "skipped: hsvd-SSM2-o4-n400: it needs about" in output
    assert not finished_results(store, "kernels")
    assert cli("export", store, "-o", tmp_path / "m.npz")[0] == 1


def test_a_dry_run_writes_nothing_and_estimates_the_store(original, tmp_path, cli):
    code, output, _ = cli("study", write_study(tmp_path), "--store", tmp_path / "store", "--dry-run")
    assert code == 0 and "17 to run" in output and not (tmp_path / "store").exists()
    actual = sum(path.stat().st_size for path in original.rglob("*") if path.is_file()) / 1e6
    assert 0.5 < float(output.split("store: ")[1].split()[0]) / actual < 2
    assert (
        "7 reused, 0 to compute" in cli("study", tmp_path / "study.toml", "--store", original, "--dry-run")[1]
    )


@pytest.mark.parametrize(
    ("top", "limits", "code"),
    [
        ("tolerance = 1e-6", "", 3),
        ("", "error = 1e-6", 1),
        ("", "passive = true", 1),
        ("", "states = 500", 0),
    ],
)
def test_exit_codes(store, tmp_path, cli, top, limits, code):
    study = write_study(tmp_path, f"{SMALL}[limits]\n{limits}", top)
    found, output, error = cli("study", study, "--store", store, *QUICK)
    assert found == code and "Stored as run" in output and ("limits." in error) == (code == 1)


def test_the_report_is_written_once_and_its_failure_loses_nothing(store, tmp_path, cli, monkeypatch):
    arguments = ("study", write_study(tmp_path, top="report = true"), "--store", store, *QUICK)
    page = store / "reports" / "study" / "report.html"
    assert f"Report: {page}" in cli(*arguments)[1]
    assert load_results(store).recommended["id"] in page.read_text(encoding="utf-8")
    monkeypatch.setattr("radcore.report.page.write_report", lambda *_: 1 / 0)
    assert "Report: " in cli(*arguments)[1]
    code, output, error = cli(*arguments, "--tolerance", "0.02")
    assert code == 0 and "Report: " not in output and "was not written (ZeroDivisionError" in error


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5"])
def test_export_writes_the_named_candidate(original, tmp_path, cli, suffix):
    name, results = "prony-o6-n500", load_results(original)
    assert cli("export", original, "-o", tmp_path / f"m{suffix}", "--candidate", name)[0] == 0
    found, omega = radcore.load_model(tmp_path / f"m{suffix}", results.problem.hydro), np.array([0.5, 1.1])
    miss = (found.impedance(omega) - results.model(name).impedance(omega)) * results.problem.reference.scale
    assert np.abs(miss).max() < 1e-6


def test_export_names_a_candidate_that_the_simulator_does_not_spoil(original, tmp_path, cli):
    target = tmp_path / "m.ss"
    code, _, error = cli("export", original, "-o", target, "--candidate", "hsvd-SSM2-o10-n1000")
    assert code == 2 and not target.exists()
    assert (
        cli("export", original, "-o", target, "--candidate", error.split("--candidate ")[1].split(",")[0])[0]
        == 0
    )


def test_export_never_overwrites_the_input(tmp_path, cli):
    source = Path(shutil.copy(CYLINDER, tmp_path / "data.h5"))
    run_here(write_study(tmp_path, TINY, top='input = "data.h5"'), tmp_path / "store")
    code, _, error = cli("export", tmp_path / "store", "-o", source)
    assert code == 2 and "never overwritten" in error and source.read_bytes() == CYLINDER.read_bytes()


@pytest.mark.parametrize(
    ("name", "measure", "error"),
    [("corpus/wamit/oc4_semi", "impedance_error", 0.1), ("cases/tank_cylinder.nc", "rao_error", 0.01)],
)
def test_real_files(shared, tmp_path, cli, name, measure, error):
    text = '[[methods]]\nname = "hsvd"\norders = 10\n[data]\ndofs = ["surge", "heave"]'
    study = write_study(tmp_path, text, top=f"input = '{shared / name}'")
    code, output, _ = cli("study", study, "--store", tmp_path / "store", *QUICK)
    results = load_results(tmp_path / "store")
    assert code == 0 and results.measure == measure and results.recommended[measure] < error
    assert ("Ranked on impedance error, as the data have no" in output) == (measure == "impedance_error")


def test_a_study_fits_the_excitation_and_scores_speeds(tmp_path, cli):
    body = '[data]\ndofs = ["heave", "pitch"]\n[excitation]\nmax_states = 8\nadvance = 4\n'
    study = write_study(tmp_path, body + '[[methods]]\nname = "passive"\norders = 4', top="speeds = [1, 2.5]")
    arguments = ("study", study, "--store", tmp_path / "store", *QUICK)
    code, output, _ = cli(*arguments)
    assert code == 0 and "Excitation error: " in output and "At 2.5 m/s: impedance error" in output
    assert cli("prune", tmp_path / "store", "--keep", 1)[0] == 0 and " 0 to run" in cli(*arguments)[2]
    results = load_results(tmp_path / "store")
    direct = radcore.fit_excitation(results.problem.hydro, 8, advance=4)
    assert results.speeds == (1, 2.5) and results.excitation.dofs == ("Heave", "Pitch")
    assert results.excitation.force([0.5, 1.0]) == pytest.approx(direct.force([0.5, 1.0]), rel=1e-3)
    study.write_text(study.read_text().replace("advance = 4", "advance = 4\ntolerance = 1e-6"))
    assert cli(*arguments)[0] == 3


def test_an_unreadable_case_fails_alone(tmp_path, cli):
    study, store = write_study(tmp_path, TINY, top='input = "*.nc"'), tmp_path / "store"
    (tmp_path / "half.nc").write_bytes(CYLINDER.read_bytes()[:5000])
    code, output, error = cli("study", study, "--store", store, *QUICK)
    assert code == 1 and "half: the case failed" in error.splitlines()[-1] and "--case cylinder" in output
    good, bad = json.loads(cli("rank", store, "--json")[1])
    assert (
        good["recommended"] and (bad["case"], bad["status"]) == ("half", "failed") and set(bad) == set(good)
    )
    for case, message in ((None, "has 2 cases"), ("half", "half.nc")):
        with pytest.raises(radcore.InputError, match=message):
            load_results(store, case)


def test_a_store_that_is_away_at_the_start_is_retried_and_is_no_bad_input(store, tmp_path, cli, monkeypatch):
    listing, outages = files.Files.names_once, [ConnectionError()] * 4

    def flaky(self, folder):
        if outages:
            raise outages.pop()
        return listing(self, folder)

    monkeypatch.setattr(files.Files, "names_once", flaky)
    arguments = ("study", write_study(tmp_path), "--store", store, *QUICK)
    code, _, error = cli(*arguments)
    assert code == 1 and "cannot be reached" in error and len(outages) == 1
    assert cli(*arguments)[0] == 0


def test_round_off_costs_no_reuse_but_other_data_from_the_same_bytes_do(store, tmp_path, monkeypatch):
    def read_scaled_by(factor):
        def read(*arguments, **options):
            hydro = radcore.read(*arguments, **options)
            return replace(hydro, damping=hydro.damping * factor)

        monkeypatch.setattr("radcore.flows.config.cases.read", read)
        return load_study(str(write_study(tmp_path)), {"store": str(store)}).wanted

    assert open_store(store).intact(wanted := read_scaled_by(1 + 1e-14)) == wanted
    assert not open_store(store).intact(read_scaled_by(1.001))


def test_keys_cover_every_setting_and_the_files_beside_a_run(shared, tmp_path):
    folder = shutil.copytree(shared / "faults" / "openfast_periods_differ", tmp_path / "run")

    def key(body=""):
        study = write_study(tmp_path, body + TINY, top='input = "run/hull.1"')
        return load_study(str(study), needs_store=False).cases[0].plan.problem

    tables = ["", "[data]\nrho = 999", "[data]\nband = [0.3, 2]", "[kernel]\nduration = 30"]
    tables += ["[repair]\nskip = 'all'", "[repair]\nprotect = [[1, 2]]", "[vessel]\ndamping = { Heave = 1 }"]
    keys = [key(table + "\n") for table in tables]
    with (folder / "hull.3").open("a") as companion:
        companion.write("\n")
    assert len({*keys, key()}) == len(tables) + 1


def test_a_store_has_few_files_and_an_unchanged_run_adds_one(store, tmp_path):
    def count(folder):
        return sum(path.is_file() for path in folder.rglob("*"))

    before = count(store)
    run_here(write_study(tmp_path), store)
    assert count(store) == before + 1 and count(store / "results") <= 5 * 7
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        runs = xr.open_datatree(store, engine="zarr", consolidated=False).load()["runs"]
    assert runs[max(runs.children)]["cylinder"].sizes["candidate"] == 7
    # A damaged dataset is not shared.
    next(store.glob("runs/*/cylinder/rao_error/c.0")).write_bytes(b"")
    assert run_here(write_study(tmp_path), store)["datasets"] > f"runs/{max(runs.children)}"


def test_run_study_returns_the_results_and_warns_of_a_missed_tolerance(store, original, tmp_path):
    results = run_study(write_study(tmp_path), store, workers=0, prefect=False)
    assert_same_ranking(results.ranking, original)
    with pytest.warns(radcore.DataWarning, match="misses the"):
        run_study(write_study(tmp_path, TINY, "tolerance = 1e-6"), store, workers=0, prefect=False)
    with pytest.raises(radcore.InputError, match="Choose from cylinder"):
        run_study(tmp_path / "study.toml", store, case="hull")
