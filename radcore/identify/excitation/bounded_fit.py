"""Fit G(iw) = C (iw - A)^-1 B to X(w) exp(-iw advance), with |G| below each DOF's peak above the band.

The poles come from vector fitting (Gustavsen and Semlyen, 1999), with one set for all DOFs, and then from
Levenberg-Marquardt steps. For given poles, each row c of C solves the convex problem

    minimise |F c - x|^2   subject to   |f_k c| <= peak   at each guard frequency k,

where F and f_k hold the basis functions in the band and above it. Its Lagrangian is a least-squares problem
in which guard k pulls the response towards zero with weight m_k. The multipliers m_k are raised where the
bound is broken and lowered elsewhere, and the same weights steer the poles.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import linear_sum_assignment

from radcore.accuracy.wave_force import ABOVE_BAND, WaveForce
from radcore.core.hydro import Array
from radcore.lti.vector_fit import (
    basis,
    descend,
    normal_matrices,
    orthonormal_system,
    relocate,
    solve_normal,
    stacked,
)

# Guard frequencies as multiples of the band's top: dense where a fit's spare poles gather.
_GUARDS = np.r_[np.geomspace(1, 3.5, 70), np.geomspace(4, 50, 8)]
# Where the finished model's gain is verified, finely enough for the narrowest peak that `_tamed` allows.
_VERIFIED = np.r_[np.linspace(1, 1.1, 200), np.geomspace(1.1, 3.5, 1200), ABOVE_BAND[ABOVE_BAND > 3.5]]
# The bound at the guards, and the most that is accepted between them, as shares of the peak.
_BOUND, _HIGHEST = 0.95, 0.998
# No pole is faster than this multiple of the band's top, so that the model never sets a simulator's step.
_FASTEST = 2.5
# The least weight of a guard. It also serves as a ridge, and is too small to matter at an error of 1e-4.
_SLACK_WEIGHT = 1e-10
# The weight with which every guard starts.
_FIRST_WEIGHT = 1e-6
# The weight of untrusted samples, of a spline midway between samples, and of the lowest force held down to
# zero frequency. It keeps a model from swinging there, and is too little for their own errors to matter.
_FAINT_WEIGHT = 3e-3
_SAMPLES_BELOW = 3
# Outside the seas that a model serves, these weights keep its force near the true one. That below them is
# the larger, as a slow force that is not there would drive a moored vessel at its resonance.
_WEIGHT_BELOW, _WEIGHT_ABOVE = 1e-3, 1e-6
# Empirical, from single bodies and arrays of up to nine: more of either gains under a tenth in the error.
_RELOCATIONS, _DESCENTS, _MULTIPLIER_STEPS = 12, 16, 4
_FINAL_STEPS = 60
# Vector fitting ends early once this many steps in a row have not lowered the error to this share of the
# least.
_PATIENCE, _PROGRESS = 3, 0.99
# Before a descent moves the poles, the multipliers and the DOFs' weights settle for this many rounds.
_SETTLING = 4
# Given poles move no further than they must, to within 2 to the minus this power of their way.
_BISECTIONS = 10
# The poles are placed from at most so many frequencies and combinations of DOFs.
_MOST_SAMPLES, _MOST_RESPONSES = 300, 16


@dataclass(frozen=True, eq=False)
class Trial:
    """A fit at one order and advance: poles with Im > 0, C [dof, state] in SI, and the worst DOF's error."""

    advance: float
    poles: Array
    c: Array
    error: float

    @property
    def states(self) -> int:
        return 2 * len(self.poles)

    def matrices(self) -> tuple[Array, Array, Array]:
        """(A, B, C) with orthonormal states, which stay accurate in a simulator's single precision."""
        a, b = orthonormal_system(self.poles)
        return a, b[:, None], self.c


