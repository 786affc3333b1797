"""Score a model at a forward speed: its coefficients, its motions in waves, and the vessel's stability."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from radcore.core.hydro import Array, UnderWay
from radcore.core.model import RadiationModel
from radcore.core.strip_theory import coupling, impedance_at_speed
from radcore.core.vessel import Mechanics
from radcore.core.wording import percent
from radcore.lti.course_stability import MODELS_FAULT, growth_under_way, hull_is_stable
from radcore.lti.passivity import passivity
from radcore.physics.scaling import NO_MOTION, inertia
from radcore.prepare.encounter import Encounter, encountered
from radcore.prepare.problem import Problem
from radcore.prepare.reference import MIN_FREQUENCIES, Reference

# A coupling below this share of its two diagonal entries has no error of its own worth listing.
_WEAK_COUPLING = 0.01


@dataclass(frozen=True)
class SpeedScores:
    """A model's scores at one forward speed. Errors are fractions; None is what the data cannot tell.

    Attributes
    ----------
    speed
        In m/s.
    against
        "file" if the file has coefficients at this speed. Otherwise "strip theory", applied to the file's
        coefficients at rest, which tests the fit but not the theory.
    impedance_error
        As at rest, over the encounter frequencies in the band at which each DOF is trusted.
    impedance_error_raw
        The same over the whole band, or None if all of it is trusted.
    entry_errors
        norm(miss) / norm(K) of each entry, as [force][motion]; None for an entry that is next to zero.
    heading
        Of the waves in the RAOs, in radians.
    rao_error
        As at rest, against motions solved from the file's coefficients and forces at this speed. It covers
        the waves whose encounter frequency is in the band.
    solver_rao_errors
        The largest miss of the solver's own RAO, over its peak, by DOF name. The solver may have added
        viscous damping, above all in roll.
    memory_passive
        Whether C_U (sI - A)^-1 B_U + D_U is passive.
    vessel_stable, growth_rate
        Whether the vessel keeps its course and trim, and otherwise how fast it leaves them, in 1/s. The Munk
        moment can make a vessel unstable whatever the model.
    instability
        Its cause, if any: "hull" if the added mass at the lowest frequency gives it too, else "model".
    """

    speed: float
    against: str
    impedance_error: float
    impedance_error_raw: float | None
    entry_errors: list[list[float | None]]
    heading: float | None
    rao_error: float | None
    solver_rao_errors: dict[str, float]
    memory_passive: bool
    vessel_stable: bool | None
    growth_rate: float | None
    instability: str | None

    def as_dict(self) -> dict[str, Any]:
        """The scores for JSON.

        Returns
        -------
        dict
            The attributes by name.
        """
        return asdict(self)


def assess_speed(problem: Problem, model: RadiationModel, speed: float) -> SpeedScores:
    """Score `model.at_speed(speed)`. The problem is that of the fit, at rest."""
    if problem.machine is not None:
        problem.machine.check_at_rest(speed)
    reference, model = problem.reference, model.at_speed(speed)
    run = problem.hydro.at_speed(speed)
    omega, data, against = _coefficients(reference, run, speed)
    miss = model.impedance(omega) - data
    memory = data - 1j * omega[:, None, None] * reference.added_mass_inf
    counts = _trusted_entries(reference, omega)
    heading, rao_error, solver_errors, growth, cause = None, None, {}, None, None
    if (vessel := reference.vessel) is not None:
        growth = growth_under_way(vessel, model, problem.bandwidth)
        if growth:
            cause = "model" if hull_is_stable(vessel, problem.hydro, speed, problem.bandwidth) else "hull"
    if vessel is not None and run is not None and run.excitation is not None and against == "file":
        waves = encountered(problem.hydro, run.excitation, problem.settings.heading, speed)
        heading, rao_error = waves.heading, _rao_error(reference, vessel, model, waves, omega, miss)
        if run.solver_rao is not None and np.array_equal(run.solver_rao.wave_omega, waves.wave_omega):
            theirs = encountered(problem.hydro, run.solver_rao, heading, speed).values
            solver_errors = _solver_errors(reference, vessel, model, waves, theirs)
    return SpeedScores(
        speed=float(speed),
        against=against,
        impedance_error=_relative(miss, memory, reference.scale * counts),
        impedance_error_raw=None if counts.all() else _relative(miss, memory, reference.scale),
        entry_errors=_entry_errors(miss * counts, memory * counts, reference.scale > 0),
        heading=heading,
        rao_error=rao_error,
        solver_rao_errors=solver_errors,
        memory_passive=passivity(model, reference.weights).passive,
        vessel_stable=None if growth is None else growth == 0,
        growth_rate=growth,
        instability=cause,
    )


def _coefficients(reference: Reference, run: UnderWay | None, speed: float) -> tuple[Array, Array, str]:
    """Encounter frequencies in the band, B + iwA at them, and where that comes from."""
    if run is not None and (rows := _in_band(run.encounter_omega, reference.omega)).sum() >= MIN_FREQUENCIES:
        return run.encounter_omega[rows], run.impedance[rows], "file"
    hydro = reference.hydro
    return hydro.omega, impedance_at_speed(hydro.omega, hydro.impedance, hydro.dofs, speed), "strip theory"


def _trusted_entries(reference: Reference, omega: Array) -> Array:
    """[omega, force, motion]. Under way, pitch rests on the data for heave too, and yaw on those for sway."""
    rows = np.searchsorted(reference.omega, omega * (1 - 1e-5)).clip(max=len(reference.omega) - 1)
    doubtful = ~reference.trusted[rows] & reference.radiates
    trusted = ~doubtful & (doubtful @ np.abs(coupling(reference.hydro.dofs)) == 0)
    return trusted[:, :, None] & trusted[:, None, :]


def _relative(miss: Array, memory: Array, weights: Array) -> float:
    return float(np.linalg.norm(miss * weights) / np.linalg.norm(memory * weights))


def _in_band(omega: Array, band: Array) -> Array:
    # Frequencies stored as periods come back with six digits.
    return (omega >= band[0] * (1 - 1e-5)) & (omega <= band[-1] * (1 + 1e-5))


def _entry_errors(miss: Array, memory: Array, radiates: Array) -> list[list[float | None]]:
    miss, size = np.linalg.norm(miss, axis=0), np.linalg.norm(memory, axis=0)
    counts = radiates & (size > _WEAK_COUPLING * np.sqrt(np.outer(np.diag(size), np.diag(size))))
    indices = range(len(size))
    return [[float(miss[i, j] / size[i, j]) if counts[i, j] else None for j in indices] for i in indices]


def _rao_error(
    reference: Reference,
    vessel: Mechanics,
    model: RadiationModel,
    waves: Encounter,
    omega: Array,
    miss: Array,
) -> float | None:
    if not (rows := _in_band(waves.omega, omega)).any():
        return None
    met, force = waves.omega[rows], waves.values[rows]
    # The file's coefficients have other frequencies than its waves. Their miss is smoother than they are.
    fitted = model.impedance(met)
    data = fitted - make_interp_spline(omega, miss, k=1)(met)
    ours, theirs = (np.abs(vessel.motion(1j * met, impedance, force)) for impedance in (fitted, data))
    return max(_misses(reference, ours, theirs).values(), default=None)


def _solver_errors(
    reference: Reference, vessel: Mechanics, model: RadiationModel, waves: Encounter, theirs: Array
) -> dict[str, float]:
    if not (rows := _in_band(waves.omega, reference.omega)).any():
        return {}
    met = waves.omega[rows]
    ours = vessel.motion(1j * met, model.impedance(met), waves.values[rows])
    return _misses(reference, np.abs(ours), np.nan_to_num(np.abs(theirs[rows])))


def _misses(reference: Reference, ours: Array, theirs: Array) -> dict[str, float]:
    """The largest miss in amplitude over its peak, for each DOF that moves."""
    peak = theirs.max(axis=0)
    energy = peak * np.sqrt(inertia(reference.hydro, reference.added_mass_inf))
    miss = np.abs(ours - theirs).max(axis=0)
    moving = np.flatnonzero(energy > NO_MOTION * energy.max())
    return {reference.hydro.dofs[i]: float(miss[i] / peak[i]) for i in moving}


def speed_facts(scores: SpeedScores) -> dict[str, str]:
    """Label and text, the same on the terminal and in the report."""
    source = "the file's own coefficients at that speed"
    if scores.against != "file":
        source = "strip theory, as the file has no coefficients at that speed"
    error = f"impedance error {percent(scores.impedance_error)} against {source}"
    if scores.impedance_error_raw is not None:
        error += f" ({percent(scores.impedance_error_raw)} with the untrusted frequencies)"
    lines = {f"At {scores.speed:g} m/s": error}
    if scores.rao_error is not None and scores.heading is not None:
        lines["RAO under way"] = (
            f"error {percent(scores.rao_error)} at {np.degrees(scores.heading):.4g} degrees"
        )
    if scores.solver_rao_errors:
        misses = (f"{dof} {percent(error)}" for dof, error in scores.solver_rao_errors.items())
        lines["Solver's own RAO"] = f"missed by: {', '.join(misses)}"
    lines["Fluid memory"] = "passive" if scores.memory_passive else "not passive"
    if scores.growth_rate is None:
        lines["Vessel"] = "stability not tested, for want of mass or stiffness"
    elif scores.vessel_stable:
        lines["Vessel"] = "stable"
    else:
        cause = "The cause is the Munk moment or a negative stiffness, not the fit"
        if scores.instability == "model":
            cause = MODELS_FAULT
        lines["Vessel"] = (
            f"unstable: a disturbance doubles in {np.log(2) / scores.growth_rate:.3g} s. {cause}"
        )
    return lines
