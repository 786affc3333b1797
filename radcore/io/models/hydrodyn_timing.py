"""The steps at which OpenFAST can run a PotFile set, and how long its wave force takes to come right."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from radcore.core.excitation_model import ExcitationModel
from radcore.core.hydro import Array
from radcore.io.models.writing import Export
from radcore.lti.multistep import adams_step, rounded_down

# In the whole OpenFAST the error of a motion goes as the square of the step. It stayed below the square of
# (step x bandwidth) over this number, in the runs of benchmarks/openfast_runs.py.
_STEP_FACTOR = 1.5
# Near the limit of stability the integrator's parasitic roots ring.
_SHARE_OF_STABLE = 0.5
# A force below this share of the largest is round-off.
_NO_FORCE = 1e-6


def set_timing(export: Export, poles: Sequence[Array], bandwidth: float) -> None:
    """Fill in the export's steps and start-up, for all the `poles` that HydroDyn will integrate."""
    export.hydrodyn_step = stable = adams_step(np.concatenate(poles))
    if stable is not None:
        accurate = _STEP_FACTOR * math.sqrt(export.tolerance) / bandwidth
        export.accurate_step = rounded_down(min(accurate, _SHARE_OF_STABLE * stable), 2)
    if export.excitation is not None:
        export.start_up = start_up(export.excitation, export.tolerance)


def start_up(model: ExcitationModel, tolerance: float) -> float | None:
    """The time in s from which every force is within the tolerance, in a broad sea, after a start from rest.

    At time t the force lacks the waves before the start, which the impulse response h beyond t would have
    brought. Its mean square is the integral of h^2 from t on: C e^(At) P e^(A't) C', with the gramian P.
    """
    if model.poles.real.max() >= 0:
        return None
    gramian = linalg.solve_continuous_lyapunov(model.A, -model.B @ model.B.T)
    whole = np.einsum("ij,jk,ik->i", model.C, gramian, model.C)
    felt = whole > _NO_FORCE**2 * whole.max()
    step = rounded_down(0.1 / np.abs(model.poles.real).min(), 1)
    advance, rows, time = linalg.expm(model.A * step), model.C[felt], 0.0
    while (np.einsum("ij,jk,ik->i", rows, gramian, rows) > tolerance**2 * whole[felt]).any():
        rows, time = rows @ advance, time + step
    return float(f"{time:.3g}")
