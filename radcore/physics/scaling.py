"""Weights that make DOFs comparable, so that no threshold depends on units or on the body's size."""

import numpy as np

from radcore.core.hydro import Array, Hydro, is_rotation

# A DOF radiates nothing below this share of the liveliest DOF's peak |K| per unit inertia. It is part of
# the definition of the impedance error.
NO_RADIATION = 1e-6
# A DOF does not move if its motion times the root of its inertia is below this share of the largest.
NO_MOTION = 1e-3


def inertia(hydro: Hydro, added_mass_inf: Array) -> Array:
    """diag(M + A_inf), with a stand-in for each DOF whose mass is unknown.

    The added mass of a round body in yaw is round-off, and so no scale. The stand-in is the body's
    largest translational added mass, times the square of its length for a rotation.
    """
    mass = np.zeros(len(hydro.dofs)) if hydro.mass is None else np.diag(hydro.mass)
    added = np.abs(np.median(np.einsum("wii->wi", hydro.added_mass), axis=0))
    turns = np.array([is_rotation(dof) for dof in hydro.dofs])
    bodies = np.array([dof.rpartition("__")[0] for dof in hydro.dofs])
    stand_in = added.copy()
    for body in np.unique(bodies):
        own = bodies == body
        heaviest = added[own & ~turns].max(initial=0.0)
        length = (heaviest / (hydro.rho or 1025.0)) ** (1 / 3)
        stand_in[own & ~turns] = heaviest
        stand_in[own & turns] = max(heaviest * length**2, added[own & turns].max(initial=0.0))
    total = mass + np.diag(added_mass_inf)
    return np.maximum(np.where((mass > 0) & (total > 0), total, stand_in), 1e-150)


def dof_weights(hydro: Hydro, added_mass_inf: Array, counted: Array | float = 1.0) -> tuple[Array, Array]:
    """Weights that bring each diagonal peak of |K| to 1, and which DOFs radiate at all.

    A DOF that does not radiate is weighted as if it just did. Each sample of |K| is first multiplied by
    `counted` [omega, dof], so that data which are not trusted do not set the scale.
    """
    damping, added_mass = (np.einsum("wii->wi", each) for each in (hydro.damping, hydro.added_mass))
    diagonal = damping + 1j * hydro.omega[:, None] * (added_mass - np.diag(added_mass_inf))
    peak, mass = (np.abs(diagonal) * counted).max(axis=0), inertia(hydro, added_mass_inf)
    floor = NO_RADIATION * (peak / mass).max() * mass
    return np.maximum(np.maximum(peak, floor), 1e-150) ** -0.5, peak > floor
