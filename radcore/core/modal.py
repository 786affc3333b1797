"""Pole-residue forms of state-space systems, found block by block so that large sparse ones stay cheap."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from radcore.core.hydro import Array
from radcore.core.threads import in_parallel

# Past this condition number of its eigenvectors a block is solved directly instead.
_DEFECTIVE = 1e6
# Complex numbers held at once while evaluating a response.
_CHUNK = 500_000


@dataclass(frozen=True, eq=False)
class Modes:
    """C (sI - A)^-1 B, split by how each part is evaluated best.

    Attributes
    ----------
    poles
        Every eigenvalue of A.
    entry_poles, entry_residues
        Modes that join one motion to one force; residues are sparse, [force * motion, mode].
    shared_poles, left, right
        The other modes: left diag(1 / (s - pole)) right.
    defective
        (A, B, C) of blocks with no usable eigenvectors.
    """

    poles: Array
    entry_poles: Array
    entry_residues: sparse.csr_array
    shared_poles: Array
    left: Array
    right: Array
    defective: tuple[tuple[Array, Array, Array], ...]

    def response(self, s: Array) -> Array:
        """The transfer matrix at each complex frequency, [s, force, motion]."""
        shape = (len(self.left), self.right.shape[1])
        result = np.zeros((len(s), *shape), dtype=complex)
        size = max(1, _CHUNK // max(1, self.entry_poles.size, self.left.size))

        def fill(start: int) -> None:
            part, out = s[start : start + size], result[start : start + size]
            if self.entry_poles.size:
                out += (self.entry_residues @ (1 / (part - self.entry_poles[:, None]))).T.reshape(out.shape)
            if self.shared_poles.size:
                weighted = self.left * (1 / (part[:, None, None] - self.shared_poles))
                out += (weighted.reshape(-1, self.shared_poles.size) @ self.right).reshape(out.shape)

        in_parallel(fill, range(0, len(s), size))
        for a, b, c in self.defective:
            result += np.array([c @ np.linalg.solve(point * np.eye(len(a)) - a, b) for point in s])
        return result


def diagonalise(a: sparse.csr_array, b: sparse.csr_array, c: sparse.csr_array) -> Modes:
    """Diagonalise each uncoupled block of A; blocks of one size go through LAPACK together."""
    n = a.shape[0]
    poles, usable = np.zeros(n, dtype=complex), np.ones(n, dtype=bool)
    vectors, inverse = sparse.csr_array((n, n), dtype=complex), sparse.csr_array((n, n), dtype=complex)
    defective = []
    labels = connected_components(a, directed=False)[1] if n else np.zeros(0, dtype=int)
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)[labels]
    for size in np.unique(sizes):
        states = order[sizes[order] == size].reshape(-1, size)
        rows, columns = np.repeat(states, size, axis=1).ravel(), np.tile(states, size).ravel()
        blocks = np.asarray(a[rows, columns]).reshape(-1, size, size)
        poles[states], basis = np.linalg.eig(blocks)
        bad = ~(np.linalg.cond(basis, 1) < _DEFECTIVE)
        basis[bad], usable[states[bad]] = np.eye(size), False
        for block, own in zip(blocks[bad], states[bad], strict=True):
            defective.append((block, b[own].toarray(), c[:, own].toarray()))
        vectors += sparse.csr_array((basis.ravel(), (rows, columns)), shape=(n, n))
        inverse += sparse.csr_array((np.linalg.inv(basis).ravel(), (rows, columns)), shape=(n, n))
    left, right = sparse.csr_array((c @ vectors).T), sparse.csr_array(inverse @ b)
    entry = usable & (np.diff(left.indptr) == 1) & (np.diff(right.indptr) == 1)
    shared = usable & ~entry
    force, motion = left[np.flatnonzero(entry)], right[np.flatnonzero(entry)]
    residues = sparse.csr_array(
        (force.data * motion.data, (force.indices * b.shape[1] + motion.indices, np.arange(entry.sum()))),
        shape=(c.shape[0] * b.shape[1], int(entry.sum())),
    )
    dense = [part[np.flatnonzero(shared)].toarray() for part in (left, right)]
    return Modes(poles, poles[entry], residues, poles[shared], dense[0].T.copy(), dense[1], tuple(defective))


def real_blocks(poles: Array) -> sparse.csr_array:
    """The real block-diagonal A of poles given once per conjugate pair.

    A pole p with Im p > 0 has the two states (Re z, Im z) of z' = p z; a real pole has one.
    """
    paired = poles.imag != 0
    first = np.cumsum(1 + paired) - 1 - paired
    pair, spin = first[paired], poles.imag[paired]
    rows, columns = np.r_[first, pair + 1, pair, pair + 1], np.r_[first, pair + 1, pair + 1, pair]
    n = len(poles) + len(pair)
    values = np.r_[poles.real, poles.real[paired], -spin, spin]
    return sparse.csr_array((values, (rows, columns)), shape=(n, n))


def real_rows(poles: Array, values: Array) -> Array:
    """Interleave real and imaginary parts along the first axis, to match `real_blocks`."""
    both = np.stack([values.real, values.imag], axis=1).reshape(2 * len(poles), *values.shape[1:])
    return both[np.column_stack([np.ones(len(poles), dtype=bool), poles.imag != 0]).ravel()]


def modal_matrices(a: Array, b: Array, c: Array) -> tuple[sparse.csr_array, Array, Array]:
    """The same system with 1x1 and 2x2 blocks in A, which costs least to simulate.

    A system without well-conditioned eigenvectors is returned as it is.
    """
    poles, vectors = np.linalg.eig(a)
    if a.size == 0 or not np.linalg.cond(vectors, 1) < _DEFECTIVE:
        return sparse.csr_array(a), b, c
    upper = poles.imag >= 0
    right, left = np.linalg.solve(vectors, b)[upper], (c @ vectors).T[upper]
    poles = poles[upper]
    left = left * np.where(poles.imag > 0, 2, 1)[:, None]
    sizes = [np.maximum(np.linalg.norm(part, axis=1, keepdims=True), 1e-150) for part in (left, right)]
    balance = np.sqrt(sizes[0] / sizes[1])
    return real_blocks(poles), real_rows(poles, right * balance), real_rows(poles, left.conj() / balance).T
