"""Laws that hold over the whole band: reciprocity, and Ogilvie's relation."""

from collections.abc import Iterator

import numpy as np

from radcore.core.hydro import Array, Hydro
from radcore.physics.ogilvie import estimate_added_mass_inf, memory_added_mass
from radcore.physics.scaling import dof_weights
from radcore.quality.damping_scale import bodies_of, damping_weights, diagonal, main_band, names, roughly
from radcore.quality.finding import MENDED, Finding
from radcore.quality.high_end import ogilvie_rest

# The added mass, or A_inf, is not Ogilvie's if w A is out by this share of the peak damping, beyond what the
# estimate itself may be out by. Empirical: the real files that are sound stay below it.
INCONSISTENT = 0.1
# Where the damping is still over this share of its peak at the end, most of it may be yet to come.
UNFINISHED = 0.5
# The median absolute deviation of normal scatter, over its standard deviation.
_NORMAL_MAD = 0.6745


def scaled_memory(hydro: Hydro, trusted: Array) -> tuple[Array, Array]:
    """K as it counts in the impedance error, given `trusted` [omega, dof]; and which DOFs radiate."""
    limit = estimate_added_mass_inf(hydro)[0] if hydro.added_mass_inf is None else hydro.added_mass_inf
    weights, radiates = dof_weights(hydro, limit, trusted)
    memory, factors = hydro.impedance, weights * radiates * trusted
    memory.imag -= hydro.omega[:, None, None] * ((limit + limit.T) / 2)
    memory *= factors[:, :, None] * factors[:, None, :]
    return memory, radiates


def asymmetry(hydro: Hydro, trusted: Array, tolerance: float) -> Finding | None:
    """Its size is the impedance error that no symmetric model can go below."""
    memory = scaled_memory(hydro, trusted)[0]
    odd = np.sqrt(sum(np.abs(matrix - matrix.T) ** 2 for matrix in memory)) / 2
    size = float(np.linalg.norm(odd) / (np.linalg.norm(memory) + 1e-300))
    dofs = names(hydro, odd.max(axis=0) > odd.max() / 3)
    message = f"the added mass and damping are {roughly(size)} asymmetric, against reciprocity"
    advice = f"Refine the mesh, above all near thin parts and gaps, or symmetrise: {MENDED}."
    return Finding("asymmetry", "warning", dofs, None, size, message, advice) if size > tolerance else None


def ogilvie_faults(hydro: Hydro, weights: Array, judged: Array) -> Iterator[Finding]:
    """Each body's own entries, couplings too. Those between bodies ripple faster than most grids resolve."""
    i, j = np.nonzero(np.triu(bodies_of(hydro)[:, None] == bodies_of(hydro)))
    rest, allowance = ogilvie_rest(hydro, weights, i, j)
    misfit = np.where(judged[:, i] & judged[:, j], np.abs(rest * hydro.omega[:, None]) - allowance, 0)
    if (size := float(misfit.max())) > INCONSISTENT:
        wrong, k = misfit > INCONSISTENT, misfit.max(axis=0).argmax()
        entry = " and ".join(dict.fromkeys((hydro.dofs[i[k]], hydro.dofs[j[k]])))
        message = f"Ogilvie's relation fails by up to {roughly(size)} of the peak damping, in "
        message += f"the coupling of {entry}" if i[k] != j[k] else entry
        message += ", whose damping is zero" * int(np.median(hydro.damping[:, i[k], j[k]]) == 0)
        advice = "No causal model can match both. Check the mesh, the units, and any script that edited them."
        dofs = names(hydro, np.isin(np.arange(len(weights)), np.c_[i, j][wrong.any(axis=0)]))
        low, high = hydro.omega[wrong.any(axis=1)][[0, -1]].tolist()
        yield Finding("ogilvie", "warning", dofs, (low, high), size, message, advice)


def wrong_limit(hydro: Hydro, obeys_ogilvie: bool) -> Finding | None:
    """An A_inf that is missing, or is not Ogilvie's. Sizes are w A over the peak damping."""
    weights, omega, damping = damping_weights(hydro), hydro.omega, diagonal(hydro.damping)
    own = diagonal(hydro.added_mass) - memory_added_mass(omega, damping)
    estimate, scale = np.median(own, axis=0), weights**2 * main_band(omega, damping * weights**2)
    spread = np.median(np.abs(own - estimate), axis=0) / _NORMAL_MAD * scale
    if hydro.added_mass_inf is None:
        message = f"there is no A_inf; Ogilvie's has a spread of {roughly(spread.max())} of the peak damping"
        advice = "Fits use the estimate. To check it, run the solver at infinite frequency."
        return Finding("added_mass_inf", "note", hydro.dofs, None, float(spread.max()), message, advice)
    miss = np.abs(np.diag(hydro.added_mass_inf) - estimate) * scale - 3 * spread
    miss[np.abs(damping[-1]) * weights**2 > UNFINISHED] = 0
    dofs, size = names(hydro, (miss > INCONSISTENT) & obeys_ogilvie), float(miss.max())
    message = f"A_inf misses Ogilvie's by {roughly(size)} of the peak damping"
    advice = f"Estimate it from the damping instead: {MENDED}."
    return Finding("added_mass_inf", "warning", dofs, None, size, message, advice) if dofs else None
