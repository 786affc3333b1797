"""Cummins' equation: (M + A_inf) q'' + (B_ext + D) q' + C x + (K + G) q = f, with x' = A x + B q'.

M, B_ext and K are the vessel's; the rest is the radiation model's, whose G is zero at rest.
"""

from dataclasses import dataclass

import numpy as np

from radcore.core.errors import InputError
from radcore.core.excitation_model import ExcitationModel, check_speed, for_dofs
from radcore.core.hydro import Array, Hydro
from radcore.core.radiation_system import RadiationSystem

# Beyond this many states, scoring and simulation avoid the whole vessel's dense matrix.
DENSE_STATES = 600


@dataclass(frozen=True, eq=False)
class Mechanics:
    """All of the equation of motion but radiation and waves; `damping` is external and linear."""

    mass: Array
    damping: Array
    stiffness: Array

    @classmethod
    def of(cls, hydro: Hydro) -> "Mechanics":
        reason = why_no_vessel(hydro)
        if reason or hydro.mass is None or hydro.stiffness is None:
            remedy = (
                "Give them in a [vessel] table, with --vessel FILE.toml or in a study file, or on the Hydro; "
                "or choose other DOFs."
            )
            raise InputError(str(reason), remedy, hydro.source)
        damping = np.zeros_like(hydro.mass) if hydro.linear_damping is None else hydro.linear_damping
        return cls(hydro.mass, damping, hydro.stiffness)

    def dynamic_stiffness(self, s: Array, impedance: Array) -> Array:
        """Force per displacement at complex frequencies, given K(s) + s A_inf there."""
        s = s[:, None, None]
        # Horner's rule, in place, since a farm's matrices are large.
        values = impedance + (s * self.mass + self.damping)
        values *= s
        values += self.stiffness
        return values

    def motion(self, s: Array, impedance: Array, force: Array) -> Array:
        """Complex displacement [s, dof] under `force` [s, dof]."""
        return np.linalg.solve(self.dynamic_stiffness(s, impedance), force[..., None])[..., 0]


def why_no_vessel(hydro: Hydro) -> str | None:
    """Why the data give no equation of motion, or None."""
    if hydro.mass is None or hydro.stiffness is None:
        missing = [name for name in ("mass", "stiffness") if getattr(hydro, name) is None]
        return f"the data have no {' or '.join(missing)} matrix"
    diagonal = np.diag(hydro.mass)
    if weightless := [dof for dof, mass in zip(hydro.dofs, diagonal, strict=True) if mass <= 0]:
        return f"the mass matrix has no inertia in {', '.join(weightless[:6])}"
    if np.linalg.eigvalsh((hydro.mass + hydro.mass.T) / np.sqrt(np.outer(diagonal, diagonal)))[0] <= 1e-9:
        return "the mass matrix is not positive definite"
    return None


def state_space(
    vessel: Mechanics, model: RadiationSystem, excitation: ExcitationModel | None = None
) -> tuple[Array, Array, Array, Array]:
    """(A, B, C, D) of the whole vessel: force in, position out, states (q, q', x).

    With `excitation` the first input is the advanced wave elevation, and its states come last.
    """
    d, n = len(model.dofs), model.states
    inverse = np.linalg.inv(vessel.mass + model.added_mass_inf)
    system, forcing = np.zeros((2 * d + n, 2 * d + n)), np.zeros((2 * d + n, d))
    system[:d, d : 2 * d] = np.eye(d)
    resisting = np.hstack([vessel.stiffness + model.stiffness, vessel.damping + model.D, model.C])
    system[d : 2 * d] = -inverse @ resisting
    system[2 * d :, d:] = np.hstack([model.B, model.A])
    forcing[d : 2 * d] = inverse
    if excitation is not None:
        waves = matching_excitation(model, excitation)
        system = np.block([[system, forcing @ waves.C], [np.zeros((waves.states, len(system))), waves.A]])
        forcing = np.block([[np.zeros((len(forcing), 1)), forcing], [waves.B, np.zeros((waves.states, d))]])
    return system, forcing, np.eye(d, len(system)), np.zeros((d, forcing.shape[1]))


def matching_excitation(model: RadiationSystem, excitation: ExcitationModel) -> ExcitationModel:
    """The excitation on the radiation model's DOFs. Both must be for one speed."""
    excitation = for_dofs(excitation, model.dofs)
    check_speed(excitation, model.speed)
    return excitation
