"""One fit's model with its verdict. The command only prints this, and `fit` only warns of it."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from radcore.accuracy.criteria import ranking_measure
from radcore.api.fit_options import AUTOMATIC, FitOptions, fit_radiation, fit_waves
from radcore.api.remedies import Remedy, find_remedy
from radcore.assess.assessment import Scores, assess
from radcore.assess.miss import Miss, explain_miss
from radcore.assess.score_text import worst_pair
from radcore.assess.seas_hint import seas_hint
from radcore.assess.tolerance import larger_error, within_tolerance
from radcore.assess.trust_summary import Caution, cautions, dof_trust
from radcore.assess.vessel_stability import instability_warnings
from radcore.core.model import FitSettings, RadiationModel, with_settings
from radcore.core.options import Repairs, Scope, values_of
from radcore.core.stop import Stop
from radcore.core.threads import using_threads
from radcore.core.wording import percent
from radcore.identify import moment_matching
from radcore.identify.excitation.search import FittedExcitation
from radcore.prepare.problem import Problem
from radcore.prepare.subtasks import Runner


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """A model, how good it is, and why. `radcore.fit_result` makes one.

    Attributes
    ----------
    model : RadiationModel
        In SI units.
    scores : Scores
        Its errors, cost, stability and passivity.
    tolerance : float or None
        The fraction that it was to meet; None if only its size was given.
    within_tolerance : bool or None
        Whether it is stable and meets every tolerance, with no caution that makes the errors meaningless.
    floor : float
        An estimate of the least impedance error that any passive, causal model has on the trusted data.
    reason : str
        Why the model has its order.
    miss : Miss or None
        Where an error above the tolerance lies, and its `cause`.
    suggested_options : list of str or None
        Arguments of the command that cure a misread file, or after a miss meet the tolerance. Reading it
        costs up to two fits.
    cautions : list of str
        Reasons to doubt the model however small its errors are.
    hint : str or None
        What naming the `seas` would save, if that is much.
    warnings : list of str
        The cautions, and every other reason why this is no plain success.
    """

    model: RadiationModel
    _problem: Problem
    _options: FitOptions
    _stop: Stop
    _waves: FittedExcitation | None = None
    # The scores of what a simulator's file holds, which then take the place of the model's own.
    _written: Scores | None = None

    def __repr__(self) -> str:
        return f"FitResult({self.model!r}, within_tolerance={self.within_tolerance})"

    @cached_property
    def scores(self) -> Scores:
        return self._written or assess(self._problem, self.model).scores

    @property
    def tolerance(self) -> float | None:
        return self._options.goal.tolerance

    @property
    def within_tolerance(self) -> bool | None:
        if any(self._misses()):
            return False
        return None if self.tolerance is None else True

    @property
    def floor(self) -> float:
        # A passive model that does better proves the estimate too high.
        return min(
            self._problem.floor.error, self.scores.impedance_error if self.scores.passive else math.inf
        )

    @property
    def reason(self) -> str:
        candidate = self._options.completed(self._problem)
        reason = self._stop.value.format(tolerance=percent(self.tolerance), candidate=candidate.id)
        if candidate.method == "moment_matching" and candidate.parent:
            cost = percent(
                moment_matching.mismatch(self._problem, self._problem.for_machine(self.model), candidate)
            )
            reason += f"; it now misses the matched frequencies by up to {cost} of the peak"
        return reason

    @cached_property
    def miss(self) -> Miss | None:
        missed = self.tolerance is not None and self.tolerance < self._error < math.inf
        return explain_miss(self._problem, self.model, self._stop) if missed else None

    @property
    def suggested_options(self) -> list[str] | None:
        if self._cure:
            return self._cure
        return list(self._remedy.arguments) if self._remedy else None

    @property
    def cautions(self) -> list[str]:
        return [caution.message for caution in self._cautions]

    @property
    def hint(self) -> str | None:
        return seas_hint(self._problem, self.model) if self._options.candidate == AUTOMATIC else None

    @property
    def warnings(self) -> list[str]:
        unstable = "the model is unstable, or makes the vessel so; passivate it, or use the default method"
        vessel = instability_warnings(self._problem.reference)
        return [*self.cautions, *vessel, *([] if self.scores.stable else [unstable]), *self._misses()]

    def as_dict(self, remedy: bool = True) -> dict[str, Any]:
        """The result as ``radcore fit --json`` prints it.

        Parameters
        ----------
        remedy : bool, default True
            Whether to look for `suggested_options` after a miss.

        Returns
        -------
        dict
            The scores and the other attributes, with the repairs as `changes` and the `trust` in each DOF.
        """
        problem, miss = self._problem, self.miss
        return {
            **self.scores.as_dict(),
            "method": self._options.candidate.method,
            "dofs": list(self.model.dofs),
            "tolerance": self.tolerance,
            "pair_tolerance": self._options.pair_tolerance,
            "within_tolerance": self.within_tolerance,
            "floor": self.floor,
            "reason": self.reason + (f": {miss.message}" if miss and miss.cause != "model" else ""),
            "why_no_rao": problem.reference.why_no_rao,
            "changes": [asdict(change) for change in problem.changes],
            "trust": [asdict(each) for each in dof_trust(problem)],
            "cautions": self.cautions,
            "hint": self.hint,
            "miss": miss and asdict(miss),
            "suggested_options": self.suggested_options if remedy else None,
        }

    @property
    def _error(self) -> float:
        """The error that the tolerance holds for."""
        measure = ranking_measure(self._problem.reference)
        return larger_error(self.scores.as_dict(), measure) if self.scores.stable else math.inf

    @cached_property
    def _cautions(self) -> list[Caution]:
        return cautions(self._problem, self.model.states)

    @property
    def _cure(self) -> list[str]:
        """The arguments with which a misread file is read right. No other remedy is worth a fit then."""
        return [word for caution in self._cautions for word in caution.option]

    def _misses(self) -> Iterator[str]:
        """Each tolerance that is missed, as a sentence."""
        scores, pair_tolerance = self.scores, self._options.pair_tolerance
        missed = f"the model misses the {percent(self.tolerance)} tolerance"
        if self.miss:
            yield f"{missed}: {self.miss.place}; {self.miss.message} ({self.reason})"
        elif self.tolerance and not within_tolerance(scores.as_dict(), self._problem, self.tolerance):
            yield f"{missed}, for the reason above"
        if pair_tolerance and (scores.worst_pair_error or 0.0) > pair_tolerance:
            missed = f"the model misses the {percent(pair_tolerance)} tolerance on pairs"
            yield f"{missed}: the worst is off by {worst_pair(scores.as_dict())} ({self.reason})"
        if self._waves and self._waves.missed:
            yield self._waves.missed

    @cached_property
    def _remedy(self) -> Remedy | None:
        if self.within_tolerance is not False or not self.scores.stable or self._stop is Stop.STARTED:
            return None
        problem, model = self._problem, self._problem.for_machine(self.model)

        def attempt(options: FitOptions) -> tuple[int, float] | None:
            result = fit_problem(options.prepared(problem.bodies or problem.raw or problem.hydro), options)
            return (result.model.states, result._error) if result.within_tolerance else None

        return find_remedy(problem, self._options, model, self._stop, self._waves, attempt)


def fit_problem(problem: Problem, options: FitOptions, runner: Runner | None = None) -> FitResult:
    """Fit prepared data, with no warnings. A study gives its own `runner`, and has set the threads."""
    waves, settings = fit_waves(problem, options), problem.settings
    recorded = FitSettings(**values_of(Scope, settings), **values_of(Repairs, options))
    with nullcontext() if runner else using_threads(options.threads):
        model, stop = fit_radiation(problem, options, runner)
        result = FitResult(with_settings(problem.for_bodies(model), recorded), problem, options, stop, waves)
        if runner is None:
            # A farm's scores take a while too, so they are found now, on the threads that were asked for.
            _ = result.scores
    return result
