"""Motion records read from tables, and time series written as NetCDF or CSV."""

import csv
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from radcore.core.errors import DataWarning, InputError
from radcore.core.hydro import Array, mode_of
from radcore.io.files.delimited import Table, plain_name, read_table
from radcore.io.files.destination import check_destination, drafting
from radcore.simulate.series import STAMP, unit

if TYPE_CHECKING:
    from xarray import Dataset

SUFFIXES = (".nc", ".csv")
_DEGREE = math.pi / 180
_UNITS = {
    "s": {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3},
    "m": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "rad": {"rad": 1.0, "radians": 1.0, "deg": _DEGREE, "degrees": _DEGREE, "\N{DEGREE SIGN}": _DEGREE},
}
_BRACKETS = re.compile(r"[(\[]\s*([^)\]]*?)\s*[)\]]")
# Columns of our own output that are no news in a motion record.
_DERIVED = re.compile("elevation|(velocity|acceleration|(excitation|radiation|applied)_force|take_off)_.*")


def read_motion(path: str, dofs: Sequence[str]) -> tuple[Array, Array]:
    """Times in s, and positions [time, dof] in m and rad. A DOF with no column stays at zero."""
    table, stated = _with_units(read_table(Path(path).expanduser()))
    columns = _columns(table, dofs, path)
    values = np.zeros((len(table.rows), len(columns)))
    for k, (column, si) in enumerate(zip(columns, ["s", *(unit("position", d) for d in dofs)], strict=True)):
        if column is None:
            continue
        given = stated.get(column) or si
        if given not in _UNITS[si]:
            cause = f"column {column + 1} is in {given!r}"
            raise InputError(cause, f"Give it in one of {', '.join(_UNITS[si])}.", path)
        values[:, k] = table.numbers(column) * _UNITS[si][given]
    if len(values) < 4:
        raise InputError(f"has {len(values)} rows, too few for a spline", "Give 4 or more.", path)
    if (bad := np.flatnonzero(~np.isfinite(values).all(axis=1))).size:
        raise table.text.error(table.lines[bad[0]], "holds NaN or infinity", "Remove the row.")
    if (bad := np.flatnonzero(np.diff(values[:, 0]) <= 0)).size:
        raise table.text.error(
            table.lines[bad[0] + 1], "time does not rise", "Sort the rows and remove repeats."
        )
    return values[:, 0], values[:, 1:]


def _columns(table: Table, dofs: Sequence[str], path: str) -> list[int | None]:
    """Of the time and of each DOF."""
    wanted = f"Name the columns time, {', '.join(dofs[:6])}{', ...' if len(dofs) > 6 else ''}."
    if not table.header:
        if len(table.rows[0]) != 1 + len(dofs):
            raise InputError(f"has no header, and not {1 + len(dofs)} columns", wanted, path)
        _warn(f"{path} has no header; its columns are taken as time and {', '.join(dofs)}, in s, m and rad")
        return list(range(1 + len(dofs)))
    titles, modes = [plain_name(title) for title in table.header], [mode_of(dof) for dof in dofs]
    names = [{"t", "time"}]
    for dof, mode in zip(dofs, modes, strict=True):
        own = {plain_name(dof), plain_name(mode if modes.count(mode) == 1 else dof)}
        names.append(own | {f"position_{name}" for name in own})
    found = [[k for k, title in enumerate(titles) if title in own] for own in names]
    if twice := next((hits for hits in found if len(hits) > 1), None):
        raise InputError(f"columns {twice[0] + 1} and {twice[1] + 1} name the same thing", "Keep one.", path)
    if not found[0] or not any(found[1:]):
        raise InputError(f"has no column for {'any DOF' if found[0] else 'the time'}", wanted, path)
    unused = [
        table.header[k]
        for k, title in enumerate(titles)
        if title and [k] not in found and not _DERIVED.fullmatch(title)
    ]
    if unused:
        _warn(f"{path}: columns that name no DOF are ignored: {', '.join(map(repr, unused))}")
    if still := [dof for dof, hits in zip(dofs, found[1:], strict=True) if not hits]:
        _warn(f"{path} has no column for {', '.join(still)}, taken as at rest")
    return [hits[0] if hits else None for hits in found]


def _with_units(table: Table) -> tuple[Table, dict[int, str]]:
    """Each column's unit: from brackets in the header, or from a row of units between it and the numbers."""
    above = [line for line in table.text.lines[: table.lines[0]] if line.strip(' \t;,|"')]
    titles, words = (re.findall(r"[^\s;,|\"#()\[\]]+", line) for line in ["", "", *above][-2:])
    if words and words[0].lower() in _UNITS["s"]:
        header = titles if table.header == words else table.header
        if len(words) != len(header or words):
            raise table.text.error(table.lines[0] - 1, "the units do not match the columns", "Give one each.")
        return replace(table, header=header), {k: word.lower() for k, word in enumerate(words)}
    return table, {
        k: found[1].lower() for k, title in enumerate(table.header) if (found := _BRACKETS.search(title))
    }


def _warn(text: str) -> None:
    warnings.warn(text, DataWarning, stacklevel=4)


def check_target(path: Path, inputs: Iterable[str | None] = ()) -> None:
    """Refuse a place where `write_series` should not write. Only our own series are ever replaced."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError("the suffix names no format for series", "End the name in .nc or .csv.", path)
    check_destination(path, inputs)
    if path.exists() and path.stat().st_size and not _is_series(path):
        raise InputError("exists and is not a series that radcore wrote", "Choose another name.", path)


def _is_series(path: Path) -> bool:
    import h5py

    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            return STAMP in file.attrs
    with path.open("rb") as file:
        header = file.readline(1_000_000)
    return header.startswith(b"time (s),") and b"radiation_force_" in header


def write_series(series: "Dataset", path: Path) -> None:
    """Whole or not at all."""
    with drafting(path) as draft:
        if path.suffix.lower() == ".nc":
            series.to_netcdf(draft, engine="h5netcdf")
        else:
            _write_csv(series, draft)


def _write_csv(series: "Dataset", path: Path) -> None:
    titles, dofs = ["time (s)"], series["dof"].values.tolist()
    in_time = {str(name): values for name, values in series.data_vars.items() if "time" in values.dims}
    for name, values in in_time.items():
        if "stroke" in values.dims:
            like = ["Roll" if each == "rad" else "Surge" for each in series["stroke_unit"].values]
            units = [unit(name.removeprefix("take_off_"), dof) for dof in like]
            titles += [f"{name}_{own} ({si})" for own, si in zip(series["stroke"].values, units, strict=True)]
        else:
            titles += (
                [f"{name}_{dof} ({unit(name, dof)})" for dof in dofs] if values.ndim == 2 else [f"{name} (m)"]
            )
    rows = np.column_stack([series["time"].values, *(values.values for values in in_time.values())])
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(titles)
        np.savetxt(file, rows, fmt="%.12g", delimiter=",")
