"""The motions of floating bodies in waves or in free decay."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from radcore.core.errors import DataWarning, InputError
from radcore.core.excitation_model import ExcitationModel, check_speed, for_dofs
from radcore.core.hydro import Array, Hydro
from radcore.core.model import RadiationModel
from radcore.core.vessel import DENSE_STATES, Mechanics
from radcore.lti.course_stability import MODELS_FAULT, growth_under_way, hull_is_stable
from radcore.lti.stability import closed_loop
from radcore.prepare.problem import Problem, pair_matrices
from radcore.simulate import convolution
from radcore.simulate.integration import integrate, stepped_memory
from radcore.simulate.series import check_length, dataset
from radcore.simulate.wave_record import encounter_for, wave_record
from radcore.simulate.waves import (
    RegularWave,
    Waves,
    check_positive,
    typical_period,
)

if TYPE_CHECKING:
    from xarray import Dataset

_RAMP_PERIODS = 5
_Feedback = Callable[[float, Array, Array], Array]


def simulate_motions(
    hydro: Hydro,
    model: RadiationModel | None = None,
    waves: Waves | None = None,
    *,
    duration: float | None = None,
    step: float | None = None,
    ramp: float | None = None,
    initial_position: Any = None,
    stiffness: Any = None,
    damping: Any = None,
    drag: Any = None,
    force: Callable[[float, Array, Array], Any] | None = None,
    excitation: ExcitationModel | None = None,
) -> "Dataset":
    """Solve Cummins' equation from rest; SI units and radians.

    Values per DOF are a mapping by name, such as ``{"heave": 2e4}``, or a list over all DOFs.

    Parameters
    ----------
    hydro
        Gives the mass, hydrostatic stiffness, linear damping and excitation.
    model
        The radiation model; DOFs that it lacks are held fixed. None convolves with the kernel of `hydro`.
        With `model.at_speed(U)` the vessel is under way, and meets the waves at their encounter frequency.
    waves
        A `RegularWave`, a `Jonswap` sea, or None for still water.
    duration
        In s. Default: 40 regular waves, 200 peak periods of a sea, or ten times the kernel's duration.
    step
        Of the record, in s. One too long for the dynamics is subdivided. Default: from the data.
    ramp
        Seconds over which the waves rise. Default: five wave periods.
    initial_position
        Per DOF, for a free decay.
    stiffness, damping
        Linear moorings and power take-off, added to those of `hydro`: per DOF, or a matrix.
    drag
        Per DOF, c in the force -c |v| v.
    force
        ``force(time, position, velocity)`` returns a further force on each DOF. It is called once for
        each internal step, in order of time.
    excitation
        A model to give the wave force, in place of the data's own. It sets the waves' heading.

    Returns
    -------
    xarray.Dataset
        `elevation` over `time`; and over `time` and `dof`, `position`, `velocity`, `acceleration`,
        `excitation_force`, `radiation_force` and `applied_force` (from `stiffness` to `force`).

    Raises
    ------
    InputError
        If the data lack a mass, a stiffness, or the excitation for these waves and this speed.
    FitError
        If the motion overflows.

    Examples
    --------
    >>> heave = hydro.select(["heave"])
    >>> wave = radcore.RegularWave(height=2, period=20)
    >>> series = radcore.simulate_motions(heave, radcore.fit(heave), wave, damping={"heave": 1e5})
    >>> round(float(series.position[-1000:].max()), 1)  # it rides a long wave
    1.0
    """
    _check_types(hydro, model, waves, force)
    if model is not None and model.dofs != hydro.dofs:
        hydro = _for_model(hydro, model)
    d, problem, bare = len(hydro.dofs), Problem(hydro), Mechanics.of(hydro)
    springs, dampers = _per_dof(hydro, "stiffness", stiffness), _per_dof(hydro, "damping", damping)
    springs, dampers = (np.diag(value) if value.ndim == 1 else value for value in (springs, dampers))
    vessel = replace(bare, stiffness=bare.stiffness + springs, damping=bare.damping + dampers)
    start = _per_dof(hydro, "initial_position", initial_position, matrix=False)
    feedback = _feedback(_per_dof(hydro, "drag", drag, matrix=False), force)
    if excitation is not None:
        excitation = for_dofs(excitation, hydro.dofs)
        check_speed(excitation, model.speed if model else 0.0)
    met, frequency = None, 0.0
    if waves is not None:
        met = encounter_for(hydro, waves, model.speed if model else 0.0, excitation)
        frequency = float(np.abs(met.omega_of(np.array(2 * np.pi / typical_period(waves)))))
    if duration is None:
        periods = 40 if isinstance(waves, RegularWave) else 200
        duration = 10 * problem.duration if waves is None else periods * typical_period(waves)
    step, split, count = _steps(problem, vessel, frequency, duration, step)
    fine, steps = step / split, count * split
    if ramp is not None and ramp != 0:
        check_positive(ramp=ramp)
    if waves is None or met is None:
        elevation, wave_force = np.zeros(steps + 1), np.zeros((steps + 1, d))
    else:
        ramp = _RAMP_PERIODS * typical_period(waves) if ramp is None else ramp
        elevation, wave_force = wave_record(met, waves, fine, steps, ramp, excitation)

    linear, memory = _radiation(problem, model, fine)
    _warn_if_unstable(problem, vessel, linear, duration, complete=memory is None)
    response = integrate(vessel, linear, fine, wave_force, start, memory, feedback)
    q, v, a = response.position[::split], response.velocity[::split], response.acceleration[::split]
    applied = response.feedback[::split] - q @ springs.T - v @ dampers.T
    own = a @ bare.mass.T + v @ bare.damping.T + q @ bare.stiffness.T
    series = {
        "elevation": elevation[::split],
        "position": q,
        "velocity": v,
        "acceleration": a,
        "excitation_force": wave_force[::split],
        "radiation_force": own - wave_force[::split] - applied,
        "applied_force": applied,
    }
    return dataset(
        step * np.arange(count + 1),
        hydro.dofs,
        {name: np.ascontiguousarray(values) for name, values in series.items()},
        radiation="completed kernel" if model is None else "model",
        waves=repr(waves) if waves else "none",
        internal_step=fine,
        speed=model.speed if model else 0.0,
    )


def _radiation(
    problem: Problem, model: RadiationModel | None, step: float
) -> tuple[RadiationModel, Callable[[Array], Array] | None]:
    """The part that joins the vessel's matrices, and the part that is evaluated at each step."""
    if model is not None and model.states <= DENSE_STATES:
        return model, None
    dofs = problem.hydro.dofs
    none = np.zeros((0, 0)), np.zeros((0, len(dofs))), np.zeros((len(dofs), 0))
    if model is not None:
        constant = RadiationModel(
            *none, model.D, model.added_mass_inf, dofs, speed=model.speed, stiffness=model.stiffness
        )
        return constant, stepped_memory(model, step)
    taps = convolution.causal_taps(convolution.sampled_kernels(problem, step).k, step)
    memory = convolution.RunningConvolution(pair_matrices(problem, taps))
    return RadiationModel(*none, np.zeros((len(dofs),) * 2), problem.added_mass_inf, dofs), memory


