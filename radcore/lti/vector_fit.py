"""Common poles for many responses by vector fitting, in an orthonormal rational basis.

See Gustavsen and Semlyen (1999). The responses times a weighting function sigma(s) are fitted with the
present poles, which is linear. The zeros of sigma are the next poles.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from radcore.core.hydro import Array
from radcore.core.threads import product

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


def relocate(
    poles: Array, omega: Array, responses: Array, weight: Array, free_slope: bool = False, rough: bool = False
) -> Array:
    """One step of vector fitting on `responses` [omega, response].

    With `free_slope` the poles do not depend on any term in s that the responses hold, such as a wrong A_inf.
    With `rough` the projection is done on the normal equations. That takes under half the time, and loses
    accuracy only for fits that are closer than about 1e-6.
    """
    root = np.sqrt(weight)[:, None]
    functions = basis(poles, omega)
    # sigma(s) times a term in s holds a constant too.
    polynomial = [1j * omega, np.ones(len(omega))] if free_slope else [1j * omega]
    span = np.linalg.qr(stacked(np.column_stack([functions, *polynomial]) * root))[0]
    terms = np.column_stack([functions, np.ones(len(omega))]) * root
    if rough:
        normal = normal_matrices(terms, np.sum(np.abs(responses) ** 2, axis=1, keepdims=True))[0]
        for response in responses.T:
            within_span = span.T @ stacked(response[:, None] * terms)
            normal -= within_span.T @ within_span
    else:
        rows = stacked(responses[:, :, None] * terms[:, None, :]).reshape(len(span), -1)
        rows = (rows - product(span, product(span.T, rows))).reshape(-1, terms.shape[1])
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
    change is -G (sigma - 1), and the residues are projected out (Golub and Pereyra, 1973). With the basis F,
    the weights W and the normal matrix N = LL' of a response, its part of the curvature is therefore

        Re F^H W |G|^2 F - (L^-1 X)' (L^-1 X),    X = Re F^H W G F.
    """

    def fitted(poles: Array) -> tuple[Array, list[Array], Array, float]:
        functions = basis(poles, omega)
        factors = [ridged_cholesky(normal) for normal in normal_matrices(functions, weights)]
        right = (functions.conj().T @ (weights * responses)).real.T
        residues = np.array([lapack.dpotrs(*pair, lower=1)[0] for pair in zip(factors, right, strict=True)])
        fits = functions @ residues.T
        return functions, factors, fits, float(np.sum(weights * np.abs(responses - fits) ** 2))

    functions, factors, fits, loss = fitted(poles)
    design = stacked(functions)
    curvature = normal_matrices(functions, np.sum(weights * np.abs(fits) ** 2, axis=1, keepdims=True))[0]
    for factor, weighted_fit in zip(factors, (weights * fits).T, strict=True):
        cross = design.T @ stacked(weighted_fit[:, None] * functions)
        projected = blas.dtrsm(1.0, factor, cross, lower=1)
        curvature -= projected.T @ projected
    pull = (np.sum(weights * fits * (responses - fits).conj(), axis=1) @ functions).real
    for _ in range(_TRIALS):
        gains = -np.linalg.solve(curvature + (damping * loss + 1e-300) * np.eye(len(pull)), pull)
        trial = admissible(_zeros(poles, gains))
        if fitted(trial)[3] < loss:
            return trial, damping / _DAMPING_STEP
        damping *= 2 * _DAMPING_STEP
    return poles, damping


def normal_matrices(functions: Array, weights: Array) -> Array:
    """Re F^H W F for each column of `weights` [omega, response], as [response, function, function].

    The weight that all responses share at a sample is multiplied out once. Often few samples have more.
    """
    common = weights.min(axis=1)

    def normal(own: Array) -> Array:
        rows = stacked(functions[own > 0] * np.sqrt(own[own > 0, None]))
        return rows.T @ rows

    return normal(common) + np.array([normal(own - common) for own in weights.T])


def ridged_cholesky(normal: Array) -> Array:
    """The lower factor, with the least ridge that makes up for round-off."""
    ridge = 1e-13 * normal.max() + 1e-300
    while (result := lapack.dpotrf(normal + ridge * np.eye(len(normal)), lower=1))[1] and ridge < np.inf:
        ridge *= 100
    return result[0]


def paired(poles: Array) -> Array:
    """An even number of eigenvalues of a real matrix, as stable pairs. Each is given by its upper member."""
    # Real ones are joined two by two into well-damped pairs.
    real = np.sort(np.abs(poles[poles.imag == 0].real))
    joined = np.sqrt(real[::2] * real[1::2]) * (-0.95 + 0.3j)
    upper = poles[poles.imag > 0]
    return np.r_[-np.abs(upper.real) + 1j * upper.imag, joined]


def solve_normal(normal: Array, right: Array) -> Array:
    """The solution of one set of normal equations."""
    solution, failed = lapack.dposv(normal, right, lower=1)[1:]
    return np.linalg.solve(normal, right) if failed else solution


def _zeros(poles: Array, gains: Array) -> Array:
    """The zeros of sigma = 1 + `basis` @ gains, as stable pairs."""
    a, b = orthonormal_system(poles)
    return paired(np.linalg.eigvals(a - np.outer(b, gains)))
