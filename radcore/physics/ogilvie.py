"""Added mass from damping: A(w) - A_inf = (2/pi) PV int B(v) / (v^2 - w^2) dv (theory, equation 4).

This is Ogilvie's relation A - A_inf = -(1/w) int k(t) sin(wt) dt with the time integral done exactly.
"""

import numpy as np

from radcore.core.hydro import Array, Hydro
from radcore.physics.tails import Tail, extend

_PAIRS_AT_ONCE = 2000
# Temporary arrays of this many numbers stay in the cache. Whole ones took a quarter of a small fit's time.
_IN_CACHE = 8000


def ogilvie_weights(nodes: Array, at: Array) -> Array:
    """[at, interval]: A - A_inf for a unit rise of the damping across each interval between `nodes`.

    The principal value is exact for a damping that is linear between the nodes, and zero at both ends.
    """
    weights, step = np.empty((len(at), len(nodes) - 1)), 1 + _IN_CACHE // len(nodes)
    for start in range(0, len(at), step):
        own = at[start : start + step, None]
        below, above = nodes - own, nodes + own
        primitive = below * np.log(np.abs(below) + 1e-300) - above * np.log(above + 1e-300)
        weights[start : start + step] = -np.diff(primitive) / np.diff(nodes) / (np.pi * own)
    return weights


def memory_added_mass(omega: Array, damping: Array, tail: Tail = "power", at: Array | None = None) -> Array:
    """A(w) - A_inf implied by `damping` [omega, ...], at the frequencies `at` (default: `omega`)."""
    at = omega if at is None else at
    columns = damping.reshape(len(omega), -1)
    result = np.empty((len(at), columns.shape[1]))
    weights = None
    for start in range(0, columns.shape[1], _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        nodes, values = extend(omega, columns[:, part], tail)
        if weights is None:
            weights = ogilvie_weights(nodes, at)
        result[:, part] = weights @ np.diff(values, axis=0)
    return result.reshape(len(at), *damping.shape[1:])


def estimate_added_mass_inf(hydro: Hydro, tail: Tail = "power") -> tuple[Array, Array]:
    """The A_inf that belongs to the extended damping, and its spread.

    Each frequency gives an estimate. The result is their median, and the spread their median absolute
    deviation, scaled to equal the standard deviation of normal scatter.
    """
    estimates = hydro.added_mass - memory_added_mass(hydro.omega, hydro.damping, tail)
    median = np.median(estimates, axis=0)
    return median, 1.4826 * np.median(np.abs(estimates - median), axis=0)