def _steps(
    problem: Problem, vessel: Mechanics, frequency: float, duration: float, step: float | None
) -> tuple[float, int, int]:
    """The record's step, the internal steps in each, and how many it has. `frequency` is the waves'."""
    check_positive(duration=duration, **({} if step is None else {"step": step}))
    natural = np.sqrt(
        np.abs(np.linalg.eigvals(np.linalg.solve(vessel.mass + problem.added_mass_inf, vessel.stiffness)))
    )
    fastest = max(problem.bandwidth, natural.max(), frequency)
    longest = convolution.STEP_ANGLE / fastest
    if step is None:
        limit = min(longest, duration / 10)
        decade = 10.0 ** math.floor(math.log10(limit) - 1e-9)
        step = float(f"{max(n * decade for n in (1, 2, 2.5, 4, 5, 10) if n * decade <= limit):.3g}")
    if duration < 2 * step:
        raise InputError(
            f"{duration:g} s is under two steps", "Lengthen it or shorten the step.", place="duration"
        )
    check_length(duration / min(step, longest), len(vessel.mass))
    return step, math.ceil(step / longest), round(duration / step)


def _feedback(drag: Array, force: Callable[[float, Array, Array], Any] | None) -> _Feedback | None:
    if (drag < 0).any():
        raise InputError("is negative", "Give c >= 0 in the force -c |v| v.", place="drag")
    resist = -drag
    if force is None:
        return (lambda _, __, v: resist * v * np.abs(v)) if drag.any() else None

    def both(time: float, position: Array, velocity: Array) -> Array:
        result = force(time, position.copy(), velocity.copy())
        value = np.atleast_1d(result)
        if value.shape != drag.shape or value.dtype.kind not in "fiu":
            cause = f"returned {str(result)[:40]} at {time:g} s"
            raise InputError(cause, f"Return {drag.size} numbers, one for each DOF.", place="force")
        return value + resist * velocity * np.abs(velocity)

    return both


