"""Where each DOF's results stop making sense as the waves get too short for the solver's mesh."""

from collections.abc import Iterator

import numpy as np

from radcore.core.hydro import Array, Hydro
from radcore.physics.ogilvie import memory_added_mass
from radcore.quality.damping_scale import (
    AS_MAIN_PEAK,
    bodies_of,
    damping_weights,
    diagonal,
    main_band,
    neighbourhoods,
    scatter,
    span,
)
from radcore.quality.scattered import Scattered
from radcore.quality.spikes import Survey
from radcore.quality.trust import Gap

# All of these are empirical, tuned on the real files of the benchmarks. Faults are over the peak damping.
# A fault of BROKEN condemns a frequency. The cut is then made before it, where the fault is under SOUND.
BROKEN, SOUND = 0.1, 0.05
# Negative damping is certain, where Ogilvie's relation rests on guesses, so it counts this many times.
NEGATIVE_COUNTS = 2.0
# Once one DOF has broken down, the mesh is known to be failing, and these stricter levels hold for the rest.
BROKEN_AFTER_ANOTHER, SOUND_AFTER_ANOTHER = 0.02, 0.01
# On the same body scatter counts too, at these levels; below them it may be the shape on a coarse grid.
JAGGED, SMOOTH = 0.04, 0.02
# A broken end is at fault over this share of its range.
PERSISTENT = 0.4
# No cut takes from the frequencies that hold this share of the squared damping, or leaves fewer than FEWEST.
KEPT_DAMPING, FEWEST = 0.9, 12
# An end that agrees with itself is kept, if it has this many samples to show that.
FEWEST_CONSISTENT = 6
# One of the last samples is in a spike if it is this far from what those before it predict, and
# SUDDEN_CONTRAST times further than they were. Steps over COARSEST_END of the frequency predict nothing.
SUDDEN, SUDDEN_CONTRAST, COARSEST_END = 0.03, 10.0, 0.1
# The damping is unknown across a gap of this ratio in frequency, and so is the added mass just above it.
WIDEST_GAP = 2.5
# A peak that the grid misses may be this many times the damping's second difference there, and is felt at
# this share of that within so many samples.
MISSED_PEAK, MISSED_PEAK_NEARBY, MISSED_PEAK_REACH = 2.0, 0.2, 10


def ogilvie_rest(hydro: Hydro, weights: Array, i: Array, j: Array) -> tuple[Array, Array]:
    """For entries (i, j), the scaled added mass that the damping does not imply, as [omega, entry].

    Also how much of w times that is no fault, as the grid and the damping beyond it could account for it.
    """
    omega, scale = hydro.omega, weights[i] * weights[j]
    damping = hydro.damping[:, i, j] * scale
    rest = hydro.added_mass[:, i, j] * scale - memory_added_mass(omega, damping)
    # A_inf, and the w^2 term of anything above the data, come from the band that is most trusted.
    tops = main_band(omega, diagonal(hydro.damping) * weights**2)[[i, j]].min(axis=0)
    for entry, top in enumerate(tops):
        rows = omega <= max(top, omega[3])
        halves = np.array_split(np.flatnonzero(rows & (omega >= omega[rows][-1] / 4)), 2)
        if halves[1].size:
            (x0, y0), (x1, y1) = ((np.median(omega[k] ** 2), np.median(rest[k, entry])) for k in halves)
            rest[:, entry] -= y0 + (y1 - y0) / (x1 - x0) * (np.minimum(omega, omega[rows][-1]) ** 2 - x0)
    jagged = np.abs(np.diff(neighbourhoods(damping, 2), 2, axis=-1)).max(axis=-1)
    # A peak that the grid misses is felt far from itself, and so is damping outside the data.
    grid = MISSED_PEAK * jagged + MISSED_PEAK_NEARBY * neighbourhoods(jagged, MISSED_PEAK_REACH).max(axis=-1)
    above = np.abs(damping[-3:]).mean(axis=0) * (omega[:, None] / omega[-1]) ** 3
    below = np.abs(damping[0]) * omega[0] * omega[:, None] / tops**2
    after_gap = np.r_[False, omega[1:] > WIDEST_GAP * omega[:-1]]
    return rest, np.where(after_gap[:, None], np.inf, grid + above + below)


def broken_ends(found: Survey, ignored: Array, scattered: Scattered) -> list[Gap]:
    """Where the DOFs that are not `ignored` break down, in ascending order, each in one gap at most."""
    hydro = found.hydro
    count, weights = hydro.omega.size, damping_weights(hydro) * ~ignored
    if count < FEWEST + 2 or not weights.any():
        return []
    faults, judged = _Faults(found, weights, scattered.excused), np.flatnonzero(weights).tolist()
    broken = {dof: faults.first_broken(dof, faults.floors[dof], BROKEN, SOUND) for dof in judged}
    first, bodies = min(broken.values()), bodies_of(hydro)
    failing = np.isin(bodies, [bodies[dof] for dof, row in broken.items() if row < count])
    residual = _ragged_end(hydro, weights)

    ends: dict[tuple[int, str], list[int]] = {}
    for dof in judged:
        floor = max(first, faults.floors[dof])
        cuts = [(int(scattered.sound_rows[dof]), "the damping holds a spike")]
        if not faults.is_consistent(dof, broken[dof], SOUND):
            row = faults.first_broken(dof, floor, BROKEN_AFTER_ANOTHER, SOUND_AFTER_ANOTHER)
            row = count if faults.is_consistent(dof, row, SOUND_AFTER_ANOTHER) else row
            cuts.append(faults.cut_at(dof, min(row, broken[dof])))
        if failing[dof]:
            cuts += _lesser_cuts(found, dof, floor, first, faults.jagged[:, dof])
        if residual[:, dof].any():
            row = count - len(residual) + int((residual[:, dof] > 0).argmax())
            cuts.append((row, "the data end within a spike"))
        row, reason = min(cuts, key=lambda cut: cut[0])
        if row < count:
            ends.setdefault((row, reason), []).append(dof)

    size = np.maximum(faults.negative / NEGATIVE_COUNTS, faults.misfit)
    size[-len(residual) :] = np.maximum(size[-len(residual) :], residual)
    return [
        Gap(
            tuple(hydro.dofs[dof] for dof in dofs),
            span(hydro.omega[row:]),
            float(size[row:, dofs].max()),
            reason,
        )
        for (row, reason), dofs in sorted(ends.items())
    ]


