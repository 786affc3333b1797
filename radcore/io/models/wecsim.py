"""A BEMIO .h5 file for WEC-Sim: the data, and one state-space model for each entry. WEC-Sim ignores D."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from radcore.core.errors import InputError, warn
from radcore.core.hydro import Array, Body, Hydro
from radcore.core.model import RadiationModel
from radcore.io.files.limits import MAX_VALUES
from radcore.io.files.text import read_bytes
from radcore.io.models.entry_models import Entry, entry_by_entry, growth_notes, join
from radcore.io.models.matrices import FORMAT_AT_REST, check_version
from radcore.io.models.slots import Slots
from radcore.io.models.writing import Export, bodies_of, whole_range
from radcore.io.solvers.bemio import array, body_groups, is_transposed, word
from radcore.io.solvers.raw import CUSTOMARY, all_dofs, numbered_bodies
from radcore.prepare.problem import Problem
from radcore.quality.damping_scale import listed

_STAMP = "radcore_format_version"
_MODELS = "hydro_coeffs/radiation_damping/state_space"
_DURATION = 60.0  # WEC-Sim's default convolution time, in s
_INERT = Entry(-np.ones((1, 1)), np.zeros(1), np.zeros(1))


def is_ours(path: Path) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with h5py.File(path, "r") as file:
        return _STAMP in file.attrs


def holds_data(path: Path) -> bool:
    return read_bytes(path, 4) == b"\x89HDF"


def export(request: Export, problem: Problem) -> RadiationModel:
    """Write the file, and return the model that WEC-Sim will run."""
    write(request, problem)
    return read(request.draft, problem.hydro, request.target)


def write(export: Export, problem: Problem) -> None:
    model, notes, target, tolerance = export.model, export.notes, export.target, export.tolerance
    slots = Slots.of(model.dofs)

    def check_size(entry: Entry) -> None:
        if (slots.size * entry.b.size) ** 2 > MAX_VALUES:
            cause = (
                f"one model of {entry.b.size} states for each of {slots.size**2} entries is too large to load"
            )
            raise InputError(cause, "Choose a smaller model or fewer DOFs, or write .npz or .mat.", target)

    parts, exact = entry_by_entry(model, problem.reference, tolerance, check_size)
    entries = {(int(slots.index[i]), int(slots.index[j])): entry for (i, j), entry in parts.items()}
    order = max((entry.b.size for entry in entries.values()), default=1)
    notes += growth_notes("WEC-Sim", model, entries.values(), exact)
    notes += [*slots.padding_notes(), *_stand_ins(problem.hydro)]
    hydro = _as_wecsim_wants(whole_range(problem, model, notes), slots, notes)
    rho, g = hydro.rho or CUSTOMARY["rho"], hydro.g or CUSTOMARY["g"]

    duration = max(problem.duration, _DURATION)
    time = np.linspace(0, duration, int(np.clip(4 * duration * problem.bandwidth, 1000, 6000)) + 1)
    with h5py.File(export.draft, "w") as file:
        file.attrs[_STAMP] = FORMAT_AT_REST
        depth = hydro.water_depth or np.inf
        run = {"w": hydro.omega, "T": 2 * np.pi / hydro.omega, "rho": rho, "g": g, "scaled": 0.0}
        run |= {"wave_dir": np.zeros(1) if hydro.headings is None else _degrees(hydro.headings)}
        _put(file, "simulation_parameters", run | {"water_depth": "infinite" if np.isinf(depth) else depth})
        _put(file, "bem_data", {"code": "radcore"})
        coefficients, bodies_by_note = (
            _coefficients(model, hydro, slots, rho, g, time),
            dict[str, list[str]](),
        )
        for k, (body, end) in enumerate(zip(bodies_of(hydro), np.cumsum(slots.counts), strict=True)):
            rows = range(end - slots.counts[k], end)
            own = {name: values[rows] for name, values in coefficients.items()}
            own["linear_restoring_stiffness"] = own["linear_restoring_stiffness"][:, rows]
            for name, times in (("radiation_damping", time), ("excitation", 2 * time - duration)):
                own |= {
                    f"{name}/impulse_response_fun/t": times,
                    f"{name}/impulse_response_fun/w": hydro.omega,
                }
            properties, remarks = _properties(body, hydro, slots, rows, rho)
            for remark in remarks:
                bodies_by_note.setdefault(remark, []).append(body.name)
            _put(file, f"body{k + 1}/properties", properties | {"body_number": k + 1.0})
            _put(file, f"body{k + 1}/hydro_coeffs", own)
            _put(file, f"body{k + 1}", _state_space(entries, rows, slots.size, order, rho, time))
        if hydro.format == "bemio" and Path(hydro.source).is_file():
            _copy_drift(Path(hydro.source), file)
    notes += [f"{listed(tuple(names))}: {note}" for note, names in bodies_by_note.items()]


def _degrees(headings: Array) -> Array:
    """As a user would type them, since WEC-Sim compares headings exactly."""
    return np.round(np.degrees(headings), 4) + 0.0


def _as_wecsim_wants(hydro: Hydro, slots: Slots, notes: list[str]) -> Hydro:
    """With ascending headings, and without moorings, which a WEC-Sim model has blocks for."""
    if hydro.headings is not None and hydro.excitation is not None:
        columns = np.unique(_degrees(hydro.headings), return_index=True)[1]
        hydro = replace(hydro, headings=hydro.headings[columns], excitation=hydro.excitation[:, columns])
    if hydro.stiffness is not None and hydro.external_stiffness is not None:
        rigid = np.concatenate([np.arange(count) < 6 for count in slots.counts])[slots.index]
        if (moorings := hydro.external_stiffness * np.outer(rigid, rigid)).any():
            notes.append(
                "the file leaves out the mooring or external stiffness; give that to a mooring block"
            )
            hydro = replace(hydro, stiffness=hydro.stiffness - moorings)
    return hydro


def _check_headings(file: Any, path: Path) -> None:
    degrees = np.ravel(file["simulation_parameters/wave_dir"])
    if (np.diff(degrees) <= 0).any() or (degrees != np.round(degrees, 4)).any():
        cause = "its headings are not round and ascending, so WEC-Sim may reject them"
        warn(f"{path}: {cause}; write the file again")


def _stand_ins(hydro: Hydro) -> list[str]:
    notes = []
    for name, value, stand_in in (
        ("rho", hydro.rho, f"{CUSTOMARY['rho']:g}"),
        ("g", hydro.g, f"{CUSTOMARY['g']:g}"),
        ("water depth", hydro.water_depth, "infinite"),
        ("stiffness", hydro.stiffness, "zero"),
        ("excitation", hydro.excitation, "zero"),
    ):
        if value is None:
            notes.append(f"the data give no {name}, so in the file it is {stand_in}")
    return notes


def _put(file: Any, group: str, values: dict[str, Any]) -> None:
    """As MATLAB's writer has them: fixed-length text, and scalars and vectors as columns."""
    for name, value in values.items():
        if isinstance(value, str):
            file[f"{group}/{name}"] = np.bytes_(value.encode())
        else:
            data = np.asarray(value, dtype=float)
            packing = {"compression": "gzip", "compression_opts": 1} if data.size > 10_000 else {}
            file.create_dataset(
                f"{group}/{name}", data=data.reshape(-1, 1) if data.ndim < 2 else data, **packing
            )


