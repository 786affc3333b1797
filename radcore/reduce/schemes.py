"""The table of reduction schemes, and the models derived from an identified one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from radcore.candidate import FAILURES, Candidate
from radcore.errors import FitError, InputError
from radcore.model import RadiationModel
from radcore.prepare.problem import Problem
from radcore.reduce import gramians
from radcore.reduce.system import System
from radcore.reduce.truncation import Balanced, balance

# Hankel values are listed this far past the order.
_LISTED_BEYOND = 20
_MAX_SPARSE_STATES = 120_000
_MAX_SPARSE_DOFS = 80


def _too_large_for_lyapunov(states: int, dofs: int) -> str | None:
    if states <= gramians.DENSE_GRAMIAN or (states <= _MAX_SPARSE_STATES and dofs <= _MAX_SPARSE_DOFS):
        return None
    limit = f"{_MAX_SPARSE_STATES} states and {_MAX_SPARSE_DOFS} DOFs"
    return f"{states} states over {dofs} DOFs are too many to balance (limit {limit})"


@dataclass(frozen=True)
class Scheme:
    """One kind of balanced truncation. It supplies the factors of its two gramians and nothing else.

    Attributes
    ----------
    too_large
        Why a model of so many states and DOFs cannot be reduced, or None.
    needs_passive
        It takes a passive model, and keeps it passive.
    version
        Raised whenever results change, so that stored ones are not reused.
    """

    gramians: Callable[[System], tuple[Any, Any]]
    too_large: Callable[[int, int], str | None]
    needs_passive: bool = False
    version: int = 1


SCHEMES: dict[str, Scheme] = {
    "lyapunov": Scheme(gramians.lyapunov, _too_large_for_lyapunov),
}


@dataclass(frozen=True, eq=False)
class Derived:
    """A model, and JSON-friendly facts about the step that made it, in units of each DOF's peak |K|."""

    model: RadiationModel
    details: dict[str, Any]


def scheme(name: str) -> Scheme:
    if name not in SCHEMES:
        raise InputError(f"there is no reduction {name!r}", f"Choose from {', '.join(SCHEMES)}.")
    return SCHEMES[name]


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
    results: dict[Candidate, Derived | FitError] = {}
    for name in dict.fromkeys(candidate.reduction for candidate in candidates):
        own = [candidate for candidate in candidates if candidate.reduction == name]
        chosen = scheme(name or "")
        try:
            balanced = _balance(problem, parent, chosen, max(c.reduced_order or 0 for c in own))
        except FAILURES as error:
            results.update(dict.fromkeys(own, FitError(str(error))))
            continue
        for candidate in own:
            try:
                results[candidate] = _truncate(problem, parent, balanced, candidate.reduced_order or 0)
            except FAILURES as error:
                results[candidate] = FitError(str(error))
    return [results[candidate] for candidate in candidates]


def _balance(problem: Problem, parent: RadiationModel, chosen: Scheme, order: int) -> Balanced:
    if reason := chosen.too_large(parent.states, len(parent.dofs)):
        raise FitError(reason)
    if parent.states == 0 or parent.poles.real.max() >= 0:
        raise FitError("only a model with states, all stable, can be balanced")
    system = System.scaled(parent, problem.reference.weights)
    return balance(system, *chosen.gramians(system), order)


def _truncate(problem: Problem, parent: RadiationModel, balanced: Balanced, order: int) -> Derived:
    model = balanced.truncate(order).model(problem.reference.weights, parent)
    details = {
        "parent_states": parent.states,
        "hankel_values": balanced.values[: order + _LISTED_BEYOND].tolist(),
        "error_bound": balanced.error_bound(order),
    }
    return Derived(model, details)
