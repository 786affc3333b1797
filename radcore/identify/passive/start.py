"""First poles and gains for any order: a rich fit with common poles, truncated by weighted balancing.

Vector fitting gives a model with far more states than are wanted. Its states are then ordered by their
frequency-weighted Hankel singular values (Enns, 1984), so that any leading part is a good start for a fit of
that order. The errors of those leading parts are the forecast by which the search chooses orders.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from radcore.core.hydro import Array
from radcore.core.threads import in_parallel, pieces, product
from radcore.identify.passive.spectral import (
    ARRAY_BLOCK,
    SLOW_MODAL_FORM,
    Factor,
    admissible,
    factor_of,
    response,
)
from radcore.identify.passive.target import Target
from radcore.lti.rich_fit import MOST_PAIRS, Sampling
from radcore.lti.system import System
from radcore.lti.truncation import Balanced, balance_reciprocal
from radcore.lti.vector_fit import basis, orthonormal_system

# Hankel singular values rank a resonance by its height, and a narrow one may tower between two samples.
# So K(s + shift) is balanced, with a shift of this many frequency steps. Empirical, from the arrays.
# Other blocks are not shifted: there one narrow resonance may be most of the data, as a moonpool's is.
_SHIFT = 0.7
# No frequency counts for less than this in the balancing, or the truncation would be wild there.
_LEAST_WEIGHT = 0.03
# A Hankel matrix up to this order is formed and wholly diagonalised.
_DENSE_HANKEL = 400
# The rich fit of a large array has no more poles than give a Hankel matrix of this order, for the memory.
_LARGEST_HANKEL = 60_000
# It may have this many pairs of poles however few states are wanted.
_FEWEST_PAIRS = 5
# The rich fit needs no more poles once its error is this small. Growth takes a fit further.
_RICH_ERROR = 1.5e-3
# Nor does it once its error is below this share of the data and has stopped halving: the rest is noise.
_RICH_NOISE = 0.05
# The forecast is sampled at orders that rise by this factor.
_FORECAST_STEP = 1.4
# Where a modal form is slow, the forecast falls as this power of the singular values. On farms of 25 to 100
# buoys that power was from 0.6 to 0.75.
_ERROR_POWER = 2 / 3


@dataclass(frozen=True, eq=False)
class RichModel:
    """A block's K(s + shift) as a sum of matrices times orthonormal rational functions.

    Attributes
    ----------
    poles, gains
        One pole of each pair, and the matrices [function, force, motion].
    omega, weight
        The frequencies of the band, and their weights in the balancing.
    """

    poles: Array
    gains: Array
    shift: float
    omega: Array
    weight: Array

    @classmethod
    def of(cls, target: Target, states: int, floor: float = 0.0) -> "RichModel":
        """The fit of a target's reciprocal part. It has no more poles than a model of so many `states`
        could use, and does not follow the data within their `floor`.
        """
        target, d = target.anchored(), target.size
        memory = (target.memory + target.memory.transpose(1, 0, 2)).reshape(d * d, -1).T / 2
        allowed = partial(admissible, target)
        sampling = Sampling(target.omega, target.weight, target.band, allowed, not target.fix_added_mass)
        size = target.errors(target.misfit(0 * target.memory)).impedance
        ample = max(_RICH_ERROR * target.overstatement, floor) / (size + 1e-300)
        most_pairs = min(max(states // 2, _FEWEST_PAIRS), most_pairs_for(d))
        poles = sampling.common_poles(memory, ample, most_pairs, _RICH_NOISE)
        gains = sampling.gains(poles, memory).reshape(-1, d, d)
        inside, weight = target.omega[target.band], target.weight[target.band]
        shift = _SHIFT * float(np.median(np.diff(inside))) if d >= ARRAY_BLOCK else 0.0
        (a, b), (damped, damped_b) = orthonormal_system(poles), orthonormal_system(poles - shift)
        overlap = linalg.solve_sylvester(damped, a.T - shift * np.eye(len(a)), -np.outer(damped_b, b))
        # The inputs and the outputs each take the square root of the samples' weight.
        each_side = np.sqrt(weight / weight.mean()).clip(_LEAST_WEIGHT, 1)
        return cls(poles - shift, np.tensordot(overlap, gains, 1), shift, inside, each_side)

    @property
    def states(self) -> int:
        return self.gains.shape[0] * self.gains.shape[1]

    def balanced(self, states: int) -> Balanced:
        """The leading `states` of the model, by falling weighted Hankel singular value.

        The states are first scaled so that the weighted controllability gramian is I. As K is symmetric,
        the weighted Hankel operator is then a symmetric matrix, whose eigenvectors balance the model.
        """
        (a, b), (n, d), root = orthonormal_system(self.poles), self.gains.shape[:2], self._gramian_root
        a = linalg.solve_triangular(root, (a + self.shift * np.eye(n)) @ root, lower=True)
        b = linalg.solve_triangular(root, b, lower=True)

        def times_a(vectors: Array) -> Array:
            return product(a.astype(vectors.dtype), vectors.reshape(n, -1)).reshape(vectors.shape)

        flow = LinearOperator((n * d, n * d), times_a, matmat=times_a, dtype=float)
        outputs = np.tensordot(root.T, self.gains, 1).reshape(n * d, d).T
        system = System(flow, np.kron(b[:, None], np.eye(d)), outputs, np.zeros((d, d)))
        is_dense = n * d <= max(_DENSE_HANKEL, 2 * states)
        hankel = self._hankel_product()
        return balance_reciprocal(system, hankel(np.eye(n * d)) if is_dense else hankel, states)

    @cached_property
    def _quadrature(self) -> tuple[Array, Array, Array]:
        """Frequencies, the functions there [omega, function], and weights that integrate their products.

        The rule is exact. Its frequencies are those of the lossless system that has each pole twice.
        """
        a, b = orthonormal_system(np.tile(self.poles, 2))
        omega = np.linalg.eigvalsh(1j * (a + np.outer(b, b) / 2))[len(self.gains) :]
        functions = basis(self.poles, omega)
        return omega, functions, 1 / np.vecdot(functions, functions).real

    @cached_property
    def _gramian_root(self) -> Array:
        """R in R R' = (1 / 2 pi) int weight(w) f(iw) f(iw)^H dw, for the basis functions f."""
        omega, functions, weights = self._quadrature
        gramian = (
            functions.conj().T * (weights * np.interp(omega, self.omega, self.weight, right=_LEAST_WEIGHT))
        ) @ functions
        return np.linalg.cholesky(gramian.real)

    def _hankel_product(self) -> Callable[[Array], Array]:
        """The product with R'HR, where H = (1 / 2 pi) int f(-iw) K(iw) f(-iw)' dw is the Hankel operator."""
        (n, d), (_, functions, weights) = self.gains.shape[:2], self._quadrature
        memory = np.tensordot(functions, self.gains, 1) * weights[:, None, None]
        functions = functions.conj() @ self._gramian_root

        def times(block: Array) -> Array:
            # The vectors are real, so each product with the functions is one real product.
            forward = np.stack([functions.real, functions.imag]).astype(block.dtype)
            weighted, result = memory.astype(np.result_type(block, np.complex64)), np.empty_like(block)

            def fill(columns: slice) -> None:
                real, imaginary = forward @ block[:, columns].reshape(n, -1)
                values = (weighted @ (real + 1j * imaginary).reshape(n, d, -1)).reshape(n, -1)
                parts = np.concatenate([values.real, -values.imag])
                result[:, columns] = (forward.reshape(2 * n, n).T @ parts).reshape(n * d, -1)

            in_parallel(fill, pieces(block.shape[1], 100))
            return result

        return times


