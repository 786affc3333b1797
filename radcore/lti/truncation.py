"""Square-root balanced truncation (Moore, 1981; theory, equation 19), for any pair of gramians."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, sparse

from radcore.core.errors import FitError
from radcore.core.hydro import Array
from radcore.core.threads import in_parallel, pieces, product
from radcore.lti.system import System
from radcore.lti.vector_fit import ridged_cholesky

# A state whose value is below this share of the first is round-off.
_RANK = 1e-10
# The largest products of two factors that get a full singular value decomposition, and that are formed.
_FULL_SVD, _FORMED = 1500, 3500
_OVERSAMPLING = 40
_POWER_STEPS = 3
_COLUMNS_AT_ONCE = 64
# A thread takes at least this many columns of a triangular product.
_COLUMNS_PER_PIECE = 200
# Gram matrices are in single precision if their Cholesky factor's diagonal spans less than this factor.
_SINGLE_CONDITION = 100

# A matrix that is known by its product with a block of columns.
Product = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Balanced:
    """The leading states of a balanced realisation. One balancing serves every order up to its own.

    Attributes
    ----------
    values
        The diagonal of both gramians, descending: for Lyapunov's, the Hankel singular values.
    rest
        A bound on the sum of the values that were not computed; infinite if none is known.
    """

    system: System
    values: Array
    rest: float = 0.0

    def truncate(self, order: int) -> System:
        full = self.system
        return System(full.a[:order, :order], full.b[:order], full.c[:, :order], full.d)

    def error_bound(self, order: int) -> float:
        """Twice the sum of the dropped values: for Lyapunov's gramians, a bound on the H-infinity error."""
        return 2 * (float(self.values[min(order, self.system.states) :].sum()) + self.rest)


def balance(system: System, controllability: Any, observability: Any, order: int) -> Balanced:
    """Balance two gramians, given as factors R and L of P = R R' and Q = L L', and keep `order` states.

    With L'R = U S V', the states are projected by S^-1/2 U'L' and R V S^-1/2 (theory, equation 19).
    """
    if min(controllability.shape[1], observability.shape[1]) == 0:
        raise FitError("the model has no response to reduce")
    left, values, right, rest = _svd(controllability, observability, order)
    if not values[0] > 0:
        raise FitError("the model has no response to reduce")
    kept = min(order, int(np.sum(values > _RANK * values[0])))
    left, right = (part[:, :kept] / np.sqrt(values[:kept]) for part in (left, right.T))
    b, c = (part.toarray() if sparse.issparse(part) else part for part in (system.b, system.c.T))

    def between_factors(vectors: Array) -> Array:
        return _sliced(lambda part: observability.T @ (system.a @ (controllability @ part)), vectors)

    matrices = _projected(between_factors, observability.T @ b, (controllability.T @ c).T, left, right)
    return Balanced(System(*matrices, system.d), values, rest)


def balance_reciprocal(system: System, hankel: Array | Product, order: int) -> Balanced:
    """`balance` where P = I and Q = H^2 for a symmetric H, given as a matrix or as its product.

    The singular vectors are then H's eigenvectors. The result differs from the balanced form only in the
    scale of each state.
    """
    if callable(hankel):
        values, vectors = _leading_vectors(hankel, system.states, order)
    else:
        values, vectors = linalg.eigh(hankel, driver="evd")
        kept = np.argsort(-np.abs(values), kind="stable")[:order]
        values, vectors = np.abs(values[kept]), vectors[:, kept]
    b, c = (part.astype(vectors.dtype) for part in (system.b, system.c))
    a, b, c = (part.astype(float) for part in _projected(system.a.dot, b, c, vectors, vectors))
    return Balanced(System(a, b, c, system.d), values.astype(float), np.inf)


