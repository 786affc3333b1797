import json
import runpy
import sys
from pathlib import Path

import pytest

from flows.study_file import checked, read_toml

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.mark.parametrize("name", ["lecuyer_le_bris", "roessling_ringwood", "unneland"])
def test_the_papers_study_files_are_valid(name):
    study = checked(read_toml(str(EXAMPLES / f"{name}.toml")))
    assert study.methods
    assert name == "unneland" or (EXAMPLES / study.input[0]).is_file()


def test_order_four_suffices_in_heave_as_roessling_and_ringwood_found(cli, tmp_path, monkeypatch, capsys):
    store = tmp_path / "store"
    study, text = tmp_path / "study.toml", (EXAMPLES / "roessling_ringwood.toml").read_text()
    study.write_text("report = false\n" + text.replace('"../', f'"{EXAMPLES.parent.as_posix()}/'))
    assert cli("study", study, "--store", store, "--no-prefect", "--workers", 0)[0] == 0
    rows = json.loads(cli("rank", store, "--json")[1])
    assert all((row["rao_error"] < 0.015) == (row["order"] >= 4) for row in rows)
    monkeypatch.setattr(sys, "argv", ["", str(store), "mse_kernel", "--pair", "heave,heave"])
    runpy.run_path(str(EXAMPLES / "pair_measures.py"))
    lines = [line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("prony")]
    errors = {int(line[1]): float(line[-1]) for line in lines}
    assert errors[3] > 10 * errors[4] < 30 * errors[5]
