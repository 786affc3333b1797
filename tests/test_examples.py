import json
import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture
def study(cli, tmp_path):
    """Run an example study with its input taken from `folder`; gives the rows by id."""

    def run(name, folder=EXAMPLES):
        text = (EXAMPLES / f"{name}.toml").read_text().replace('input = "', f'input = "{folder.as_posix()}/')
        (file := tmp_path / "study.toml").write_text("report = false\n" + text)
        assert cli("study", file, "--store", tmp_path / "store", "--no-prefect", "--workers", 0)[0] == 0
        rows = json.loads(cli("rank", tmp_path / "store", "--json")[1])
        assert all(row["status"] == "ok" for row in rows)
        return {row["id"]: row for row in rows}

    return run


@pytest.fixture
def script(monkeypatch, capsys):
    """Run an example script; gives the words of each line that it prints."""

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", ["", *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / f"{name}.py"))
        return [line.split() for line in capsys.readouterr().out.splitlines() if line]

    return run


def test_the_variants_come_in_the_order_that_lecuyer_le_bris_found(study):
    rows = study("lecuyer_le_bris")
    errors = {k: rows[f"hsvd-SSM{k}-o20-n1000"]["rao_error"] for k in range(1, 6)}
    assert sorted(errors, key=errors.get) == [2, 5, 3, 4, 1]


def test_order_four_suffices_in_heave_as_roessling_and_ringwood_found(study, script, tmp_path):
    rows = study("roessling_ringwood").values()
    assert all((row["rao_error"] < 0.015) == (row["order"] >= 4) for row in rows)
    lines = script("pair_measures", tmp_path / "store", "mse_kernel", "--pair", "heave,heave")
    errors = {int(line[1]): float(line[-1]) for line in lines if line[0].startswith("prony")}
    assert errors[3] > 10 * errors[4] < 30 * errors[5]


def test_sixteen_passive_states_suffice_for_the_ship_as_unneland_found(study, shared):
    rows = study("unneland", shared / "corpus/mss/s175").values()
    (reduced,) = (row for row in rows if (row["reduction"], row["states"]) == ("mixed_dual", 16))
    assert reduced["passive"]
    assert reduced["measures"]["r2_kernel"] > 0.99


def test_only_the_classical_kernel_misses_the_force_in_the_tank(script):
    worst = {line[0]: max(float(word[:-1]) for word in line[2::2]) for line in script("tank_force")[1:]}
    assert max(worst["completed"], worst["split"]) < 1 < worst["classical"]


def test_a_damper_absorbs_most_at_a_middling_setting(script):
    power = [float(line[-2]) for line in script("power_take_off")]
    assert 0 < max(power[0], power[-1]) < max(power)


def test_no_one_damper_beats_the_best_for_each_sea(script):
    *constant, best = (float(line[-2]) for line in script("annual_energy"))
    assert constant[1] == pytest.approx(254.3, rel=0.002) and max(constant) < best
