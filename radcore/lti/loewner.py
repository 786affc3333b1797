"""Rational interpolation of a matrix function by the Loewner pencil (Mayo and Antoulas, 2007).

The samples are split in turn into left ones V at mu and right ones W at lambda. With the blocks

    L = (V - W) / (mu - lambda),    Ls = (mu V - lambda W) / (mu - lambda),

H(x) = W (Ls - x L)^-1 V passes through them all. A sample of a d x d matrix so buys up to d / 2 poles, where
a fit with scalar weights gets one.
"""

import numpy as np

from radcore.core.hydro import Array


def interpolate(nodes: Array, values: Array, at: Array, rank: float, window: int) -> Array:
    """`values` [node, row, column] at other real points. It may have poles between the nodes.

    Each pencil takes a `window` of neighbouring nodes, and serves the gaps in its middle. So the cost is
    linear in the nodes, and the poles that one part of the range needs leave no noise in another.
    Singular values below `rank` times the largest are left out, as noise.
    """
    spare = max(len(nodes) - window, 0)
    starts = np.rint(np.linspace(0, spare, 1 + int(np.ceil(2 * spare / window)))).astype(int)
    nearest = np.abs(np.searchsorted(nodes, at)[:, None] - starts - window / 2).argmin(axis=1)
    found = np.zeros((len(at), *values.shape[1:]), dtype=complex)
    for k in np.unique(nearest):
        own = slice(starts[k], starts[k] + window)
        found[nearest == k] = _by_one_pencil(nodes[own], values[own], at[nearest == k], rank)
    return found


def _by_one_pencil(nodes: Array, values: Array, at: Array, rank: float) -> Array:
    # The axes are [left node, row, right node, column].
    mu, lam = nodes[::2, None, None, None], nodes[1::2, None]
    v, w = values[::2, :, None], values[1::2].transpose(1, 0, 2)
    shape = (len(v) * len(w), -1)
    # About a point off the real axis: Ls - x L = P - (x - centre) L.
    centre = nodes.mean() + 0.5j * np.ptp(nodes)
    loewner = ((v - w) / (mu - lam)).reshape(shape)
    pencil = (((mu - centre) * v - (lam - centre) * w) / (mu - lam)).reshape(shape)
    y, singular, x = np.linalg.svd(pencil, full_matrices=False)
    kept = singular > rank * singular[0]
    y, x = y[:, kept].conj().T / singular[kept, None], x[kept].conj().T
    rates, vectors = np.linalg.eig(y @ loewner @ x)
    b, c = np.linalg.solve(vectors, y @ v.reshape(shape)), w.reshape(len(w), -1) @ x @ vectors
    return np.array([(c / (1 - (point - centre) * rates)) @ b for point in at])
