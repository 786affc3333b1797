"""The tower mode error: how far the misfit could move the resonance of a flexible structure on the hull.

A floating turbine is no rigid body. Its tower has modes above the waves, and radiation gives them a part of
their damping. The seas hardly weigh those frequencies, and the hull's data do not say where the modes lie. So
each frequency w is checked as if a mode lay there:

    e^2 = max over w, i, j of  the mean near w of  |dZ_ij|^2 / (R_i R_j),    R_i = max(B_ii, 0.2 * 2 w m_i)

dZ is the misfit in B + iwA, and m_i the least added mass that a mode can meet when it moves DOF i. R_i stands
for the mode's whole damping. A tower has about 1% of critical damping of its own, and most of its mode's
inertia is at the top, some twenty times m_i. The mode's resonant response then changes by about e.

The tail of a sea also drives the mode, so an excitation model has a tower mode error too. With the spectrum S
of the shortest sea, a resonance at w adds G S(w) |X(w)|^2 to the mean square of the response to a force X,
where G = pi w / 4z for the damping ratio z. A misfit dX therefore changes that response by

    e^2 = max over w, i of  G mean(S |dX_i|^2) / (integral of S |X_i|^2 dw + G mean(S |X_i|^2)).

The denominator is no less than 0.03^2 times the mean square of X_i in any of the seas.
"""

import numpy as np

from radcore.accuracy.added_mass import SLIGHT_ADDED_MASS
from radcore.accuracy.response import Response, once_per_reference
from radcore.core.hydro import Array
from radcore.physics.scaling import inertia
from radcore.prepare.reference import Reference
from radcore.quality.damping_scale import diagonal

# The first modes of real towers lie from 1.4 to 3.5 rad/s. The band starts at the peak of the shortest sea,
# and ends at this frequency in rad/s; or for a model in a tank, at this multiple of that peak.
_HIGHEST, _HIGHEST_OVER_PEAK = 4.0, 3.0
# The mean is taken within this factor of w. A hull's own narrow peaks then need not be met one by one.
_NEAR = 1.5
# The 0.2 of the equation. With it, the tower-base moments of published decks follow convolution to about the
# tolerance (benchmarks/openfast_runs.py).
_DAMPING_OVER_ADDED_MASS = 0.2
# z in the second equation.
_DAMPING_RATIO = 0.01
# A force is unresolved where, within the first factor of a frequency, straight lines miss it by the second.
_NEXT, _UNRESOLVED = 1.1, 0.1
# Short waves hardly reach a deep keel. A force counts as no smaller than this share of its largest in any of
# the seas, or the heave of a spar would have to be known to a millionth of its peak.
_SMALL_FORCE = 0.03


def tower_band(reference: Reference) -> Array:
    """Which frequencies may hold a tower's mode."""
    peak = 2 * np.pi / reference.peak_periods[0]
    return (reference.omega >= peak) & (reference.omega <= max(_HIGHEST, _HIGHEST_OVER_PEAK * peak))


@once_per_reference
def inverse_resistance(reference: Reference) -> Array:
    """1 / R in the equation, [omega, dof]. It is zero outside the band, and where the data do not count."""
    hydro, limit = reference.hydro, reference.added_mass_inf
    # The other DOFs may move along with DOF i, as a spar's pitch does with its surge. That makes it lighter.
    least = np.diag(SLIGHT_ADDED_MASS * inertia(hydro, limit))
    masses = 1 / np.maximum(np.diag(np.linalg.inv((limit + limit.T) / 2 + least)), 1e-300)
    resistance = np.maximum(
        diagonal(hydro.damping), 2 * _DAMPING_OVER_ADDED_MASS * reference.omega[:, None] * masses
    )
    return tower_band(reference)[:, None] * reference.trusted * reference.radiates / resistance


def _neighbours(omega: Array, factor: float = _NEAR) -> Array:
    """The weights [omega, omega] of the mean near each of these frequencies."""
    near = (np.abs(np.log(omega[:, None] / omega)) <= np.log(factor)) * np.gradient(omega)
    return near / near.sum(axis=1, keepdims=True)


def _squares(response: Response) -> Array:
    """|dZ_ij|^2 / (R_i R_j), [omega, force, motion]."""
    inverse = inverse_resistance(response.reference)
    return np.abs(response.misfit) ** 2 * inverse[:, :, None] * inverse[:, None, :]


def wave_force_weights(reference: Reference, force: Array) -> Array:
    """Weights [mode's omega, omega, dof] with which a force's squared misses add up to the second e^2.

    `force` [omega, dof] is the solver's, with zeros where it is not trusted.
    """
    band, omega, variance = tower_band(reference), reference.omega, reference.variances[0]
    resonance = np.zeros((band.sum(), len(omega)))
    resonance[:, band] = _neighbours(omega[band]) * (variance / np.gradient(omega))[band]
    resonance *= np.pi * omega[band, None] / (4 * _DAMPING_RATIO)
    squares = np.abs(force) ** 2
    least = _SMALL_FORCE**2 * (reference.variances @ squares).max(axis=0)
    responses = np.maximum((variance + resonance) @ squares, least)
    return resonance[:, :, None] * resolved_force(reference, force) / (responses[:, None, :] + 1e-100)


def resolved_force(reference: Reference, force: Array) -> Array:
    """Where the solver's frequencies are close enough to describe the force, [omega, dof].

    The phase of a short wave's force on a wide hull turns quickly with frequency. Above the first frequency
    at which a straight line between the samples is far off, the data do not say what the force is.
    """
    band, resolved = tower_band(reference), np.ones(force.shape, dtype=bool)
    line_misses = np.pad(np.abs(np.diff(force, 2, axis=0)) / 8, ((1, 1), (0, 0)), mode="edge")
    near = _neighbours(reference.omega[band], _NEXT)
    is_close = near @ line_misses[band] ** 2 <= _UNRESOLVED**2 * near @ np.abs(force[band]) ** 2
    resolved[band] = np.logical_and.accumulate(is_close)
    return resolved


def applies(reference: Reference) -> bool:
    return (
        reference.flexible and tower_band(reference).sum() > 1 and bool(inverse_resistance(reference).any())
    )


def value(response: Response) -> float:
    band = tower_band(response.reference)
    means = np.tensordot(_neighbours(response.reference.omega[band]), _squares(response)[band], 1)
    return float(np.sqrt(means.max()))


def shares(response: Response) -> Array:
    return _squares(response).max(axis=2)
