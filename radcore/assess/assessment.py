"""Everything a ranking says about one model."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from radcore.accuracy.criteria import CRITERIA, errors_of, model_errors
from radcore.accuracy.impedance import impedance_error
from radcore.accuracy.pairs import pair_errors, worst_pair
from radcore.accuracy.rao import rao_error
from radcore.accuracy.response import Response
from radcore.assess.vessel_stability import stability_scores
from radcore.core.hydro import Array
from radcore.core.model import RK4_RADIUS, RadiationModel
from radcore.core.vessel import DENSE_STATES
from radcore.lti.passivity import passivity
from radcore.lti.stability import closed_loop
from radcore.prepare.problem import Problem
from radcore.prepare.reference import Reference
from radcore.simulate.stepper import Protocol
from radcore.simulate.sweep import settled_rao, transient_rao


@dataclass(frozen=True)
class Scores:
    """Errors are fractions; None is what was not or could not be computed.

    Attributes
    ----------
    states
        The number of radiation states.
    cost, step
        Floating-point operations per simulated second, and the RK4 step in s that this assumes.
    safe_step
        The largest stable RK4 step in s, with the vessel in the loop where it is known.
    impedance_error, rao_error
        Over the data that are trusted. The tolerance holds for these two, unless there are `seas`.
    rao_error_transient
        The RAO error after the sweep's periods, before the motion has settled.
    impedance_error_raw, rao_error_raw
        Against all the data before repair, if any was made.
    stable
        The model's poles are stable and the closed loop is no worse than a slow drift.
    closed_loop, growth_rate
        "stable", "drift" or "unstable" for vessel and model together, and their fastest growth in 1/s.
    passive, passivity_test
        Whether it is passive, and by which test: "certificate", "hamiltonian", "sampled" or "poles".
    passivity_violation, passivity_frequency
        The deepest negative damping, over the peak |K|, and where it lies in rad/s.
    worst_pair_error, worst_pair_force, worst_pair_motion
        The largest misfit of one entry of K over its own size, among those that matter, and its DOFs.
    seas
        The shortest and the longest peak period in s, or None. The tolerance then holds for the errors below.
    motion_error, power_error
        In the worst sea: the RMS of a motion's miss over its own RMS, and that of a take-off's power.
    force_error
        In their place where the data give no motions: that of the radiation force, added mass included.
    period_error, damping_error
        Of the worst natural mode. A damping ratio's miss is relative to itself, or to 0.05 if that is more.
    added_mass_error
        With no mass, in the period's place: the largest miss of the added mass below the waves.
        `damping_error` is then that of the worst mode that any mass could put there.
    motion_error_raw, power_error_raw, force_error_raw
        Against all the data before repair, if any was made.
    vessel_stable, vessel_instability
        Whether the vessel itself stays at rest, whatever the model; and if not, its fastest growing mode and
        the likely cause, in words. `stable` and `closed_loop` give only the model's share.
    tower_mode_error
        With seas, for a flexible structure: about how far the misfit could change a mode above the waves.
    """

    states: int
    cost: float
    step: float
    safe_step: float | None
    impedance_error: float
    rao_error: float | None
    rao_error_transient: float | None
    impedance_error_raw: float | None
    rao_error_raw: float | None
    stable: bool
    closed_loop: str | None
    growth_rate: float | None
    passive: bool
    passivity_test: str
    passivity_violation: float | None
    passivity_frequency: float | None
    worst_pair_error: float | None = None
    worst_pair_force: str | None = None
    worst_pair_motion: str | None = None
    seas: tuple[float, float] | None = None
    motion_error: float | None = None
    power_error: float | None = None
    force_error: float | None = None
    period_error: float | None = None
    damping_error: float | None = None
    added_mass_error: float | None = None
    motion_error_raw: float | None = None
    power_error_raw: float | None = None
    force_error_raw: float | None = None
    vessel_stable: bool | None = None
    vessel_instability: str | None = None
    tower_mode_error: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """The scores for JSON.

        Returns
        -------
        dict
            The attributes by name. A value that overflowed is None.
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["seas"] = self.seas and list(self.seas)
        return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in values.items()}


