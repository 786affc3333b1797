"""The numbers of the RK4 sweep without stepping.

On z' = S z + g exp(iwt), with X = hS, one RK4 step is z+ = R(X) z + h F(X, w) g exp(iwt), where R is the
Taylor polynomial of degree 4. The periodic part follows from (exp(iwh) - R)^-1 and the transient from
powers of R. The code carries Q = R - I, which keeps its digits when wh is small.
"""

import numpy as np
from scipy.linalg import matrix_balance, rsf2csf, schur

from radcore.core.hydro import Array
from radcore.core.model import RadiationModel
from radcore.core.vessel import Mechanics, state_space
from radcore.simulate.stepper import Protocol


def settled_rao(vessel: Mechanics, model: RadiationModel, omega: Array, force: Array, step: float) -> Array:
    """Amplitudes [omega, dof] that RK4 settles to, for a model of any size.

    Partial fractions over the four roots of R(x) = exp(iwh) turn the resolvent of R into four of S,
    and each of those is one solve of the size of the DOF count.
    """
    companion = np.zeros((len(omega), 4, 4), dtype=complex)
    companion[:, 0, :3], companion[:, 0, 3] = (-4, -12, -24), 24 * np.expm1(1j * omega * step)
    companion[:, [1, 2, 3], [0, 1, 2]] = 1
    motion = np.zeros(force.shape, dtype=complex)
    for root in np.linalg.eigvals(companion).T:
        slope = 1 + root + root**2 / 2 + root**3 / 6
        weight = sum(c * root**power for power, c in enumerate(_forcing_polynomial(omega * step))) / slope
        s = root / step
        impedance = model.transfer(s) + s[:, None, None] * model.added_mass_inf
        motion += weight[:, None] * vessel.motion(s, impedance, force)
    return np.abs(motion)


def transient_rao(
    vessel: Mechanics, model: RadiationModel, omega: Array, force: Array, protocol: Protocol, step: float
) -> Array:
    """Amplitudes [omega, dof] after the protocol's periods: what `stepped_amplitude` gives."""
    system, forcing, output, _ = state_space(vessel, model)
    x, (scale, _) = matrix_balance(step * system, permute=False, separate=True)
    drive, output = step * (forcing @ force.T) / scale[:, None], output * scale
    eye = np.eye(len(x))
    q = x @ (eye + x @ (eye / 2 + x @ (eye / 6 + x / 24)))
    # Free DOFs make S nearly defective, which a Schur form bears and eigenvectors do not.
    triangle, unitary = rsf2csf(*schur(q))
    angle = omega * step
    ramp, wait, window = protocol.counts(omega, step)

    def resolve(angles: Array, vectors: Array) -> Array:
        return unitary @ _back_substitute(triangle, np.expm1(1j * angles), unitary.conj().T @ vectors)

    # A half-cosine ramp is three exponentials.
    beat = np.pi / np.maximum(ramp, 1)
    angles = np.concatenate([angle, angle + beat, angle - beat])
    powers = [drive, x @ drive, x @ (x @ drive), x @ (x @ (x @ drive))]
    stages = sum(c * np.tile(power, 3) for c, power in zip(_forcing_polynomial(angles), powers, strict=True))
    steady, upper, lower = np.split(resolve(angles, np.asarray(stages)), 3, axis=1)
    # The transient is the state less the periodic part, which changes at the start and at the ramp's end.
    jump = np.where(ramp > 0, (upper + lower) / 4 - steady / 2, -steady / 2)
    start = _advance(q, output, jump.real, ramp + wait)[0]
    start += _advance(q, output, (jump * np.exp(1j * angle * ramp)).real, wait)[0]
    end, total, moment = _advance(q, output, start, window)
    wave = output @ resolve(angle, start - end * np.exp(-1j * angle * window)) * np.exp(1j * angle)
    transient = _project(angle, window, wave, total, moment)
    return np.abs(output @ steady * np.exp(1j * angle * (ramp + wait)) + transient).T


def _forcing_polynomial(angle: Array) -> list[Array]:
    """Coefficients of F in powers of X: the four stages see the force at 0, h/2, h/2 and h."""
    half = np.exp(0.5j * angle)
    return [(1 + 4 * half + half**2) / 6, (1 + 2 * half) / 6, (1 + half) / 12, np.full_like(half, 1 / 24)]


def _back_substitute(triangle: Array, shifts: Array, right: Array) -> Array:
    """Solve (shift_k I - T) y_k = right_k for all columns k together."""
    solution = np.array(right, dtype=complex, order="C")
    for i in range(len(triangle) - 1, -1, -1):
        solution[i] = (solution[i] + triangle[i, i + 1 :] @ solution[i + 1 :]) / (shifts - triangle[i, i])
    return solution


def _advance(q: Array, output: Array, states: Array, counts: Array) -> tuple[Array, Array, Array]:
    """Step each column freely by its own count, by repeated squaring.

    Returns the final states and the sums of y_n and n y_n over the steps, y being the output.
    """
    states = states.copy()
    total, moment = np.zeros((2, len(output), len(counts)))
    block_total, block_moment = output, np.zeros_like(output)
    for bit in range(int(counts.max()).bit_length()):
        size = 1 << bit
        due = np.flatnonzero(counts & size)
        now = states[:, due]
        part = block_total @ now
        total[:, due] += part
        moment[:, due] += block_moment @ now + counts[due] % size * part
        states[:, due] = now + q @ now
        later = block_moment + size * block_total
        block_total, block_moment = 2 * block_total + block_total @ q, block_moment + later + later @ q
        q = 2 * q + q @ q
    return states, total, moment


def _project(angle: Array, count: Array, wave: Array, total: Array, moment: Array) -> Array:
    """The complex amplitude in a least-squares fit of a sinusoid and a line, from the signal's sums."""
    n = count.astype(float)
    turn, last = np.exp(1j * angle), np.exp(1j * angle * n)
    once = (last - 1) / np.expm1(1j * angle)
    twice = (last**2 - 1) / np.expm1(2j * angle)
    sloped = (n * last - turn * once) / np.expm1(1j * angle) / n
    gram = np.array(
        [
            [(n + twice.real) / 2, twice.imag / 2, once.real, sloped.real],
            [twice.imag / 2, (n - twice.real) / 2, once.imag, sloped.imag],
            [once.real, once.imag, n, (n - 1) / 2],
            [sloped.real, sloped.imag, (n - 1) / 2, (n - 1) * (2 * n - 1) / (6 * n)],
        ]
    )
    sums = np.array([wave.real, -wave.imag, total, moment / n])
    cosine, sine = np.linalg.solve(gram.transpose(2, 0, 1), sums.transpose(2, 0, 1)).transpose(1, 2, 0)[:2]
    return cosine - 1j * sine
