"""Square-root balanced truncation (Tombs and Postlethwaite, 1987), for any pair of gramians."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from radcore.errors import FitError
from radcore.hydro import Array
from radcore.reduce.system import System

# A state whose value is below this share of the first is round-off.
_RANK = 1e-10
# The largest product of two factors that gets a full singular value decomposition.
_FULL_SVD = 1500
_OVERSAMPLING = 40
_POWER_STEPS = 3
_COLUMNS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Balanced:
    """The leading states of a balanced realisation. One balancing serves every order up to its own.

    Attributes
    ----------
    values
        The diagonal of both gramians, descending: for Lyapunov's, the Hankel singular values.
    rest
        A bound on the sum of the values that were not computed.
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


def balance(system: System, reach: Any, sight: Any, order: int) -> Balanced:
    """Balance the gramians `reach` `reach`' and `sight` `sight`', and keep at most `order` states."""
    product = sight.T @ reach
    product = product.toarray() if sparse.issparse(product) else product
    if not product.any():
        raise FitError("the model has no response to reduce")
    left, values, right, rest = _svd(product, order)
    kept = min(order, int(np.sum(values > _RANK * values[0])))
    left, right = (part[:, :kept] / np.sqrt(values[:kept]) for part in (left, right.T))
    # In slices, because the projection bases of an array's model would be the largest things in memory.
    parts = np.array_split(right, 1 + kept // _COLUMNS_AT_ONCE, axis=1)
    a = np.hstack([left.T @ (sight.T @ (system.a @ (reach @ part))) for part in parts])
    b, c = left.T @ (sight.T @ system.b), (system.c @ reach) @ right
    return Balanced(System(a, b, c, system.d), values, rest)


def subspace_width(order: int) -> int:
    return order + order // 4 + _OVERSAMPLING


def leading_svd(
    times: Callable[[Array], Array], transpose_times: Callable[[Array], Array], columns: int, order: int
) -> tuple[Array, Array, Array]:
    """U, S and V' to `order`, from a matrix's products, by subspace iteration (Halko et al., 2011)."""

    def orthonormal(vectors: Array) -> Array:
        return linalg.qr(vectors, mode="economic", overwrite_a=True, check_finite=False)[0]

    basis = np.random.default_rng(0).standard_normal((columns, min(columns, subspace_width(order))))
    for _ in range(_POWER_STEPS):
        basis = orthonormal(transpose_times(orthonormal(times(basis))))
    left, values, right = linalg.svd(times(basis), full_matrices=False)
    return left, values, right @ basis.T


def _svd(matrix: Array, order: int) -> tuple[Array, Array, Array, float]:
    """Whole, or the leading part and a bound on the sum of the remaining values."""
    if min(matrix.shape) <= max(_FULL_SVD, 2 * subspace_width(order)):
        left, values, right = linalg.svd(matrix, full_matrices=False)
        return left, values, right, 0.0
    left, values, right = leading_svd(matrix.dot, matrix.T.dot, matrix.shape[1], order)
    energy = max(0.0, float(np.vdot(matrix, matrix) - values @ values))
    return left, values, right, float(np.sqrt(min(matrix.shape) * energy))
