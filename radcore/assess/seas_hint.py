"""What naming the seas would save, for a model that was fitted over all the solver's frequencies."""

import numpy as np

from radcore.core.hydro import is_rotation
from radcore.core.model import RadiationModel
from radcore.prepare.problem import Problem
from radcore.prepare.seas import are_covered

# The peak periods, in s, between which nearly all the ocean's wave energy comes.
LIKELY_SEAS = (5.0, 16.0)
# Above this frequency, in rad/s, even the shortest of those seas hardly moves a body.
_SHORT_WAVES = 2.0
# A body with less added mass than this, in kg, may be a tank's model, whose seas are shorter.
_FULL_SCALE = 5e3
# A saving is worth a line from this many states, and this share of them.
_FEWEST, _LEAST_SHARE = 6, 0.2


def seas_hint(problem: Problem, model: RadiationModel) -> str | None:
    """One line, or None if there is little to save."""
    reference, hydro = problem.reference, problem.reference.hydro
    translations = [not is_rotation(dof) for dof in hydro.dofs]
    heaviest = np.diag(hydro.added_mass[0])[translations].max(initial=0.0)
    if problem.settings.seas or heaviest < _FULL_SCALE or not are_covered(reference.omega, LIKELY_SEAS):
        return None
    spare = int(np.sum(np.abs(model.poles) > _SHORT_WAVES))
    if spare < max(_FEWEST, _LEAST_SHARE * model.states):
        return None
    return (
        f"--seas {LIKELY_SEAS[0]:g} {LIKELY_SEAS[1]:g} would save about {spare} of the {model.states} states"
        f": they serve waves under {2 * np.pi / _SHORT_WAVES:.1f} s, which hardly move a body at sea"
    )
