"""The errors of a model in the seas that it has to serve. Each is that of the worst sea."""

from dataclasses import dataclass
from functools import cached_property, reduce
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array, Hydro
from radcore.core.model import RadiationModel
from radcore.physics.natural_modes import NaturalModes, natural_modes
from radcore.physics.scaling import NO_MOTION, inertia
from radcore.physics.spectra import USUAL_GAMMA, jonswap
from radcore.quality.damping_scale import diagonal

if TYPE_CHECKING:
    from radcore.prepare.reference import Reference

SEA_ERRORS = (
    "motion_error",
    "power_error",
    "force_error",
    "period_error",
    "damping_error",
    "added_mass_error",
)
# Neighbouring peak periods differ by this factor at most, which is the half-width of JONSWAP's peak.
_PERIOD_RATIO = 1.07
# The data must hold this share of each sea's energy.
_COVERED = 0.9
# A damping ratio's error is relative to this at least. Viscosity gives a real hull a few per cent of
# critical, so a radiation damping far below that need not be known to its own last digit.
LEAST_DAMPING_RATIO = 0.05
# A DOF with next to no added mass, as a round hull's yaw, is judged beside this share of its inertia.
_SLIGHT = 0.1
# A motion below this share of the largest may be the mesh's asymmetry alone, and gains no further weight.
_SMALL_MOTION = 0.03
# Zero frequency, as a share of the data's lowest.
_NEARLY_ZERO = 1e-3


def checked_seas(seas: Any) -> tuple[float, float] | None:
    if seas is None:
        return None
    periods = tuple(seas) if isinstance(seas, tuple | list | np.ndarray) else ()
    if not (
        len(periods) == 2
        and all(isinstance(tp, Real) for tp in periods)
        and 0 < periods[0] <= periods[1] < np.inf
    ):
        remedy = "Give the shortest and the longest peak period in s, such as 5 and 16."
        raise InputError(f"{seas!r} is no range of seas", remedy, place="seas")
    return float(periods[0]), float(periods[1])


def peak_periods(seas: tuple[float, float]) -> Array:
    steps = np.log(seas[1] / seas[0]) / np.log(_PERIOD_RATIO)
    return np.geomspace(*seas, 1 + int(np.ceil(steps)))


def variances(omega: Array, periods: Array, gamma: float = USUAL_GAMMA) -> Array:
    """[sea, omega]: each frequency's share of the elevation's variance, by the trapezoid rule."""
    edges = np.r_[omega[0], (omega[1:] + omega[:-1]) / 2, omega[-1]]
    return jonswap(omega, periods[:, None], gamma) * np.diff(edges)


def covered_periods(omega: Array) -> Array:
    """Peak periods, ascending, of the seas that these frequencies hold."""
    periods, fine = (
        2 * np.pi / np.geomspace(omega[-1], omega[0], 300),
        np.geomspace(omega[0], omega[-1], 2000),
    )
    return periods[variances(fine, periods).sum(axis=1) >= _COVERED]


def are_covered(omega: Array, seas: tuple[float, float]) -> bool:
    held = covered_periods(omega)
    # The limits are printed to three digits, and must then be accepted.
    return bool(held.size and 0.98 * held[0] <= seas[0] and seas[1] <= 1.02 * held[-1])


def check_seas_covered(hydro: Hydro, seas: tuple[float, float]) -> None:
    if are_covered(hydro.omega, seas):
        return
    held = covered_periods(hydro.omega)
    span = f"{hydro.omega[0]:.3g} to {hydro.omega[-1]:.3g} rad/s"
    cause = f"seas of {seas[0]:g} to {seas[1]:g} s reach outside the usable data, {span}"
    remedy = (
        f"Choose peak periods from {held[0]:.3g} to {held[-1]:.3g} s." if held.size else "Widen the band."
    )
    raise InputError(cause, remedy, hydro.source, "seas")


