"""From the blocks' fits, in scaled units, to one model in SI with its certificate."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from radcore.core.hydro import Array
from radcore.core.model import Certificate, RadiationModel
from radcore.identify.passive.spectral import Factor, real_system
from radcore.identify.passive.symmetry import Block, joined
from radcore.identify.passive.target import least_added_mass_inf
from radcore.physics.scaling import inertia
from radcore.prepare.problem import Problem


def in_si(problem: Problem, block: Block) -> Array:
    """The block's bases over all the problem's DOFs, such that Q K Q' is in SI for a scaled K."""
    reference = problem.reference
    bases = np.zeros((len(block), len(reference.weights), block.shape[2]))
    bases[:, reference.radiates] = block / reference.weights[reference.radiates, None]
    return bases


def added_mass_inf(problem: Problem, blocks: Sequence[Block], changes: Sequence[Array]) -> Array:
    """The model's A_inf, from each block's scaled change to the problem's."""
    if problem.settings.fix_added_mass_inf:
        return problem.nominal_added_mass_inf
    change = joined(changes, [in_si(problem, block) for block in blocks]) / problem.reference.omega[-1]
    limit = problem.nominal_added_mass_inf + (change + change.T) / 2
    root = np.sqrt(inertia(problem.hydro, problem.nominal_added_mass_inf))
    scale = np.outer(root, root)
    values, vectors = np.linalg.eigh((limit - least_added_mass_inf(problem)) / scale)
    return limit - scale * ((vectors * np.minimum(values, 0)) @ vectors.T)


def model_of(
    problem: Problem, blocks: Sequence[Block], factors: Sequence[Factor], changes: Sequence[Array]
) -> RadiationModel:
    """The sum of passive blocks is passive, with the blocks' P and L side by side as its certificate.

    C is computed from P, so the certificate holds to round-off.
    """
    rate, d = float(problem.reference.omega[-1]), len(problem.hydro.dofs)
    flows, inputs, outputs, storages, losses = [], [], [], [], []
    for block, factor in zip(blocks, factors, strict=True):
        if factor.states == 0:
            continue
        a, b, ell, storage = real_system(factor)
        # States of unit stored energy keep the matrices well scaled.
        modes = np.repeat(np.arange(len(factor.poles)), 1 + factor.paired)
        size = np.sqrt(np.bincount(modes, np.diag(storage)) / np.bincount(modes))[modes]
        storage = storage / np.outer(size, size)
        for basis in in_si(problem, block):
            flows.append(sparse.csr_array(rate * a))
            inputs.append(np.sqrt(rate) * size[:, None] * b @ basis.T)
            outputs.append(inputs[-1].T @ storage)
            storages.append(storage)
            losses.append(np.sqrt(rate) * ell / size)
    proof = Certificate(linalg.block_diag(*storages), linalg.block_diag(*losses))
    matrices = sparse.block_diag(flows), np.vstack(inputs), np.hstack(outputs), np.zeros((d, d))
    return RadiationModel(*matrices, added_mass_inf(problem, blocks, changes), problem.hydro.dofs, proof)
