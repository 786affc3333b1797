"""What the passive fit minimises: the impedance error, and the error it causes in the motions.

Frequencies are divided by the band's highest, DOFs are scaled to unit peaks, and those that radiate
nothing are left out. Matrices are [force, motion, omega], which suits the products in `spectral`.
Section 4 of the theory page has the equations.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from radcore.core.hydro import Array
from radcore.core.threads import in_parallel, slices_of, stackwise
from radcore.identify.passive import symmetry
from radcore.identify.passive.guides import guide_weights, guided_samples, in_seas
from radcore.identify.passive.motion_misses import MotionMisses
from radcore.identify.passive.sea_weights import sea_weights
from radcore.physics.scaling import inertia
from radcore.prepare.problem import Problem

# The weight of K(0) = 0 in the starting fit, relative to that of all the samples.
_ANCHOR = 0.02
# Data that are not trusted only keep the model from straying, as the guides above the band do.
_UNTRUSTED = 1e-5
# True A_inf may be singular, as a sphere's is. Without a mass it may be this share of the inertia below zero.
_SINGULAR_ROOM = 0.02
# In seas, the worst squared error is about as large as the weighted squared errors of this many DOFs.
_DOFS_OF_WORST = 4


@dataclass(frozen=True)
class LossWeights:
    """How the terms of the loss are weighted in one round of the descent.

    Attributes
    ----------
    static
        The weight of W(0) and K(0), relative to that of all the samples.
    motion, power
        The weight of the motions' misses, and the norm that they are taken in.
    """

    static: float = 1.0
    motion: float = 0.0
    power: int = 2


class Errors(NamedTuple):
    """A block's part of the impedance error, and of the RAO error at any heading and at the scored one."""

    impedance: float
    any_motion: float
    scored_motion: float


