"""Studies of several and of many cases: the table, the pages, the joined dataset and the cost of a rerun."""

import shutil
import warnings

import numpy as np
import pytest
import xarray as xr
import zarr

from radcore.flows.config import cases
from radcore.tasks.loading import load_results
from tests.studies import QUICK, TINY, run_here, write_heave, write_study


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """Two grids of one hull and a heavier one, with their pages made by a Dask worker."""
    root = tmp_path_factory.mktemp("three")
    for name, step, mass in (("heavy", 5, 1.5), ("hull10", 10, 1), ("hull#30", 3, 1)):
        write_heave(root / f"{name}.nc", slice(None, None, step), mass)
    top = 'input = ["heavy.nc", "hull10.nc", "hull#30.nc"]\nreport = true\nname = "<b>hulls"'
    run_here(write_study(root, TINY, top), root / "store", workers=1)
    return root


def test_a_store_with_pages_opens_without_a_warning(three):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tree = xr.open_datatree(three / "store", engine="zarr", consolidated=False).load()
        zarr.open_group(three / "store", mode="r").members(max_depth=None)
        data = xr.open_zarr(three / "store" / load_results(three / "store", "heavy").provenance["dataset"])
    assert data.rao_error == tree["runs"][max(tree["runs"].children)]["heavy"].rao_error


def test_a_rerun_prints_one_table_and_examines_and_draws_nothing_again(three, cli, monkeypatch):
    pages = {page: page.stat().st_mtime_ns for page in three.rglob("*.html")}
    monkeypatch.setattr(cases, "prepare", None)
    monkeypatch.setattr(cases, "audit", None)
    code, output, error = cli("study", three / "study.toml", "--store", three / "store", *QUICK)
    assert code == 0 and output.count("\n----") == output.count("Export:") == output.count("Report:") == 1
    assert "read: 3 cases done" in error and "rank: 3 cases done" in error
    assert len(pages) == 4 and pages == {page: page.stat().st_mtime_ns for page in three.rglob("*.html")}


def test_the_overview_sorts_filters_and_leads_to_each_case(three):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is absent")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=chromium, args=flags).new_page()
        page.goto((three / "store" / "reports" / "b_hulls" / "report.html").as_uri())
        names = page.locator("#ranking tbody tr:visible td:first-child")
        assert page.inner_text("h1") == "<b>hulls" and "onverged" in page.inner_text("#recommended")
        assert page.evaluate("document.getElementById('overlay').naturalWidth") > 1000
        page.get_by_role("button", name="frequencies").click()
        assert names.all_inner_texts() == ["hull10", "heavy", "hull_30"]
        page.fill("#filter", "30")
        assert names.all_inner_texts() == ["hull_30"]
        names.locator("a").click()
        assert page.inner_text("h1") == "hull_30" and "--case hull_30" in page.inner_text("#recommended")


def test_a_joined_dataset_holds_what_the_separate_ones_do(tmp_path):
    for name, step, dofs in (("a", 5, ["Heave"]), ("b", 10, ["Heave"]), ("c", 10, ["Surge", "Heave"])):
        write_heave(tmp_path / f"{name}.nc", slice(None, None, step), dofs=dofs)
    store, found = tmp_path / "store", {}
    for layout in ("separate", "joined"):
        run_here(write_study(tmp_path, TINY, f'input = "?.nc"\ndatasets = "{layout}"'), store)
        groups = {name: load_results(store, name).provenance["dataset"] for name in "abc"}
        found[layout] = {name: xr.open_zarr(store / group) for name, group in groups.items()}
    assert [group.rpartition("/")[2] for group in groups.values()] == ["cases", "cases", "cases-2"]
    for name, separate in found["separate"].items():
        joined = found["joined"][name].sel(case=name).dropna("frequency", subset=["omega"])
        assert separate.variables.keys() <= joined.variables.keys()
        for key, values in separate.variables.items():
            np.testing.assert_array_equal(joined[key], values)