@dataclass(frozen=True, eq=False)
class Assessment:
    """Scores, and the curves behind them at the frequencies of `Problem.reference`.

    `rao_transient` is the amplitude after the protocol's periods; it is left out for large models.
    """

    scores: Scores
    pair_errors: Array
    rao_settled: Array | None
    rao_transient: Array | None


def assess(problem: Problem, model: RadiationModel, protocol: Protocol | None = None) -> Assessment:
    """Score a model. With a `protocol` the RAO is RK4's; without, the exact steady state."""
    reference, raw = problem.reference, problem.raw_reference
    flops, model = flops_per_step(problem.for_bodies(model)), problem.for_machine(model)
    vessel, force, omega = reference.vessel, reference.force, reference.omega
    verdict = passivity(model, reference.weights)
    stable, loop, safe_step = verdict.test != "poles", None, model.safe_step
    if vessel is not None:
        loop = closed_loop(vessel, model, reference.typical_frequency, verdict.passive)
        stable = stable and loop.verdict != "unstable"
        safe_step = min(safe_step, RK4_RADIUS / loop.fastest) if loop.fastest else safe_step
    step = (protocol or Protocol()).step_for(omega)
    step /= max(1, math.ceil(step / safe_step))

    def amplitude(against: Reference, impedance: Array) -> Array | None:
        if not stable or against.vessel is None or against.force is None or against.why_no_rao:
            return None
        if protocol is None:
            return against.rao_of(impedance)
        return settled_rao(against.vessel, model, against.omega, against.force, step)

    impedance = model.impedance(omega)
    settled, transient = amplitude(reference, impedance), None
    if protocol and vessel and force is not None and settled is not None and model.states <= DENSE_STATES:
        # A vessel with negative restoring capsizes whatever the model.
        with np.errstate(over="ignore", invalid="ignore"):
            transient = transient_rao(vessel, model, omega, force, protocol, step)
    raw_impedance = impedance if raw is None else model.impedance(raw.omega)
    pair_error, pair_force, pair_motion = worst_pair(reference, impedance)
    scores = Scores(
        states=model.states,
        cost=flops / step,
        step=step,
        safe_step=safe_step,
        impedance_error=impedance_error(reference, impedance),
        rao_error=rao_error(reference, settled),
        rao_error_transient=rao_error(reference, transient),
        impedance_error_raw=None if raw is None else impedance_error(raw, raw_impedance),
        rao_error_raw=None if raw is None else rao_error(raw, amplitude(raw, raw_impedance)),
        stable=stable,
        closed_loop=loop.verdict if loop else None,
        growth_rate=loop.growth_rate if loop else None,
        passive=verdict.passive,
        passivity_test=verdict.test,
        passivity_violation=verdict.violation,
        passivity_frequency=verdict.frequency,
        worst_pair_error=pair_error,
        worst_pair_force=pair_force,
        worst_pair_motion=pair_motion,
        **stability_scores(reference),
        **_sea_scores(problem, Response(reference, model, impedance), stable),
    )
    return Assessment(scores, pair_errors(reference, impedance), settled, transient)


def _sea_scores(problem: Problem, response: Response, stable: bool) -> dict[str, Any]:
    if problem.settings.seas is None:
        return {}
    errors, raw = errors_of(response), problem.raw_reference
    raw_errors = {} if raw is None else model_errors(raw, response.model)
    scores: dict[str, Any] = {"seas": problem.settings.seas}
    for name, criterion in CRITERIA.items():
        if criterion.in_seas and (stable or not criterion.needs_steady_state):
            scores[name] = errors.get(name)
            if criterion.has_raw:
                scores[f"{name}_raw"] = raw_errors.get(name)
    return scores


def flops_per_step(model: RadiationModel) -> int:
    """Four stages of a multiply and an add per nonzero, and 13 operations per state to combine them."""
    nonzeros = sum(matrix.nnz for matrix in model.sparse_abc) + np.count_nonzero(model.D)
    return int(8 * nonzeros + 13 * model.states)
