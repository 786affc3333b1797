"""From a candidate to its model. A study runs these steps as tasks; `build` runs them in process."""

from collections.abc import Sequence

import numpy as np

from radcore.candidate import Candidate
from radcore.errors import FitError
from radcore.hydro import Array
from radcore.identify.methods import method
from radcore.identify.pairs import Pair, PairFit, assemble
from radcore.model import RadiationModel
from radcore.prepare.kernels import Kernels
from radcore.prepare.problem import Problem

# What a numerical method may raise on valid data.
FAILURES = (RuntimeError, ArithmeticError, ValueError)


def identify_pair(
    problem: Problem, pair: Array, kernels: Kernels | None, candidates: Sequence[Candidate]
) -> list[PairFit | FitError]:
    """Fit one pair for candidates of one per-pair method and n_t. A failure is a value."""
    identify = method(candidates[0].method).per_pair
    if identify is None:
        raise FitError(f"{candidates[0].method} does not fit pair by pair")
    where = " from ".join(problem.hydro.dofs[i] for i in pair)
    try:
        fits = identify(Pair.of(problem, pair, kernels), candidates)
    except FAILURES as error:
        if len(candidates) == 1:
            return [FitError(f"{where}: {error}")]
        return [identify_pair(problem, pair, kernels, [candidate])[0] for candidate in candidates]
    finite = [np.isfinite(np.r_[f.poles, f.residues, f.feedthrough, f.added_mass]).all() for f in fits]
    return [f if ok else FitError(f"{where}: the fit overflowed") for f, ok in zip(fits, finite, strict=True)]


def derive(problem: Problem, parent: RadiationModel, candidate: Candidate) -> RadiationModel:
    """The model of a reduced or passivated candidate, from that of `candidate.parent`."""
    from radcore.reduce.schemes import derive

    return derive(problem, parent, candidate)


def build(problem: Problem, candidate: Candidate) -> RadiationModel:
    """The candidate's model, start to end."""
    if candidate.parent is not None:
        return derive(problem, build(problem, candidate.parent), candidate)
    if joint := method(candidate.method).joint:
        return joint(problem, candidate)
    kernels = problem.kernels(candidate.n_t) if candidate.n_t else None
    fits = []
    for index, pair in enumerate(problem.pairs):
        (fit,) = identify_pair(problem, pair, None if kernels is None else kernels[index], [candidate])
        if isinstance(fit, FitError):
            raise fit
        fits.append(fit)
    return assemble(problem, fits)