def most_pairs_for(size: int) -> int:
    """The most pairs of poles that the rich fit of a block with so many coordinates may have."""
    return max(MOST_PAIRS, _LARGEST_HANKEL // (2 * size))


def truncated(target: Target, balanced: System, order: int) -> Factor:
    """The leading states in modal form, with the output map in the place of the factor's."""
    # Single precision halves the time, and is enough for a start.
    a = balanced.a[:order, :order].astype(np.float32 if order > SLOW_MODAL_FORM else float)
    factor = factor_of(a, balanced.b[:order], balanced.c[:, :order])
    # Weights on both sides do not keep a truncation stable, so growing modes are reflected.
    return replace(factor, poles=admissible(target, 1j * factor.poles.imag - np.abs(factor.poles.real)))


def sized(target: Target, factor: Factor) -> Factor:
    """A model's own modes as a factor, scaled to the size of the damping. For one resonance that is exact."""
    damping, wanted = factor.memory(target.omega[target.band]).real, target.memory[..., target.band].real
    gain = np.sqrt(abs(np.vdot(damping, wanted)) / (np.vdot(damping, damping) + 1e-300))
    return replace(factor, outputs=gain * factor.outputs)


def forecast(target: Target, balanced: Balanced) -> Array:
    """The error of the plain truncation at each order from 0, as an estimate that never rises."""
    target, orders, system = target.single(), [0], balanced.system
    errors = [target.errors(target.misfit(0 * target.memory)).impedance]
    while orders[-1] < system.states and (orders[-1] < 2 or errors[-1] > _RICH_ERROR):
        last, order = orders[-1], min(2 * int(_FORECAST_STEP * orders[-1] / 2) + 2, system.states)
        if last > SLOW_MODAL_FORM:
            error = errors[-1] * (balanced.values[order - 1] / balanced.values[last - 1]) ** _ERROR_POWER
        else:
            part = truncated(target, system, order)
            values = response(part.poles, part.inputs, part.outputs, target.omega, np.float32)[0]
            error = target.errors(target.misfit(values)).impedance
        orders.append(order)
        errors.append(min(errors[-1], error))
    return np.exp(np.interp(np.arange(orders[-1] + 1), orders, np.log(np.add(errors, 1e-15))))


def states_for(balanced: Balanced, share: float) -> float:
    """The order at which the forecast would fall to this share of its end, at the rate of its second half."""
    states, values = balanced.system.states, balanced.values
    rate = _ERROR_POWER * np.log(values[states // 2] / values[-1]) / (states / 2)
    return states - float(np.log(share) / (rate + 1e-300))
