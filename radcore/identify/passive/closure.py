"""Make K(0) exactly zero, by small changes that keep the passive form (theory, equation 17).

In coordinates where the stored energy is x'x / 2, A = J - L'L / 2 with J skew, and C = B'. With B = A X,
K(0) = -X'A'X, which vanishes when L X = 0 and X'J X = 0. Projections meet those conditions for any factor,
but its modal form has then to be found anew. For thousands of states that is slow, so there Newton's method
first tries to meet them with the poles held.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from radcore.core.hydro import Array
from radcore.identify.passive.spectral import (
    ROUND_OFF,
    SLOW_MODAL_FORM,
    Factor,
    energy_form,
    factor_of,
    force_gains,
    real_system,
)

# A mode that loses no energy would sit on the imaginary axis, where P is undefined.
_LEAST_DECAY = 1e-9
# From a polished fit, Newton's method reaches round-off in three or four steps. It is given up after these.
_NEWTON_STEPS = 8
# It is also given up if it changes W by more than this share, as it may where K is nearly singular.
_MOST_CHANGE = 2e-3


def close(factor: Factor) -> Factor:
    """A factor near this one with W(0) = 0 and K(0) = 0, less any states that store no energy."""
    if factor.states > SLOW_MODAL_FORM and (closed := with_poles_held(factor)):
        return closed
    skew, b, ell = energy_form(factor)
    closed = factor_of(*_projected(skew, ell, np.linalg.solve(skew - ell.T @ ell / 2, b)))
    return replace(closed, poles=np.minimum(closed.poles.real, -_LEAST_DECAY) + 1j * closed.poles.imag)


def with_poles_held(factor: Factor) -> Factor | None:
    """The closure by Newton's method on b and l. None if that goes far, or if a state stores no energy.

    With x = b / pole, and the real and imaginary parts of the modes as rows, W(0) = -2 L'X and K(0) = -2 C'X.
    Each step is the least change of W that meets a condition to first order, with each mode counted alone.
    """
    poles, modes = factor.poles[:, None], len(factor.poles)
    first_ell, first_x = ell, x = _rows(factor.outputs.conj()), _rows(factor.inputs / poles)
    # A mode's squared norm is |l|^2 |b|^2 / decay. These are the inverse weights of its l and its x in that.
    ell_freedom, x_freedom = (
        np.tile(-poles.real / (np.linalg.norm(other, axis=1, keepdims=True) ** 2 + 1e-100), (2, 1))
        for other in (factor.inputs, factor.outputs * poles)
    )
    for _ in range(_NEWTON_STEPS):
        x_directions, ell_directions = x_freedom * ell, ell_freedom * x
        multipliers = linalg.solve_sylvester(ell.T @ x_directions, x.T @ ell_directions, -ell.T @ x)
        ell, x = ell + ell_directions @ multipliers.T, x + x_directions @ multipliers
        change = np.sum((ell - first_ell) ** 2 / ell_freedom + (x - first_x) ** 2 / x_freedom)
        if not change <= _MOST_CHANGE**2 * np.sum(first_ell**2 / ell_freedom):
            return None
        closed = Factor(factor.poles, (x[:modes] + 1j * x[modes:]) * poles, ell[:modes] - 1j * ell[modes:])
        c = _rows(force_gains(closed.poles, closed.inputs, closed.outputs)[0].conj())
        if _are_orthogonal(ell, x) and _are_orthogonal(c, x):
            return closed if _all_store_energy(closed) else None
        # What is left of K(0) is skew. It is removed by a change of X that leaves L'X as it is.
        directions = (
            x_freedom * c - x_directions @ np.linalg.lstsq(ell.T @ x_directions, x_directions.T @ c)[0]
        )
        curvature = c.T @ directions
        x = x + directions @ linalg.solve_sylvester(curvature, curvature.T, (x.T @ c - c.T @ x) / 2)
    return None


def _are_orthogonal(left: Array, right: Array) -> bool:
    return bool(np.abs(left.T @ right).max() <= ROUND_OFF * (np.abs(left.T) @ np.abs(right)).max())


def _rows(values: Array) -> Array:
    return np.vstack([values.real, values.imag])


def _all_store_energy(factor: Factor) -> bool:
    """Whether P is positive definite by a margin over round-off, as a certificate needs."""
    storage = real_system(factor)[3]
    storage[np.diag_indices_from(storage)] *= 1 - len(storage) * ROUND_OFF
    return not linalg.lapack.dpotrf(storage, overwrite_a=True)[1]


def _projected(skew: Array, ell: Array, static: Array) -> tuple[Array, Array, Array]:
    """Each condition is met by moving the weaker of the two vectors that it joins."""
    left, losses, rows = np.linalg.svd(ell, full_matrices=False)
    columns, extents, right = np.linalg.svd(static, full_matrices=False)
    vectors = np.vstack([losses[:, None] * rows, (columns * extents).T])
    of_ell = np.arange(len(vectors)) < len(losses)
    spans = {True: np.zeros((0, len(skew))), False: np.zeros((0, len(skew)))}
    for k in np.argsort(-np.r_[losses / losses[0], extents / extents[0]], kind="stable"):
        vectors[k] = _outside(vectors[k], spans[not of_ell[k]])
        if not of_ell[k]:
            # Turn X towards X'J X = 0 where that is the smaller change; J takes up the rest.
            normals = _outside(spans[False] @ skew, spans[True])
            stiffness = normals @ normals.T + (vectors[k] @ vectors[k] + ROUND_OFF) * np.eye(len(normals))
            vectors[k] -= np.linalg.solve(stiffness, normals @ vectors[k]) @ normals
        new = _outside(vectors[k], spans[of_ell[k]])
        if np.linalg.norm(new) > ROUND_OFF * (losses[0] if of_ell[k] else extents[0]):
            spans[of_ell[k]] = np.vstack([spans[of_ell[k]], new / np.linalg.norm(new)])
    held = spans[False]
    ell, static = left @ vectors[of_ell], vectors[~of_ell].T @ right
    a = skew - held.T @ (held @ skew @ held.T) @ held - ell.T @ ell / 2
    return a, a @ static, ell


def _outside(vectors: Array, span: Array) -> Array:
    """The part orthogonal to the orthonormal rows of `span`; twice, to reach round-off."""
    for _ in range(2):
        vectors = vectors - (vectors @ span.T) @ span
    return vectors
