"""The models that are derived from another: reduced, made passive, or both."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from radcore.core.candidate import FAILURES, PASSIVE_REDUCTION, Candidate
from radcore.core.errors import FitError
from radcore.core.model import RadiationModel
from radcore.identify import moment_matching
from radcore.identify.passive.refit import refit
from radcore.lti.passivity import passivity
from radcore.prepare.problem import Problem
from radcore.reduce.schemes import MAX_PERTURBATION_DOFS, Derived, reduce_all

# Before a refit, a model is reduced to this many states for each DOF, which suits the arrays tried.
REFIT_STATES_PER_DOF = 12


def derive(problem: Problem, parent: RadiationModel, candidate: Candidate) -> RadiationModel:
    """The model of a reduced or passivated candidate, from that of `candidate.parent`."""
    (result,) = derive_all(problem, parent, [candidate])
    if isinstance(result, FitError):
        raise result
    return result.model


def derive_all(
    problem: Problem, parent: RadiationModel, candidates: Sequence[Candidate]
) -> list[Derived | FitError]:
    """As `derive` for candidates of one parent, with one balancing per scheme. A failure is a value."""
    parent = problem.for_machine(parent)
    others = [candidate for candidate in candidates if not is_refitted(problem, candidate)]
    results = dict(zip(others, reduce_all(problem, parent, others), strict=True))
    for candidate in candidates:
        try:
            result = results[candidate] if candidate in results else _refitted(problem, parent, candidate)
        except FAILURES as error:
            result = FitError(str(error))
        if isinstance(result, Derived) and candidate.method == "moment_matching":
            cost = {"matched_error": moment_matching.mismatch(problem, result.model, candidate)}
            result = replace(result, details=result.details | cost)
        if isinstance(result, Derived):
            result = replace(result, model=problem.for_bodies(result.model))
        results[candidate] = result
    return [results[candidate] for candidate in candidates]


def is_refitted(problem: Problem, candidate: Candidate) -> bool:
    """Whether the candidate's last step is a refit in the passive form."""
    if candidate.reduction:
        return candidate.reduction == PASSIVE_REDUCTION
    return candidate.passivate and len(problem.hydro.dofs) > MAX_PERTURBATION_DOFS


def _refitted(problem: Problem, parent: RadiationModel, candidate: Candidate) -> Derived:
    reference, start = problem.reference, parent
    if parent.states == 0 or parent.poles.real.max() >= 0:
        raise FitError("only a model with states, all stable, can be reduced or made passive")
    before = passivity(parent, reference.weights)
    most = candidate.reduced_order or REFIT_STATES_PER_DOF * int(reference.radiates.sum())
    if before.passive and not candidate.reduction:
        model = parent
    else:
        if parent.states > most:
            start = derive(problem, parent, Candidate("hsvd", reduction="lyapunov", reduced_order=most))
        model = refit(problem, problem.for_machine(start))
    change = reference.weighted(model.impedance(reference.omega) - parent.impedance(reference.omega))
    details = {
        "parent_states": parent.states,
        "violation_before": before.violation,
        "violation_frequency": before.frequency,
        "largest_change": float(np.abs(change).max()),
        "relative_change": float(np.linalg.norm(change) / np.linalg.norm(reference.pair_norms)),
        "added_feedthrough": 0.0,
    }
    return Derived(model, details)
