"""Find, in the data alone, the orthogonal change of DOFs that makes K block diagonal (theory, section 5).

A symmetry of the bodies is a matrix that commutes with every K(iw). The eigenspaces of a random symmetric
matrix X of that kind are the blocks (Maehara and Murota, 2011). No geometry is needed.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from radcore.core.hydro import Array
from radcore.core.threads import product, stackwise

# A block is [copy, dof, coordinate]: an orthonormal basis for each of its identical copies.
Block = Array

# The errors that treating a near-symmetry as exact may cost. The first is a tenth of the default tolerance,
# and adds half a per cent to an error of that size. The others serve where it stands in the way.
ALLOWANCES = (1e-3, 1e-4, 1e-5)
# Random combinations of the samples that stand for them all. Two would do for exact data.
_COMBINATIONS = 8
# Symmetries that hold to this share of the allowance go first, so that rough ones cannot crowd them out.
_NEARLY_EXACT = 0.03
# Couplings between DOFs are cut at these shares of the allowance in turn.
_LEVELS = np.geomspace(1, 1e-4, 9)
# Each pass shrinks a part of X whose commutator is c by 1 + (c / allowance)^2.
_PASSES = 3
# If less than this share of a random X is left, nothing but the identity commutes with the data.
_NOTHING_LEFT = 1e-3
# The eigenvalues of X part into blocks at gaps of this share of the widest.
_CLEAR_GAP = 0.3
# Blocks whose eigenvalues differ by more than this many allowances are not compared further.
_UNLIKE = 3.0
_PROCRUSTES_STEPS = 6


def split(
    samples: Array,
    labels: Array,
    allowance: float,
    harmless: Callable[[Array], bool],
    rotate: bool = True,
) -> list[Block]:
    """The finest blocks that change the samples by no more than `allowance` of their norm.

    Parameters
    ----------
    samples
        Scaled K, [omega, force, motion].
    labels
        Per DOF. Only DOFs with one label are ever mixed.
    harmless
        Whether a change of the samples can be borne; it may ask for more than `allowance` does.
    rotate
        False only separates DOFs that are uncoupled as they are.
    """
    budget = allowance * np.linalg.norm(samples)

    def acceptable(blocks: Sequence[Block]) -> bool:
        change = projected(samples, blocks) - samples
        return bool(np.linalg.norm(change) <= budget) and harmless(change)

    # Splitting without mixing DOFs comes first, as it leaves zeros in B and C.
    identity = np.eye(samples.shape[1])
    groups = _uncoupled_groups(identity, np.linalg.norm(samples, axis=0), budget * _LEVELS)
    uncoupled = next(filter(acceptable, groups), [identity[None]])
    if not rotate:
        return uncoupled
    combinations = _combinations(samples, labels)

    def likely(blocks: Sequence[Block]) -> bool:
        return bool(np.linalg.norm(projected(combinations, blocks) - combinations) <= allowance)

    # The full test is slow, so it is made at every step only if the result of a quick one fails it.
    blocks = _refined(combinations, uncoupled, allowance, likely)
    if not acceptable(blocks):
        blocks = _refined(combinations, uncoupled, allowance, acceptable)
    return sorted(blocks, key=lambda block: -np.linalg.norm(restricted(combinations[:-1], block)))


def _refined(
    combinations: Array, blocks: list[Block], allowance: float, acceptable: Callable[[Sequence[Block]], bool]
) -> list[Block]:
    """Split the blocks for as long as the result is acceptable, and then join those that are copies."""
    for defect in (_NEARLY_EXACT * allowance, allowance):
        waiting, blocks = list(blocks), list[Block]()
        while waiting:
            block = waiting.pop()
            options = _invariant_subspaces(combinations, block[0], defect)
            if parts := next((each for each in options if acceptable([*blocks, *waiting, *each])), None):
                waiting += parts
            else:
                blocks.append(block)
    distinct: list[Block] = []
    for index, block in enumerate(blocks):
        merged = _as_a_copy(combinations, block, distinct, allowance)
        distinct = next((m for m in merged if acceptable([*m, *blocks[index + 1 :]])), [*distinct, block])
    return distinct


def restricted(samples: Array, block: Block) -> Array:
    """Q'KQ, as the mean over the block's copies."""

    def mean(matrices: Array) -> Array:
        return np.mean([basis.T @ matrices @ basis for basis in block], axis=0)

    return stackwise(mean, samples) if samples.ndim > 2 else mean(samples)


def projected(samples: Array, blocks: Sequence[Block]) -> Array:
    """The samples without the coupling between blocks, and with the copies of each made equal."""
    return joined([restricted(samples, block) for block in blocks], blocks)


def joined(parts: Sequence[Array], blocks: Sequence[Block]) -> Array:
    """The sum of Q part Q' over all blocks and copies, for parts [..., coordinate, coordinate]."""
    rows = [part @ basis.T for part, block in zip(parts, blocks, strict=True) for basis in block]
    return np.hstack([basis for block in blocks for basis in block]) @ np.concatenate(rows, axis=-2)


