"""Cummins' equation stepped in time.

The linear part is integrated exactly. Forces that depend on the motion in other ways (drag, a callback, a
convolution) are extrapolated from their last three values, so each is evaluated once a step, in order.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radcore.core.errors import FitError
from radcore.core.hydro import Array
from radcore.core.model import RadiationModel
from radcore.core.vessel import Mechanics, state_space
from radcore.simulate import recurrence

_STEPS_PER_CHECK = 256


@dataclass(frozen=True, eq=False)
class Response:
    """Each is [time, dof]; `feedback` is the force that was evaluated step by step, less the memory."""

    position: Array
    velocity: Array
    acceleration: Array
    feedback: Array


def integrate(
    vessel: Mechanics,
    model: RadiationModel,
    step: float,
    excitation: Array,
    start: Array,
    memory: Callable[[Array], Array] | None = None,
    feedback: Callable[[float, Array, Array], Array] | None = None,
) -> Response:
    """From rest at the position `start`. `memory` maps each velocity in turn to a force that resists it."""
    system, forcing, _, _ = state_space(vessel, model)
    d = len(start)
    flow, known, guessed = recurrence.discretise(system, forcing, step, recurrence.AHEAD, recurrence.BEHIND)
    output = np.vstack([np.eye(2 * d, len(system)), system[d : 2 * d]])
    state, inputs = np.r_[start, np.zeros(len(system) - d)], recurrence.windows(excitation)
    total, applied = np.zeros((2, len(excitation), d))
    with np.errstate(over="ignore", invalid="ignore"):
        if memory is None and feedback is None:
            motion = recurrence.run(flow, known, output, inputs, state)
        else:
            update = np.hstack([flow, guessed, known])
            motion = _loop(update, output, inputs, state, step, memory, feedback, total, applied)
    if not (finite := np.isfinite(motion).all(axis=1)).all():
        cause = f"the motion overflowed at {step * finite.argmin():g} s"
        raise FitError(f"{cause}: the system is unstable, or the step too long for the drag or callback")
    position, velocity, unforced = np.split(motion, 3, axis=1)
    return Response(position, velocity, unforced + (excitation + total) @ forcing[d : 2 * d].T, applied)


def stepped_memory(model: RadiationModel, step: float) -> Callable[[Array], Array]:
    """C x of a model too large to join the vessel's matrix, for one velocity after another."""
    a, b, c = model.sparse_abc
    flow, gain = recurrence.discretise(a, b, step, recurrence.AHEAD)
    state, recent = np.zeros(model.states), np.zeros((3, b.shape[1]))

    def memory(velocity: Array) -> Array:
        recent[:2], recent[2] = recent[1:], velocity
        state[:] = flow @ state + gain @ recent.ravel()
        return c @ state

    return memory


def _loop(
    update: Array,
    output: Array,
    inputs: Array,
    state: Array,
    step: float,
    memory: Callable[[Array], Array] | None,
    feedback: Callable[[float, Array, Array], Array] | None,
    total: Array,
    applied: Array,
) -> Array:
    """Fills in `total` and `applied`, and returns the outputs. One matrix product advances everything."""
    (count, d), n = total.shape, len(state)
    shift = np.eye(2 * d, update.shape[1], k=n + d)
    update = np.vstack([update, shift, output @ update])
    work, result = np.r_[state, np.zeros(6 * d)], np.full((count, 3 * d), np.nan)
    result[0] = output @ state
    carried, newest, waves = work[: n + 2 * d], work[n + 2 * d : n + 3 * d], work[n + 3 * d :]
    positions, velocities = result[:, :d], result[:, d : 2 * d]
    for k in range(count):
        force: Array | float = 0.0
        if feedback is not None:
            force = applied[k] = feedback(k * step, positions[k], velocities[k])
        newest[:] = total[k] = force if memory is None else force - memory(velocities[k])
        if k == 0:
            carried[n:] = np.tile(newest, 2)
        if k + 1 == count or (k % _STEPS_PER_CHECK == 0 and not np.isfinite(work).all()):
            break
        waves[:] = inputs[k]
        advanced = update.dot(work)
        carried[:], result[k + 1] = advanced[: n + 2 * d], advanced[n + 2 * d :]
    return result
