"""A solver's coefficients between the frequencies and the headings that it solved."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, CubicSpline, make_interp_spline

from radcore.core.errors import InputError
from radcore.core.hydro import Array, Hydro, WaveResponse, with_interpolated
from radcore.core.machine import Machine
from radcore.core.threads import pieces
from radcore.physics.dispersion import STANDARD_GRAVITY, body_positions, incident_phase, wavenumber_of
from radcore.physics.mirror import SAME_HEADING
from radcore.physics.spectra import jonswap
from radcore.prepare.headings import HeadingMix, heading_mix, with_positions

# A farm's splines are made for about this many forces at once, which keeps the working copies small.
_FORCES_AT_ONCE = 10


def impedance_spline(hydro: Hydro) -> Callable[[Array], Array]:
    """A function that gives B + iwA [omega, force, motion], by cubic splines through B and A."""
    # B-splines hold one copy of the coefficients, where piecewise polynomials hold four and need twelve.
    coefficients, degree = np.empty((*hydro.damping.shape, 2)), min(3, hydro.omega.size - 1)
    for forces in pieces(len(hydro.dofs), _FORCES_AT_ONCE):
        both = np.stack([hydro.damping[:, forces], hydro.added_mass[:, forces]], axis=-1)
        part = make_interp_spline(hydro.omega, both, degree, check_finite=False)
        coefficients[:, forces] = part.c
    spline = BSpline(part.t, coefficients, degree)

    def impedance(omega: Array) -> Array:
        values = spline(omega).view(complex)[..., 0]
        values.imag *= omega[:, None, None]
        return values

    return impedance


def cubic_interpolation(solved: Array, omega: Array) -> sparse.csr_array:
    """The matrix [omega, solved] of Lagrange's polynomial through the four nearest `solved` frequencies."""
    stencil = np.clip(np.searchsorted(solved, omega) - 2, 0, len(solved) - 4)[:, None] + np.arange(4)
    nodes, weights = solved[stencil], np.ones(stencil.shape)
    for shift in range(1, 4):
        other = np.roll(nodes, shift, axis=1)
        weights *= (omega[:, None] - other) / (nodes - other)
    starts = 4 * np.arange(len(omega) + 1)
    return sparse.csr_array((weights.ravel(), stencil.ravel(), starts), shape=(len(omega), len(solved)))


def excitation_between(hydro: Hydro, omega: Array) -> Array:
    """The wave force [omega, heading, dof] at other frequencies, for each of the solver's headings."""
    table = forces_at_rest(hydro)
    force = table.values / incident_phase(hydro, table.wave_omega, table.headings)
    return _force_spline(table.wave_omega, force)(omega) * incident_phase(hydro, omega, table.headings)


def forces_at_rest(hydro: Hydro) -> WaveResponse:
    if hydro.excitation is None or hydro.headings is None:
        remedy = "Run the solver's diffraction problem."
        raise InputError("the data have no wave excitation", remedy, hydro.source)
    return WaveResponse(hydro.omega, hydro.headings, hydro.excitation)


def _force_spline(solved: Array, force: Array) -> Callable[[Array], Array]:
    """A cubic spline through a force [omega, heading, dof] that has no incident phase.

    The power of w with which the force starts is taken out first. A free body's long-wave motion is that
    force over w^2, which would magnify any error.
    """
    size = np.maximum(np.abs(force[:2]), 1e-300)
    power = np.clip(np.rint(np.log(size[1] / size[0]) / np.log(solved[1] / solved[0])), 0, 2).astype(int)
    spline = CubicSpline(solved, force / solved[:, None, None] ** power)
    return lambda omega: spline(omega) * (omega[:, None] ** np.arange(3))[:, power]


@dataclass(frozen=True, eq=False)
class WaveLoads:
    """The wave force per metre of amplitude at a sea's headings, for any frequency within the data.

    Each body's incident phase is taken out before the force is interpolated, and put back afterwards.

    Attributes
    ----------
    basis
        [dof, coordinate]: takes the force to a machine's coordinates. None leaves it on the bodies' DOFs.
    """

    hydro: Hydro
    mix: HeadingMix
    spline: Callable[[Array], Array]
    basis: Array | None = None

    @classmethod
    def of(cls, hydro: Hydro, table: WaveResponse, headings: Array, variance: Array | None) -> "WaveLoads":
        """From the `table` of forces. The sea has the `variance` [the table's frequencies, heading].

        With None, the caller has made sure that the solver's headings serve its seas.
        """
        hydro, omega = with_positions(hydro, table), table.wave_omega
        force = table.values / incident_phase(hydro, omega, table.headings)
        mix = heading_mix(hydro, table.headings, force, headings, variance, omega)
        return cls(hydro, mix, _force_spline(omega, force[:, mix.sources] * mix.signs))

    @classmethod
    def on_machine(
        cls, hydro: Hydro, machine: Machine | None, headings: Array, variance: Array | None
    ) -> "WaveLoads":
        """For repaired data in a machine's coordinates. The force is interpolated on the machine's bodies."""
        table = forces_at_rest(hydro)
        if machine is None:
            return cls.of(hydro, table, headings, variance)
        bodies = machine.bodies.select(machine.wet_dofs) if machine.bodies.dry_bodies else machine.bodies
        given = forces_at_rest(bodies).values[
            np.searchsorted(bodies.omega, hydro.omega).clip(max=len(bodies.omega) - 1)
        ]
        repaired = given + (table.values - given @ machine.wet_basis) @ machine.wet_projection
        loads = cls.of(bodies, replace(table, values=repaired), headings, variance)
        return replace(loads, basis=machine.wet_basis if machine.is_constrained else None)

    def __call__(self, omega: Array) -> Array:
        """The force [omega, heading, dof]."""
        force = self.mix.weights @ self.spline(omega) * incident_phase(self.hydro, omega, self.mix.headings)
        return force if self.basis is None else force @ self.basis

    def of_waves(self, omega: Array, heading: Array) -> Array:
        """The force [wave, dof] of waves that each have one frequency, and one index into the headings."""
        hydro, angle = self.hydro, self.mix.headings[heading]
        force = np.einsum("wk,wkd->wd", self.mix.weights[heading], self.spline(omega))
        travelled = np.column_stack([np.cos(angle), np.sin(angle)]) @ body_positions(hydro).T
        wavenumber = wavenumber_of(omega, hydro.g or STANDARD_GRAVITY, hydro.water_depth or np.inf)
        force = force * np.exp(-1j * wavenumber[:, None] * travelled)
        return force if self.basis is None else force @ self.basis


def with_heading(hydro: Hydro, heading: float | None, seas: tuple[float, float] | None = None) -> Hydro:
    """The data with one more heading, in radians, if that lies between the solver's.

    The force must be accurate in `seas` of these shortest and longest peak periods, or else at all
    frequencies.
    """
    if heading is None or hydro.headings is None or not np.isfinite(heading):
        return hydro
    if np.abs(np.exp(1j * hydro.headings) - np.exp(1j * heading)).min() < SAME_HEADING:
        return hydro
    hydro = with_interpolated(hydro)
    table, variance = forces_at_rest(hydro), np.gradient(hydro.omega)
    if seas is not None:
        variance = variance * jonswap(hydro.omega, np.geomspace(*seas, 5)[:, None]).sum(axis=0)
    force = WaveLoads.of(hydro, table, np.array([heading]), variance[:, None])(hydro.omega)
    return replace(
        hydro, headings=np.r_[table.headings, heading], excitation=np.hstack([table.values, force])
    )
