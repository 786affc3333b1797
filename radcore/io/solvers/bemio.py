"""BEMIO's .h5 file, as WEC-Sim loads it. Divided by rho, rho w or rho g; exp(+iwt)."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array, Body, WaveResponse
from radcore.io.files.limits import check_shape, check_values
from radcore.io.files.netcdf import HDF5
from radcore.io.solvers.impulse import memory_at, note_if_alive
from radcore.io.solvers.raw import ReadOptions, SolverData, all_dofs, block_diagonal, numbered_bodies, point

_KERNEL = "radiation_damping/impulse_response_fun"
# A run with generalised modes has these, in SI. Each body's group holds its own rows.
_EXTERNAL = ("properties/mass", "properties/damping", "properties/stiffness")


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(HDF5):
        return False
    import h5py

    with h5py.File(path, "r") as file:
        return "simulation_parameters" in file


def body_groups(file: Any) -> list[Any]:
    names = sorted((name for name in file if re.fullmatch(r"body\d+", name)), key=lambda name: int(name[4:]))
    return [file[name] for name in names]


def array(group: Any, name: str) -> Array:
    if name not in group:
        raise InputError(
            "is missing", "Write the file again with BEMIO.", group.file.filename, f"{group.name}/{name}"
        )
    check_values(group[name].size, group.file.filename, name)
    return np.asarray(group[name][()], dtype=float)


def word(group: Any, name: str) -> str:
    """A dataset as text, whether it holds text or a number; empty if there is none."""
    if name not in group or group[name].size == 0:
        return ""
    value = np.ravel(group[name][()])[0]
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def is_transposed(file: Any) -> bool:
    """BEMIO keeps Nemoh's matrices as Nemoh lists them, motion first."""
    return word(file, "bem_data/code").upper() == "NEMOH"


def read(path: Path, options: ReadOptions) -> SolverData:
    import h5py

    with h5py.File(path, "r") as file:
        return _convert(file, options, path)


