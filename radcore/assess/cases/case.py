"""One solve of a study, and its coefficients between the frequencies that were solved."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from radcore.core.hydro import Array, Hydro
from radcore.core.model import RadiationModel
from radcore.prepare.between import excitation_between
from radcore.prepare.problem import Problem
from radcore.prepare.reference import Reference

# Frequencies that were stored as periods come back with five or six digits.
SAME_FREQUENCY = 1e-4


@dataclass(frozen=True, eq=False)
class Case:
    """A named solve.

    Attributes
    ----------
    load_model
        Gives the model fitted to it, or None. It is called only if the data have to be interpolated.
    panels
        Of its mesh, where that is known.
    """

    name: str
    problem: Problem
    load_model: Callable[[], RadiationModel | None] = lambda: None
    panels: int | None = None

    @property
    def omega(self) -> Array:
        """The solved frequencies within its band."""
        return self.problem.reference.omega

    @property
    def solves(self) -> int:
        """How many frequencies were solved. An adaptive solve has more, from its own interpolation."""
        return self.problem.hydro.solves or self.omega.size

    @cached_property
    def _model(self) -> RadiationModel | None:
        model = self.load_model()
        return model and self.problem.for_machine(model)

    def covers(self, omega: Array) -> Array:
        """Which of these frequencies lie within its own."""
        low, high = self.omega[0] * (1 - SAME_FREQUENCY), self.omega[-1] * (1 + SAME_FREQUENCY)
        return (omega >= low) & (omega <= high)

    def reference_at(self, omega: Array) -> Reference:
        """Its data at other frequencies within its band, with the weights that errors are measured in."""
        if np.array_equal(omega, self.omega):
            return self.problem.reference
        return self.with_data(self.at(omega)).problem.reference

    def with_data(self, hydro: Hydro) -> "Case":
        """The same case with other coefficients."""
        hydro = replace(hydro, added_mass_inf=self.problem.reference.added_mass_inf)
        # The band that two cases share need not hold the study's seas.
        settings = replace(self.problem.settings, seas=None)
        return replace(self, problem=replace(self.problem, hydro=hydro, settings=settings, raw=None))

    def at(self, omega: Array) -> Hydro:
        """Its data at other frequencies within its band.

        The impedance is the model's, plus a cubic spline through what the model misses. That gives the
        solver's own values wherever there are any, and the shape of a causal response between them.
        """
        own = self.problem.reference.hydro
        rows, solved = nearest_rows(own.omega, omega)
        if solved.all() and np.all(np.diff(rows) > 0):
            return replace(own.at(rows), omega=omega)
        before, after = (
            np.zeros((1, 1, 1)) if self._model is None else self._model.impedance(at)
            for at in (own.omega, omega)
        )
        miss = own.impedance - before
        damping = CubicSpline(own.omega, miss.real)(omega) + after.real
        added_mass = CubicSpline(own.omega, miss.imag / own.omega[:, None, None])(omega)
        added_mass += after.imag / omega[:, None, None]
        excitation = None if own.excitation is None else excitation_between(own, omega)
        return replace(own, omega=omega, added_mass=added_mass, damping=damping, excitation=excitation)


def nearest_rows(own: Array, omega: Array) -> tuple[Array, Array]:
    """For each of `omega`: the nearest row of `own`, and whether that is the same frequency."""
    rows = np.rint(np.interp(omega, own, np.arange(own.size))).astype(int)
    return rows, np.abs(own[rows] - omega) <= SAME_FREQUENCY * omega
