"""A model's radiation force in an irregular sea, against convolution."""

from functools import lru_cache

import numpy as np

from radcore.core.hydro import Array
from radcore.core.model import RadiationModel
from radcore.prepare.problem import Problem, pair_matrices
from radcore.simulate import convolution
from radcore.simulate.waves import Jonswap, check_covered


def default_sea(problem: Problem) -> Jonswap:
    """A sea that peaks where the bodies radiate most. Its height does not change the error."""
    reference = problem.reference
    damping = np.einsum("wii,ii->w", reference.hydro.damping, reference.scale)
    return Jonswap(1.0, 2 * np.pi / float(reference.omega[damping.argmax()]))


def sea_check(problem: Problem, model: RadiationModel, sea: Jonswap | None = None) -> float:
    """The RMS difference of the two forces over the RMS of the memory force, each DOF scaled by its peak.

    Both forces are linear in the motion, so the value that a long record tends to is an integral over the
    spectrum, and needs no seed. The motion is the data's RAO at the problem's heading; without one, every
    DOF has the waves' velocity spectrum, independently of the others.
    """
    reference, sea = problem.reference, sea or default_sea(problem)
    omega, weights = reference.omega, reference.weights * reference.radiates
    check_covered(sea, omega, problem.hydro.source)
    memory = _convolution_response(problem)
    miss = (
        problem.for_machine(model).impedance(omega)
        - 1j * omega[:, None, None] * problem.added_mass_inf
        - memory
    )
    motion = np.diag(weights)
    if reference.vessel is not None and reference.force is not None and not reference.why_no_rao:
        motion = reference.vessel.motion(1j * omega, reference.hydro.impedance, reference.force)[..., None]
    energy = sea.spectrum(omega) * omega**2 * np.gradient(omega)
    error, size = (
        energy @ np.sum(np.abs(weights[:, None] * (k @ motion)) ** 2, axis=(1, 2)) for k in (miss, memory)
    )
    return float(np.sqrt(error / size))


@lru_cache(maxsize=1)
def _convolution_response(problem: Problem) -> Array:
    """What the sampled, finite kernel does to each frequency, [omega, force, motion]."""
    step = max(convolution.STEP_ANGLE / problem.bandwidth, problem.duration / 8000)
    kernels = convolution.sampled_kernels(problem, step)
    taps, omega = convolution.causal_taps(kernels.k, step), problem.reference.omega
    angles = (np.outer(kernels.time, part) for part in np.array_split(omega, 1 + len(omega) // 200))
    return pair_matrices(problem, np.hstack([taps @ np.cos(a) - 1j * (taps @ np.sin(a)) for a in angles]))
