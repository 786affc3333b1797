"""The motion error: the RMS of a motion's miss over the RMS of that motion, in the worst sea.

    e^2 = max over seas and outputs of  sum over w of v(w) |y(w) - Y(w)|^2 / sum over w of v(w) |Y(w)|^2

v is the variance of each wave component, and the sums run over their headings too. An output is a DOF of a
body or the stroke of a take-off: y with the model, and Y with the solver's coefficients. They are complex, so
phases count. An output that the waves do not excite, or that is only the mesh's `asymmetry`, is left out.
"""

import numpy as np

from radcore.accuracy.asymmetry import asymmetry_only
from radcore.accuracy.response import Response, once_per_reference
from radcore.core.hydro import Array
from radcore.core.threads import stackwise
from radcore.physics.scaling import NO_MOTION, inertia
from radcore.prepare.reference import Reference
from radcore.prepare.sea_motions import SeaMotions

# In a fit's weights, a motion counts as no smaller than this share of the largest.
_SMALL_MOTION = 0.03


@once_per_reference
def outputs(reference: Reference) -> Array:
    """The matrix [output, dof] that gives the bodies' DOFs, and then the take-offs' strokes."""
    machine = reference.machine
    return np.eye(len(reference.weights)) if machine is None else np.vstack([machine.basis, machine.strokes])


def trusted_outputs(reference: Reference, trusted: Array) -> Array:
    """Where all the DOFs in an output are `trusted` [omega, dof], as [omega, output]."""
    return ~(~trusted @ (outputs(reference).T != 0))


def squared_outputs(reference: Reference, sea: SeaMotions, motion: Array) -> Array:
    """The squared amplitudes [omega, output] of a motion [omega, dof, wave]; zero where untrusted."""
    squares = np.sum(np.abs(np.tensordot(motion, outputs(reference), (1, 1))) ** 2, axis=1)
    return squares * trusted_outputs(reference, sea.trusted)


def mean_squares(reference: Reference, sea: SeaMotions, motion: Array) -> Array:
    """The mean squares [sea, output] of a motion [omega, dof, wave] per metre of wave amplitude."""
    return sea.variances @ squared_outputs(reference, sea, motion)


def inverse_squares(reference: Reference, sea: SeaMotions, least: float = 0.0) -> Array:
    """One over the `mean_squares` of the solver's motion; zero for an output that is not excited.

    A motion counts as no smaller than the share `least` of the largest. Translations and rotations are
    compared by their kinetic energy.
    """
    squares = mean_squares(reference, sea, sea.motion)
    mobility = outputs(reference) ** 2 @ (1 / inertia(reference.hydro, reference.added_mass_inf))
    energy = np.divide(squares, mobility, out=np.zeros_like(squares), where=mobility > 0)
    largest = energy.max(axis=1, keepdims=True)
    squares = np.maximum(squares, least**2 * largest * mobility)
    excited = (energy > NO_MOTION**2 * largest) & ((outputs(reference) != 0) @ ~asymmetry_only(reference))
    return np.divide(1, squares, out=np.zeros_like(squares), where=excited)


def output_weights(reference: Reference, sea: SeaMotions) -> Array:
    """Weights [omega, output] with which an output's squared misses add up to about its worst sea's e^2."""
    inverse = inverse_squares(reference, sea, _SMALL_MOTION)
    return (sea.variances[:, :, None] * inverse[:, None]).max(axis=0) * trusted_outputs(
        reference, sea.trusted
    )


def force_weights(reference: Reference, sea: SeaMotions) -> Array:
    """Weights [omega, force] with which unrelated squared misses of the force add up to about e^2."""
    by_coordinate = outputs(reference)

    def weights(stiffness: Array, by_output: Array) -> Array:
        return np.einsum("wo,wof->wf", by_output, np.abs(by_coordinate @ np.linalg.inv(stiffness)) ** 2)

    return stackwise(weights, sea.dynamic_stiffness, output_weights(reference, sea))


def motion_error(reference: Reference, sea: SeaMotions, motion: Array) -> float:
    """The error of a complex motion [omega, dof, wave] against the solver's."""
    misses = mean_squares(reference, sea, motion - sea.motion)
    return float(np.sqrt((misses * inverse_squares(reference, sea)).max()))


def applies(reference: Reference) -> bool:
    return reference.motion is not None


def value(response: Response) -> float:
    return motion_error(response.reference, response.reference.in_seas, response.motion_in_seas)


def shares(response: Response) -> Array:
    reference, sea = response.reference, response.reference.in_seas
    misses = np.sum(np.abs(response.motion_in_seas - sea.motion) ** 2, axis=2)
    return sea.lumped(output_weights(reference, sea) @ outputs(reference) ** 2 * misses)
