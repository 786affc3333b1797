"""From a file's own units and phases to radcore's."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import RIGID_MODES, Array, WaveResponse, mode_of
from radcore.io.solvers.raw import SolverData, point
from radcore.io.solvers.units import UnitSystem

_MATRICES = ("added_mass_inf", "mass", "stiffness", "linear_damping", "external_stiffness")
_ROTATIONS = {mode.lower() for mode in RIGID_MODES[3:]}


def in_si(data: SolverData, units: UnitSystem) -> SolverData:
    """Each rotation brings one more power of the length. A generalised mode counts as a translation."""
    if units == UnitSystem():
        return data
    length = units.length
    arm = np.array([length if mode_of(dof).lower() in _ROTATIONS else 1.0 for dof in data.dofs])
    scale = units.mass * np.outer(arm, arm)

    def times(value: Any, factor: Any) -> Any:
        return None if value is None else value * factor

    def placed(centre: tuple[float, ...] | None) -> tuple[float, ...] | None:
        return None if centre is None else point(length * np.array(centre))

    bodies = [
        replace(
            body,
            centre_of_gravity=placed(body.centre_of_gravity),
            centre_of_buoyancy=placed(body.centre_of_buoyancy),
            origin=placed(body.origin),
            volume=times(body.volume, length**3),
        )
        for body in data.bodies
    ]
    under_way = [
        replace(run, speed=run.speed * length, added_mass=run.added_mass * scale, damping=run.damping * scale)
        for run in data.under_way
    ]
    data = replace(
        data,
        **{name: times(getattr(data, name), scale) for name in ("added_mass", "damping", *_MATRICES)},
        rho=times(data.rho, units.density),
        g=times(data.g, length),
        length=times(data.length, length),
        water_depth=times(data.water_depth, length),
        bodies=bodies,
        under_way=under_way,
    )
    return _with_responses(data, lambda force: force * units.mass * arm, lambda motion: motion / arm)


def phase_change(text: str) -> Callable[[Array], Array]:
    """What "conjugate", a signed angle in degrees, or both as in "conjugate-90", do to a complex response."""
    match = re.fullmatch(r"(conjugate)?([+-]?\d{1,3}(?:\.\d+)?)?", str(text).replace(" ", "").lower())
    if not match or not match[0]:
        remedy = "Give conjugate, an angle in degrees such as -90, or both, as in conjugate-90."
        raise InputError(f"excitation_phase is {text!r}", remedy)
    turn = np.exp(1j * np.radians(float(match[2] or 0)))
    return lambda values: (values.conj() if match[1] else values) * turn


def with_phases(data: SolverData, change: str) -> SolverData:
    """A file's motions follow the convention of its forces."""
    return _with_responses(data, phase_change(change), phase_change(change))


def _with_responses(
    data: SolverData, forces: Callable[[Array], Array], motions: Callable[[Array], Array]
) -> SolverData:
    def changed(table: WaveResponse | None, change: Callable[[Array], Array]) -> WaveResponse | None:
        return table and replace(table, values=change(table.values))

    def converted(run: Any) -> Any:
        return replace(
            run, excitation=changed(run.excitation, forces), solver_rao=changed(run.solver_rao, motions)
        )

    return replace(converted(data), under_way=[converted(run) for run in data.under_way])
