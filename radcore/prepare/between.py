"""A solver's coefficients between the frequencies that it solved."""

import numpy as np
from scipy.interpolate import CubicSpline

from radcore.core.errors import InputError
from radcore.core.hydro import Array, Hydro
from radcore.physics.dispersion import elevation_at

_STANDARD_GRAVITY = 9.80665


def impedance_between(hydro: Hydro, omega: Array) -> Array:
    """B + iwA [omega, force, motion], by cubic splines through the damping and the added mass."""
    if np.array_equal(omega, hydro.omega):
        return hydro.impedance
    damping, added_mass = (CubicSpline(hydro.omega, own)(omega) for own in (hydro.damping, hydro.added_mass))
    return damping + 1j * omega[:, None, None] * added_mass


def excitation_between(hydro: Hydro, omega: Array) -> Array:
    """The wave force [omega, heading, dof] at other frequencies, by a cubic spline.

    Two known factors are taken out first: the incident wave's phase at each body, and the power of w with
    which the force starts. A free body's long-wave motion is that force over w^2, which magnifies any error.
    """
    if hydro.excitation is None:
        raise InputError(
            "the data have no wave excitation", "Run the solver's diffraction problem.", hydro.source
        )
    own, size = hydro.omega, np.maximum(np.abs(hydro.excitation[:2]), 1e-300)
    power = np.clip(np.rint(np.log(size[1] / size[0]) / np.log(own[1] / own[0])), 0, 2)
    before, after = (_incident_phase(hydro, at) * at[:, None, None] ** power for at in (own, omega))
    return CubicSpline(own, hydro.excitation / before)(omega) * after


def _incident_phase(hydro: Hydro, omega: Array) -> Array:
    """[omega, heading, dof]: the wave at each DOF's body. Across a farm it turns too fast for a spline."""
    headings = np.zeros(0) if hydro.headings is None else hydro.headings
    phase = np.ones((omega.size, headings.size, len(hydro.dofs)), dtype=complex)
    g, depth = hydro.g or _STANDARD_GRAVITY, hydro.water_depth or np.inf
    for body in hydro.bodies:
        x, y, _ = body.origin or body.centre_of_gravity or (0.0, 0.0, 0.0)
        phase[..., np.isin(hydro.dofs, body.dofs)] = elevation_at(x, y, omega, headings, g, depth)[..., None]
    return phase
