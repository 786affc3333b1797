"""The errors of a model, measured against the solver's own coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array, Hydro
from radcore.core.machine import Machine
from radcore.core.model import RadiationModel
from radcore.core.vessel import Mechanics, why_no_vessel
from radcore.physics.ogilvie import estimate_added_mass_inf
from radcore.physics.scaling import NO_MOTION, dof_weights, inertia
from radcore.prepare.seas import Seas, check_seas_covered, peak_periods
from radcore.quality.trust import Trust

MIN_FREQUENCIES = 4
# A coupling matters from this share of the geometric mean of its two diagonal entries. Below it a panel
# method's usual error, about 1% of the diagonal, is over a fifth of the coupling itself.
PAIR_MATTERS = 0.05


@dataclass(frozen=True, eq=False)
class Reference:
    """The data within the band, and how far each part of them counts.

    Attributes
    ----------
    added_mass_inf
        The data's, or else Ogilvie's estimate.
    weights, radiates
        Per DOF: the factor that brings its diagonal peak of |K| to 1, and whether it has such a peak.
    heading
        Index into the data's headings.
    trusted
        [omega, dof]: where each DOF's data are sound. An entry counts where both its DOFs' are.
    emphasis
        [omega, dof]: a factor on each DOF's weight. It is 1 but around a resonance that the mesh gets wrong.
    machine
        The bodies and joints, if there are any. The data are then in its coordinates.
    sea_periods
        The shortest and the longest peak period of the seas that count, in s.
    reaches_zero
        Whether the band starts where the data do, so that they also speak for slower motions.
    """

    hydro: Hydro
    added_mass_inf: Array
    weights: Array
    radiates: Array
    heading: int
    trusted: Array
    emphasis: Array
    machine: Machine | None = None
    sea_periods: tuple[float, float] | None = None
    reaches_zero: bool = True

    @classmethod
    def of(
        cls,
        hydro: Hydro,
        band: tuple[float, float] | None = None,
        heading: float | None = None,
        trust: Trust | None = None,
        machine: Machine | None = None,
        seas: tuple[float, float] | None = None,
    ) -> "Reference":
        """For `band` in rad/s and `heading` in radians. Without the repairs' `trust`, all data count."""
        rows = _rows_within(hydro, band)
        inside = hydro if rows.all() else hydro.at(rows)
        limit = estimate_added_mass_inf(hydro)[0] if hydro.added_mass_inf is None else hydro.added_mass_inf
        trust = trust or Trust()
        trusted, emphasis = trust.samples(inside), trust.emphasis(hydro, limit)[rows]
        weights, radiates = dof_weights(inside, limit, trusted * emphasis**2)
        if seas is not None:
            check_seas_covered(inside, seas)
        index = heading_index(hydro, heading)
        return cls(inside, limit, weights, radiates, index, trusted, emphasis, machine, seas, bool(rows[0]))

    @cached_property
    def seas(self) -> Seas | None:
        """The seas that a model has to serve, or None if all the band counts alike."""
        return None if self.sea_periods is None else Seas(self, peak_periods(self.sea_periods))

    @property
    def omega(self) -> Array:
        """The frequencies of the band, in rad/s."""
        return self.hydro.omega

    @property
    def memory(self) -> Array:
        """K(iw) = B + iw (A - A_inf)."""
        return self.hydro.impedance - 1j * self.omega[:, None, None] * self.added_mass_inf

    @property
    def trusted_entries(self) -> Array:
        """[omega, force, motion]: where both DOFs are trusted."""
        return self.trusted[:, :, None] & self.trusted[:, None, :]

    @property
    def scale(self) -> Array:
        """[force, motion] weights; zero for DOFs that radiate nothing."""
        return np.outer(self.weights * self.radiates, self.weights * self.radiates)

    def weighted(self, matrices: Array) -> Array:
        """[omega, force, motion] as they count in the impedance error: scaled, and zero where untrusted."""
        factors = self.weights * self.radiates * self.trusted * self.emphasis
        return matrices * (factors[:, :, None] * factors[:, None, :])

    @cached_property
    def vessel(self) -> Mechanics | None:
        """The mass, damping and stiffness, if the data have them."""
        return None if why_no_vessel(self.hydro) else Mechanics.of(self.hydro)

    @property
    def force(self) -> Array | None:
        """The excitation at the heading, [omega, dof]."""
        return None if self.hydro.excitation is None else self.hydro.excitation[:, self.heading]

    @property
    def why_no_rao(self) -> str | None:
        """Why models can only be ranked on the impedance error, or None."""
        silent = self.force is None or not self.force.any()
        return why_no_vessel(self.hydro) or ("the data have no wave excitation" if silent else None)

    @property
    def measure(self) -> str:
        """The error that a ranking's Pareto front and convergence are drawn in."""
        if self.seas:
            return "force_error" if self.why_no_rao else "motion_error"
        return "impedance_error" if self.why_no_rao else "rao_error"

    @cached_property
    def motion(self) -> Array | None:
        """Complex [omega, dof] per metre of wave amplitude, from the solver's coefficients."""
        return self.motion_of(self.hydro.impedance)

    @cached_property
    def compliance(self) -> Array:
        """The vessel's motion per force, [omega, motion, force]. It needs a mass and a stiffness."""
        return np.linalg.inv(
            Mechanics.of(self.hydro).dynamic_stiffness(1j * self.omega, self.hydro.impedance)
        )

    @cached_property
    def rao(self) -> Array | None:
        """Amplitudes [omega, dof] from the solver's coefficients."""
        return None if self.motion is None else np.abs(self.motion)

    @cached_property
    def moving(self) -> Array:
        """The DOFs that count in the RAO error."""
        if self.rao is None:
            return np.zeros(len(self.weights), dtype=bool)
        energy = (self.rao * self.trusted).max(axis=0) * np.sqrt(inertia(self.hydro, self.added_mass_inf))
        return energy > NO_MOTION * energy.max()

    def motion_of(self, impedance: Array) -> Array | None:
        """As `motion`, for another B + iwA."""
        if self.vessel is None or self.force is None or self.why_no_rao:
            return None
        return self.vessel.motion(1j * self.omega, impedance, self.force)

    def rao_of(self, impedance: Array) -> Array | None:
        """As `rao`, for another B + iwA."""
        return None if (motion := self.motion_of(impedance)) is None else np.abs(motion)

    def impedance_error(self, impedance: Array) -> float:
        """Relative Frobenius error of B + iwA, each DOF scaled by its own peak."""
        misfit = np.linalg.norm(self.weighted(impedance - self.hydro.impedance))
        return float(misfit / np.linalg.norm(self.pair_norms))

    @cached_property
    def pair_norms(self) -> Array:
        """[force, motion]: the norm of each entry of the weighted K."""
        return np.linalg.norm(self.weighted(self.memory), axis=0)

    @cached_property
    def pairs_that_matter(self) -> Array:
        """[force, motion]: the entries large enough, beside their two diagonal ones, to be judged."""
        own = np.diag(self.pair_norms)
        return self.pair_norms > PAIR_MATTERS * np.sqrt(np.outer(own, own))

    def pair_errors(self, impedance: Array) -> Array:
        """Each entry's misfit, relative to the geometric mean of the norms of its two diagonal entries."""
        size = np.sqrt(np.outer(np.diag(self.pair_norms), np.diag(self.pair_norms)))
        misfit = np.linalg.norm(self.weighted(impedance - self.hydro.impedance), axis=0)
        return np.divide(misfit, size, out=np.zeros_like(misfit), where=size > 0)

    def own_pair_errors(self, impedance: Array) -> Array:
        """[force, motion]: each entry's misfit over that entry's own norm; 0 where it does not matter."""
        misfit = np.linalg.norm(self.weighted(impedance - self.hydro.impedance), axis=0)
        return np.divide(misfit, self.pair_norms, out=np.zeros_like(misfit), where=self.pairs_that_matter)

    def worst_pair(self, impedance: Array) -> tuple[float, str, str]:
        """The largest of `own_pair_errors`, and the names of its force and its motion."""
        errors = self.own_pair_errors(impedance)
        # Of mirror-image pairs, whose errors differ by round-off, the first is named.
        force, motion = np.unravel_index((errors >= (1 - 1e-6) * errors.max()).argmax(), errors.shape)
        return float(errors.max()), self.hydro.dofs[force], self.hydro.dofs[motion]

    def rao_misses(self, amplitude: Array) -> Array:
        """[omega, dof]: each amplitude's miss over that DOF's peak; 0 where it is still or not trusted."""
        misses = np.zeros(self.trusted.shape)
        if self.rao is None:
            return misses
        peak = (self.rao * self.trusted).max(axis=0)
        return np.divide(np.abs(amplitude - self.rao), peak, out=misses, where=self.trusted & self.moving)

    def rao_error(self, amplitude: Array | None) -> float | None:
        """The largest of `rao_misses`, or None where there is no RAO."""
        return None if amplitude is None or self.rao is None else float(self.rao_misses(amplitude).max())

    def errors(self, model: RadiationModel) -> dict[str, float]:
        """The errors that the tolerance holds for, by name, in the steady state."""
        model = model if self.machine is None else self.machine.restricted(model)
        impedance = model.impedance(self.omega)
        if self.seas:
            return self.seas.errors(model, impedance)
        errors, rao_error = (
            {"impedance_error": self.impedance_error(impedance)},
            self.rao_error(self.rao_of(impedance)),
        )
        return errors if rao_error is None else errors | {"rao_error": rao_error}

    def worst_error(self, model: RadiationModel) -> float:
        """The largest of `errors`."""
        return max(self.errors(model).values())


