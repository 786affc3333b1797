"""DOFs whose data are unsound even where they radiate most, so that no band of them can be trusted."""

import numpy as np

from radcore.core.hydro import Array, Hydro
from radcore.physics.scaling import NO_RADIATION
from radcore.quality.damping_scale import damping_beside_inertia, damping_weights, diagonal, main_band, span
from radcore.quality.high_end import FEWEST, KEPT_DAMPING
from radcore.quality.trust import Gap

# A DOF is junk if this share of its damping breaks a law. Empirical: in real files the DOFs that are merely
# poor stay under 0.2, and those that are junk exceed 0.6.
JUNK = 0.45


def junk_dofs(hydro: Hydro, judged: Array) -> tuple[list[Gap], list[Gap]]:
    """The `judged` DOFs that are junk, and those whose couplings alone are. Sizes are B over inertial force.

    The damping must be positive, and so |B_ij|^2 <= B_ii B_jj. A fault in a coupling is laid on whichever of
    its DOFs radiates less. If every DOF is at fault there is nothing to protect, and none is named.
    """
    weights, lively = damping_weights(hydro, NO_RADIATION), damping_weights(hydro) > 0
    if hydro.omega.size < FEWEST or not lively.any():
        return [], []
    damping = hydro.damping * np.outer(weights, weights)
    tops = main_band(hydro.omega, diagonal(damping), KEPT_DAMPING)
    damping = damping[hydro.omega <= max(np.median(tops[lively]), hydro.omega[FEWEST - 1])]
    own, importance = diagonal(damping), damping_beside_inertia(hydro)
    size = np.maximum(np.linalg.norm(own, axis=0), 1e-300)
    negative = judged & (np.linalg.norm(np.minimum(own, 0), axis=0) > JUNK * size)
    excess = np.abs(damping + damping.mT) / 2 - np.sqrt(np.abs(own[:, :, None] * own[:, None, :]))
    share = np.linalg.norm(np.maximum(excess, 0), axis=0) / np.sqrt(size[:, None]) / np.sqrt(size)
    share *= (importance[:, None] < importance) & ~negative
    whole: list[Gap] = []
    couplings: list[Gap] = []
    for dof in np.flatnonzero(judged & (negative | (share.max(axis=1) > JUNK)) & ~negative[lively].all()):
        reason = f"its coupling with {hydro.dofs[share[dof].argmax()]} is not physical"
        reason = "its damping is negative" if negative[dof] else reason
        gap = Gap((hydro.dofs[dof],), span(hydro.omega), float(importance[dof]), reason)
        (couplings if lively[dof] and not negative[dof] else whole).append(gap)
    return whole, couplings
