"""The excitation stage: a case's state-space model of the wave force."""

from collections.abc import Sequence

from radcore.accuracy.wave_force import WaveForce
from radcore.assess.excitation_scores import assess_excitation, excitation_facts
from radcore.core.excitation_model import ExcitationModel
from radcore.core.options import ExcitationGoal
from radcore.identify.excitation.search import fit_wave_force
from radcore.prepare.problem import Problem
from radcore.tasks.store.records import Labelled, Record
from radcore.tasks.store.values import from_facts, to_facts

VERSION = 4


def compute(problem: Problem, _: Sequence[Record], requests: Sequence[ExcitationGoal]) -> list[Record]:
    (request,) = requests
    force = WaveForce.of(problem.reference)
    fitted = fit_wave_force(force, request)
    scores, arrays = assess_excitation(problem, fitted.model), dict[str, Labelled]()
    summary = {"scores": scores.as_dict(), "text": excitation_facts(scores), "missed": fitted.missed}
    return [Record({"model": to_facts(fitted.model, "model", arrays), "summary": summary}, arrays)]


def excitation_of(record: Record) -> ExcitationModel:
    model: ExcitationModel = from_facts(ExcitationModel, record.facts["model"], record)
    return model
