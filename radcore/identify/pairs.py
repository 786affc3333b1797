"""What a per-pair method is given and returns, and the assembly of its fits into one model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from radcore.core.hydro import Array
from radcore.core.modal import real_blocks, real_rows
from radcore.core.model import RadiationModel
from radcore.physics.kernels import Kernels
from radcore.prepare.problem import Problem, pair_columns
from radcore.prepare.weights import sensitivities


@dataclass(frozen=True, eq=False)
class Pair:
    """One entry of the symmetrised data.

    Attributes
    ----------
    omega, memory
        K(iw) within the band, for the problem's A_inf.
    kernels
        This pair's alone; None for a method that uses no n_t.
    bandwidth
        The problem's, in rad/s.
    size
        The geometric mean of the norms of its two diagonal entries, to which its misfit is relative.
    sensitivity
        Per frequency, the RAO error that a unit error in the scaled entry makes.
    """

    omega: Array
    memory: Array
    kernels: Kernels | None
    bandwidth: float
    size: float | None = None
    sensitivity: Array | float = 0.0
    fix_added_mass_inf: bool = False

    @classmethod
    def of(cls, problem: Problem, pair: Array, kernels: Kernels | None) -> "Pair":
        data, entry = problem.reference.hydro, np.reshape(pair, (1, 2))
        added = pair_columns(data.added_mass, entry) - pair_columns(problem.added_mass_inf, entry)
        memory = pair_columns(data.damping, entry) + 1j * data.omega[:, None] * added
        own, (force, motion) = entry[0], sensitivities(problem)
        shift = data.added_mass[:, own, own] - problem.added_mass_inf[own, own]
        norms = np.linalg.norm(data.damping[:, own, own] + 1j * data.omega[:, None] * shift, axis=0)
        size, sensitivity = float(np.sqrt(norms.prod())), np.sum(force[:, own] * motion[:, own[::-1]], axis=1)
        fixed = problem.settings.fix_added_mass_inf
        return cls(data.omega, memory[:, 0], kernels, problem.bandwidth, size, sensitivity, fixed)


@dataclass(frozen=True, eq=False)
class PairFit:
    """K(s) = sum residue / (s - pole) + feedthrough + s added_mass, with each conjugate listed.

    `added_mass` is the change to the problem's A_inf.
    """

    poles: Array
    residues: Array
    feedthrough: float = 0.0
    added_mass: float = 0.0

    @classmethod
    def of_modes(cls, poles: Array, gains: Array, added_mass: float = 0.0) -> "PairFit":
        """From the kernel Re sum gain exp(pole t), with each pole listed once per conjugate pair."""
        paired = poles.imag != 0
        residues = gains / (1 + paired)
        return cls(
            np.r_[poles, poles[paired].conj()], np.r_[residues, residues[paired].conj()], 0.0, added_mass
        )

    def transfer(self, s: Array) -> Array:
        return (1 / (s[:, None] - self.poles)) @ self.residues + self.feedthrough + s * self.added_mass

    def kernel(self, time: Array) -> Array:
        return (np.exp(np.outer(time, self.poles)) @ self.residues).real


def assemble(problem: Problem, fits: Sequence[PairFit]) -> RadiationModel:
    """One sparse modal model from the fits of `problem.pairs`, each serving (i, j) and (j, i)."""
    d = len(problem.hydro.dofs)
    feedthrough, added = np.zeros((2, d, d))
    poles, residues, entries = [], [], []
    for (i, j), fit in zip(problem.pairs, fits, strict=True):
        upper = (fit.poles.imag >= 0) & (fit.residues != 0)
        for entry in sorted({(i, j), (j, i)}):
            feedthrough[entry], added[entry] = fit.feedthrough, fit.added_mass
            poles.append(fit.poles[upper])
            residues.append(fit.residues[upper])
            entries.append(np.tile(entry, (upper.sum(), 1)))
    pole, (force, motion) = np.concatenate(poles), np.concatenate(entries).T
    residue = np.concatenate(residues) * np.where(pole.imag > 0, 2, 1)
    # Equal input and output gains in scaled DOFs keep the states of all entries at one size.
    weights = problem.reference.weights
    gain = np.sqrt(np.abs(residue) * weights[force] / weights[motion])
    width = 1 + (pole.imag > 0)
    states = np.arange(width.sum())
    b = sparse.csr_array((real_rows(pole, gain), (states, motion.repeat(width))), shape=(states.size, d))
    output = real_rows(pole, residue.conj() / gain)
    c = sparse.csr_array((output, (force.repeat(width), states)), shape=(d, states.size))
    limit = problem.added_mass_inf + (0 if problem.settings.fix_added_mass_inf else added)
    return problem.for_bodies(RadiationModel(real_blocks(pole), b, c, feedthrough, limit, problem.hydro.dofs))
