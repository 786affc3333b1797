"""Common poles for many responses by vector fitting, in an orthonormal rational basis.

See Gustavsen and Semlyen (1999). The responses times a weighting function sigma(s) are fitted with the
present poles, which is linear. The zeros of sigma are the next poles.
"""

from collections.abc import Callable

import numpy as np

from radcore.core.hydro import Array

# The factor by which a step's damping falls after a success. It rises by twice that after each failed trial.
_DAMPING_STEP, _TRIALS = 4.0, 4


def orthonormal_system(poles: Array) -> tuple[Array, Array]:
    """(A, b) with the given conjugate pairs as poles and A + A' = -b b': a cascade of all-pass sections."""
    b = np.zeros(2 * len(poles))
    b[::2] = 2 * np.sqrt(-poles.real)
    a = -np.tril(np.outer(b, b), -1) - np.diag(b**2 / 2)
    first = np.arange(0, len(b), 2)
    a[first, first + 1], a[first + 1, first] = -np.abs(poles), np.abs(poles)
    return a, b


def basis(poles: Array, omega: Array) -> Array:
    """(iw - A)^-1 b of `orthonormal_system`, as [omega, function]."""
    s = 1j * omega[:, None]
    denominator = (s - poles) * (s - poles.conj())
    passed = np.cumprod(denominator.conj() / denominator, axis=1) * denominator / denominator.conj()
    section = 2 * np.sqrt(-poles.real) * passed / denominator
    return np.stack([s * section, np.abs(poles) * section], axis=2).reshape(len(omega), -1)


def stacked(values: Array) -> Array:
    """Real parts above imaginary parts, for least squares with real unknowns."""
    return np.concatenate([values.real, values.imag])


def relocate(poles: Array, omega: Array, responses: Array, weight: Array, free_slope: bool = False) -> Array:
    """One step of vector fitting on `responses` [omega, response].

    With `free_slope` the poles do not depend on any term in s that the responses hold, such as a wrong A_inf.
    """
    root = np.sqrt(weight)[:, None]
    functions = basis(poles, omega)
    # sigma(s) times a term in s holds a constant too.
    polynomial = [1j * omega, np.ones(len(omega))] if free_slope else [1j * omega]
    span = np.linalg.qr(stacked(np.column_stack([functions, *polynomial]) * root))[0]
    terms = np.column_stack([functions, np.ones(len(omega))]) * root
    rows = stacked(responses[:, :, None] * terms[:, None, :]).reshape(len(span), -1)
    rows = (rows - span @ (span.T @ rows)).reshape(-1, terms.shape[1])
    normal = rows.T @ rows
    normal += 1e-14 * np.trace(normal) * np.eye(len(normal))
    # Relaxed: the mean real part of the weighting function is held at 1, not its value at infinity.
    solution = np.linalg.solve(normal, (terms.real * root).sum(axis=0))
    constant = np.copysign(max(abs(solution[-1]), 1e-6 * np.abs(solution).max()), solution[-1])
    return _zeros(poles, solution[:-1] / constant)


def descend(
    poles: Array,
    omega: Array,
    responses: Array,
    weights: Array,
    admissible: Callable[[Array], Array],
    damping: float,
) -> tuple[Array, float]:
    """One Levenberg-Marquardt step on the poles, with `weights` [omega, response]; and the next damping.

    Vector fitting settles near the least squares, but not on them. Here a fit G becomes G / sigma, whose
    change is -G (sigma - 1), and the residues are projected out (Golub and Pereyra, 1973).
    """
    root = np.sqrt(np.tile(weights.T, 2))[..., None]
    wanted = stacked(responses).T[..., None] * root

    def fitted(poles: Array) -> tuple[Array, Array, Array]:
        functions = basis(poles, omega)
        design = stacked(functions) * root
        normal = design.mT @ design
        normal += 1e-13 * normal.max(axis=(1, 2), keepdims=True) * np.eye(2 * len(poles))
        return functions, design, np.linalg.inv(normal) @ design.mT

    functions, design, solver = fitted(poles)
    miss, slopes = wanted - design @ (solver @ wanted), functions @ (solver @ wanted) * functions
    slopes = np.concatenate([slopes.real, slopes.imag], axis=1) * root
    slopes = (slopes - design @ (solver @ slopes)).reshape(-1, 2 * len(poles))
    curvature, pull, loss = slopes.T @ slopes, slopes.T @ miss.ravel(), np.vdot(miss, miss)
    for _ in range(_TRIALS):
        gains = -np.linalg.solve(curvature + (damping * loss + 1e-300) * np.eye(len(pull)), pull)
        moved = admissible(_zeros(poles, gains))
        _, design, solver = fitted(moved)
        if np.sum((wanted - design @ (solver @ wanted)) ** 2) < loss:
            return moved, damping / _DAMPING_STEP
        damping *= 2 * _DAMPING_STEP
    return poles, damping


def _zeros(poles: Array, gains: Array) -> Array:
    """The zeros of sigma = 1 + `basis` @ gains, as stable pairs."""
    a, b = orthonormal_system(poles)
    zeros = np.linalg.eigvals(a - np.outer(b, gains))
    # Real zeros are joined two by two into well-damped pairs.
    real = np.sort(np.abs(zeros[zeros.imag == 0].real))
    joined = np.sqrt(real[::2] * real[1::2]) * (-0.95 + 0.3j)
    upper = zeros[zeros.imag > 0]
    return np.r_[-np.abs(upper.real) + 1j * upper.imag, joined]
