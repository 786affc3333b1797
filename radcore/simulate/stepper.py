"""The RAO sweep's protocol, and the plain RK4 loop that defines its result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array
from radcore.core.model import RadiationModel
from radcore.core.vessel import Mechanics, state_space


@dataclass(frozen=True)
class Protocol:
    """One regular-wave run per frequency, from rest.

    The force rises as a half cosine over `ramp_periods`. The amplitude is the Fourier projection over
    the last `window_periods` of the `periods`, taken together with a linear trend because free DOFs drift.
    A `step` of None is 0.15 divided by the highest frequency.
    """

    step: float | None = None
    periods: int = 30
    ramp_periods: int = 10
    window_periods: int = 10

    def __post_init__(self) -> None:
        if self.step is not None and not 0 < self.step < np.inf:
            raise InputError(f"{self.step} is not a time step", "Give seconds above 0.", place="step")
        if self.ramp_periods < 0 or not 1 <= self.window_periods <= self.periods - self.ramp_periods:
            cause = f"{self.periods} periods do not hold the ramp and the projection window"
            remedy = "Make periods at least ramp_periods + window_periods, with a window of 1 or more."
            raise InputError(cause, remedy, place="periods")

    def step_for(self, omega: Array) -> float:
        return self.step or float(f"{0.15 / omega[-1]:.2g}")

    def counts(self, omega: Array, step: float) -> Array:
        """Steps in the ramp, in the wait after it and in the window, [3, omega]."""
        periods = [
            self.ramp_periods,
            self.periods - self.ramp_periods - self.window_periods,
            self.window_periods,
        ]
        return np.maximum(np.rint(np.outer(periods, 2 * np.pi / (omega * step))), [[0], [0], [4]]).astype(
            np.int64
        )


def rk4_step(slope: Callable[[float, Array], Array], time: float, state: Array, step: float) -> Array:
    first = slope(time, state)
    second = slope(time + step / 2, state + step / 2 * first)
    third = slope(time + step / 2, state + step / 2 * second)
    fourth = slope(time + step, state + step * third)
    return state + step / 6 * (first + 2 * second + 2 * third + fourth)


def stepped_amplitude(
    vessel: Mechanics, model: RadiationModel, omega: float, force: Array, protocol: Protocol, step: float
) -> Array:
    """Each DOF's amplitude at one frequency, by stepping through the whole run."""
    system, forcing, output, _ = state_space(vessel, model)
    ramp, wait, window = protocol.counts(np.array([omega]), step)[:, 0].tolist()
    drive = forcing @ force

    def slope(time: float, state: Array) -> Array:
        rise = (1 - np.cos(np.pi * time / (ramp * step))) / 2 if time < ramp * step else 1.0
        return system @ state + (rise * np.exp(1j * omega * time) * drive).real

    state, positions = np.zeros(len(system)), np.empty((ramp + wait + window, len(output)))
    for n in range(ramp + wait + window):
        positions[n] = state[: len(output)]
        state = rk4_step(slope, n * step, state, step)
    phase = omega * step * np.arange(window)
    basis = np.column_stack([np.cos(phase), np.sin(phase), np.ones(window), np.arange(window) / window])
    return np.hypot(*np.linalg.lstsq(basis, positions[-window:])[0][:2])
