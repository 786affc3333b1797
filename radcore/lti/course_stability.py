"""Stability of a vessel under way, where a passive fluid memory no longer ensures it."""

import numpy as np

from radcore.core.hydro import Hydro
from radcore.core.model import RadiationModel
from radcore.core.strip_theory import coupling
from radcore.core.vessel import Mechanics, state_space

# Free DOFs give double poles at zero, which round-off splits by about its square root. So growth below this
# share of the waves' frequency, which is a doubling in a thousand periods, counts as none.
_NEUTRAL = 1e-4
MODELS_FAULT = (
    "The data's own added mass gives no such instability, so the cause is the model below their lowest "
    "frequency; fit a passive model, with a --band that starts a sample or two higher"
)


def growth_under_way(vessel: Mechanics, model: RadiationModel, frequency: float) -> float:
    """The largest real part of the whole vessel's poles in 1/s, or zero. `frequency` is the waves', in rad/s.

    Unlike `stability.closed_loop`, which judges the model, this keeps every negative stiffness.
    """
    growth = float(np.linalg.eigvals(state_space(vessel, model)[0]).real.max())
    return growth if growth > _NEUTRAL * frequency else 0.0


def hull_is_stable(vessel: Mechanics, hydro: Hydro, speed: float, frequency: float) -> bool:
    """Whether the vessel is stable with no fluid memory, and the data's added mass at their lowest frequency.

    The Munk moment rests on A(0), which a model can only extrapolate. If a vessel is unstable with the model
    but stable here, the cause is that extrapolation.
    """
    d, lever = len(hydro.dofs), coupling(hydro.dofs)
    added_mass = (hydro.added_mass[0] + hydro.added_mass[0].T) / 2
    constant = RadiationModel(
        np.zeros((0, 0)),
        np.zeros((0, d)),
        np.zeros((d, 0)),
        speed * (lever.T @ added_mass - added_mass @ lever),
        added_mass,
        hydro.dofs,
        speed=speed,
        stiffness=-(speed**2) * lever.T @ added_mass @ lever,
    )
    return growth_under_way(vessel, constant, frequency) == 0
