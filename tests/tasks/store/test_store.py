import errno
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import zarr

from radcore import InputError
from radcore.tasks.store import files
from radcore.tasks.store.files import StoreError, StoreRefused
from radcore.tasks.store.records import Record, unlabelled
from radcore.tasks.store.zarr_store import Damaged, create_store, open_store

KEY = "models/abc"


def record(seed=0, rows=4000):
    values = np.random.default_rng(seed).standard_normal((rows, 3))
    return Record({"seed": seed}, {"x": (("a", "b"), values), "zeros": (("c",), np.zeros(5))})


@pytest.fixture
def store(tmp_path):
    store = create_store(tmp_path / "store")
    store.write(KEY, record())
    return store


@pytest.mark.parametrize("place", ["{}/a b/é#1/[store]", "memory://{}", "file://{}/store"])
def test_a_record_comes_back(tmp_path, place):
    create_store(place.format(tmp_path)).write(KEY, record())
    store = open_store(place.format(tmp_path))
    found = store.read(KEY)
    assert found.facts == {"seed": 0} and found.arrays["x"][0] == ("a", "b")
    assert np.array_equal(found["x"], record()["x"]) and not found["zeros"].any()
    assert store.intact([KEY, "models/other"]) == {KEY}


@pytest.mark.parametrize("damage", ["flip", "cut", "delete"])
def test_damage_to_any_file_is_found_and_mended_by_writing_again(store, damage):
    paths = [path for path in Path(store.url, "results", KEY).rglob("*") if path.is_file()]
    assert len(paths) == 3
    for path in paths:
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 1
        path.write_bytes(data if damage == "flip" else data[: len(data) // 3])
        if damage == "delete":
            path.unlink()
        assert not store.holds(KEY)
        with pytest.raises(Damaged, match="Run the study again"):
            store.read(KEY)
        store.write(KEY, record())
        assert store.holds(KEY)


def test_zarr_itself_reads_a_result_and_notices_a_damaged_chunk(store):
    result = zarr.open_group(f"{store.url}/results/{KEY}", mode="r")
    array, place = result[result.attrs["data"]], result.attrs["layout"]["x"]
    assert np.array_equal(array[slice(*place["span"])].reshape(place["shape"]), record()["x"])
    (chunk,) = Path(store.url).rglob("c.0")
    chunk.write_bytes(chunk.read_bytes()[:-1] + b"?")
    with pytest.raises(ValueError, match="checksum"):
        array[...]


def test_rival_writers_never_mix(store):
    sizes = [4000, 5000, 40, 50]

    def write_and_read(seed):
        store.write(KEY, record(seed % 4, sizes[seed % 4]))
        found = store.read(KEY)
        return np.array_equal(found["x"], record(found.facts["seed"], sizes[found.facts["seed"]])["x"])

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(write_and_read, range(40)))


@pytest.mark.parametrize("room", range(3))
def test_a_full_disk_leaves_no_half_result(store, monkeypatch, room):
    write, written = Path.write_bytes, []

    def filling(path, data):
        written.append(path)
        write(path, data if len(written) <= room else data[:10])
        if len(written) > room:
            raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(Path, "write_bytes", filling)
    with pytest.raises(StoreRefused, match="No space left on device"):
        store.write("models/new", record(1))
    assert store.intact([KEY, "models/new"]) == {KEY}
    assert not list(Path(store.url).rglob(f"*{files.PARTIAL}"))


def test_an_absent_store_is_waited_for_and_not_made_anew(store, monkeypatch, tmp_path):
    away, waits = tmp_path / "away", []

    def wait(seconds):
        assert not Path(store.url).exists()
        waits.append(seconds)
        if len(waits) % 2 == 0:
            away.rename(store.url)

    monkeypatch.setattr(files.time, "sleep", wait)
    for step in (lambda: store.write("models/new", record(1)), lambda: store.read(KEY)):
        Path(store.url).rename(away)
        step()
    assert len(waits) == 4 and store.holds("models/new")
    monkeypatch.setattr(files, "PAUSES", ())
    Path(store.url).rename(away)
    with pytest.raises(StoreError, match="when it is back"):
        store.holds(KEY)


@pytest.mark.parametrize("name", ["notes.txt", ".hidden", "zarr.json"])
def test_another_folder_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text('{"zarr_format": 3, "node_type": "group", "attributes": {}}')
    with pytest.raises(InputError, match="not a radcore store"):
        create_store(tmp_path)
    with pytest.raises(InputError, match="is a file"):
        create_store(tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_fresh_volume_counts_as_empty(tmp_path):
    (tmp_path / "lost+found").mkdir()
    assert create_store(tmp_path).url == open_store(tmp_path).url


def test_a_newer_format_is_refused_by_name(store):
    root = Path(store.url, "zarr.json")
    root.write_text(json.dumps({"attributes": {"radcore_format": 4}}))
    for attempt in (open_store, create_store):
        with pytest.raises(InputError, match=r"format version 4.*Upgrade"):
            attempt(store.url)


@pytest.mark.parametrize("url", ["s3://key:hunter2@bucket/store", "memory://store?token=hunter2"])
def test_credentials_in_a_stores_url_are_refused_unprinted(url):
    with pytest.raises(InputError, match="environment") as caught:
        create_store(url)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("rows", [2, 4000])
def test_every_kind_of_array_comes_back_bit_for_bit(store, rows):
    values = np.random.default_rng(0).standard_normal((rows, 3))
    arrays = {
        "columns": np.asfortranarray(values),
        "complex": values * 1j + 1,
        "single": values.astype(np.float32),
        "integers": np.array([[2**52 + 1, -3]]),
        "flags": values > 0,
        "scalar": np.array(2.5),
        "empty": np.zeros((0, 2)),
        "odd": np.array([np.nan, np.inf, -np.inf, -0.0, 5e-324]),
    }
    store.write("fits/all", Record({}, {name: unlabelled(name, array) for name, array in arrays.items()}))
    found = store.read("fits/all")
    for name, array in arrays.items():
        assert (found[name].dtype, found[name].shape) == (array.dtype, array.shape)
        assert found[name].tobytes("A") == array.tobytes("A")
    assert len(list(Path(store.url, "results/fits/all").rglob("*.*"))) == (1 if rows == 2 else 3)
