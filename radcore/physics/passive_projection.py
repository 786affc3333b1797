"""The passive, causal impedance that is nearest to given samples (theory, "The data's floor").

Take a damping that is linear between nodes, and positive semidefinite at each. Ogilvie's relation gives its
added mass, so B + iwA is linear in the nodes' values and A_inf. The nearest such impedance is a convex
least-squares problem, which the alternating direction method of multipliers solves (Boyd et al., 2011).
"""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.sparse.csgraph import connected_components

from radcore.core.hydro import Array
from radcore.core.threads import in_parallel
from radcore.physics.ogilvie import ogilvie_weights

# An error that is far below any panel method's. Weaker couplings are left out, and no more is resolved.
NEGLIGIBLE = 5e-4
# Any part of a passive matrix is passive, so DOFs can be taken in groups. This is two rigid bodies.
_GROUP = 12
# A sample is skipped where a straight line between its neighbours misses it by less than this.
_STRAIGHT = 1.5e-3
# The work grows as the cube of the samples, so that limit is raised while more than these are left.
_MOST_SAMPLES = 200
# The damping is free below the samples and far above them, at this many nodes.
_NODES_BELOW, _NODES_ABOVE, _HIGHEST_NODE = 8, 25, 30.0
# These only set the speed: the method's penalty and over-relaxation, and how often it looks at its errors.
_PENALTY, _RELAXATION, _STEPS_PER_CHECK, _MOST_CHECKS = 0.05, 1.7, 8, 25
# It ends when the error changes by less than this share between two looks.
_SETTLED = 0.01


def passive_residual(omega: Array, memory: Array, factors: Array, free_added_mass: bool = True) -> Array:
    """What no passive, causal model can follow of the reciprocal part of K, as [omega, force, motion].

    Parameters
    ----------
    omega, memory
        K(iw) [omega, force, motion], with each DOF scaled to a peak of about 1.
    factors
        [omega, dof], from 0 to 1. An entry's misfit counts times the factors of its two DOFs, and the result
        is multiplied by them.
    free_added_mass
        Whether A_inf may differ from the one that was taken out of K.
    """
    residual = np.zeros_like(memory)
    weights = factors[:, :, None] * factors[:, None, :]
    norms = np.linalg.norm(memory * weights, axis=0)
    coupled = norms > NEGLIGIBLE * np.sqrt(np.outer(np.diag(norms), np.diag(norms)))
    labels = connected_components(coupled, directed=False)[1]
    sets = [np.flatnonzero(labels == label) for label in np.unique(labels[np.diag(norms) > 0])]

    def fill(group: Array) -> None:
        block = (slice(None), group[:, None], group)
        data, weight = (memory[block] + memory[block].mT) / 2, weights[block]
        kept = _needed_samples(omega, data * weight)
        # Each sample that is skipped is counted with the nearest that is kept.
        nearest = np.interp(np.arange(len(omega)), kept, np.arange(len(kept))).round().astype(int)
        own = _project(omega[kept], data[kept], weight[kept], np.bincount(nearest), free_added_mass)
        residual[block] = own[nearest]

    in_parallel(fill, (group for dofs in sets for group in np.array_split(dofs, -(-len(dofs) // _GROUP))))
    return residual


def _needed_samples(omega: Array, data: Array) -> Array:
    """Indices that describe the data: every other sample is dropped, again and again, where it is smooth."""
    kept, data = np.arange(len(omega)), data.reshape(len(omega), -1)
    straight = _STRAIGHT
    while len(kept) > 2:
        coarse = np.unique(np.r_[kept[::2], kept[-1]])
        misses = np.abs(make_interp_spline(omega[coarse], data[coarse], k=1)(omega) - data).max(axis=1)
        rough = np.flatnonzero(np.maximum.reduceat(misses, coarse[:-1]) > straight)
        fewer = np.union1d(coarse, kept[2 * rough + 1])
        if len(fewer) == len(kept):
            if len(kept) <= _MOST_SAMPLES:
                break
            straight *= 2
        kept = fewer
    return kept


def _nodes(omega: Array) -> Array:
    """Twice as dense as the samples, or a sharp resonance would be taken for a fault."""
    below = omega[0] * (1 - np.linspace(1, 0, _NODES_BELOW, endpoint=False) ** 2)
    above = omega[-1] + np.geomspace((omega[-1] - omega[-2]) / 2, _HIGHEST_NODE * omega[-1], _NODES_ABOVE)
    return np.sort(np.r_[below, omega, (omega[1:] + omega[:-1]) / 2, above])


def _project(omega: Array, data: Array, weight: Array, counts: Array, free_added_mass: bool) -> Array:
    """The weighted residual. Rows hold the damping at each sample, and below that w times the added mass."""
    nodes, size, root = _nodes(omega), data.shape[1], np.sqrt(np.tile(counts, 2))[:, None]
    hats = omega[:, None] == nodes[1:-1]
    design = root * np.vstack([hats, -omega[:, None] * np.diff(ogilvie_weights(nodes, omega))])
    weight = np.tile(weight.reshape(len(omega), -1), (2, 1))
    # Each DOF is scaled at each node so that all unknowns count alike. That keeps a matrix positive.
    unit = (design.T**2 @ weight[:, :: size + 1] ** 2 + 1e-100) ** -0.25
    unit = (unit[:, :, None] * unit[:, None, :]).reshape(len(unit), -1)
    # A_inf is eliminated: it takes up whatever lies along this direction.
    inertia = weight * root * np.r_[0 * omega, omega][:, None] * free_added_mass
    inertia /= np.linalg.norm(inertia, axis=0) + 1e-300
    samples = weight * root * np.vstack([data.real, data.imag]).reshape(weight.shape)

    def residual_of(damping: Array) -> Array:
        misfit = samples - weight * (design @ (unit * damping))
        return misfit - inertia * np.sum(inertia * misfit, axis=0)

    def positive_part(damping: Array) -> Array:
        values, vectors = np.linalg.eigh(damping.reshape(-1, size, size))
        return ((vectors * np.maximum(values, 0)[:, None]) @ vectors.mT).reshape(damping.shape)

    # Entries that are weighted alike share their normal equations.
    alike: dict[bytes, list[int]] = {}
    for entry, column in enumerate(np.vstack([weight, unit]).T):
        alike.setdefault(column.tobytes(), []).append(entry)
    inverses = []
    for entry, *_ in alike.values():
        own = weight[:, [entry]] * design * unit[:, entry]
        own -= np.outer(inertia[:, entry], inertia[:, entry] @ own)
        inverses.append(np.linalg.inv(own.T @ own + _PENALTY * np.eye(own.shape[1])))

    passive, multipliers, free = np.zeros((3, design.shape[1], size**2))
    pull, error = unit * (design.T @ (weight * residual_of(passive))), np.inf
    for _ in range(_MOST_CHECKS):
        for _ in range(_STEPS_PER_CHECK):
            wanted = pull + _PENALTY * (passive - multipliers)
            for entries, inverse in zip(alike.values(), inverses, strict=True):
                free[:, entries] = inverse @ wanted[:, entries]
            relaxed = passive + _RELAXATION * (free - passive) + multipliers
            passive = positive_part(relaxed)
            multipliers = relaxed - passive
        residual, before = residual_of(passive), error
        error = float(np.linalg.norm(residual))
        if abs(before - error) < _SETTLED * error or error < NEGLIGIBLE / 2 * np.linalg.norm(samples):
            break
    damping, reactance = (residual / root).reshape(2, *data.shape)
    return damping + 1j * reactance
