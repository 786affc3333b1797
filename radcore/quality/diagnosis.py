"""One examination of the data, which the audit reports and the repairs act on."""

from dataclasses import dataclass

import numpy as np

from radcore.core.hydro import Array, Hydro
from radcore.quality.damping_scale import AS_MAIN_PEAK
from radcore.quality.finding import Finding
from radcore.quality.high_end import broken_ends
from radcore.quality.junk import junk_dofs
from radcore.quality.scattered import Scattered, find_scatter
from radcore.quality.spikes import Survey, survey
from radcore.quality.trust import Gap
from radcore.quality.units import wrong_scale


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The faults, in the order in which they are looked for. Each test is spared those before it."""

    peaks: Survey
    wrong_scale: Finding | None
    junk: list[Gap]
    junk_couplings: list[Gap]
    scattered: Scattered
    ends: list[Gap]

    @property
    def obeys_ogilvie(self) -> bool:
        """The samples of the damping miss a resonance that is too narrow for the grid."""
        return not self.wrong_scale and not self.peaks.ringing.any()


def diagnose(hydro: Hydro, protected: Array, mend_scatter: bool = True) -> Diagnosis:
    """Examine the data. Faults of the whole band are not looked for if any row is `protected`."""
    peaks = survey(hydro, protected)
    # With the damping wrongly scaled, every frequency is at fault and no repair would help.
    scale = wrong_scale(peaks.hydro)
    whole_band = not protected.any() and not scale
    # The errors of an unresolved resonance swamp the damping far from it, and the rest may be sound.
    unresolved = np.isin(hydro.dofs, [dof for peak in peaks.unresolved for dof in peak.dofs])
    junk, couplings = junk_dofs(peaks.hydro, ~unresolved & whole_band)
    ignored = np.isin(hydro.dofs, [gap.dofs[0] for gap in junk])
    # Scatter itself passes for small resonances, so only a large one clears a DOF of it.
    large = [dof for peak in peaks.resonances if peak.size >= AS_MAIN_PEAK for dof in peak.dofs]
    resonant = np.isin(hydro.dofs, large) & peaks.ringing
    scattered = find_scatter(peaks.hydro, ~ignored & ~resonant & (whole_band and mend_scatter))
    ends = [] if scale else broken_ends(peaks, ignored, scattered)
    return Diagnosis(peaks, scale, junk, couplings, scattered, ends)