def _per_dof(hydro: Hydro, name: str, given: Any, matrix: bool = True) -> Array:
    d = len(hydro.dofs)
    remedy = f"Give values by DOF name, or a list of {d}" + (f", or a {d} by {d} matrix." if matrix else ".")
    value = np.zeros(d)
    try:
        if isinstance(given, Mapping):
            for dof, number in given.items():
                value[hydro.indices([str(dof)])] = float(number)
        elif given is not None:
            value = np.array(given, dtype=float, ndmin=1)
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.file, name) from None
    except (TypeError, ValueError):
        raise InputError("is not made of numbers", remedy, place=name) from None
    if value.shape != (d,) and not (matrix and value.shape == (d, d)):
        raise InputError(f"shape is {value.shape}", remedy, place=name)
    if not np.isfinite(value).all():
        raise InputError("holds NaN or infinity", remedy, place=name)
    return value


def _for_model(hydro: Hydro, model: RadiationModel) -> Hydro:
    if [dof for dof in hydro.dofs if dof in model.dofs] != list(model.dofs):
        cause = f"the model's DOFs ({', '.join(model.dofs[:6])}) are not among the data's, in their order"
        raise InputError(cause, "Use a model fitted to these data and DOFs.", hydro.source)
    held = [dof for dof in hydro.dofs if dof not in model.dofs]
    warnings.warn(f"held fixed, because the model lacks them: {', '.join(held)}", DataWarning, stacklevel=3)
    return hydro.select(model.dofs)


def _warn_if_unstable(
    problem: Problem, vessel: Mechanics, model: RadiationModel, duration: float, complete: bool
) -> None:
    springs = np.linalg.eigvals(np.linalg.solve(vessel.mass + problem.added_mass_inf, vessel.stiffness))
    if np.sqrt(max(0.0, -springs.real.min())) * duration > 1:
        text = (
            "the stiffness is negative in some direction, in which the motion grows; check it or add moorings"
        )
        warnings.warn(text, DataWarning, stacklevel=3)
    if complete and model.speed:
        if (growth := growth_under_way(vessel, model, problem.bandwidth)) * duration > 1:
            advice = (
                "If the Munk moment turns it off course, add stiffness and damping in yaw as an autopilot "
                "would, or leave out sway, roll and yaw"
            )
            if hull_is_stable(vessel, problem.hydro, model.speed, problem.bandwidth):
                advice = MODELS_FAULT
            text = f"at {model.speed:g} m/s a disturbance doubles in {np.log(2) / growth:.3g} s. {advice}"
            warnings.warn(f"the vessel is unstable: {text}", DataWarning, stacklevel=3)
    elif complete:
        loop = closed_loop(vessel, model, problem.bandwidth, passive=False)
        if loop.growth_rate is None or loop.growth_rate * duration > 1:
            text = "the vessel is unstable with this model, so the motion grows; use a passive model"
            warnings.warn(text, DataWarning, stacklevel=3)


def _check_types(hydro: Any, model: Any, waves: Any, force: Any) -> None:
    for name, valid, remedy in (
        ("hydro", isinstance(hydro, Hydro), "Give what radcore.read returns."),
        ("model", isinstance(model, RadiationModel | None), "Give what radcore.fit returns, or None."),
        ("waves", waves is None or isinstance(waves, Waves), "Give a RegularWave, a Jonswap or None."),
        ("force", force is None or callable(force), "Give a function of time, position and velocity."),
    ):
        if not valid:
            raise InputError("is of the wrong type", remedy, place=name)