class FitsAtAdvance:
    """The steps of a fit to one force at one advance, in s. Each gives a `Trial`.

    The force is delayed by the advance and scaled to unit peaks. Each DOF's weights are scaled to a peak of
    1, beside which the guards' weights and the faint ones are set. An untrusted sample has no weight. A DOF's
    error is then the norm of its weighted miss over its `size`.
    """

    def __init__(self, force: WaveForce, advance: float) -> None:
        self._force, self._advance = force, advance
        self._peak = np.where(force.peak > 0, force.peak, 1.0)
        target = force.values / self._peak * np.exp(-1j * force.omega * advance)[:, None]
        self._target = target / np.maximum(np.abs(target), 1)
        highest = np.maximum(force.weights.max(axis=0), 1e-300)
        self._weights, self._size = force.weights / highest, 1 / (np.sqrt(highest) * self._peak)

    def vector_fit(self, states: int) -> Trial:
        """A model with this even number of states, from scratch."""
        return self.with_poles(self._placed(states // 2, None))

    def descended(self, start: Trial) -> Trial:
        """The better of `start` and the model that a descent of its poles leads to."""
        found = self.with_poles(self._placed(len(start.poles), start.poles))
        return min(start, found, key=lambda trial: trial.error)

    def pruned(self, start: Trial, pairs: int) -> Trial:
        """A model with so many pairs of poles fewer. Those that are missed least go, and the rest descend."""
        omega, felt = self._force.omega, self._force.felt
        target = self._target[:, felt] / self._size[felt]
        weights = np.r_[_floored(self._weights[:, felt]).mean(axis=1), np.full(len(_GUARDS), _FIRST_WEIGHT)]
        grid, responses = np.r_[omega, omega[-1] * _GUARDS], np.pad(target, ((0, len(_GUARDS)), (0, 0)))

        def explained(poles: Array) -> float:
            functions = basis(poles, grid)
            right = (functions.conj().T @ (weights[:, None] * responses)).real
            normal = normal_matrices(functions, weights[:, None])[0]
            return float(np.vdot(right, solve_normal(normal + _ridge(functions), right)))

        poles = start.poles
        for _ in range(pairs):
            poles = max([np.delete(poles, k) for k in range(len(poles))], key=explained)
        return self.descended(self.with_poles(poles))

    def following(self, poles: Array, tolerance: float) -> Trial:
        """The model for a force that is near to the one for which `poles` were found.

        The poles stay while they meet the tolerance. Otherwise they move towards those of a descent, only as
        far as is needed, so that the model does not jump when the force crosses that line.
        """
        if (kept := self.with_poles(poles)).error <= tolerance:
            return kept
        best = self.descended(kept)
        if best.error > tolerance:
            return best
        ends = best.poles[linear_sum_assignment(np.abs(poles[:, None] - best.poles) ** 2)[1]]
        too_little, enough = 0.0, 1.0
        for _ in range(_BISECTIONS):
            share = (too_little + enough) / 2
            if (trial := self.with_poles(poles + share * (ends - poles))).error <= tolerance:
                best, enough = trial, share
            else:
                too_little = share
        return best

    def with_poles(self, poles: Array) -> Trial:
        """The best model that has these poles. It varies smoothly with the force."""
        omega = self._force.omega
        samples = _filled_in(omega, self._target, self._weights, self._advance)
        c = _within_bound(poles, *samples) * self._peak[:, None]

        def fitted(omega: Array) -> Array:
            return basis(poles, omega) @ c.T * np.exp(1j * omega * self._advance)[:, None]

        return Trial(self._advance, poles, c, self._force.error(self._force.judged(fitted)))

    def _placed(self, pairs: int, start: Array | None) -> Array:
        """Poles by vector fitting; or, if there are poles to `start` from, by a descent from those."""
        omega, felt = self._force.omega, self._force.felt
        rows = np.unique(np.linspace(0, len(omega) - 1, max(_MOST_SAMPLES, 4 * pairs)).round().astype(int))
        omega, size = omega[rows], self._size[felt]
        target, weights = self._target[rows][:, felt], self._weights[rows][:, felt]
        guards, trusted, floored = omega[-1] * _GUARDS, weights > 0, _floored(weights)
        common = np.where(trusted, floored, floored / _FAINT_WEIGHT).mean(axis=1)
        poles = (
            _first_poles(omega, np.sqrt(common)[:, None] * target / size, pairs) if start is None else start
        )
        multipliers, emphasis = np.full((len(size), len(guards)), _FIRST_WEIGHT), 1 / size
        best, filled, idle = (np.inf, poles), target, 0
        grid, tamed, damping = np.r_[omega, guards], partial(_tamed, omega=omega), 1.0
        for step in range(_RELOCATIONS if start is None else _SETTLING + _DESCENTS):
            responses = np.vstack([filled * emphasis, np.zeros(multipliers.T.shape)])
            if start is None:
                steering = np.r_[common, np.average(multipliers, axis=0, weights=emphasis**2)]
                poles = tamed(relocate(poles, grid, _leading_combinations(responses), steering, rough=True))
            elif step >= _SETTLING:
                all_weights = np.vstack([floored, multipliers.T])
                poles, damping = descend(poles, grid, responses, all_weights, tamed, damping)
            functions, above = basis(poles, omega), basis(poles, guards)
            c, multipliers = _residues(functions, above, target, floored, multipliers)
            # Untrusted samples take the model's own values, so that they draw no poles.
            filled = np.where(trusted, target, functions @ c.T)
            errors = np.linalg.norm(np.sqrt(weights) * (functions @ c.T - filled), axis=0) / size
            # A fit that still breaks the bound will pay for it, roughly in proportion.
            merit = (errors * np.maximum(np.abs(above @ c.T).max(axis=0), 1)).max()
            idle = 0 if merit < _PROGRESS * best[0] else idle + 1
            if merit < best[0]:
                best = (merit, poles)
            if start is None and idle == _PATIENCE:
                break
            # Lawson's reweighting turns the sum over DOFs into their maximum.
            emphasis = emphasis * np.clip(errors / max(errors.max(), 1e-300), 0.5, 1) ** 0.5
            emphasis = np.maximum(emphasis, 0.1 * (emphasis * size).max() / size)
        return best[1]


def _first_poles(omega: Array, target: Array, pairs: int) -> Array:
    """Spread over the frequencies at which there is a force."""
    density = np.cumsum(np.abs(target).max(axis=1) ** 0.5 * np.gradient(omega) + 1e-12)
    centres = np.interp((np.arange(pairs) + 0.5) / pairs, density / density[-1], omega)
    return -(omega[-1] - omega[0]) / (2 * pairs) + 1j * centres


def _leading_combinations(responses: Array) -> Array:
    """Real combinations of the responses have the same poles, and a few hold nearly all their energy."""
    if responses.shape[1] <= _MOST_RESPONSES:
        return responses
    directions = np.linalg.eigh((responses.conj().T @ responses).real)[1]
    return responses @ directions[:, -_MOST_RESPONSES:]


def _tamed(poles: Array, omega: Array) -> Array:
    """No pole is so fast that it sets the step, or so sharp that its peak could hide between samples."""
    top = omega[-1]
    poles = poles * np.minimum(1, _FASTEST * top / np.abs(poles))
    grid = np.r_[0, omega, top * _GUARDS[1:]]
    spacing = np.diff(grid)[np.clip(np.searchsorted(grid, poles.imag) - 1, 0, len(grid) - 2)]
    width = np.where(poles.imag > top, 1.0, 0.25) * spacing
    return np.minimum(poles.real, -width) + 1j * poles.imag


def _floored(weights: Array) -> Array:
    """No sample goes without weight. An untrusted one has a faint share of its trusted neighbours'."""
    floored = np.full(weights.shape, _FAINT_WEIGHT)
    for own, column in zip(floored.T, weights.T, strict=True):
        if (trusted := np.flatnonzero(column)).size:
            kept = np.maximum(
                column[trusted], np.where(trusted < column.argmax(), _WEIGHT_BELOW, _WEIGHT_ABOVE)
            )
            own *= np.interp(np.arange(len(own)), trusted, kept)
            own[trusted] = kept
    return floored


def _residues(
    functions: Array, above: Array, target: Array, weights: Array, multipliers: Array
) -> tuple[Array, Array]:
    """C [dof, state] and the multipliers [dof, guard], after some steps towards the bound."""
    slack = normal_matrices(above, np.full((len(above), 1), _SLACK_WEIGHT))[0]
    normal = normal_matrices(functions, weights) + (slack + _ridge(functions))
    right, guard_rows = (functions.conj().T @ (weights * target)).real.T, stacked(above)
    c = np.empty(right.shape)
    for _ in range(_MULTIPLIER_STEPS):
        # Most guards are slack, and add nothing to what the normal matrices already hold.
        for dof, pulls in enumerate(np.sqrt(np.tile(multipliers - _SLACK_WEIGHT, 2).clip(0))):
            rows = guard_rows[pulls > 0] * pulls[pulls > 0, None]
            c[dof] = solve_normal(normal[dof] + rows.T @ rows, right[dof])
        excess = np.abs(c @ above.T) / _BOUND
        multipliers = np.clip(multipliers * np.clip(excess, 0.5, 3) ** 2, _SLACK_WEIGHT, 1e3)
    return c, multipliers


def _ridge(functions: Array) -> Array:
    """Just enough to keep normal equations positive definite, whatever the round-off."""
    return 1e-13 * np.sum(np.abs(functions) ** 2) / functions.shape[1] * np.eye(functions.shape[1])


def _filled_in(omega: Array, target: Array, weights: Array, advance: float) -> tuple[Array, Array, Array]:
    """The samples, followed by faint ones between them and below them; and the weights of all."""
    midway, below = (omega[1:] + omega[:-1]) / 2, omega[0] * np.arange(_SAMPLES_BELOW) / _SAMPLES_BELOW
    held = np.outer(np.exp(1j * (omega[0] - below) * advance), target[0])
    floored = _floored(weights)
    faint = np.where(weights > 0, _FAINT_WEIGHT * floored, floored)
    return (
        np.r_[omega, midway, below],
        np.vstack([target, CubicSpline(omega, target)(midway), held]),
        np.vstack([floored, faint[1:], np.tile(faint[0], (len(below), 1))]),
    )


def _within_bound(poles: Array, omega: Array, target: Array, weights: Array) -> Array:
    """C [dof, state] whose gain above the band is below 1."""
    functions, top = basis(poles, omega), omega.max()
    above, fine = basis(poles, top * _GUARDS), basis(poles, top * _VERIFIED)
    c, gain = np.zeros((target.shape[1], 2 * len(poles))), np.full(target.shape[1], np.inf)
    multipliers = np.full((len(c), len(_GUARDS)), _FIRST_WEIGHT)
    for _ in range(_FINAL_STEPS // _MULTIPLIER_STEPS):
        if not (over := gain > _HIGHEST).any():
            break
        c[over], multipliers[over] = _residues(
            functions, above, target[:, over], weights[:, over], multipliers[over]
        )
        gain = np.abs(c @ fine.T).max(axis=1)
    # Whatever excess is left is scaled away, and shows in the error.
    return c / np.maximum(gain / _HIGHEST, 1)[:, None]
