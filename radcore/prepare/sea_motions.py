"""The solver's motions in the seas that a model has to serve, at frequencies that resolve each resonance.

A solver's frequencies are often too far apart for a sea's integral. So its coefficients are interpolated to
those of a quadrature. A model's misfit is interpolated too, so that a model is still judged only against
coefficients that the solver computed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from radcore.core.hydro import Array, Hydro
from radcore.core.machine import Machine
from radcore.core.threads import in_parallel, stackwise
from radcore.core.vessel import Mechanics
from radcore.physics.natural_modes import natural_modes
from radcore.physics.quadrature import first_edges, resolved
from radcore.physics.sea import Seas, equivalent_forces
from radcore.prepare.between import WaveLoads, cubic_interpolation, impedance_spline

# A mode that only radiation damps is given at least this share of critical damping. With less, the height of
# its resonance would be set by viscosity, which the data leave out. Its period and its damping have errors of
# their own. A mode that a take-off or the vessel's own damping acts on is left as it is.
LEAST_RESONANT_DAMPING = 0.01
# A frequency is left out if it has less than this share of every mean square.
_NO_SHARE = 1e-7


@dataclass(frozen=True, eq=False)
class SeaMotions:
    """The wave components of some seas, and the motions that the solver's coefficients give in them.

    Attributes
    ----------
    omega, variances
        The quadrature's frequencies, and each sea's variance at them [sea, omega].
    dynamic_stiffness
        [omega, force, motion].
    force, motion
        Per metre of wave amplitude, [omega, dof, wave]. A long-crested sea has one wave. A short-crested one
        has several that act independently, so that their squares add up.
    interpolation
        The sparse matrix [omega, solver's frequency] of cubic interpolation.
    nearest
        For each frequency, the index of the solver's nearest.
    trusted
        Where all the data that a DOF is interpolated from are sound, [omega, dof].
    """

    omega: Array
    variances: Array
    dynamic_stiffness: Array
    force: Array
    motion: Array
    interpolation: sparse.csr_array
    nearest: Array
    trusted: Array

    @classmethod
    def of(cls, hydro: Hydro, machine: Machine | None, trusted: Array, seas: Seas) -> "SeaMotions":
        """For data in the machine's coordinates, which are sound where `trusted` [omega, dof]."""
        loads = WaveLoads.on_machine(hydro, machine, seas.headings, seas.mean_variance(hydro.omega))
        vessel, impedance = _with_least_damping(hydro), impedance_spline(hydro)

        def equation(omega: Array) -> tuple[Array, Array]:
            force = equivalent_forces(loads(omega), seas.shares(omega)[:, 0])
            return vessel.dynamic_stiffness(1j * omega, impedance(omega)), force

        rule = resolved(
            _squares(equation, machine),
            seas.density,
            first_edges(hydro.omega[np.r_[0 : len(hydro.omega) : 2, -1]]),
        )
        variances = seas.components(rule.omega, rule.weights).variance
        shares = variances[:, :, None] * rule.values / (variances @ rule.values + 1e-300)[:, None]
        counts = shares.max(axis=(0, 2)) > _NO_SHARE
        omega = rule.omega[counts]
        stiffness, force = equation(omega)
        interpolation = cubic_interpolation(hydro.omega, omega)
        nearest = np.rint(np.interp(omega, hydro.omega, np.arange(len(hydro.omega)))).astype(int)
        is_sound = abs(interpolation) @ (~trusted * 1.0) < 1e-9
        motion = stackwise(np.linalg.solve, stiffness, force)
        return cls(omega, variances[:, counts], stiffness, force, motion, interpolation, nearest, is_sound)

    def between(self, values: Array) -> Array:
        """Values at the solver's frequencies, along their first axis, interpolated to `omega`."""
        return (self.interpolation @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def motion_with_misfit(self, misfit: Array) -> Array:
        """The `motion` if B + iwA were off by this [the solver's frequencies, force, motion]."""

        def solved(stiffness: Array, omega: Array, between: Array, force: Array) -> Array:
            return np.linalg.solve(stiffness + 1j * omega[:, None, None] * between, force)

        return stackwise(solved, self.dynamic_stiffness, self.omega, self.between(misfit), self.force)

    def motion_with_force_misfit(self, misfit: Array) -> Array:
        """The `motion` if a long-crested sea's force were off by this [the solver's frequencies, dof]."""
        return np.linalg.solve(self.dynamic_stiffness, self.force + self.between(misfit)[..., None])

    def lumped(self, values: Array) -> Array:
        """Values [omega, column] added up at the solver's nearest frequencies."""
        sums = np.zeros((self.interpolation.shape[1], values.shape[1]))
        np.add.at(sums, self.nearest, values)
        return sums


def _squares(
    equation: Callable[[Array], tuple[Array, Array]], machine: Machine | None
) -> Callable[[Array], Array]:
    """A function of the frequencies that gives the squared amplitude of each coordinate and each stroke."""

    def squares(omega: Array) -> Array:
        motion = np.concatenate(
            in_parallel(
                lambda part: np.linalg.solve(*equation(part)), np.array_split(omega, 1 + len(omega) // 200)
            )
        )
        outputs = motion if machine is None else np.concatenate([motion, machine.strokes @ motion], axis=1)
        return np.sum(np.abs(outputs) ** 2, axis=2)

    return squares


def _with_least_damping(hydro: Hydro) -> Mechanics:
    vessel = Mechanics.of(hydro)
    modes = natural_modes(vessel, hydro.omega, hydro.impedance)
    given = np.einsum("im,ij,jm->m", modes.shapes, vessel.damping, modes.shapes) / (2 * modes.omega)
    is_light = (modes.damping_ratio < LEAST_RESONANT_DAMPING) & (given < 0.1 * np.abs(modes.damping_ratio))
    # The force of this damping on a mode's shape x is along S x, which does no work on the other modes.
    momenta = vessel.stiffness @ modes.shapes[:, is_light] / modes.omega[is_light] ** 2
    added = 2 * (modes.omega * (LEAST_RESONANT_DAMPING - modes.damping_ratio))[is_light]
    return replace(vessel, damping=vessel.damping + momenta * added @ momenta.T)