def heading_index(hydro: Hydro, heading: float | None) -> int:
    """Where the data hold `heading` (radians); by default the one nearest to 0."""
    if hydro.headings is None:
        if heading is not None:
            raise InputError("the data have no excitation", "Leave the heading out.", hydro.source, "heading")
        return 0
    gap = np.abs(np.exp(1j * hydro.headings) - np.exp(1j * (heading or 0.0)))
    if heading is not None and not gap.min() < np.radians(0.5):
        known = ", ".join(f"{angle:g}" for angle in np.degrees(hydro.headings).round(2))
        cause = f"there is no excitation at {np.degrees(heading):g} degrees"
        raise InputError(cause, f"Choose from {known}.", hydro.source, "heading")
    return int(gap.argmin())


def _rows_within(hydro: Hydro, band: tuple[float, float] | None) -> Array:
    low, high = band or (0.0, np.inf)
    if not 0 <= low < high:
        raise InputError(f"{low:g} to {high:g} is no band", "Give 0 <= LO < HI, in rad/s.", place="band")
    # Frequencies stored as periods come back with six digits.
    rows = (hydro.omega >= low * (1 - 1e-5)) & (hydro.omega <= high * (1 + 1e-5))
    if rows.sum() < MIN_FREQUENCIES:
        span = f"{hydro.omega[0]:.4g} to {hydro.omega[-1]:.4g} rad/s"
        remedy = f"Widen it; the usable data span {span}." if band else "Run the solver at more frequencies."
        cause = f"{rows.sum()} frequencies are too few to fit (at least {MIN_FREQUENCIES})"
        raise InputError(cause, remedy, hydro.source, "band" if band else None)
    return rows