def _coefficients(
    model: RadiationModel, hydro: Hydro, slots: Slots, rho: float, g: float, time: Array
) -> dict[str, Array]:
    """Every body's datasets, stacked along the first axis."""
    omega, d = hydro.omega, len(hydro.dofs)
    stiffness = np.zeros((d, d)) if hydro.stiffness is None else hydro.stiffness
    force = np.zeros((omega.size, 1, d)) if hydro.excitation is None else hydro.excitation
    force = slots.spread(force.T, 0) / (rho * g)
    widths = np.diff(np.r_[omega[0], (omega[1:] + omega[:-1]) / 2, omega[-1]])
    waves = np.exp(1j * np.outer(omega, 2 * time - time[-1]))
    return {
        "added_mass/all": slots.spread(hydro.added_mass.transpose(1, 2, 0), 0, 1) / rho,
        "added_mass/inf_freq": slots.spread(model.added_mass_inf, 0, 1) / rho,
        "radiation_damping/all": slots.spread(hydro.damping.transpose(1, 2, 0), 0, 1) / (rho * omega),
        "linear_restoring_stiffness": slots.spread(stiffness, 0, 1) / (rho * g),
        "excitation/re": force.real,
        "excitation/im": force.imag,
        "excitation/mag": np.abs(force),
        "excitation/phase": np.angle(force),
        "excitation/impulse_response_fun/f": ((force * widths) @ waves).real / np.pi,
    }


def _properties(
    body: Body, hydro: Hydro, slots: Slots, rows: range, rho: float
) -> tuple[dict[str, Any], list[str]]:
    """The body's properties, and notes on those that the data do not give."""
    centre, notes = body.origin or body.centre_of_gravity or (0.0, 0.0, 0.0), []
    if body.origin is None:
        notes.append(f"the data do not say where rotations are about; check cg = {centre}")
    elif body.centre_of_gravity and not np.allclose(
        body.origin, body.centre_of_gravity, atol=1e-3 * np.cbrt(body.volume or 0)
    ):
        notes.append(f"rotations are about {centre}, not the centre of gravity; cg is set to that point")
    zero = np.zeros((len(hydro.dofs),) * 2)
    mass, damping = (
        slots.spread(zero if matrix is None else matrix, 0, 1)
        for matrix in (hydro.mass, hydro.linear_damping)
    )
    volume = body.volume or np.diag(mass)[rows[:3]].max() / rho
    if body.volume is None:
        stand_in = (
            f"check disp_vol = {volume:.6g}, from the mass" if volume else "nor a mass, so disp_vol is 0"
        )
        notes.append(f"the data give no displaced volume; {stand_in}")
    if body.centre_of_buoyancy is None:
        notes.append("the data give no centre of buoyancy; cb is set to cg")
    properties = {
        "name": body.name,
        "cg": centre,
        "cb": body.centre_of_buoyancy or centre,
        "disp_vol": volume,
    }
    properties |= {"dof": len(rows), "dof_start": rows.start + 1, "dof_end": rows.stop}
    if len(rows) > 6:
        # WEC-Sim indexes both axes by the DOFs' numbers among all bodies. The structure's stiffness is
        # already within the restoring matrix.
        own = slice(rows.stop)
        properties |= {"mass": mass[own], "damping": damping[own], "stiffness": np.zeros_like(mass[own])}
        if hydro.mass is None:
            notes.append("the data give no mass for the generalised modes")
    return properties, notes


