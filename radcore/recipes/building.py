"""From a candidate to its model. A study runs these steps as tasks; `build` runs them in process."""

from collections.abc import Sequence

import numpy as np

from radcore.core.candidate import FAILURES, Candidate
from radcore.core.errors import FitError
from radcore.core.hydro import Array
from radcore.core.model import RadiationModel
from radcore.identify.methods import method
from radcore.identify.orders import automatic
from radcore.identify.pairs import Pair, PairFit, assemble
from radcore.identify.passive import method as passive
from radcore.physics.kernels import Kernels
from radcore.prepare.problem import Problem
from radcore.prepare.subtasks import Runner
from radcore.recipes.deriving import REFIT_STATES_PER_DOF, derive, is_refitted
from radcore.reduce.schemes import PASSIVATION_VERSION, scheme, too_large_for_lyapunov


def identify_pair(
    problem: Problem, pair: Array, kernels: Kernels | None, candidates: Sequence[Candidate]
) -> list[PairFit | FitError]:
    """Fit one pair for candidates of one per-pair method and n_t. A failure is a value."""
    identify = method(candidates[0].method).per_pair
    if identify is None:
        raise FitError(f"{candidates[0].method} does not fit pair by pair")
    where = " from ".join(problem.hydro.dofs[i] for i in pair)
    try:
        data, given = Pair.of(problem, pair, kernels), [c for c in candidates if c.order]
        shared = iter(identify(data, given) if given else ())
        fits = [next(shared) if c.order else automatic(identify, data, c) for c in candidates]
    except FAILURES as error:
        if len(candidates) == 1:
            return [FitError(f"{where}: {error}")]
        return [identify_pair(problem, pair, kernels, [candidate])[0] for candidate in candidates]
    finite = [np.isfinite(np.r_[f.poles, f.residues, f.feedthrough, f.added_mass]).all() for f in fits]
    return [f if ok else FitError(f"{where}: the fit overflowed") for f, ok in zip(fits, finite, strict=True)]


def states(problem: Problem, candidate: Candidate) -> int:
    """An upper estimate of the model's states, known before any fitting."""
    if candidate.parent is None:
        return method(candidate.method).states(problem, candidate)
    before = states(problem, candidate.parent)
    return min(before, candidate.reduced_order or before)


def too_large(problem: Problem, candidate: Candidate) -> str | None:
    """Why some step towards the candidate's model is out of reach, or None."""
    if candidate.parent is None:
        return method(candidate.method).too_large(problem, candidate)
    size = states(problem, candidate.parent), len(problem.hydro.dofs)
    check = scheme(candidate.reduction).too_large if candidate.reduction else too_large_for_lyapunov
    reason = too_large(problem, candidate.parent) or check(*size)
    return reason or (
        passive.too_large(problem, _refit(problem, candidate)) if is_refitted(problem, candidate) else None
    )


def _refit(problem: Problem, candidate: Candidate) -> Candidate:
    """The passive fit that takes as much work as the candidate's refit."""
    most = candidate.reduced_order or REFIT_STATES_PER_DOF * int(problem.reference.radiates.sum())
    return Candidate("passive", order=min(most, states(problem, candidate)))


def ram(problem: Problem, candidate: Candidate) -> int:
    """Roughly the bytes that the candidate's own step needs."""
    if candidate.parent is None:
        return method(candidate.method).ram(problem, candidate)
    size, dofs = states(problem, candidate.parent), len(problem.hydro.dofs)
    # Dense work over the states, or low-rank factors and a basis of their product.
    order = _refit(problem, candidate).order or 0
    # The factors' rank grows with the length of the kernels, as measured on packed and on wide farms.
    per_state = int(np.clip(8 * problem.duration * problem.bandwidth, 5000, 16_000))
    balancing = min(300 * size**2, per_state * size + 8000 * dofs * order + 400_000_000)
    if is_refitted(problem, candidate):
        return max(balancing, passive.ram(problem, _refit(problem, candidate)))
    return balancing


def version(candidate: Candidate) -> int:
    """Of the candidate's own step; it changes whenever that step's results do."""
    if candidate.parent is None:
        return method(candidate.method).version
    return scheme(candidate.reduction).version if candidate.reduction else PASSIVATION_VERSION


def build(problem: Problem, candidate: Candidate, runner: Runner | None = None) -> RadiationModel:
    """The candidate's model, start to end. A method that has subtasks gives them to `runner`."""
    if reason := too_large(problem, candidate):
        raise FitError(f"{candidate.id}: {reason}")
    if candidate.parent is not None:
        return derive(problem, build(problem, candidate.parent, runner), candidate)
    if runner and (distributed := method(candidate.method).distributed):
        return problem.for_bodies(distributed(problem, candidate, runner))
    if joint := method(candidate.method).joint:
        return problem.for_bodies(joint(problem, candidate))
    kernels = problem.kernels(candidate.n_t) if candidate.n_t else None
    fits = []
    for index, pair in enumerate(problem.pairs):
        (fit,) = identify_pair(problem, pair, None if kernels is None else kernels[index], [candidate])
        if isinstance(fit, FitError):
            raise fit
        fits.append(fit)
    return assemble(problem, fits)
