"""How much each sample of K counts when the model is for given seas.

The motions have their own, exact term in the loss. These weights hold the rest: the natural modes, the force
of DOFs that the waves leave still, and a faint pull everywhere that keeps the model tame outside the seas.
"""

import numpy as np

from radcore.core.hydro import Array
from radcore.prepare.seas import Seas

# The weights of each kind are the envelope over all seas, and so overstate the worst sea's squared error.
_OVERSTATED = 5.0
# Beside the motions' own term, these shares of their rough weights and of the force's steady the descent.
_MOTION_SHARE, _FORCE_SHARE = 0.05, 0.02
# Outside the seas, a misfit as large as K itself costs as much as an error of 1% within them.
_TAME = 1e-4
# A sharp resonance may ask for K within a tenth of the tolerance, but no closer: no panel method knows it.
_HEAVIEST = 100.0
# Weights that differ between entries slow a fit, and pay only for a body or two.
_FEW_DOFS = 12
# Below this share of the mean weight, an entry would not pay the price of the modes that it needs.
_LEAST_ENTRY = 0.1


def sea_weights(seas: Seas, active: Array) -> tuple[Array, Array | None]:
    """Factors on the impedance error's weights, of the `active` DOFs: [omega] and [force, motion, omega]."""
    reference = seas.reference
    still = seas.still / max(seas.still.sum() / 2, 1)
    weights = seas.force_weights * np.maximum(still, _FORCE_SHARE)[:, None]
    weights += seas.slow_weights * (1 if seas.modes else still.max())
    if reference.motion is not None:
        weights += _MOTION_SHARE * seas.motion_weights(reference.motion)
    weights = (weights / np.outer(reference.weights, reference.weights) ** 2)[:, active][..., active]
    weights = (weights + weights.mT) / (2 * _OVERSTATED) * np.sum(reference.pair_norms**2) + _TAME
    by_frequency = weights.mean(axis=(1, 2))
    by_entry = np.maximum(weights / by_frequency[:, None, None], _LEAST_ENTRY).transpose(1, 2, 0)
    by_frequency = by_frequency if reference.motion is None else np.minimum(by_frequency, _HEAVIEST)
    return by_frequency, by_entry if reference.motion is None and len(active) <= _FEW_DOFS else None