def _state_space(
    entries: dict[tuple[int, int], Entry], rows: range, size: int, order: int, rho: float, time: Array
) -> dict[str, Array]:
    shape = (len(rows), size)
    a, b, c = (np.zeros((*shape, *tail)) for tail in ((order, order), (order, 1), (1, order)))
    orders, kernel = np.zeros(shape), np.zeros((*shape, time.size))
    for row, j in np.ndindex(shape):
        # WEC-Sim sizes its matrices by the entries that it meets, so these must not be empty.
        needed = j == rows[row] or (row, j) in ((0, 0), (len(rows) - 1, size - 1))
        if entry := entries.get((rows[row], j), _INERT if needed else None):
            n = orders[row, j] = entry.b.size
            a[row, j, :n, :n], b[row, j, :n, 0], c[row, j, 0, :n] = entry.a, entry.b, entry.c / rho
            kernel[row, j] = entry.kernel(time[1], time.size) / rho
    models = {"A/all": a, "B/all": b, "C/all": c, "D/all": np.zeros(shape), "it": orders}
    return {f"{_MODELS}/{name}": values for name, values in models.items()} | {
        "hydro_coeffs/radiation_damping/impulse_response_fun/K": kernel
    }


def _copy_drift(source: Path, file: Any) -> None:
    """What else the user's own BEMIO file offers WEC-Sim, where it still fits."""
    with h5py.File(source, "r") as original:
        for axis in ("simulation_parameters/w", "simulation_parameters/wave_dir"):
            before, now = np.ravel(original.get(axis, [])), file[axis][:, 0]
            if before.shape != now.shape or not np.allclose(before, now, rtol=0, atol=1e-4):
                return
        theirs, ours = body_groups(original), body_groups(file)
        for old, new in zip(theirs, ours, strict=True) if len(theirs) == len(ours) else ():
            if "mean_drift" in old["hydro_coeffs"]:
                old.copy("hydro_coeffs/mean_drift", new["hydro_coeffs"])


def read(path: Path, hydro: Hydro | None, beside: Path | None = None) -> RadiationModel:
    """The model as WEC-Sim would run it: without D, and with the file's own `inf_freq`."""
    with h5py.File(path, "r") as file:
        check_version(file.attrs.get(_STAMP, FORMAT_AT_REST), path, FORMAT_AT_REST)
        if _STAMP in file.attrs:
            _check_headings(file, beside or path)
        groups = body_groups(file)
        if not groups or any(_MODELS not in group for group in groups):
            raise InputError(
                "holds no state-space model", "Give a file made with BEMIO's radiationIRFSS.", path
            )
        rho = (hydro and hydro.rho) or float(word(file, "simulation_parameters/rho") or 0)
        if not rho:
            raise InputError("gives no density", "Give the data too, with their rho.", path)
        limit = rho * np.concatenate([array(group, "hydro_coeffs/added_mass/inf_freq") for group in groups])
        entries, counts = {}, list[int]()
        for group in groups:
            a, b, c, orders = (
                array(group, f"{_MODELS}/{name}") for name in ("A/all", "B/all", "C/all", "it")
            )
            for (i, j), order in np.ndenumerate(orders.reshape(a.shape[:2]).astype(int)):
                entry = Entry(a[i, j, :order, :order], b[i, j].ravel()[:order], rho * c[i, j].ravel()[:order])
                if entry.b.any() and entry.c.any():
                    entries[sum(counts) + i, j] = entry
            counts.append(len(a))
        if is_transposed(file):
            limit, entries = limit.T, {(j, i): entry for (i, j), entry in entries.items()}
    dofs = hydro.dofs if hydro else tuple(all_dofs(numbered_bodies(counts)))
    slots = Slots.of(dofs)
    if len(slots.counts) != len(counts) or any(
        n > max(m, 6) for n, m in zip(slots.counts, counts, strict=True)
    ):
        raise InputError(
            f"has bodies with {counts} DOFs, unlike the data", "Give the data it was made from.", path
        )
    # The data may leave out a body's generalised modes.
    index = (
        slots.index
        + np.repeat(np.cumsum([0, *counts[:-1]]) - np.cumsum([0, *slots.counts[:-1]]), slots.counts)[
            slots.index
        ]
    )
    place = {int(slot): k for k, slot in enumerate(index)}
    kept = {(place[i], place[j]): entry for (i, j), entry in entries.items() if i in place and j in place}
    limit = limit[np.ix_(index, index)]
    return RadiationModel(*join(kept, len(dofs)), np.zeros_like(limit), limit, dofs)
