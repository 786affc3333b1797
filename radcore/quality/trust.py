"""How far each DOF's repaired data count in the errors."""

from dataclasses import dataclass

import numpy as np

from radcore.core.hydro import Array, Hydro
from radcore.quality.damping_scale import diagonal, neighbourhoods, steady_damping

# Around a resonance that the mesh fails to resolve, |K| counts for no more than this many times the peak of
# the damping elsewhere. Empirical, from the gap between RM3's float and spar as AQWA gives it: with 2 the
# weights vary too much for the fit to converge, and with 15 the damping below the peak is twice as far off.
HIGHEST_COUNTED = 6.0


@dataclass(frozen=True)
class Gap:
    """A band, in rad/s, in which the solver's values for `dofs` are not trusted. `size` is the fault's."""

    dofs: tuple[str, ...]
    band: tuple[float, float]
    size: float
    reason: str


@dataclass(frozen=True)
class Trust:
    """The gaps in the data, and the DOFs that feel a resonance which the mesh fails to resolve."""

    gaps: tuple[Gap, ...] = ()
    unresolved: tuple[str, ...] = ()

    def samples(self, hydro: Hydro) -> Array:
        """[omega, dof]: false within a gap."""
        trusted = np.ones((hydro.omega.size, len(hydro.dofs)), dtype=bool)
        for gap in self.gaps:
            rows = (hydro.omega >= gap.band[0]) & (hydro.omega <= gap.band[1])
            trusted[np.ix_(rows, np.isin(hydro.dofs, gap.dofs))] = False
        return trusted

    def emphasis(self, hydro: Hydro, added_mass_inf: Array) -> Array:
        """[omega, dof]: 1, or less where an unresolved resonance towers over the rest of a DOF's K."""
        emphasis, own = np.ones((hydro.omega.size, len(hydro.dofs))), np.isin(hydro.dofs, self.unresolved)
        if own.any():
            size = np.abs(diagonal(hydro.impedance) - 1j * hydro.omega[:, None] * np.diag(added_mass_inf))
            # The added mass passes through zero in the middle of the peak.
            size = neighbourhoods(size, 1).max(axis=-1)
            most = HIGHEST_COUNTED * steady_damping(hydro).max(axis=0)
            emphasis[:, own] = np.sqrt(most[own] / np.maximum(size, most)[:, own])
        return emphasis
