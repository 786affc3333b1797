"""Capytaine's solve of one layout at one frequency, as a stored result."""

from importlib.metadata import version

from radcore.core.errors import FitError
from radcore.core.hydro import Array
from radcore.solve.layout import Layout, solve_at
from radcore.tasks.store.records import Record, digest
from radcore.tasks.store.zarr_store import Store

VERSION = 1
_MATRIX, _FORCE = ("influenced_dof", "radiating_dof"), ("wave_direction", "influenced_dof")


def solve_key(layout: Layout, omega: float) -> str:
    return f"solves/{digest(VERSION, version('capytaine'), layout.digest, repr(float(omega)))}"


def solve(url: str, key: str, layout: Layout, omega: float) -> None:
    """A frequency that Capytaine cannot solve is stored as a failure, since it would fail again."""
    store = Store(url)
    if store.holds(key):
        return
    try:
        arrays = solve_at(layout, omega)
    except FitError as error:
        return store.write(key, Record.failed(error))
    labelled = {name: (_FORCE if name.endswith("force") else _MATRIX, arrays[name]) for name in arrays}
    store.write(key, Record({"omega": omega, "panels": layout.panels}, labelled))


def arrays_of(record: Record) -> dict[str, Array]:
    return {name: record[name] for name in record.arrays}
