"""Make K(0) exactly zero, by small changes that keep the passive form (theory, equation 17).

In coordinates where the stored energy is x'x / 2, A = J - L'L / 2 with J skew, and C = B'. With B = A X,
K(0) = -X'A'X, which vanishes when L X = 0 and X'J X = 0.
"""

from dataclasses import replace

import numpy as np

from radcore.core.hydro import Array
from radcore.identify.passive.spectral import ROUND_OFF, Factor, energy_form, factor_of

# A mode that loses no energy would sit on the imaginary axis, where P is undefined.
_LEAST_DECAY = 1e-9


def close(factor: Factor) -> Factor:
    """A factor near this one with W(0) = 0 and K(0) = 0, less any states that store no energy."""
    skew, b, ell = energy_form(factor)
    closed = factor_of(*_projected(skew, ell, np.linalg.solve(skew - ell.T @ ell / 2, b)))
    return replace(closed, poles=np.minimum(closed.poles.real, -_LEAST_DECAY) + 1j * closed.poles.imag)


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
