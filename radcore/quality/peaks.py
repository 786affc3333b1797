"""Narrow peaks in the data, each fitted as one pole on a smooth background: Z = poly(w) + r / (w - p)."""

from dataclasses import dataclass

import numpy as np

from radcore.core.hydro import Array

# These are empirical, tuned on a cylinder solved with and without a lid and on the benchmarks.
# Samples on each side of a peak, and the share of a cubic's misfit that the pole may leave.
_WINDOWS = ((5, 0.15), (3, 0.06))
# A window's samples are at least this share of the frequency apart, so that fine grids see whole peaks.
_SPACING = 0.003
# Half-width over frequency, and height over the DOF's peak damping.
_WIDEST = 0.02
LOWEST = 0.005
# A window is fitted only if its pole lies within this many steps of its centre, and explains it that well.
_NEAR = 0.6


@dataclass(frozen=True, eq=False)
class Peak:
    """A pole in one DOF's diagonal entry.

    With exp(+iwt) a causal pole has Im p > 0, and a plain resonance has a positive `residue`, which is ir.
    `height` is the pole's largest term at any sample; it and `residue` are scaled by the peak damping.
    """

    dof: int
    row: int
    rows: Array
    step: float
    pole: complex
    residue: complex
    height: float
    misfit: float

    @property
    def frequency(self) -> float:
        return self.pole.real

    @property
    def width(self) -> float:
        return self.pole.imag / self.pole.real


def _polynomials(omega: Array, terms: int) -> Array:
    centre, span = omega.mean(axis=-1, keepdims=True), np.ptp(omega, axis=-1, keepdims=True)
    return (2 * (omega - centre) / span)[..., None] ** np.arange(terms)


def fit_pole(omega: Array, values: Array, pole: complex) -> tuple[Array, Array]:
    """For each column of `values`, r, and the share of a cubic's misfit that is left with the pole."""
    gap = omega - pole
    # Multiplied through, so that the sample nearest the pole does not decide everything.
    trust = np.minimum(np.abs(gap) / np.ptp(omega) * len(omega), 1)[:, None]
    basis = np.c_[_polynomials(omega, 3), np.ptp(omega) / gap]
    solution = np.linalg.pinv(basis * trust) @ (values * trust)
    cubic = np.linalg.qr(_polynomials(omega, 4))[0]
    plain = np.linalg.norm(values - cubic @ (cubic.T @ values), axis=0)
    left = np.linalg.norm((values - basis @ solution) * trust, axis=0)
    return solution[3] * np.ptp(omega), left / np.maximum(plain, 1e-300)


def find_peaks(omega: Array, scaled: Array) -> list[Peak]:
    """Peaks in the scaled diagonal impedance [omega, dof], highest first. One may be listed twice."""
    found = [peak for reach, limit in _WINDOWS for peak in _scan(omega, scaled, reach) if peak.misfit < limit]
    return sorted(found, key=lambda peak: (len(peak.rows) < 2 * _WINDOWS[0][0], -peak.height))


def _scan(omega: Array, scaled: Array, reach: int) -> list[Peak]:
    n, size = len(omega), 2 * reach + 1
    if n < size + 4:
        return []
    centres = np.arange(2, n - 2)
    step = np.gradient(omega)[centres]
    room = np.maximum(np.minimum(centres, n - 1 - centres) // reach, 1)
    stride = np.clip(_SPACING * omega[centres] // step, 1, room).astype(int)
    first = np.clip(centres - reach * stride, 0, n - 1 - 2 * reach * stride)
    rows = first[:, None] + stride[:, None] * np.arange(size)
    # (w - p) Z is a cubic, which is linear in p once cubics are projected out.
    cubic = np.linalg.qr(_polynomials(omega[rows], 4))[0]
    rest = np.eye(size) - cubic @ cubic.transpose(0, 2, 1)
    values = scaled[rows]
    plain, moved = rest @ values, rest @ (values * (omega[rows] - omega[centres, None])[..., None])
    offset = (plain.conj() * moved).sum(axis=1) / np.maximum((np.abs(plain) ** 2).sum(axis=1), 1e-300)
    near = np.abs(offset.real) <= _NEAR * step[:, None]
    narrow = np.abs(offset.imag) < _WIDEST * omega[centres, None]
    # A cheap first sieve: for a true pole, `moved` is `plain` times a number.
    along = np.linalg.norm(moved - offset[:, None] * plain, axis=1)
    likely = along < _NEAR * (step * stride)[:, None] * np.linalg.norm(plain, axis=1)
    peaks = []
    for k, dof in np.argwhere(near & narrow & likely & (np.abs(plain).max(axis=1) > LOWEST / 5)):
        pole = complex(omega[centres[k]] + offset[k, dof])
        if np.abs(omega[rows[k]] - pole).min() < 1e-9 * step[k]:
            pole += 1e-9j * step[k]
        residue, misfit = fit_pole(omega[rows[k]], values[k, :, dof, None], pole)
        height = abs(residue[0]) / np.abs(omega[rows[k]] - pole).min()
        if height > LOWEST:
            spacing = float(step[k] * stride[k])
            peaks.append(
                Peak(int(dof), int(centres[k]), rows[k], spacing, pole, 1j * residue[0], height, misfit[0])
            )
    return peaks
