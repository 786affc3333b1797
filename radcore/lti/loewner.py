"""Rational interpolation of a matrix function by the Loewner pencil (Mayo and Antoulas, 2007).

The samples are split in turn into left ones V at mu and right ones W at lambda. With the blocks

    L = (V - W) / (mu - lambda),    Ls = (mu V - lambda W) / (mu - lambda),

H(x) = W (Ls - x L)^-1 V passes through them all. A sample of a d x d matrix so buys up to d / 2 poles, where
a fit with scalar weights gets one.
"""

import numpy as np

from radcore.core.hydro import Array

# The pencil has at most this many rows, or this many for each row of the function if that is more.
_ROWS, _ROWS_EACH = 480, 14


def interpolate(nodes: Array, values: Array, at: Array, rank: float) -> Array:
    """`values` [node, row, column] at other real points. It may have poles between the nodes.

    Singular values of the pencil below `rank` times the largest are left out, as noise.
    """
    mu, lam, left, right = nodes[::2], nodes[1::2], values[::2], values[1::2]
    rows, columns = values.shape[1:]
    # Large matrices are sampled along fewer directions, which differ from node to node.
    width, rng = max(_ROWS, _ROWS_EACH * rows) // len(mu), np.random.default_rng(0)
    ell, r = _directions(len(mu), rows, width, rng), _directions(len(lam), columns, width, rng)
    v, w = ell @ left, right @ r.transpose(0, 2, 1)
    v_r, ell_w = (
        np.einsum("ipc,jqc->ipjq", v, r, optimize=True),
        np.einsum("ipr,jrq->ipjq", ell, w, optimize=True),
    )
    mu, lam, shape = mu[:, None, None, None], lam[:, None], (v_r.shape[0] * v_r.shape[1], -1)
    # About a point off the real axis: Ls - x L = P - (x - centre) L.
    centre = nodes.mean() + 0.5j * np.ptp(nodes)
    loewner = ((v_r - ell_w) / (mu - lam)).reshape(shape)
    pencil = (((mu - centre) * v_r - (lam - centre) * ell_w) / (mu - lam)).reshape(shape)
    y, singular, x = np.linalg.svd(pencil, full_matrices=False)
    kept = singular > rank * singular[0]
    y, x = y[:, kept].conj().T / singular[kept, None], x[kept].conj().T
    rates, vectors = np.linalg.eig(y @ loewner @ x)
    b, c = np.linalg.solve(vectors, y @ v.reshape(-1, columns)), np.hstack(list(w)) @ x @ vectors
    return np.array([(c / (1 - (point - centre) * rates)) @ b for point in at])


def _directions(count: int, size: int, width: int, rng: np.random.Generator) -> Array:
    """Orthonormal rows [count, width, size]; the whole identity if there is room."""
    if width >= size:
        return np.tile(np.eye(size), (count, 1, 1))
    return np.linalg.qr(rng.standard_normal((count, size, width)))[0].transpose(0, 2, 1)
