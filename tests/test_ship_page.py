"""The manual's page for a ship runs as it is written."""

import shlex
from pathlib import Path

import pytest

from tests.test_manual import blocks


@pytest.mark.filterwarnings("ignore::radcore.DataWarning")
def test_the_ship_page_runs_as_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed, page = "", blocks("ship.md")
    for line in "".join(text for kind, text in page if kind == "sh").splitlines():
        program, *arguments = shlex.split(line)
        if program == "python":
            exec(arguments[-1])
        else:
            code, out, err = cli(*arguments)
            assert code == 0, err
            printed += out
    assert "Fluid memory     passive" in printed and "The cause is the Munk moment" in printed
    names = {}
    exec(next(text for kind, text in page if kind == "python"), names)
    assert names["model"].stiffness[5, 5] < 0 and Path("sea.csv").exists()
