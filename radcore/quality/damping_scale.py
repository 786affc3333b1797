"""Scale-free measures of the data that spikes do not distort, shared by the audit and the repairs."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from radcore.core.hydro import Array, Hydro
from radcore.physics.scaling import NO_RADIATION, inertia

# Below this share of the liveliest DOF's damping per unit inertia, a DOF is no evidence against the others'
# data. Empirical: the yaw of the round bodies in the benchmarks lies below it, and all else above.
FAINT = 100 * NO_RADIATION
# A radiation force under this share of a DOF's inertial force hardly changes its motion.
NEGLIGIBLE_BESIDE_INERTIA = 0.01
# The size of a feature that is as large as the main peak of the damping.
AS_MAIN_PEAK = 1.0
# The running median that keeps spikes from setting the scale takes this many samples on each side.
_STEADY_REACH = 4
# A fourth difference of independent normal errors has this median size, in standard deviations.
_MEDIAN_FOURTH_DIFFERENCE = 0.6745 * np.sqrt(70)
_SCATTER_REACH = 7


def diagonal(matrices: Array) -> Array:
    """[omega, force, motion] to [omega, dof]."""
    return np.einsum("wii->wi", matrices)


def neighbourhoods(values: Array, reach: int) -> Array:
    """For each frequency, along a new last axis, the values within `reach` samples of it."""
    padded = np.pad(values, [(reach, reach)] + [(0, 0)] * (values.ndim - 1), mode="edge")
    return sliding_window_view(padded, 2 * reach + 1, axis=0)


def steady_damping(hydro: Hydro) -> Array:
    """[omega, dof]: the size of the damping after a running median, which takes out narrow peaks."""
    reach = min(_STEADY_REACH, hydro.omega.size // 10)
    return np.median(neighbourhoods(np.abs(diagonal(hydro.damping)), reach), axis=-1)


def typical_inertia(hydro: Hydro) -> Array:
    """Per DOF, the mass and the median added mass; it needs no A_inf."""
    return inertia(hydro, np.diag(np.abs(np.median(diagonal(hydro.added_mass), axis=0))))


def damping_weights(hydro: Hydro, faint: float = FAINT) -> Array:
    """Per DOF, the factor that brings its peak damping, spikes apart, to 1; zero if it barely radiates."""
    peak = steady_damping(hydro).max(axis=0)
    rate = peak / typical_inertia(hydro)
    return np.where(rate > faint * rate.max(), np.maximum(peak, 1e-300) ** -0.5, 0.0)


def damping_beside_inertia(hydro: Hydro) -> Array:
    """Per DOF, B / (w (M + A)) at the peak of its damping."""
    damping = steady_damping(hydro)
    return damping.max(axis=0) / (hydro.omega[damping.argmax(axis=0)] * typical_inertia(hydro))


def main_band(omega: Array, damping: Array, share: float = 0.8) -> Array:
    """Per DOF, the frequency below which that share of its squared, scaled damping [omega, dof] lies."""
    energy = np.cumsum(np.clip(damping, 0, 1) ** 2 * np.gradient(omega)[:, None], axis=0)
    return omega[(energy >= share * energy[-1]).argmax(axis=0)]


def scatter(values: Array, reach: int = _SCATTER_REACH) -> Array:
    """The local standard deviation of the independent errors in `values` [omega, ...].

    A fourth difference removes what is smooth, and its median over `reach` samples on each side removes
    isolated peaks.
    """
    differences = np.abs(np.diff(values, 4, axis=0)) / _MEDIAN_FOURTH_DIFFERENCE
    widths = [(reach + 2,) * 2] + [(0, 0)] * (values.ndim - 1)
    windows = sliding_window_view(np.pad(differences, widths, "reflect"), 2 * reach + 1, axis=0)
    return np.median(windows, axis=-1)


def lowest_damping(damping: Array, weights: Array) -> Array:
    """The lowest eigenvalue of the scaled, symmetrised damping at each frequency."""
    return np.linalg.eigvalsh((damping + damping.mT) * np.outer(weights, weights))[:, 0] / 2


def span(omega: Array) -> tuple[float, float]:
    return float(omega.min()), float(omega.max())


def bodies_of(hydro: Hydro) -> Array:
    """Each DOF's body, as its name tells."""
    return np.array([dof.rpartition("__")[0] for dof in hydro.dofs])


def names(hydro: Hydro, chosen: Array) -> tuple[str, ...]:
    """The DOFs that a mask chooses."""
    return tuple(dof for dof, taken in zip(hydro.dofs, chosen, strict=True) if taken)


def listed(dofs: tuple[str, ...]) -> str:
    """Up to five names, or the first three and a count."""
    return ", ".join(dofs) if len(dofs) <= 5 else f"{', '.join(dofs[:3])} and {len(dofs) - 3} more"


def roughly(share: float) -> str:
    """A percentage to about two digits."""
    return f"{100 * share:.2g}%" if share < 0.095 else f"{100 * share:.0f}%"
