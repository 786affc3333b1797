"""First poles and gains for any order: a rich fit with common poles, truncated by balancing."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from radcore.core.hydro import Array
from radcore.core.threads import in_parallel, pieces
from radcore.identify.passive.spectral import ARRAY_BLOCK, Factor, admissible, factor_of, response
from radcore.identify.passive.target import Target
from radcore.lti.rich_fit import Sampling
from radcore.lti.system import System
from radcore.lti.truncation import balance_reciprocal
from radcore.lti.vector_fit import basis, orthonormal_system

# Hankel singular values rank a resonance by its height, and a narrow one may tower between two samples.
# So K(s + shift) is balanced, with a shift of this many frequency steps. Empirical, from the arrays.
# Other blocks are not shifted: there one narrow resonance may be most of the data, as a moonpool's is.
_SHIFT = 0.7
# The order of a Hankel matrix up to which it is formed and wholly diagonalised.
_DENSE_HANKEL = 400
# Without a limit, the model has so many states for each DOF, and at least the second figure. Growth goes on.
_STATES_PER_DOF, _LEAST_STATES = 18, 60
# An error of this share of the tolerance is ample, for the rich fit and for the forecast.
_AMPLE = 0.15
# The forecast is sampled at orders that rise by this factor.
_FORECAST_STEP = 1.4


def realisation(target: Target, most_states: int | None, tolerance: float | None) -> System:
    """A model with its states by falling Hankel singular value; any leading part of it is stable."""
    target, d = target.anchored(), target.size
    memory = (target.memory + target.memory.transpose(1, 0, 2)).reshape(d * d, -1).T / 2
    allowed = partial(admissible, target)
    sampling = Sampling(target.omega, target.weight, target.band, allowed, not target.fix_added_mass)
    most_states = most_states or max(_LEAST_STATES, _STATES_PER_DOF * d)
    size = target.errors(target.misfit(0 * target.memory)).impedance
    poles = sampling.common_poles(memory, _AMPLE * (tolerance or 0) / (size + 1e-300), most_states)
    gains = sampling.gains(poles, memory).reshape(-1, d, d)
    shift = _SHIFT * float(np.median(np.diff(target.omega[target.band]))) if d >= ARRAY_BLOCK else 0.0
    (a, b), (damped, damped_b) = orthonormal_system(poles), orthonormal_system(poles - shift)
    overlap = linalg.solve_sylvester(damped, a.T - shift * np.eye(len(a)), -np.outer(damped_b, b))
    poles, gains = poles - shift, np.tensordot(overlap, gains, 1)
    # In the orthonormal basis one gramian is I, and the Hankel operator is a symmetric matrix.
    (a, b), n = orthonormal_system(poles), len(gains)

    def times_a(vectors: Array) -> Array:
        return (a @ vectors.reshape(n, -1)).reshape(vectors.shape) + shift * vectors

    flow = LinearOperator((n * d, n * d), times_a, matmat=times_a, dtype=float)
    rich = System(flow, np.kron(b[:, None], np.eye(d)), gains.reshape(n * d, d).T, np.zeros((d, d)))
    hankel = _hankel_product(poles, gains)
    is_dense = n * d <= max(_DENSE_HANKEL, 2 * most_states)
    return balance_reciprocal(rich, hankel(np.eye(n * d)) if is_dense else hankel, most_states).system


def truncated(target: Target, rich: System, order: int) -> Factor:
    """The leading states in modal form, with the output map in the place of the factor's."""
    factor = factor_of(rich.a[:order, :order], rich.b[:order], rich.c[:, :order])
    return replace(factor, poles=admissible(target, factor.poles))


def sized(target: Target, factor: Factor) -> Factor:
    """A model's own modes as a factor, scaled to the size of the damping. For one resonance that is exact."""
    damping, wanted = factor.memory(target.omega[target.band]).real, target.memory[..., target.band].real
    gain = np.sqrt(abs(np.vdot(damping, wanted)) / (np.vdot(damping, damping) + 1e-300))
    return replace(factor, outputs=gain * factor.outputs)


def forecast(target: Target, rich: System, tolerance: float | None) -> Array:
    """The impedance error of the plain truncation at each order from 0: an estimate that never rises.

    It is level from where it is well within the `tolerance`.
    """
    target, orders, rich = target.single(), [0], replace(rich, a=rich.a.astype(np.float32))
    errors = [target.errors(target.misfit(0 * target.memory)).impedance]
    while orders[-1] < rich.states and (orders[-1] < 2 or errors[-1] > _AMPLE * (tolerance or 0)):
        orders.append(min(2 * int(_FORECAST_STEP * orders[-1] / 2) + 2, rich.states))
        part = truncated(target, rich, orders[-1])
        values = response(part.poles, part.inputs, part.outputs, target.omega, np.float32)[0]
        errors.append(target.errors(target.misfit(values)).impedance)
    logarithms = np.interp(np.arange(rich.states + 1), orders, np.log(np.add(errors, 1e-15)))
    return np.minimum.accumulate(np.exp(logarithms))


def _hankel_product(poles: Array, gains: Array) -> Callable[[Array], Array]:
    """The Hankel operator, (1 / 2 pi) int f(-iw) K(iw) f(-iw)' dw over the basis functions f.

    The integral is exactly a sum over the frequencies of the lossless system that has each pole twice.
    """
    (n, d), (a, b) = gains.shape[:2], orthonormal_system(np.tile(poles, 2))
    functions = basis(poles, np.linalg.eigvalsh(1j * (a + np.outer(b, b) / 2))[n:])
    memory = np.tensordot(functions, gains, 1) / np.vecdot(functions, functions)[:, None, None]

    def product(block: Array) -> Array:
        precision = np.result_type(block, np.complex64)
        own, weighted = functions.conj().astype(precision), memory.astype(precision)

        def part(columns: slice) -> Array:
            values = weighted @ (own @ block[:, columns].reshape(n, -1)).reshape(n, d, -1)
            return (own.T @ values.reshape(n, -1)).real.reshape(n * d, -1)

        return np.hstack(in_parallel(part, pieces(block.shape[1], 100)))

    return product