def _leading_vectors(times: Product, size: int, order: int) -> tuple[Array, Array]:
    """The leading singular values and vectors of a symmetric matrix (Halko et al., 2011, algorithm 5.1).

    Both decompositions go through Gram matrices, so that nearly all the work is in products that threads can
    share. That squares the condition number, which single precision bears only if the values fall slowly.
    """
    shape = size, min(size, subspace_width(order))
    span = times(_orthonormal(times(np.random.default_rng(0).random(shape, np.float32) - 0.5)))
    squares, vectors = linalg.eigh(_gram(span), lower=False, driver="evd", overwrite_a=True)
    values = np.sqrt(np.maximum(squares[::-1][:order], _RANK**2 * squares[-1]))
    return values, product(span, vectors[:, ::-1][:, :order] / values)


def _gram(columns: Array) -> Array:
    """The upper triangle of the columns' products with each other."""
    result = np.zeros_like(columns, shape=(columns.shape[1],) * 2)

    def fill(own: slice) -> None:
        result[own, own.start :] = columns[:, own].T @ columns[:, own.start :]

    in_parallel(fill, pieces(len(result), _COLUMNS_PER_PIECE))
    return result


def _orthonormal(columns: Array) -> Array:
    """Cholesky QR, of columns in single precision. The result is in double precision if they need it."""
    root, failed = linalg.lapack.spotrf(_gram(columns))
    if failed or root.diagonal().max() > _SINGLE_CONDITION * root.diagonal().min():
        root = ridged_cholesky(_gram(columns := columns.astype(float)).T).T
    inverse, result = linalg.get_lapack_funcs("trtri", [root])(root)[0], np.empty_like(columns)

    def fill(own: slice) -> None:
        np.matmul(columns[:, : own.stop], inverse[: own.stop, own], out=result[:, own])

    in_parallel(fill, pieces(len(root), _COLUMNS_PER_PIECE)[::-1])
    return result


def _projected(times_a: Product, b: Array, c: Array, left: Array, right: Array) -> tuple[Array, Array, Array]:
    return product(left.T, times_a(right)), product(left.T, b), product(right.T, c.T).T


def _sliced(times: Product, vectors: Array) -> Array:
    """A few columns at a time, because a basis over all the states of an array's model is huge."""
    parts = np.array_split(vectors, 1 + vectors.shape[1] // _COLUMNS_AT_ONCE, axis=1)
    return np.hstack([times(np.ascontiguousarray(part)) for part in parts])


def subspace_width(order: int) -> int:
    return order + order // 4 + _OVERSAMPLING


def leading_svd(
    times: Product, transpose_times: Product, columns: int, order: int
) -> tuple[Array, Array, Array]:
    """U, S and V' to `order`, from a matrix's products alone (Halko et al., 2011, algorithm 4.4)."""
    basis = np.random.default_rng(0).standard_normal((columns, min(columns, subspace_width(order))))
    for _ in range(_POWER_STEPS):
        # Between the two products it is enough that the columns stay independent, and LU is cheaper than QR.
        image = linalg.lu(times(basis), permute_l=True, overwrite_a=True, check_finite=False)[0]
        basis = linalg.qr(transpose_times(image), mode="economic", overwrite_a=True, check_finite=False)[0]
    left, values, right = linalg.svd(times(basis), full_matrices=False)
    return left, values, right @ basis.T


def _svd(controllability: Any, observability: Any, order: int) -> tuple[Array, Array, Array, float]:
    """Of L'R: whole, or the leading part and a bound on the sum of the remaining values."""
    size = min(controllability.shape[1], observability.shape[1])
    forth = partial(_sliced, lambda part: observability.T @ (controllability @ part))
    if size > _FORMED:
        back = partial(_sliced, lambda part: controllability.T @ (observability @ part))
        return *leading_svd(forth, back, controllability.shape[1], order), np.inf
    matrix = (
        observability.T @ controllability
        if isinstance(controllability, np.ndarray)
        else forth(np.eye(controllability.shape[1]))
    )
    if size <= max(_FULL_SVD, 2 * subspace_width(order)):
        left, values, right = linalg.svd(matrix, full_matrices=False)
        return left, values, right, 0.0
    left, values, right = leading_svd(matrix.dot, matrix.T.dot, matrix.shape[1], order)
    energy = max(0.0, float(np.vdot(matrix, matrix) - values @ values))
    return left, values, right, float(np.sqrt(size * energy))
