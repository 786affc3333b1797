"""The passive fit as a method: its model, its choice of order, and its needs."""

from dataclasses import replace

from radcore.core.candidate import Candidate
from radcore.core.defaults import DEFAULT_TOLERANCE
from radcore.core.errors import FitError
from radcore.core.model import RadiationModel
from radcore.core.stop import Stop
from radcore.identify.passive.block_fits import BlockFits, Goal
from radcore.identify.passive.search import search
from radcore.identify.passive.trimming import trimmed
from radcore.lti.rich_fit import MOST_PAIRS
from radcore.prepare.problem import Problem
from radcore.prepare.subtasks import LocalRunner, Runner

# At either limit a fit needs about 20 GB: for the samples of K, and for the certificate and its check.
MOST_DOFS, MOST_STATES = 800, 15_000
# After an adaptive solve, a model's error on a dense solve is up to 5% above that on the interpolant.
_SHARE_IF_INTERPOLATED = 0.95


def fit_passive(problem: Problem, goal: Goal, runner: Runner | None = None) -> tuple[RadiationModel, Stop]:
    """The best model within the goal's states, or the smallest that meets its tolerances."""
    if goal.max_states is not None and goal.max_states < 2:
        raise FitError("a model with K(0) = 0 needs at least 2 states")
    if goal.tolerance and problem.hydro.solves:
        goal = replace(goal, tolerance=_SHARE_IF_INTERPOLATED * goal.tolerance)
    fits = BlockFits(problem, goal, runner or LocalRunner(problem))
    largest = sum(block.copies * block.most_states for block in fits.blocks)
    best, stop = search(fits, min(goal.max_states or largest, MOST_STATES))
    if problem.reference.seas and goal.tolerance and stop is Stop.TOLERANCE:
        best = trimmed(fits, best, goal.tolerance)
    return fits.model(best.fits), stop


def identify(problem: Problem, candidate: Candidate, runner: Runner | None = None) -> RadiationModel:
    tolerance = None if candidate.order else candidate.option("tolerance", DEFAULT_TOLERANCE)
    goal = Goal(candidate.order, tolerance, candidate.option("pair_tolerance"))
    return fit_passive(problem, goal, runner)[0]


def orders(problem: Problem) -> tuple[int | None, ...]:
    """The automatic order and a few about it; for arrays, where each fit takes long, two fixed ones."""
    d = _radiating(problem)
    return (None, 3 * d, 5 * d, 8 * d) if d <= 24 else (8 * d, min(16 * d, MOST_STATES))


def ram(problem: Problem, candidate: Candidate) -> int:
    """Bytes, with no symmetry: the Hankel subspace, the residues, the samples and the Gram matrices."""
    d = _radiating(problem)
    states, samples = candidate.order or 15 * d, len(problem.hydro.omega) + 30
    return 60 * MOST_PAIRS * d * states + 6 * states * d * d + 200 * samples * d * d + 200 * states**2


def too_large(problem: Problem, candidate: Candidate) -> str | None:
    if (d := _radiating(problem)) > MOST_DOFS:
        return f"{d} radiating DOFs are more than the passive fit's limit of {MOST_DOFS}"
    if (candidate.order or 0) > MOST_STATES:
        return f"{candidate.order} states are more than the passive fit's limit of {MOST_STATES}"
    return None


def _radiating(problem: Problem) -> int:
    return int(problem.reference.radiates.sum())
