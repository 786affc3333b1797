"""All that is asked of one fit, so that it can be made, and made again with a change."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from radcore.core.candidate import Candidate
from radcore.core.defaults import DEFAULT_TOLERANCE
from radcore.core.errors import InputError
from radcore.core.hydro import Hydro
from radcore.core.model import RadiationModel
from radcore.core.stop import Stop
from radcore.identify.excitation.search import FittedExcitation, fit_wave_force
from radcore.identify.passive.block_fits import Goal
from radcore.identify.passive.method import fit_passive
from radcore.prepare.problem import Problem, Settings, prepare
from radcore.prepare.subtasks import Runner
from radcore.prepare.wave_force import WaveForce
from radcore.recipes import building
from radcore.recipes.completion import check_duration, complete

AUTOMATIC = Candidate("passive")


@dataclass(frozen=True)
class ExcitationOptions:
    """An excitation model to go with the radiation model; None leaves a choice to the fit."""

    max_states: int | None = None
    advance: float | None = None
    speed: float = 0.0


@dataclass(frozen=True)
class FitOptions:
    """The arguments of `radcore.fit`, but for the data. With `excitation`, the verdict covers that too."""

    candidate: Candidate = AUTOMATIC
    max_states: int | None = None
    tolerance: float | None = None
    pair_tolerance: float | None = None
    settings: Settings = Settings()  # noqa: RUF009
    repair: bool | tuple[str, ...] = True
    protect: Iterable[tuple[float, float]] = ()
    threads: int | None = None
    excitation: ExcitationOptions | None = None

    def __post_init__(self) -> None:
        if self.max_states is not None and not (
            isinstance(self.max_states, Integral) and self.max_states >= 2
        ):
            cause = f"a model cannot have {self.max_states} states"
            raise InputError(cause, "Give a whole number of 2 or more.", place="max_states")
        for place, fraction in (("tolerance", self.tolerance), ("pair_tolerance", self.pair_tolerance)):
            if fraction is not None and not 0 < fraction < 1:
                remedy = "Give a fraction between 0 and 1, such as 0.01 for 1%."
                raise InputError(f"{fraction} is no tolerance", remedy, place=place)

    @property
    def goal(self) -> Goal:
        """The default method has a tolerance unless a limit on states is all that is given."""
        implied = self.candidate == AUTOMATIC and (self.pair_tolerance or not self.max_states)
        tolerance = self.tolerance or (DEFAULT_TOLERANCE if implied else None)
        return Goal(self.max_states, tolerance, self.pair_tolerance)

    def prepared(self, hydro: Hydro) -> Problem:
        problem = prepare(hydro, self.settings, self.repair, self.protect, self.tolerance)
        if self.settings.duration:
            check_duration(problem, [self.completed(problem)], "duration")
        return problem

    def completed(self, problem: Problem) -> Candidate:
        """The candidate with all that the options leave to the data."""
        candidate = self.candidate
        if candidate.reduction and candidate.reduced_order is None:
            candidate = replace(candidate, reduced_order=self.max_states)
        return complete(problem, candidate)


def fit_radiation(
    problem: Problem, options: FitOptions, runner: Runner | None
) -> tuple[RadiationModel, Stop]:
    """The model, and why it has its order."""
    candidate = options.completed(problem)
    if reason := building.too_large(problem, candidate):
        raise InputError(reason, "Select fewer DOFs, or another method.", problem.hydro.source)
    with np.errstate(under="ignore"):
        if options.candidate == AUTOMATIC:
            return fit_passive(problem, options.goal, runner)
        model = building.build(problem, candidate, runner)
    if options.max_states and model.states > options.max_states:
        cause = f"the {candidate.method} model has {model.states} states"
        remedy = "Lower the order, add a reduction, or use the passive method."
        raise InputError(cause, remedy, place="max_states")
    return model, Stop.GIVEN


def fit_waves(problem: Problem, options: FitOptions) -> FittedExcitation | None:
    """The excitation model at the problem's heading and within its band, if one is asked for."""
    if (asked := options.excitation) is None:
        return None
    force = WaveForce.of(problem.reference, problem.settings.heading, asked.speed)
    return fit_wave_force(force, asked.max_states, options.tolerance, asked.advance)
