"""The passive fit as a method: its model, its choice of order, and its needs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radcore.assess.ranking import DEFAULT_TOLERANCE
from radcore.candidate import Candidate
from radcore.errors import FitError
from radcore.hydro import Array
from radcore.identify.passive.dealing import Dealer
from radcore.identify.passive.order import choose_order
from radcore.identify.passive.schedule import optimise
from radcore.identify.passive.spectral import Factor, real_system
from radcore.identify.passive.start import (
    MAX_HANKEL,
    first_factor,
    realisations,
)
from radcore.identify.passive.target import Target
from radcore.model import Certificate, RadiationModel
from radcore.prepare.problem import Problem

MOST_DOFS = 300
MOST_STATES = 3000
# A trial this many times over the tolerance halfway through is given up.
_HOPELESS = 1.8
# Small models are fitted again when a fit shows that the groups' shares were wrong.
_DEALS, _REDEAL_UP_TO = 3, 150


@dataclass(frozen=True, eq=False)
class PassiveFit:
    """A model, and in a sentence why it has that order."""

    model: RadiationModel
    reason: str


def fit_passive(
    problem: Problem,
    max_states: int | None,
    tolerance: float | None,
    say: Callable[[str], None] | None = None,
) -> PassiveFit:
    """The best model within `max_states`; or the smallest that meets a `tolerance` on both errors."""
    if max_states is not None and max_states < 2:
        raise FitError("a model with K(0) = 0 needs at least 2 states")
    target = Target.of(problem)
    groups = realisations(target, max_states)
    most = min(max_states or MOST_STATES, MOST_STATES, sum(len(group.a) for group in groups))
    reason = "the most allowed" if most == max_states else "all that the data resolve"
    if tolerance is None and len(groups) == 1:
        return PassiveFit(
            model_of(problem, target, *optimise(target, first_factor(target, groups, [most]))), reason
        )
    dealer, trials = Dealer(target, groups), dict[tuple[int, ...], tuple[float, RadiationModel]]()

    def best_within(states: int) -> tuple[float, RadiationModel]:
        return min(
            (trial for orders, trial in trials.items() if sum(orders) <= states), key=lambda trial: trial[0]
        )

    def error_at(states: int) -> float:
        if (orders := dealer.deal(states)) not in trials:
            met = tolerance and trials and best_within(most)[0] <= tolerance
            hopeless = _HOPELESS * tolerance if tolerance and met else np.inf
            factor, added = optimise(target, first_factor(target, groups, orders), tolerance or 0, hopeless)
            dealer.learn(orders, factor)
            model = model_of(problem, target, factor, added)
            trials[orders] = problem.reference.worst_error(model), model
            if say:
                say(f"{model.states} states: error {100 * trials[orders][0]:.3g}%")
        return best_within(states)[0]

    if tolerance is None:
        for _ in range(_DEALS if most <= _REDEAL_UP_TO else 1):
            error_at(most)
        return PassiveFit(best_within(most)[1], reason)
    floors = _floors(target)
    forecast = np.sqrt(dealer.squared_errors(most) + floors["negative damping"] ** 2)
    guess = int(np.argmax(forecast <= max(tolerance, 1.2 * forecast[-1])))
    # Small fits converge fully and beat their forecast; fits of arrays fall a little short of it.
    bias, slack = (0.7, 0.0) if guess < 30 else (0.8, 0.04) if guess < 200 else (1.15, 0.08)
    order = choose_order(error_at, bias * forecast, tolerance, slack)
    floors["noise"] = float(np.sqrt(max(forecast[-1] ** 2 - sum(v**2 for v in floors.values()), 0)))
    cause = max(floors, key=lambda name: floors[name])
    error, model = best_within(order)
    if error <= tolerance:
        reason = f"the smallest order found that meets the {100 * tolerance:g}% tolerance"
    elif max_states and order > 0.8 * max_states:
        reason = "the limit on states comes before the tolerance"
    else:
        reason = f"more states stop paying: the data's {cause} is about {100 * floors[cause]:.2g}% of |K|"
    return PassiveFit(model, reason)


def model_of(problem: Problem, target: Target, factor: Factor, added_mass: Array) -> RadiationModel:
    """Undo the scaling. C is computed from P, so the certificate holds to round-off."""
    a, b, ell, storage = real_system(factor)
    d, weights, root = len(problem.hydro.dofs), problem.reference.weights[target.active], np.sqrt(target.unit)
    # States of unit stored energy keep the matrices well scaled.
    pairs = np.repeat(np.arange(len(factor.poles)), 1 + factor.paired)
    size = np.sqrt(np.bincount(pairs, np.diag(storage)) / np.bincount(pairs))[pairs]
    storage = storage / np.outer(size, size)
    inputs, limit = np.zeros((len(a), d)), problem.added_mass_inf.copy()
    inputs[:, target.active] = root * size[:, None] * b / weights
    limit[np.ix_(target.active, target.active)] += added_mass / np.outer(weights, weights) / target.unit
    proof = Certificate(storage, root * ell / size)
    return RadiationModel(
        target.unit * a, inputs, inputs.T @ storage, np.zeros((d, d)), limit, problem.hydro.dofs, proof
    )


def _floors(target: Target) -> dict[str, float]:
    """Impedance errors that no passive, or no reciprocal, model can go below."""
    memory = target.memory[..., target.band].transpose(2, 0, 1) * np.sqrt(target.weight.max())
    negative = np.minimum(np.linalg.eigvalsh((memory + memory.mT).real / 2), 0)
    return {
        "negative damping": float(np.linalg.norm(negative)),
        "asymmetry": float(np.linalg.norm(memory - memory.mT) / 2),
    }


def identify(problem: Problem, candidate: Candidate) -> RadiationModel:
    tolerance = None if candidate.order else candidate.option("tolerance", DEFAULT_TOLERANCE)
    return fit_passive(problem, candidate.order, tolerance).model


def orders(problem: Problem) -> tuple[int | None, ...]:
    """The automatic order and a few about it; for arrays, where each fit takes long, two fixed ones."""
    d = int(problem.reference.radiates.sum())
    return (None, 3 * d, 5 * d, 8 * d) if d <= 24 else (6 * d, 12 * d)


def memory(problem: Problem, candidate: Candidate) -> int:
    """Bytes: the Hankel matrix with its work space, or the residues and their derivatives."""
    d = int(problem.reference.radiates.sum())
    states, samples = candidate.order or 15 * d, len(problem.hydro.omega) + 30
    return 16 * min(MAX_HANKEL, 100 * d) ** 2 + 24 * states * d * d + 200 * samples * d * d + 200 * states**2


def too_large(problem: Problem, candidate: Candidate) -> str | None:
    d = int(problem.reference.radiates.sum())
    if d > MOST_DOFS:
        return f"{d} radiating DOFs are more than the passive fit's limit of {MOST_DOFS}"
    if (candidate.order or 0) > MOST_STATES:
        return f"{candidate.order} states are more than the passive fit's limit of {MOST_STATES}"
    return None
