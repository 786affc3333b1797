"""Scatter in a DOF that radiates little: large beside its own damping, and nothing beside its inertia.

The added mass of a deep plate is huge and nearly constant, so that an error of 0.01% in it can exceed all its
damping. That is no sign of a failing mesh. The damping is then the better half of the data, and Ogilvie's
relation gives the added mass back from it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_lsq_spline, splrep

from radcore.core.hydro import Array, Hydro
from radcore.physics.ogilvie import memory_added_mass
from radcore.quality.damping_scale import (
    NEGLIGIBLE_BESIDE_INERTIA,
    damping_beside_inertia,
    damping_weights,
    diagonal,
    roughly,
    scatter,
    span,
    steady_damping,
    typical_inertia,
)
from radcore.quality.trust import Gap

# All of these are empirical, tuned on the heave plates and deep bases of the benchmarks.
# A DOF is quiet if its damping is under this share of its inertial force.
QUIET = 0.05
# Scatter matters from this share of the DOF's damping, as root mean squares where it radiates.
SCATTER_MATTERS = 0.005
# Physics that the grid fails to resolve is as jagged in the damping as in the added mass. So scatter is an
# error only if the added mass has this many times more of it, or the damping dips below zero this often.
LOPSIDED, NEGATIVE_DIPS = 3.0, 3
# The added mass is kept for as long as it agrees with the damping to this share of the peak damping.
AGREEMENT = 0.01
# A DOF has ceased to radiate below this share of its peak. Ogilvie's relation needs that within the data:
# in the median over this last share of the samples.
DECAYED, QUIET_SAMPLES = 0.15, 0.4
# Fewer frequencies cannot tell scatter from shape.
FEWEST_FOR_SCATTER = 30
# The smoothed damping may miss the samples by this many times the variance of their scatter.
_SMOOTHING = 2.0


@dataclass(frozen=True, eq=False)
class Scattered:
    """A gap for each DOF whose added mass is to be rebuilt, from its `first_row` [dof].

    The damping is fit for that in its `sound_rows` [dof], once it is smoothed where `in_damping` [dof].
    `excused` [omega, dof] is the fault, over the peak damping, that is negligible beside these DOFs' inertia.
    """

    gaps: list[Gap]
    in_damping: Array
    first_row: Array
    sound_rows: Array
    excused: Array


def find_scatter(hydro: Hydro, candidates: Array) -> Scattered:
    """Which of the `candidates` [dof] scatter, in data that have no spikes left."""
    omega, count, weights, gaps = hydro.omega, hydro.omega.size, damping_weights(hydro), []
    first_row, sound_rows = np.full(len(weights), count), np.full(len(weights), count)
    if count < FEWEST_FOR_SCATTER:
        return Scattered([], np.zeros_like(candidates), first_row, sound_rows, 0 * diagonal(hydro.damping))
    damping, added_mass = (diagonal(values) * weights**2 for values in (hydro.damping, hydro.added_mass))
    in_mass, in_damping = omega[:, None] * scatter(added_mass), scatter(damping)
    # Scatter above the frequencies at which a DOF radiates is left to the cut of its high end.
    radiating = np.logical_or.accumulate((steady_damping(hydro) * weights**2 > DECAYED)[::-1])[::-1]
    mass_norm, damping_norm, whole = np.linalg.norm(radiating * [in_mass, in_damping, damping], axis=1)
    negligible = NEGLIGIBLE_BESIDE_INERTIA * omega[:, None] * typical_inertia(hydro) * weights**2
    dips = np.sum(np.diff((damping < -AGREEMENT).astype(int), axis=0) > 0, axis=0)
    noisy_damping = (damping_norm > SCATTER_MATTERS * whole) & (dips >= NEGATIVE_DIPS)
    noisy_mass = (mass_norm > SCATTER_MATTERS * whole) & (mass_norm > LOPSIDED * damping_norm)
    decayed = np.median(damping[-int(QUIET_SAMPLES * count) :], axis=0) < DECAYED
    dofs = candidates & (noisy_mass | noisy_damping) & (damping_beside_inertia(hydro) < QUIET) & decayed
    for dof in np.flatnonzero(dofs):
        rest = added_mass[:, dof] - memory_added_mass(omega, damping[:, dof])
        constant = np.median(rest[: damping[:, dof].argmax() + 1])
        off = np.maximum(omega * np.abs(rest - constant), 3 * in_mass[:, dof]) > AGREEMENT
        first_row[dof] = 0 if noisy_damping[dof] else off.argmax()
        # The scatter hides spikes from the survey, so damping that is not smoothed ends where one shows.
        spiked = damping[:, dof] < -AGREEMENT
        spiked[: max(np.argmax(damping[:, dof] > 1 / 2), FEWEST_FOR_SCATTER)] = False
        if spiked.any() and not noisy_damping[dof]:
            sound_rows[dof] = spiked.argmax()
        size = float(np.hypot(in_mass, in_damping)[:, dof].max())
        reason = f"it scatters by {roughly(size)} of the peak damping, but little beside its inertia"
        reason += "; the damping needs smoothing too" if noisy_damping[dof] else ""
        gaps.append(Gap((hydro.dofs[dof],), span(omega[first_row[dof] :]), size, reason))
    return Scattered(gaps, dofs & noisy_damping, first_row, sound_rows, negligible * dofs)


def smoothed_damping(hydro: Hydro, dofs: Array, ends: Array) -> Hydro:
    """The data with each entry of the damping of `dofs` smoothed, below the row `ends` [dof]."""
    damping = hydro.damping.copy()
    for dof in np.flatnonzero(dofs).tolist():
        for other, end in enumerate(np.minimum(ends, ends[dof])):
            for i, j in {(dof, other), (other, dof)}:
                damping[:end, i, j] = _smoothed(hydro.omega[:end], hydro.damping[:end, i, j])
        damping[:, dof, dof] = np.maximum(damping[:, dof, dof], 0)
    return replace(hydro, damping=damping)


def _smoothed(omega: Array, values: Array) -> Array:
    """The cubic spline with the fewest knots that stays within the scatter."""
    if not (peak := np.abs(values).max()):
        return values
    weights = 1 / np.maximum(scatter(values / peak), SCATTER_MATTERS / 5)
    (knots, _, _), *_ = splrep(omega, values / peak, weights, s=_SMOOTHING * len(omega), full_output=True)
    return make_lsq_spline(omega, values, knots, w=weights)(omega)