def _uncoupled_groups(basis: Array, coupling: Array, levels: Array) -> Iterator[list[Block]]:
    """Groups of the columns of `basis`, as ever weaker couplings are allowed to join them."""
    seen = 0
    for level in levels:
        count, groups = connected_components(coupling > level, directed=False)
        if count not in (1, seen):
            yield [basis[None, :, groups == group] for group in range(count)]
        seen = count


def _combinations(samples: Array, labels: Array) -> Array:
    """Real symmetric matrices [combination, dof, dof] that commute with whatever all the samples do."""
    random = np.random.default_rng(0).standard_normal((_COMBINATIONS, len(samples), 2)).view(complex)[..., 0]
    mixed = np.tensordot(random, samples, 1).real
    mixed = (mixed + mixed.mT) / np.linalg.norm(2 * mixed)
    return np.concatenate([mixed, np.diag(labels / np.sqrt(len(labels)))[None]])


def _invariant_subspaces(combinations: Array, basis: Array, defect: float) -> Iterator[list[Block]]:
    """Ways to part the span of `basis` such that the combinations couple the parts by about `defect`."""
    size = basis.shape[1]
    if size == 1:
        return
    # In these coordinates an exact symmetry is diagonal, and mostly shows as zeros in the other combinations.
    basis = basis @ np.linalg.eigh(basis.T @ combinations[0] @ basis)[1]
    matrices = basis.T @ combinations @ basis
    yield from _uncoupled_groups(basis, np.linalg.norm(matrices, axis=0), np.array([defect / size]))
    start = np.random.default_rng(0).standard_normal(size)
    if (x := _commuting_part(matrices, np.diag(start - np.mean(start)), defect)) is not None:
        values, directions = np.linalg.eigh(x)
        groups = np.r_[0, np.cumsum(np.diff(values) >= _CLEAR_GAP * np.diff(values).max())]
        yield [(basis @ directions)[None, :, groups == group] for group in range(groups[-1] + 1)]


def _commuting_part(matrices: Array, x: Array, defect: float) -> Array | None:
    """Inverse iteration on the sum of [M, [M, X]] over `matrices`, whose null space is the symmetries."""
    size, square, least = len(x), np.sum(matrices @ matrices, axis=0), _NOTHING_LEFT * np.linalg.norm(x)
    # The entries of an X of unit norm are about 1 / sqrt(size).
    shift, diagonals = defect**2 / size, np.einsum("kii->ki", matrices)
    side_by_side = np.hstack(list(matrices))

    def shifted_commutators(flat: Array) -> Array:
        x = flat.reshape(size, size)
        return (
            square @ x + x @ square - 2 * product(side_by_side, (x @ matrices).reshape(-1, size)) + shift * x
        ).ravel()

    operator = LinearOperator((size**2, size**2), shifted_commutators, dtype=float)
    diagonal = np.add.outer(np.diag(square), np.diag(square)) - 2 * diagonals.T @ diagonals + shift
    jacobi = sparse.diags_array(1 / np.maximum(diagonal, shift).ravel())
    for _ in range(_PASSES):
        x = cg(operator, shift * x.ravel(), M=jacobi, rtol=1e-3, maxiter=500)[0].reshape(size, size)
        x = (x + x.T) / 2 - np.trace(x) / size * np.eye(size)
        if not np.linalg.norm(x) > least:
            return None
    return x


def _as_a_copy(
    combinations: Array, block: Block, distinct: list[Block], allowance: float
) -> Iterator[list[Block]]:
    """`distinct` with `block` as a further copy of one of them, for each that it may equal."""
    samples = restricted(combinations, block)
    for index, other in enumerate(distinct):
        if other.shape[2] != block.shape[2]:
            continue
        other_samples = restricted(combinations, other)
        (values, vectors), (other_values, other_vectors) = (
            np.linalg.eigh(samples),
            np.linalg.eigh(other_samples),
        )
        if np.linalg.norm(values - other_values) > _UNLIKE * allowance:
            continue
        # The eigenvectors match but for their signs, which the other combinations settle.
        here, there = (
            vectors[0].T @ samples @ vectors[0],
            other_vectors[0].T @ other_samples @ other_vectors[0],
        )
        agreement = np.sum(here * there, axis=0)
        signs = np.linalg.eigh(np.diag(np.abs(agreement).sum(axis=1)) - agreement)[1][:, 0]
        turn = vectors[0] * np.copysign(1, signs) @ other_vectors[0].T
        for _ in range(_PROCRUSTES_STEPS):
            turn = linalg.polar(np.sum(samples @ turn @ other_samples, axis=0) + 1e-9 * turn)[0]
        yield [*distinct[:index], np.concatenate([other, block @ turn]), *distinct[index + 1 :]]
