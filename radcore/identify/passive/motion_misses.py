"""How a misfit in K moves the RAOs, to first order (theory, equation 13)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from radcore.accuracy.motion import output_weights, outputs
from radcore.core.hydro import Array
from radcore.core.threads import in_parallel, slices_of, stackwise
from radcore.physics.scaling import NO_MOTION, inertia
from radcore.prepare.reference import Reference

# The RAO error counts amplitudes alone. Phases get this share of their weight, so that they stay right too.
_PHASE_SHARE = 0.25
_MAX_HEADINGS = 4
# A motion that a unit misfit moves by less than this share of its peak cannot matter.
_NO_INFLUENCE = 1e-5
# No miss has less weight than one of 1% of the largest, which keeps the powers from underflowing.
_LEAST_SQUARE = 1e-4


@dataclass(frozen=True, eq=False)
class MotionMisses:
    """The miss at each frequency is `phasor` times the sum over copies of sensitivity @ misfit @ motion.

    Attributes
    ----------
    sensitivity
        -iw times the vessel's compliance, [copy, omega, dof, force].
    motion
        The reference motion, [copy, omega, motion, wave]. The first wave is the one that is scored. In
        seas all are, as the parts of one short-crested sea.
    phasor
        One over each DOF's peak, with the phase that makes the amplitude's miss real; [omega, dof, wave].
    in_seas
        Whether the phasors hold the seas' spectra. A motion's error is then the 2-norm of its complex misses.
    """

    sensitivity: Array
    motion: Array
    phasor: Array
    in_seas: bool = False

    @classmethod
    def of(cls, reference: Reference, active: Array) -> "MotionMisses | None":
        """The misses for scaled misfits of the `active` DOFs; None with no equation of motion."""
        vessel, hydro, omega = reference.vessel, reference.hydro, reference.omega
        if vessel is None:
            return None
        if reference.seas:
            return None if reference.motion is None else cls._in_seas(reference, active)
        compliance, unscale = reference.compliance, 1 / reference.weights[active]
        sensitivity = -1j * omega[:, None, None] * compliance[..., active] * unscale
        root_inertia = np.sqrt(inertia(hydro, reference.added_mass_inf))
        if hydro.excitation is None or reference.why_no_rao:
            # With no waves given: forces of equal acceleration, in a few fixed mixtures of the DOFs.
            mixtures = np.exp(2j * np.pi * np.random.default_rng(0).random((len(hydro.dofs), _MAX_HEADINGS)))
            onset = np.minimum(omega / np.median(omega), 1) ** 2
            forces = onset[:, None, None] * root_inertia[:, None] * mixtures
        else:
            count = hydro.excitation.shape[1]
            others = np.linspace(0, count, min(count, _MAX_HEADINGS), endpoint=False).astype(int)
            forces = hydro.excitation[:, (reference.heading + others) % count].transpose(0, 2, 1)
        motion = compliance @ forces
        trusted = reference.trusted[..., None]
        peak = (np.abs(motion) * trusted).max(axis=0)
        energy = peak * root_inertia[:, None]
        moving = energy > NO_MOTION * energy.max(axis=0)
        phasor = np.exp(-1j * np.angle(motion)) * np.divide(1, peak, out=np.zeros_like(peak), where=moving)
        return cls(sensitivity[None], (motion[:, active] * unscale[:, None])[None], phasor * trusted)

    @classmethod
    def _in_seas(cls, reference: Reference, active: Array) -> "MotionMisses":
        """Each sample stands for the wave components nearest to it.

        It takes its sensitivity and its motion from the one of them that a misfit moves most, which is at a
        resonance if there is one. The phasor gives it the influence of them all.
        """
        sea, unscale = reference.in_seas, 1 / reference.weights[active]

        def sensitivity(stiffness: Array, omega: Array) -> Array:
            compliance = outputs(reference) @ np.linalg.inv(stiffness)[..., active]
            return -1j * omega[:, None, None] * compliance * unscale

        motion = sea.motion[:, active] * unscale[:, None]
        gains = stackwise(
            lambda *own: np.sum(np.abs(sensitivity(*own)) ** 2, axis=2), sea.dynamic_stiffness, sea.omega
        )
        gains *= np.sum(np.abs(motion) ** 2, axis=(1, 2))[:, None]
        influence = gains * output_weights(reference, sea)
        order, chosen = np.argsort(influence.sum(axis=1)), np.zeros(len(reference.omega), dtype=int)
        chosen[sea.nearest[order]] = order
        phasor = np.sqrt(sea.lumped(influence) / (gains[chosen] + 1e-300)).astype(complex)
        phasor = np.repeat(phasor[..., None], motion.shape[2], axis=2)
        kept = stackwise(sensitivity, sea.dynamic_stiffness[chosen], sea.omega[chosen])
        return cls(kept[None], motion[chosen][None], phasor, in_seas=True)

    def within(self, block: Array) -> "MotionMisses | None":
        """The misses for misfits in one block [copy, dof, coordinate], of the DOFs that it moves."""
        bases = block[:, None]
        part = replace(self, sensitivity=self.sensitivity @ bases, motion=bases.mT @ self.motion)
        moved = part.influence.max(axis=(0, 2)) > _NO_INFLUENCE
        if not moved.any():
            return None
        return replace(part, sensitivity=part.sensitivity[:, :, moved], phasor=part.phasor[:, moved])

    @cached_property
    def influence(self) -> Array:
        """The largest miss that a misfit of unit norm can make, [omega, dof, wave]."""
        forces = np.linalg.norm(self.sensitivity, axis=3)[..., None]
        motions = np.linalg.norm(self.motion, axis=2)[:, :, None]
        return np.sum(forces * motions, axis=0) * np.abs(self.phasor)

    def misses(self, misfit: Array) -> Array:
        """The misses [omega, dof, wave] of a misfit [force, motion, omega]. Real parts are amplitudes'."""
        by_frequency = misfit.transpose(2, 0, 1)

        def motions(own: slice) -> Array:
            forces = np.ascontiguousarray(by_frequency[own]) @ self.motion[:, own]
            return np.sum(self.sensitivity[:, own] @ forces, axis=0)

        return self.phasor * np.concatenate(in_parallel(motions, slices_of(by_frequency)))

    def add_by_misfit(self, by_misses: Array, slope: Array) -> None:
        """Carry a derivative by the `misses` back to the misfit, and add it to the `slope`."""
        by_frequency, by_motions = slope.transpose(2, 0, 1), by_misses * self.phasor

        def add(own: slice) -> None:
            forces = self.sensitivity[:, own].mT @ by_motions[own]
            by_frequency[own] += (
                np.concatenate(forces, axis=2) @ np.concatenate(self.motion[:, own], axis=2).mT
            )

        in_parallel(add, slices_of(by_frequency))

    def at(self, samples: Array) -> "MotionMisses":
        """The misses at some of the frequencies."""
        return MotionMisses(
            self.sensitivity[:, samples], self.motion[:, samples], self.phasor[samples], self.in_seas
        )

    def single(self) -> "MotionMisses":
        sensitivity, motion, phasor = (
            p.astype(np.complex64) for p in (self.sensitivity, self.motion, self.phasor)
        )
        return MotionMisses(sensitivity, motion, phasor, self.in_seas)

    @property
    def phase_share(self) -> float:
        """The weight of a miss's imaginary part, beside 1 for its real part."""
        return 1.0 if self.in_seas else _PHASE_SHARE

    def norm_power(self, power: int) -> int:
        """The norm that the misses are taken in, where `power` would stand for their maximum."""
        return 2 if self.in_seas else power

    def norm_weights(self, misses: Array, power: int) -> Array:
        """Weights whose sum with the squared misses is the square of that norm."""
        square, power = misses.real**2 + self.phase_share * misses.imag**2, self.norm_power(power)
        square = np.maximum(square / max(square.max(), 1e-30), _LEAST_SQUARE)
        weight = square ** (power // 2 - 1)
        return weight * np.vdot(weight, square) ** (2 / power - 1)

    def stiffest(self, misfit: Array, power: int, count: int) -> tuple[Array, Array]:
        """The misses that curve the norm most: their samples, and gains [force, motion, miss]."""
        weight = self.norm_weights(self.misses(misfit), power)
        # Misses that are small now may grow, so none goes unweighted.
        weight = (self.norm_power(power) - 1) * (weight + 0.1 * weight.mean())
        chosen = np.unravel_index(np.argsort(-(weight * self.influence**2).ravel())[:count], weight.shape)
        samples, dofs, waves = chosen
        gains = np.einsum(
            "cki,kcj->ijk", self.sensitivity[:, samples, dofs], self.motion[:, samples, :, waves]
        )
        return samples, gains * np.sqrt(weight[chosen]) * self.phasor[chosen]

    def errors(self, misfit: Array) -> Array:
        """The RAO error that a misfit makes in each wave, or in seas a bound on the motion error."""
        misses = self.misses(misfit)
        if self.in_seas:
            return np.linalg.norm(misses, axis=(0, 2)).max(keepdims=True)
        return np.abs(misses.real).max(axis=(0, 1))
