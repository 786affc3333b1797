"""The excitation that a model is fitted to, and the two figures by which it is judged."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radcore.accuracy import tower_mode
from radcore.accuracy.force import stand_in_variances
from radcore.accuracy.motion import force_weights, motion_error
from radcore.accuracy.power import has_dampers, power_error
from radcore.accuracy.swings import Swings
from radcore.core.errors import InputError
from radcore.core.excitation_model import ExcitationModel, for_dofs
from radcore.core.hydro import Array
from radcore.physics.scaling import inertia
from radcore.prepare.encounter import excitation_at
from radcore.prepare.reference import MIN_FREQUENCIES, Reference, heading_index
from radcore.prepare.sea_motions import SeaMotions

# A DOF feels no force if its peak, over the root of its inertia, is below this share of the largest DOF's.
# What is left there, such as sway in head seas, is the asymmetry of the mesh.
NO_FORCE = 1e-3
# Where the gain above the band is measured, as multiples of the band's top.
ABOVE_BAND = np.geomspace(1, 50, 800)


@dataclass(frozen=True, eq=False)
class WaveForce:
    """The data's force per metre of wave amplitude, at one heading and within the band.

    Attributes
    ----------
    omega, values
        Ascending rad/s, and the complex force [omega, dof].
    trusted
        [omega, dof]: where the solver's run is sound, as far as its radiation shows. Only those count.
    felt
        The DOFs that count in the error.
    heading, speed
        In radians and m/s. Under way, `omega` holds encounter frequencies.
    reference
        Has the joints and the seas, if there are any.
    """

    omega: Array
    values: Array
    trusted: Array
    felt: Array
    dofs: tuple[str, ...]
    heading: float
    speed: float
    reference: Reference

    @classmethod
    def of(cls, reference: Reference, heading: float | None = None, speed: float = 0.0) -> "WaveForce":
        """At the heading, in radians; by default at the reference's."""
        hydro = reference.hydro
        if speed and reference.seas:
            raise InputError("are for a vessel at rest", "Leave out the seas or the speed.", place="seas")
        if speed == 0 and (hydro.excitation is None or not hydro.excitation.any()):
            remedy = "Run the solver's diffraction problem too."
            raise InputError("the data have no wave excitation", remedy, hydro.source)
        if heading is None and hydro.headings is not None:
            heading = float(hydro.headings[reference.heading])
        waves = excitation_at(hydro, heading, speed)
        omega = waves.omega_of(waves.wave_omega)
        if np.any(np.diff(omega) <= 0):
            cause = "in following seas several waves share an encounter frequency, so no one model fits them"
            raise InputError(cause, "Choose a heading from 90 to 270 degrees.", hydro.source, "heading")
        rows = (omega >= hydro.omega[0]) & (omega <= hydro.omega[-1])
        if rows.sum() < MIN_FREQUENCIES or not waves.values[rows].any():
            cause = f"the band holds too few wave forces at {np.degrees(waves.heading):g} degrees"
            raise InputError(cause, "Widen it, or choose another heading.", hydro.source)
        values, nearest = waves.values[rows], np.searchsorted(hydro.omega, omega[rows])
        # A DOF whose radiation is left out whole still has its force.
        trusted = reference.trusted[nearest] | (reference.trusted[nearest].sum(axis=0) < MIN_FREQUENCIES)
        felt = feels_force(reference, values * trusted)
        return cls(omega[rows], values, trusted, felt, hydro.dofs, waves.heading, speed, reference)

    @property
    def peak(self) -> Array:
        """Each DOF's largest force."""
        return np.abs(self.values * self.trusted).max(axis=0)

    def errors(self, fitted: Array) -> Array:
        """norm(miss) / norm(force) of each DOF, for a model's force [omega, dof]; zero if none is felt."""
        miss = np.linalg.norm((fitted - self.values) * self.trusted, axis=0)
        size = np.linalg.norm(self.values * self.trusted, axis=0)
        return np.divide(miss, size, out=np.zeros_like(miss), where=self.felt)

    def of_model(self, model: ExcitationModel, omega: Array | None = None) -> Array:
        """A model's force [omega, dof] on these DOFs. With no `omega`, it is the force as it is `judged`."""
        if (machine := self.reference.machine) and model.dofs != self.dofs:
            model = machine.restricted_waves(model)
        force = for_dofs(model, self.dofs).force
        return self.judged(force) if omega is None else force(omega)

    def judged(self, force: Callable[[Array], Array]) -> Array:
        """A model's `force` at these frequencies, with its `Swings` between them counted in."""
        return self._swings.counted_in(force(self.omega), force(self._swings.omega))

    @cached_property
    def _swings(self) -> Swings:
        return Swings.of(self.omega, self.values)

    def for_bodies(self, model: ExcitationModel) -> ExcitationModel:
        return machine.waves_for_bodies(model) if (machine := self.reference.machine) else model

    @cached_property
    def weights(self) -> Array:
        """[omega, dof]: with these, a DOF's squared misses add up to about its part of the squared error."""
        if self._tower_weights is None:
            return self._rigid_weights
        return np.maximum(self._rigid_weights, self._tower_weights.max(axis=0) * self.trusted)

    @cached_property
    def _tower_weights(self) -> Array | None:
        if not tower_mode.applies(self.reference):
            return None
        return tower_mode.wave_force_weights(self.reference, self.values * self.trusted)

    @property
    def unresolved_above(self) -> float | None:
        """The frequency, in rad/s, from which the tower mode error leaves out a DOF's force; or None."""
        if self._tower_weights is None:
            return None
        resolved = tower_mode.resolved_force(self.reference, self.values * self.trusted)[:, self.felt]
        return None if resolved.all() else float(self.omega[resolved.all(axis=1).argmin()])

    @property
    def _rigid_weights(self) -> Array:
        reference, squares = self.reference, np.abs(self.values * self.trusted) ** 2
        if reference.seas is None:
            return self.trusted / (squares.sum(axis=0) + 1e-100)
        if reference.vessel is None:
            variances = stand_in_variances(reference)
            by_sea = variances / (np.sum(variances * squares, axis=1, keepdims=True) + 1e-100)
            return by_sea.max(axis=0) * self.trusted
        return self._in_seas.lumped(force_weights(reference, self._in_seas)) * self.trusted

    def sea_errors(self, fitted: Array) -> dict[str, float]:
        """In the worst sea: those of the motions and the power, or with no mass the worst DOF's force's."""
        reference = self.reference
        if reference.seas is None:
            return {}
        # A force that is not felt, or not trusted, is taken as met.
        fitted = np.where(self.trusted & self.felt, fitted, self.values)
        if self._tower_weights is None:
            return self._rigid_errors(fitted)
        squares = np.einsum("mwi,wi->mi", self._tower_weights, np.abs(fitted - self.values) ** 2)
        return self._rigid_errors(fitted) | {"tower_mode_error": float(np.sqrt(squares.max()))}

    def _rigid_errors(self, fitted: Array) -> dict[str, float]:
        reference = self.reference
        if reference.vessel is not None:
            motions = self._in_seas, self._in_seas.motion_with_force_misfit(fitted - self.values)
            errors = {"motion_error": motion_error(reference, *motions)}
            return errors | (
                {"power_error": power_error(reference, *motions)} if has_dampers(reference) else {}
            )
        miss, size = (
            np.sum(stand_in_variances(reference) * np.abs(force * self.trusted) ** 2, axis=1)[:, self.felt]
            for force in (fitted - self.values, self.values)
        )
        return {"force_error": float(np.sqrt(miss / size).max())}

    @cached_property
    def _in_seas(self) -> SeaMotions:
        """An excitation model serves one heading, so its seas are long-crested."""
        return self.reference.motions_in_seas(heading_index(self.reference.hydro, self.heading), None)

    def error(self, fitted: Array) -> float:
        """The error that a tolerance holds for."""
        return max(self.sea_errors(fitted).values(), default=float(self.errors(fitted).max()))

    def gain(self, above: Array) -> float:
        """The largest of a model's forces [omega, dof] above the band, each over its DOF's peak."""
        return float((np.abs(above[:, self.felt]) / self.peak[self.felt]).max())


def feels_force(reference: Reference, force: Array) -> Array:
    """Which DOFs the force [omega, dof] would move. The measure has no units."""
    hydro, peak = reference.hydro, np.abs(force).max(axis=0)
    impedance = np.abs(np.einsum("wii->wi", hydro.impedance)).max(axis=0)
    # A DOF without radiation data, as surge in strip theory, can still feel a force.
    stand_in = hydro.omega[-1] * inertia(hydro, reference.added_mass_inf)
    size = peak / np.sqrt(np.where(reference.radiates, impedance, stand_in))
    return size > NO_FORCE * size.max()