def _convert(file: Any, options: ReadOptions, path: Path) -> SolverData:
    run, groups = file["simulation_parameters"], body_groups(file)
    if not groups:
        raise InputError("has no body groups", "Write the file again with BEMIO.", path)
    omega = array(run, "w").ravel()
    stored = {name: float(word(run, name) or 0) or None for name in ("rho", "g")}
    rho, g = options.scales(**stored)
    scaled = word(run, "scaled").lower() in ("true", "1", "1.0")
    density, weight = (1.0, 1.0) if scaled else (rho, rho * g)

    def stacked(name: str) -> Array:
        return np.concatenate([array(group, f"hydro_coeffs/{name}") for group in groups])

    def has(name: str) -> bool:
        return all(f"hydro_coeffs/{name}" in group for group in groups)

    sampled = has("added_mass/all") and has("radiation_damping/all")
    kernel_only = not sampled and has(f"{_KERNEL}/K") and has("added_mass/inf_freq")
    counts = [
        len(array(group, "hydro_coeffs/added_mass/" + ("inf_freq" if kernel_only else "all")))
        for group in groups
    ]
    size = sum(counts)
    check_shape(omega.size, size, path)
    axes = (2, 1, 0) if is_transposed(file) else (2, 0, 1)
    limit = stacked("added_mass/inf_freq").reshape(size, size, 1) if has("added_mass/inf_freq") else None
    if kernel_only and limit is not None:
        t = array(groups[0], f"hydro_coeffs/{_KERNEL}/t").ravel()
        kernels = stacked(f"{_KERNEL}/K").reshape(size, size, t.size).transpose(axes)
        options.notes.append(
            "has a radiation kernel only, from which the added mass and damping were computed"
        )
        note_if_alive(t, kernels, options)
        memory = memory_at(omega, t, kernels)
        added_mass, damping = limit.transpose(axes) + memory.imag / omega[:, None, None], memory.real
    else:
        added_mass, damping = stacked("added_mass/all"), stacked("radiation_damping/all")
        if not added_mass.shape == damping.shape == (size, size, omega.size):
            cause = f"the added mass has shape {added_mass.shape}, not {(size, size, omega.size)}"
            raise InputError(cause, "Write the file again with BEMIO, with every body.", path)
        added_mass = added_mass.transpose(axes)
        damping = damping.transpose(axes) * (1.0 if scaled else omega[:, None, None])
    if any("hydro_coeffs/mean_drift" in group for group in groups):
        options.unused.append("hydro_coeffs/mean_drift")
    mass, external_damping, springs = (_external(groups, name, counts, options) for name in _EXTERNAL)
    stiffness = None
    if has("linear_restoring_stiffness"):
        blocks = [array(group, "hydro_coeffs/linear_restoring_stiffness") for group in groups]
        if all(block.size == count**2 for block, count in zip(blocks, counts, strict=True)):
            stiffness = block_diagonal(
                [b.reshape(count, count) for b, count in zip(blocks, counts, strict=True)]
            )
        elif all(block.size == count * size for block, count in zip(blocks, counts, strict=True)):
            stiffness = np.concatenate([block.reshape(-1, size) for block in blocks])
        else:
            options.notes.append("left out the stiffness, whose shape does not match the DOFs")
    force = stacked("excitation/re") + 1j * stacked("excitation/im") if has("excitation/re") else None
    polar = force is None and has("excitation/mag") and has("excitation/phase")
    if polar:
        force = stacked("excitation/mag") * np.exp(1j * stacked("excitation/phase"))
    excitation = None
    if force is not None:
        values = weight * force.reshape(size, -1, omega.size).transpose(2, 1, 0)
        excitation = WaveResponse(omega, np.radians(array(run, "wave_dir").ravel()), values)
        if polar and kernel_only:
            excitation = _with_positive_time(excitation, options)
    bodies = [_described(*pair) for pair in zip(numbered_bodies(counts), groups, strict=True)]
    depth = word(run, "water_depth").lower()
    return SolverData(
        dofs=all_dofs(bodies),
        omega=omega,
        added_mass=density * added_mass,
        damping=density * damping,
        added_mass_inf=density * limit.transpose(axes)[0] if limit is not None and limit.any() else None,
        stiffness=None if stiffness is None else weight * stiffness,
        mass=mass,
        linear_damping=external_damping,
        external_stiffness=springs,
        weight_in_stiffness=True,
        excitation=excitation,
        rho=rho,
        g=g,
        water_depth=(np.inf if "inf" in depth or float(depth) <= 0 else float(depth)) if depth else None,
        bodies=bodies,
    )


def _external(groups: list[Any], name: str, counts: list[int], options: ReadOptions) -> Array | None:
    rows, size = [array(group, name) for group in groups if name in group], sum(counts)
    if [block.size for block in rows] != [count * size for count in counts]:
        options.unused += [name] * bool(rows)
        return None
    matrix = np.concatenate([block.reshape(-1, size) for block in rows])
    return matrix if matrix.any() else None


def _with_positive_time(forces: WaveResponse, options: ReadOptions) -> WaveResponse:
    """Kernel-only files are not BEMIO's own, and those seen have exp(-iwt).

    In exp(+iwt) the horizontal force of a long wave leads its crest by 90 degrees, which settles it.
    """
    longest, heading = forces.values[forces.wave_omega.argmin(), 0], forces.headings[0]
    along = longest[0] * np.cos(heading) + longest[1] * np.sin(heading) if longest.size > 1 else 0j
    if along.imag > abs(along.real):
        return forces
    options.notes.append("took the phases of the excitation for exp(-iwt), and conjugated it")
    return replace(forces, values=forces.values.conj())


def _described(body: Body, group: Any) -> Body:
    gravity, buoyancy = (
        point(array(group, name)) if name in group else None for name in ("properties/cg", "properties/cb")
    )
    return replace(
        body,
        name=word(group, "properties/name") or body.name,
        centre_of_gravity=gravity,
        centre_of_buoyancy=buoyancy,
        volume=float(word(group, "properties/disp_vol") or 0) or None,
        origin=gravity,
    )