@dataclass(frozen=True, eq=False)
class Seas:
    """Long-crested JONSWAP seas at the reference's heading. The errors are relative, so no height enters."""

    reference: "Reference"
    periods: Array

    @cached_property
    def variances(self) -> Array:
        """[sea, omega]."""
        return variances(self.reference.omega, self.periods)

    @cached_property
    def stand_in_variances(self) -> Array:
        """[sea, omega, dof]: how each DOF's motion is spread over a sea, where that motion is not known.

        A body follows a force up to its natural frequency, and above it as 1 / w^2. Leaving out an unknown
        mass puts that frequency at its highest. With no stiffness either, it is taken at the sea's peak.
        """
        reference, hydro = self.reference, self.reference.hydro
        squares = (2 * np.pi / self.periods[:, None, None]) ** 2 * np.ones(len(hydro.dofs))
        if hydro.stiffness is not None:
            added = np.abs(np.diag(reference.added_mass_inf))
            mass = added + (0 if hydro.mass is None else np.diag(hydro.mass))
            squares = np.diag(hydro.stiffness) / np.maximum(
                mass, _SLIGHT * inertia(hydro, reference.added_mass_inf)
            )
        spread = self.variances[..., None] / np.maximum(reference.omega[:, None] ** 2, squares) ** 2
        return spread / spread.sum(axis=1, keepdims=True)

    @cached_property
    def outputs(self) -> Array:
        """[output, dof]: the motions that count: the bodies' DOFs, and then the take-offs' strokes."""
        machine = self.reference.machine
        return (
            np.eye(len(self.reference.weights))
            if machine is None
            else np.vstack([machine.basis, machine.strokes])
        )

    @cached_property
    def trusted(self) -> Array:
        """[omega, output]: where all the DOFs in an output are."""
        return ~(~self.reference.trusted @ (self.outputs.T != 0))

    def mean_squares(self, motion: Array) -> Array:
        """[sea, output], for a motion [omega, dof] per metre of wave amplitude."""
        return self.variances @ (np.abs(motion @ self.outputs.T) ** 2 * self.trusted)

    def inverse_squares(self, motion: Array, least: float = 0.0) -> Array:
        """One over `mean_squares`, and zero for an output that this motion leaves still.

        A motion counts as no smaller than the share `least` of the largest, in kinetic energy's measure.
        """
        squares, reference = self.mean_squares(motion), self.reference
        mobility = self.outputs**2 @ (1 / inertia(reference.hydro, reference.added_mass_inf))
        energy = np.divide(squares, mobility, out=np.zeros_like(squares), where=mobility > 0)
        largest = energy.max(axis=1, keepdims=True)
        squares = np.maximum(squares, least**2 * largest * mobility)
        return np.divide(1, squares, out=np.zeros_like(squares), where=energy > NO_MOTION**2 * largest)

    def output_weights(self, motion: Array) -> Array:
        """[omega, output]: with these, an output's squared misses add up to about its worst sea's."""
        inverse = self.inverse_squares(motion, _SMALL_MOTION)
        return (self.variances[:, :, None] * inverse[:, None]).max(axis=0) * self.trusted

    def motion_errors(self, motion: Array, exact: Array) -> dict[str, float]:
        """The RMS of each output's miss over its own RMS, and the error of each damper's mean power."""
        machine, inverse = self.reference.machine, self.inverse_squares(exact)
        errors = {"motion_error": float(np.sqrt((self.mean_squares(motion - exact) * inverse).max()))}
        if machine is not None and machine.dampers.any():
            omega, strokes = self.reference.omega[:, None], slice(len(machine.basis), None)
            velocities = (
                (self.mean_squares(omega * each) * (inverse > 0))[:, strokes] for each in (motion, exact)
            )
            ours, theirs = (squares @ machine.owners.T * machine.dampers for squares in velocities)
            errors["power_error"] = float(np.abs(ours[theirs > 0] / theirs[theirs > 0] - 1).max(initial=0.0))
        return errors

    @cached_property
    def mass_scale(self) -> Array:
        """[force, motion]: one over the added masses in long waves; zero for a DOF that radiates nothing."""
        reference = self.reference
        added = np.abs(diagonal(reference.hydro.added_mass[self.slow])).max(axis=0)
        least = _SLIGHT * inertia(reference.hydro, reference.added_mass_inf)
        scale = reference.radiates / np.sqrt(np.maximum(added, least))
        return np.outer(scale, scale)

    @cached_property
    def slow(self) -> Array:
        """The frequencies below the longest waves' peak, where moorings would put resonances."""
        return self.reference.omega <= max(2 * np.pi / self.periods[-1], self.reference.omega[0])

    def _force_squares(self, impedance: Array) -> Array:
        """[sea, force], where each DOF moves as in `stand_in_variances`, with like kinetic energy."""
        scaled = impedance * self.mass_scale * self.reference.trusted_entries
        return np.einsum("swj,wij->si", self._stand_in_velocities, np.abs(scaled) ** 2)

    @cached_property
    def _stand_in_velocities(self) -> Array:
        return self.stand_in_variances * self.reference.omega[:, None] ** 2

    @cached_property
    def _force_sizes(self) -> Array:
        least = _SLIGHT**2 * self.reference.omega**2 @ self._stand_in_velocities
        return np.maximum(self._force_squares(self.reference.hydro.impedance), least)

    @cached_property
    def still(self) -> Array:
        """The DOFs that are judged by their force, as no motion of theirs is known in these seas."""
        reference = self.reference
        if reference.motion is None:
            return reference.radiates
        moving, machine = self.inverse_squares(reference.motion).max(axis=0) > 0, reference.machine
        if machine is not None:
            moving = moving[machine.bodies.indices(machine.coordinates)]
        return reference.radiates & ~moving

    def force_error(self, misfit: Array) -> float:
        """The RMS of a `still` DOF's miss of the radiation force over that force's own RMS."""
        return float(np.sqrt((self._force_squares(misfit) / self._force_sizes)[:, self.still].max()))

    @cached_property
    def force_weights(self) -> Array:
        """[omega, force, motion]: with these the squared misfits add up to no less than `force_error`'s."""
        by_sea = zip(self._stand_in_velocities, self._force_sizes, strict=True)
        envelope = reduce(np.maximum, (velocities[:, None] / sizes[:, None] for velocities, sizes in by_sea))
        return envelope * self.mass_scale**2

    def added_mass_error(self, model: RadiationModel, misfit: Array) -> float:
        """The largest miss of the added mass below the waves, down to zero frequency."""
        reference = self.reference
        misses = (misfit.imag / reference.omega[:, None, None] * reference.trusted_entries)[self.slow]
        if reference.reaches_zero:
            # Only a DOF with no stiffness can be that slow. Heave's added mass may have no limit there.
            at_zero = self._misfit_below(model, _NEARLY_ZERO * reference.omega[:1]).imag
            misses = np.concatenate([misses, at_zero * np.outer(~self.restored, ~self.restored)])
        return float(np.abs(misses * self.mass_scale).max())

    @cached_property
    def restored(self) -> Array:
        """The DOFs whose stiffness outweighs their added mass at the data's lowest frequency."""
        hydro = self.reference.hydro
        stiffness = 0 if hydro.stiffness is None else np.diag(hydro.stiffness)
        return hydro.omega[0] ** 2 * np.abs(np.diag(hydro.added_mass[0])) < stiffness

    @cached_property
    def damping_scale(self) -> Array:
        """[omega, dof]: `damping_error` per miss of B, where an unknown mass may put a mode below the waves.

        A mode at w has the inertia S / w^2, whatever the mass, and so the damping ratio B w / 2S.
        """
        hydro, omega = self.reference.hydro, self.reference.omega[:, None]
        own = diagonal(hydro.impedance)
        stiffness = 0 if hydro.stiffness is None else np.diag(hydro.stiffness)
        possible = self.slow[:, None] & (omega * np.abs(own.imag) < stiffness)
        possible &= self.reference.trusted & self.reference.radiates
        size = np.maximum(own.real, 2 * LEAST_DAMPING_RATIO * stiffness / omega)
        return np.divide(1, size, out=np.zeros_like(size), where=possible)

    def _misfit_below(self, model: RadiationModel, omega: Array) -> Array:
        """The misfit over w below the data, which only bound the truth there.

        The added mass lies between its first value and the straight line through its first two. The damping
        vanishes at least as fast as w does.
        """
        hydro, w = self.reference.hydro, omega[:, None, None]
        (first, second), ours = hydro.added_mass[:2], model.impedance(omega) / w
        line = first + (second - first) * (w - hydro.omega[0]) / (hydro.omega[1] - hydro.omega[0])
        added_mass = np.median(np.broadcast_arrays(first, line, ours.imag), axis=0)
        damping = np.median(np.broadcast_arrays(0, hydro.damping[0] / hydro.omega[0], ours.real), axis=0)
        return ours - damping - 1j * added_mass

    @cached_property
    def modes(self) -> NaturalModes | None:
        """The vessel's natural modes, as far as the trusted data tell them."""
        reference = self.reference
        if reference.vessel is None:
            return None
        omega = reference.omega
        modes = natural_modes(reference.vessel, omega, reference.hydro.impedance)
        energy = modes.shapes.T**2 * inertia(reference.hydro, reference.added_mass_inf)
        doubtful = ~reference.trusted[np.minimum(np.searchsorted(omega, modes.omega), len(omega) - 1)]
        known = (modes.omega <= omega[-1]) & (reference.reaches_zero | (modes.omega >= omega[0]))
        known &= (energy * doubtful).sum(axis=1) < 0.01 * energy.sum(axis=1)
        return NaturalModes(modes.omega[known], modes.damping_ratio[known], modes.shapes[:, known])

    def mode_errors(self, model: RadiationModel, misfit: Array, modes: NaturalModes) -> dict[str, float]:
        """To first order, a misfit moves a mode's period by x' dA x / 2, and its damping by x' dB x / 2w."""
        omega, changes = self.reference.omega, np.zeros(len(modes.omega), dtype=complex)
        for k, (frequency, shape) in enumerate(zip(modes.omega, modes.shapes.T, strict=True)):
            if frequency <= omega[0]:
                changes[k] = shape @ self._misfit_below(model, np.array([frequency]))[0] @ shape / 2
            else:
                near = slice(np.searchsorted(omega, frequency) - 1, np.searchsorted(omega, frequency) + 1)
                changes[k] = np.interp(frequency, omega[near], misfit[near] @ shape @ shape / omega[near]) / 2
        damping = np.abs(changes.real) / np.maximum(modes.damping_ratio, LEAST_DAMPING_RATIO)
        return {
            "period_error": float(np.abs(changes.imag).max(initial=0.0)),
            "damping_error": float(damping.max(initial=0.0)),
        }

    @cached_property
    def slow_weights(self) -> Array:
        """As `force_weights`, roughly, for the modes; or with no mass for the errors in their place."""
        omega, modes = self.reference.omega, self.modes
        if modes is None:
            weights = (self.slow / self.slow.sum() / omega**2)[:, None, None] * self.mass_scale**2
            return weights + self.damping_scale[..., None] ** 2 / self.slow.sum() * np.eye(len(self.still))
        # The added mass is level at low frequencies. Weights that rose without end there would swamp a fit.
        lowest = np.pi / self.periods[-1]
        levelled = np.maximum(omega, lowest)
        samples = np.arange(len(omega))
        places = (np.interp(own, omega, samples) for own in (modes.omega, np.maximum(modes.omega, lowest)))
        near = np.max([1 - np.abs(samples[:, None] - place) for place in places], axis=0).clip(0)
        # The geometric mean of the period's weight and the damping's, as one weight serves both.
        gains = near / (2 * levelled[:, None]) ** 2 / np.maximum(modes.damping_ratio, LEAST_DAMPING_RATIO)
        return (gains[:, None] * modes.shapes**2) @ modes.shapes.T**2

    def motion_weights(self, motion: Array) -> Array:
        """As `force_weights`, for `motion_error`, if the misfits of the entries are unrelated."""
        forces = np.einsum(
            "wo,wof->wf", self.output_weights(motion), np.abs(self.outputs @ self.reference.compliance) ** 2
        )
        return forces[:, :, None] * np.abs(self.reference.omega[:, None] * motion)[:, None] ** 2

    def shares(self, measure: str, impedance: Array) -> Array:
        """[omega, dof]: roughly where one of the `errors` comes from."""
        reference, exact = self.reference, self.reference.motion
        if measure in SEA_ERRORS[:2] and exact is not None:
            miss = exact - reference.motion_of(impedance)
            return self.output_weights(exact) @ self.outputs**2 * np.abs(miss) ** 2
        weights = self.force_weights if measure == "force_error" else self.slow_weights
        misfit = (impedance - reference.hydro.impedance) * reference.trusted_entries
        return np.sum(weights * np.abs(misfit) ** 2, axis=2)

    def errors(self, model: RadiationModel, impedance: Array) -> dict[str, float]:
        """All that the tolerance holds for, given the model's B + iwA at the reference's frequencies."""
        reference = self.reference
        misfit = impedance - reference.hydro.impedance
        motion, exact = reference.motion_of(impedance), reference.motion
        errors = {} if motion is None or exact is None else self.motion_errors(motion, exact)
        if self.still.any():
            errors["force_error"] = self.force_error(misfit)
        if self.modes is not None:
            return errors | self.mode_errors(model, misfit, self.modes)
        if self.damping_scale.any():
            errors["damping_error"] = float(np.abs(diagonal(misfit).real * self.damping_scale).max())
        return errors | {"added_mass_error": self.added_mass_error(model, misfit)}
