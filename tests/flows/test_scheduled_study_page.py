"""The first study of docs/scheduled-study.md does what the page says. To be quick it has no Prefect."""

import re
import shlex
from pathlib import Path

import radcore
from tests.studies import QUICK

DOCS = Path(__file__).parents[2] / "docs"


def first_block(page, kind):
    return re.search(rf"```{kind}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)[1]


def test_it_runs_as_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Drawing the cases' own pages takes longer than all the rest, and has its own tests.
    monkeypatch.setattr("radcore.report.page.write_report", lambda _, path: path.write_text("page"))
    exec(first_block("scheduled-study.md", "python"), {})
    Path("nightly.toml").write_text(first_block("scheduled-study.md", "toml"))
    study, *others = (shlex.split(line)[1:] for line in first_block("scheduled-study.md", "sh").splitlines())
    code, output, error = cli(*study, *QUICK)
    assert code == 0 and "onverged" in output, error
    assert [cli(*command)[0] for command in others] == [0, 0] and radcore.load_model("hull.npz").certificate
    assert "report-grid300.html" in Path("nightly.zarr/reports/nightly/report.html").read_text("utf-8")
    exec(first_block("store.md", "python"), names := {})
    assert names["data"].rao_settled.sizes["omega"] == 300
    assert " 0 to run" in cli(*study, *QUICK)[2]
    Path("grid20.nc").unlink()
    assert [cli(*study, *QUICK, *flags)[0] for flags in ([], [], ["--accept"], [])] == [1, 1, 0, 0]
