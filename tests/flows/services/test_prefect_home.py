import sqlite3
import stat
import tempfile
from contextlib import closing
from types import SimpleNamespace

import psutil
import pytest

from radcore import DataWarning
from radcore.flows.services import prefect_home
from radcore.flows.services.prefect_home import Served, ServerError, private_home, stored_secret


@pytest.fixture
def network_home(tmp_path, monkeypatch):
    kinds = [("/", "ext4"), (tmp_path / "home", "autofs"), (tmp_path / "home", "nfs4")]
    mounts = [SimpleNamespace(mountpoint=str(point), fstype=kind) for point, kind in kinds]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("RADCORE_HOME", raising=False)
    return tmp_path / "home"


def test_the_database_is_kept_off_a_network_home(network_home):
    with private_home() as home:
        assert home.parent.parent == network_home.parent and not network_home.exists()


def test_a_network_folder_that_the_user_chose_is_warned_of(network_home, monkeypatch):
    monkeypatch.setenv("RADCORE_HOME", str(network_home))
    with pytest.warns(DataWarning, match=r"network file system \(nfs4\)"), private_home() as home:
        assert home.parent == network_home


def test_a_served_study_gets_its_own_home_back_whatever_else_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("RADCORE_HOME", str(tmp_path))
    monkeypatch.setattr(prefect_home, "_HANDOVER", 0)
    nightly, weekly = (Served("study", f"s3://{name}/study.toml", False) for name in ("nightly", "weekly"))
    with private_home(nightly) as first, pytest.raises(ServerError, match="being served already"):
        private_home(nightly).__enter__()
    with private_home() as plain, private_home(weekly) as other, private_home(nightly) as again:
        assert again == first and len({plain, other, first}) == 3


def test_the_home_in_which_a_release_served_it_is_found(tmp_path, monkeypatch):
    monkeypatch.setenv("RADCORE_HOME", str(tmp_path))
    for number, automations in enumerate(("", "insert into automation values (1);")):
        (tmp_path / f"prefect-{number}" / "ui").mkdir(parents=True)
        with closing(sqlite3.connect(tmp_path / f"prefect-{number}" / "prefect.db")) as database:
            tables = "create table deployment (name); create table automation (id);"
            database.executescript(f"{tables} insert into deployment values ('nightly'); {automations}")
    with private_home() as plain, private_home(Served("nightly", "nightly.toml", False)) as home:
        assert (plain.name, home.name) == ("prefect-2", "prefect-1")
    with pytest.warns(DataWarning, match="lacks the automations"), private_home(Served("b", "b.toml", False)):
        pass


def test_a_secret_lasts_until_others_could_have_read_it(tmp_path):
    secret = stored_secret(tmp_path)
    assert stored_secret(tmp_path) == secret and len(secret) > 32
    (tmp_path / "secret").chmod(0o644)
    assert stored_secret(tmp_path) != secret
    assert stat.S_IMODE((tmp_path / "secret").stat().st_mode) == 0o600