@dataclass(frozen=True, eq=False)
class Target:
    """Scaled samples of K, for all the DOFs that radiate or for one block of them.

    Attributes
    ----------
    band
        The slice of the samples that is scored; the others are guides.
    weight
        Per frequency, such that the band's weighted squared misfit is the squared impedance error.
    least_added_mass
        The lowest change of A_inf that keeps the vessel's inertia positive.
    entry_weight
        A further factor [force, motion, omega], or None if all entries count alike.
    overstatement
        The expected ratio of the weighted error to the largest of the errors that the tolerance bounds.
    """

    omega: Array
    memory: Array
    weight: Array
    band: slice
    motions: MotionMisses | None
    fix_added_mass: bool
    least_added_mass: Array
    entry_weight: Array | None = None
    overstatement: float = 1.0

    @classmethod
    def of(cls, problem: Problem, pair_factors: Array | None = None) -> "Target":
        """The target over all the problem's DOFs. `pair_factors` [force, motion] multiply the misfit."""
        reference = problem.reference
        active = np.flatnonzero(reference.radiates)
        omega, memory, band = guided_samples(problem, active)
        # Junk may be a hundred times the size of K, which even a small weight would follow.
        untrusted = ~reference.trusted_entries[:, active][..., active]
        junk = np.abs(memory[band] * untrusted).max(axis=(1, 2), keepdims=True)
        memory[band] /= np.where(untrusted, np.maximum(junk, 1), 1)
        # The errors in seas count a poorly resolved resonance in full, so their fit has to as well.
        factors = (reference.trusted * (1.0 if reference.seas else reference.emphasis))[:, active].T
        factors = factors[:, None] * factors
        if pair_factors is not None:
            factors = factors * pair_factors[np.ix_(active, active)][..., None]
        weight, by_entry = guide_weights(omega, band), None
        if reference.seas:
            by_frequency, by_entry = sea_weights(reference, active)
            weight = in_seas(weight, band, by_frequency)
        entry_weight = None
        if np.any(factors != 1):
            entry_weight = np.ones(memory.T.shape)
            entry_weight[..., band] = np.where(factors > 0, factors**2, _UNTRUSTED)
        if by_entry is not None:
            # The guides follow the band's ends, or they would outweigh an entry that counts for little.
            by_entry = np.pad(by_entry, [(0, 0), (0, 0), (band.start, len(omega) - band.stop)], mode="edge")
            entry_weight = by_entry * (1 if entry_weight is None else entry_weight)
        least = least_added_mass_inf(problem) - problem.nominal_added_mass_inf
        return cls(
            omega=omega / reference.omega[-1],
            memory=np.ascontiguousarray(memory.transpose(1, 2, 0)),
            weight=weight / np.sum(reference.pair_norms**2),
            band=band,
            motions=MotionMisses.of(reference, active),
            fix_added_mass=problem.settings.fix_added_mass_inf,
            least_added_mass=reference.omega[-1] * (least * reference.scale)[np.ix_(active, active)],
            entry_weight=entry_weight,
            overstatement=_overstatement(problem),
        )

    def within(self, block: symmetry.Block) -> "Target":
        """One block's target. It counts once for each copy, and mixes only DOFs that are weighted alike."""
        memory = symmetry.restricted(self.memory.transpose(2, 0, 1), block)
        entry_weight = self.entry_weight
        if entry_weight is not None:
            entry_weight = symmetry.restricted(entry_weight.transpose(2, 0, 1), block**2).transpose(1, 2, 0)
        return replace(
            self,
            memory=np.ascontiguousarray(memory.transpose(1, 2, 0)),
            weight=len(block) * self.weight,
            motions=self.motions and self.motions.within(block),
            least_added_mass=symmetry.restricted(self.least_added_mass, block),
            entry_weight=entry_weight,
        )

    @property
    def size(self) -> int:
        """The number of DOFs, or of a block's coordinates."""
        return len(self.memory)

    @cached_property
    def weights(self) -> Array:
        """The weight of each entry and frequency, in a shape that broadcasts against `memory`."""
        return self.weight if self.entry_weight is None else self.weight * self.entry_weight

    def spacing(self, omega: Array) -> Array:
        """The gap between samples near each frequency: narrower resonances would go unseen."""
        return np.interp(np.abs(omega), self.omega, self._gaps)

    @cached_property
    def _gaps(self) -> Array:
        gaps = np.maximum(np.gradient(self.omega), 1e-3 * self.omega)
        gaps[: self.band.start + 1] = np.maximum(gaps[self.band.start + 1], self.omega[self.band.start])
        return gaps

    def added_mass(self, misfit: Array) -> Array:
        """The symmetric change of A_inf that best offsets `misfit` (equation 12)."""
        best = -np.vecdot(misfit.imag, self.lever)
        return (best + best.T) / 2

    @cached_property
    def lever(self) -> Array:
        """The weights with which the samples' misfits make up `added_mass`."""
        if self.fix_added_mass:
            return np.zeros_like(self.weights)
        return self.weights * self.omega / np.sum(self.weights * self.omega**2, axis=-1, keepdims=True)

    def misfit(self, response: Array, shift: Array | float = 0.0) -> Array:
        """The misfit in B + iwA, once A_inf has changed by `added_mass` plus `shift`."""
        misfit = response - self.memory
        misfit.imag += (self.added_mass(misfit) + shift).astype(self.omega.dtype)[..., None] * self.omega
        return misfit

    def loss(self, response: Array, shift: Array, terms: LossWeights) -> tuple[float, Array, Array]:
        """The data's terms of equation 11, and G in d loss = Re sum G dz for `response` and `shift`."""
        misfit, slope, forces = np.empty_like(response), np.empty_like(response), slices_of(response)
        weights, lever = (np.broadcast_to(each, misfit.shape) for each in (2 * self.weights, self.lever))

        def offsetting_mass(own: slice) -> Array:
            return -np.vecdot(np.subtract(response[own], self.memory[own], out=misfit[own]).imag, lever[own])

        def weighted_square(own: slice) -> float:
            misfit[own].imag += added_mass[own].astype(self.omega.dtype)[..., None] * self.omega
            square = np.vecdot(np.multiply(misfit[own], weights[own], out=slope[own]), misfit[own])
            np.conjugate(slope[own], out=slope[own])
            return float(square.real.sum(dtype=float)) / 2

        best = np.concatenate(in_parallel(offsetting_mass, forces))
        added_mass = (best + best.T) / 2 + shift
        value = sum(in_parallel(weighted_square, forces))
        if self.motions and terms.motion:
            misses = self.motions.misses(misfit[..., self.band])
            weight = terms.motion * self.motions.norm_weights(misses, terms.power)
            weighted = weight * (misses.real - 1j * self.motions.phase_share * misses.imag)
            value += np.sum(weighted * misses).real
            self.motions.add_by_misfit(2 * weighted, slope[..., self.band])
        if self.fix_added_mass:
            return value, slope, np.zeros_like(shift)
        # An A_inf below the least is raised to it in the end, and costs here what that will.
        values, vectors = np.linalg.eigh(added_mass - self.least_added_mass)
        shortfall, penalty = (vectors * np.minimum(values, 0)) @ vectors.T, float(self.weight @ self.omega**2)
        value += penalty * float(np.vdot(shortfall, shortfall))
        by_shift = 2 * penalty * shortfall - stackwise(lambda part: (part @ self.omega).imag, slope)
        by_shift = (by_shift + by_shift.T) / 2

        def follow_added_mass(own: slice) -> None:
            slope[own].imag += by_shift[own].astype(self.omega.dtype)[..., None] * lever[own]

        in_parallel(follow_added_mass, forces)
        return value, slope, by_shift

    def errors(self, misfit: Array) -> Errors:
        """The errors that a misfit [force, motion, omega] makes within the band."""
        inside = misfit[..., self.band]
        misses = self.motions.errors(inside) if self.motions else np.zeros(1)
        impedance = np.sqrt(np.vecdot(inside * self.weights[..., self.band], inside).real.sum(dtype=float))
        return Errors(float(impedance), float(misses.max()), float(misses[0]))

    def with_zero_guides(self, samples: Array) -> Array:
        """Matrices [omega, force, motion] within the band, laid out as `memory` is."""
        values = np.zeros_like(self.memory)
        values[..., self.band] = samples.transpose(1, 2, 0)
        return values

    def with_guides(self, factor: float) -> "Target":
        """This target with the weights outside the band multiplied by `factor`."""
        weight = factor * self.weight
        weight[self.band] = self.weight[self.band]
        return replace(self, weight=weight)

    def anchored(self) -> "Target":
        """The target of the rich fit: K(0) = 0 is a sample, and all entries count as the lightest does."""
        weight = self.weight if self.entry_weight is None else self.weights.min(axis=(0, 1))
        return replace(
            self,
            omega=np.r_[0, self.omega],
            memory=np.pad(self.memory, [(0, 0), (0, 0), (1, 0)]),
            weight=np.r_[_ANCHOR * weight.sum(), weight],
            band=slice(self.band.start + 1, self.band.stop + 1),
            entry_weight=None,
        )

    def single(self) -> "Target":
        """This target in single precision. That halves a large fit's time, and serves down to 0.01%."""
        return replace(
            self,
            omega=self.omega.astype(np.float32),
            memory=self.memory.astype(np.complex64),
            weight=self.weight.astype(np.float32),
            motions=self.motions and self.motions.single(),
            entry_weight=None if self.entry_weight is None else self.entry_weight.astype(np.float32),
        )


def _overstatement(problem: Problem) -> float:
    """The weights in seas add up the errors of all motions and modes; the tolerance bounds only the worst."""
    dofs = problem.reference.radiates.sum()
    return float(np.sqrt(max(dofs / _DOFS_OF_WORST, 1))) if problem.reference.seas else 1.0


def least_added_mass_inf(problem: Problem) -> Array:
    """The lowest A_inf that a fit may have, in SI.

    Passivity keeps a vessel stable only if M + A_inf > 0, so A_inf may take half the mass at most.
    """
    if (vessel := problem.reference.vessel) is None:
        return -_SINGULAR_ROOM * np.diag(inertia(problem.hydro, problem.nominal_added_mass_inf))
    return -(vessel.mass + vessel.mass.T) / 4
