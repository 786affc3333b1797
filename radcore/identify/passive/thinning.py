"""Fewer samples, where the model is smooth.

A mode's response varies over the distance from iw to its pole. Where every pole is far away, as at an
array's low frequencies, the data's grid is many times finer than that, and a coarser one gives nearly the
same weighted sum of squares for a fraction of the work.
"""

from dataclasses import replace

import numpy as np

from radcore.core.hydro import Array
from radcore.identify.passive.target import Target

# The vessel has resonances of its own. So a sample stays if a misfit there moves the motions by this share
# of the most that one can anywhere.
_INFLUENTIAL = 0.02


def thinned(target: Target, poles: Array, gap: float, for_motions: bool = False) -> Target:
    """The target on samples `gap` times the distance to the nearest pole apart, with all its weight."""
    omega, band = target.omega, target.band
    distance = np.abs(1j * omega[:, None] - poles).min(axis=1)
    gaps_passed = np.cumsum(np.minimum(np.gradient(omega) / (gap * distance), 1))
    needed = np.diff(np.floor(gaps_passed + 1e-9), prepend=0) > 0
    needed[: band.start + 1] = needed[[band.stop - 1, -1]] = True
    if for_motions and target.motions:
        influence = target.motions.influence.max(axis=(1, 2))
        needed[band] |= influence > _INFLUENTIAL * influence.max()
    kept, inside = np.flatnonzero(needed), needed[band]
    # Each weight goes to the two neighbours that stay, as in the trapezoid rule.
    place = np.interp(omega, omega[kept], np.arange(len(kept)))
    shares = np.maximum(1 - np.abs(place - np.arange(len(kept))[:, None]), 0).astype(omega.dtype)
    weight = shares @ target.weight
    return replace(
        target,
        omega=omega[kept],
        memory=target.memory.take(kept, axis=-1),
        weight=weight,
        band=slice(band.start, band.start + int(inside.sum())),
        motions=target.motions and target.motions.at(inside) if for_motions else None,
        entry_weight=None if target.entry_weight is None else target.weights @ shares.T / weight,
    )
