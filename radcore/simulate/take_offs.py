"""The strokes of a simulation's take-offs, and its mean powers."""

from typing import TYPE_CHECKING

import numpy as np

from radcore.core.hydro import Array
from radcore.core.machine import Machine
from radcore.simulate.integration import Response

if TYPE_CHECKING:
    from xarray import Dataset


def settled_weights(step: float, steps: int, ramp: float, period: float | None) -> Array | None:
    """[time]: the weights of a mean from the ramp's end on, over whole periods of a regular wave.

    None if the record is too short for one.
    """
    span = step * steps - ramp
    span = span if period is None else period * np.floor(span / period + 1e-9)
    if span < step:
        return None
    weights = np.clip(np.arange(-steps, 1) + span / step + 0.5, 0, 1)
    weights[-1] /= 2
    return weights / weights.sum()


def with_power(
    series: "Dataset", machine: Machine, response: Response, applied: Array, weights: Array | None, split: int
) -> "Dataset":
    """`response` is in the machine's coordinates, and `applied` the power that the applied forces draw.

    Both are at every internal step, of which the series has one in `split`.
    """

    def mean(values: Array) -> Array:
        return np.full(values.shape[1:], np.nan) if weights is None else weights @ values

    series.attrs["applied_power"] = float(mean(applied))
    losses = machine.bodies.linear_damping
    velocity = response.velocity @ machine.basis.T
    series.attrs["damping_power"] = (
        0.0 if losses is None else float(mean(np.sum(velocity @ losses * velocity, axis=1)))
    )
    if not machine.take_offs:
        return series
    position, velocity = response.position @ machine.strokes.T, response.velocity @ machine.strokes.T
    dampers, springs = machine.dampers @ machine.owners, machine.springs @ machine.owners
    over, turns = ("time", "stroke"), [joint.turns for joint in machine.take_offs] @ machine.owners > 0
    return series.assign(
        take_off_position=(over, position[::split], {"units": "m or rad"}),
        take_off_velocity=(over, velocity[::split], {"units": "m/s or rad/s"}),
        take_off_force=(over, -(dampers * velocity + springs * position)[::split], {"units": "N or N m"}),
        mean_power=("take_off", machine.owners @ mean(dampers * velocity**2), {"units": "W"}),
    ).assign_coords(
        stroke=list(machine.stroke_names),
        stroke_unit=("stroke", np.where(turns, "rad", "m").tolist()),
        take_off=[joint.name for joint in machine.take_offs],
    )
