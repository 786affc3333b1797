"""The passive fit as a method: its model, its choice of order, and its needs."""

from dataclasses import replace

import numpy as np

from radcore.core.candidate import Candidate
from radcore.core.defaults import DEFAULT_TOLERANCE
from radcore.core.errors import FitError
from radcore.core.model import RadiationModel
from radcore.core.options import Goal
from radcore.core.stop import Stop
from radcore.identify.passive.block_fits import MANY_DOFS, MOST_STATES, BlockFits
from radcore.identify.passive.search import search
from radcore.identify.passive.start import most_pairs_for
from radcore.identify.passive.symmetry import ALLOWANCES
from radcore.lti.rich_fit import MOST_PAIRS
from radcore.prepare.problem import Problem
from radcore.prepare.subtasks import LocalRunner, Runner

# A fit of this many DOFs needs about 20 GB, for the samples of K.
MOST_DOFS = 800
# A near-symmetry is given up if it causes this share of the error that the search ends with.
_SYMMETRY_SHARE = 0.4
# After an adaptive solve, a model's error on a dense solve is up to 5% above that on the interpolant.
_SHARE_IF_INTERPOLATED = 0.95
# A wide farm needs more states, and has more samples to resolve it. So an array's model is guessed to have a
# state for each DOF and so many samples: over the whole band, and in seas. The guess stays within these.
_SAMPLES_PER_STATE, _FEWEST_PER_DOF, _MOST_PER_DOF = (8, 13), 10, 60


def fit_passive(problem: Problem, goal: Goal, runner: Runner | None = None) -> tuple[RadiationModel, Stop]:
    """The best model within the goal's states, or the smallest that meets its tolerances."""
    if goal.max_states is not None and goal.max_states < 2:
        raise FitError("a model with K(0) = 0 needs at least 2 states")
    if goal.tolerance and problem.hydro.solves:
        goal = replace(goal, tolerance=_SHARE_IF_INTERPOLATED * goal.tolerance)
    runner, found = runner or LocalRunner(problem), []
    for allowance in ALLOWANCES:
        fits = BlockFits(problem, goal, runner, allowance)
        best, stop = search(fits, goal)
        found.append((best.error, fits.model(best.orders), stop))
        if stop not in (Stop.FLOOR, Stop.NO_GAIN) or _SYMMETRY_SHARE * best.error > fits.broken_symmetry:
            break
    return min(found, key=lambda each: each[0])[1:]


def identify(problem: Problem, candidate: Candidate, runner: Runner | None = None) -> RadiationModel:
    tolerance = None if candidate.order else candidate.option("tolerance", DEFAULT_TOLERANCE)
    goal = Goal(candidate.order, tolerance, candidate.option("pair_tolerance"))
    return fit_passive(problem, goal, runner)[0]


def orders(problem: Problem) -> tuple[int | None, ...]:
    """The automatic order, and a few fixed ones that show what more or fewer states would give."""
    d = _radiating(problem)
    return (None, 3 * d, 5 * d, 8 * d) if d <= MANY_DOFS else (None, 8 * d, min(16 * d, MOST_STATES))


def states(problem: Problem, candidate: Candidate) -> int:
    """The order that is asked for, or else a guess at the automatic one."""
    d, reference = _radiating(problem), problem.reference
    if candidate.order or d <= MANY_DOFS:
        return candidate.order or _FEWEST_PER_DOF * d
    per_dof = len(reference.omega) // _SAMPLES_PER_STATE[reference.seas is not None]
    return min(d * int(np.clip(per_dof, _FEWEST_PER_DOF, _MOST_PER_DOF)), MOST_STATES)


def ram(problem: Problem, candidate: Candidate) -> int:
    """Bytes, with no symmetry: the larger of what the start needs, and the descent with its proof."""
    d, order, samples = _radiating(problem), states(problem, candidate), len(problem.hydro.omega) + 30
    # A rich fit has a pair of poles for three samples. With few, the subspace needs double precision.
    pairs = max(min(samples // 3, most_pairs_for(d)), 2 * MOST_PAIRS)
    return order * max(32 * pairs * d, 8 * d * d + 90 * order)


def too_large(problem: Problem, candidate: Candidate) -> str | None:
    if (d := _radiating(problem)) > MOST_DOFS:
        return f"{d} radiating DOFs are more than the passive fit's limit of {MOST_DOFS}"
    if (candidate.order or 0) > MOST_STATES:
        return f"{candidate.order} states are more than the passive fit's limit of {MOST_STATES}"
    return None


def _radiating(problem: Problem) -> int:
    return int(problem.reference.radiates.sum())