class _Faults:
    """How far each sample [omega, dof] breaks each law, and per DOF the first row that may be cut."""

    def __init__(self, found: Survey, weights: Array, excused: Array) -> None:
        hydro = found.hydro
        self.omega, damping = hydro.omega, diagonal(hydro.damping) * weights**2
        self.rest, self.allowance = ogilvie_rest(hydro, weights, *np.diag_indices(len(weights)))
        misfit = np.where(found.ringing, 0, np.abs(self.rest * self.omega[:, None]) - self.allowance)
        inertial = 1j * self.omega[:, None] * np.median(diagonal(hydro.added_mass)[-5:], axis=0)
        jagged = scatter(diagonal(hydro.impedance) - inertial, reach=1) * weights**2
        faults = np.array([-NEGATIVE_COUNTS * damping, misfit, jagged])
        self.negative, self.misfit, self.jagged = np.where(faults > excused, faults, 0)
        # Junk can look like damping, so a DOF's own main band counts only where it is the lower.
        tops = main_band(self.omega, damping, KEPT_DAMPING)
        tops = np.minimum(tops, np.median(tops[weights > 0]))
        self.floors: list[int] = np.maximum(FEWEST, np.searchsorted(self.omega, tops) + 1).tolist()

    def first_broken(self, dof: int, floor: int, broken: float, sound: float) -> int:
        fault = np.maximum(self.negative[:, dof], self.misfit[:, dof])
        return _first_broken(self.omega, fault, floor, broken, sound)

    def is_consistent(self, dof: int, row: int, sound: float) -> bool:
        """Whether the end from `row` agrees with itself. Its misfit then comes from peaks missed below it."""
        if len(self.omega) - row < FEWEST_CONSISTENT:
            return False
        rest = self.rest[row:, dof]
        change = self.omega[row:] * np.abs(rest - np.median(rest)) - self.allowance[row:, dof]
        return bool(max(change.max(), self.negative[row:, dof].max()) < sound)

    def cut_at(self, dof: int, row: int) -> tuple[int, str]:
        rows = slice(row, row + FEWEST)
        negative = self.negative[rows, dof].max(initial=0) > self.misfit[rows, dof].max(initial=0)
        return row, "the damping turns negative" if negative else "the added mass does not suit the damping"


def _lesser_cuts(found: Survey, dof: int, floor: int, first: int, jagged: Array) -> Iterator[tuple[int, str]]:
    """Cuts for what no law can vouch for, on a body whose mesh is in doubt from the row `first`."""
    omega, name = found.hydro.omega, found.hydro.dofs[dof]
    yield _first_broken(omega, jagged, floor, JAGGED, SMOOTH), "the values scatter"
    for peak in (*found.spikes, *(found.resonances if found.ringing[dof] else ())):
        if peak.size >= AS_MAIN_PEAK and name in peak.dofs and peak.frequency > omega[first]:
            start = int(np.searchsorted(omega, peak.band[0])) if peak in found.spikes else first
            yield max(floor, start), "a peak outgrows the main one"


def _first_broken(omega: Array, fault: Array, floor: int, broken: float, sound: float) -> int:
    """The row from which one DOF's `fault` persists, or the number of rows."""
    widths, nearby = np.gradient(omega), neighbourhoods(fault, 2).max(axis=-1)
    share_above = np.cumsum(((nearby > broken) * widths)[::-1])[::-1] / np.cumsum(widths[::-1])[::-1]
    starts = np.flatnonzero((fault > broken) & (share_above >= PERSISTENT))
    row = int(starts[starts >= floor].min(initial=len(omega)))
    while floor < row < len(omega) and fault[row - 3 : row].max() > sound:
        row -= 1
    return row


def _ragged_end(hydro: Hydro, weights: Array) -> Array:
    """[last 5 rows, dof]: the size of a spike that has only one side, and so cannot be bridged; else 0."""
    omega, values = hydro.omega[-14:], (diagonal(hydro.impedance) * weights**2)[-14:]
    residual = np.zeros(values.shape)
    if np.diff(omega).max() <= COARSEST_END * omega[-1]:
        for k in range(3, len(omega)):
            before = np.vander((omega[k - 3 : k] - omega[k]) / omega[k], 3)
            residual[k] = np.abs(values[k] - np.linalg.solve(before, values[k - 3 : k])[-1])
    sudden = residual[-4:].max(axis=0) > np.maximum(SUDDEN, SUDDEN_CONTRAST * residual[:-5].max(axis=0))
    return np.where(sudden & (residual[-5:] > SUDDEN / 3), residual[-5:], 0)
