"""Analytic truth: radiation through damped oscillators, which is passive, reciprocal and zero at rest."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from radcore import Hydro, RadiationModel


@dataclass
class Oscillators:
    """K(s) = sum g g' s / (s^2 + 2 zeta w s + w^2), with `gains` as [oscillator, dof]."""

    natural: np.ndarray
    zeta: np.ndarray
    gains: np.ndarray

    @classmethod
    def random(cls, seed, dofs=2, count=3):
        rng = np.random.default_rng(seed)
        natural = np.linspace(0.7, 1.9, count) * rng.uniform(0.9, 1.1, count)
        return cls(natural, rng.uniform(0.1, 0.4, count), rng.standard_normal((count, dofs)))

    @property
    def dofs(self):
        return [f"mode{i}" for i in range(self.gains.shape[1])]

    def memory(self, omega):
        s = 1j * omega[:, None]
        each = s / (s**2 + 2 * self.zeta * self.natural * s + self.natural**2)
        return np.einsum("wk,ki,kj->wij", each, self.gains, self.gains)

    def kernel(self, time):
        decay, spin, t = self.zeta * self.natural, self.natural * np.sqrt(1 - self.zeta**2), time[:, None]
        each = np.exp(-decay * t) * (np.cos(spin * t) - decay / spin * np.sin(spin * t))
        return np.einsum("tk,ki,kj->tij", each, self.gains, self.gains)

    def model(self, feedthrough=0.0):
        d = len(self.dofs)
        a = block_diag(*[[[-2 * z * w, -w], [w, 0]] for w, z in zip(self.natural, self.zeta, strict=True)])
        b = np.kron(self.gains, [[1], [0]])
        return RadiationModel(a, b, b.T, feedthrough * np.eye(d), np.eye(d), self.dofs)

    def hydro(self, omega=None, **changes):
        """With A_inf = I, a free first DOF and waves from one heading."""
        omega, d = np.linspace(0.05, 5, 100) if omega is None else omega, len(self.dofs)
        memory = self.memory(omega)
        fields = {
            "added_mass_inf": np.eye(d),
            "mass": 4 * np.eye(d),
            "stiffness": np.diag(np.arange(d) * 4.0),
            "headings": [0.0],
            "excitation": (omega**2 / (1 + omega**4))[:, None, None] * np.exp(1j * np.arange(d)),
        }
        added = np.eye(d) + memory.imag / omega[:, None, None]
        return Hydro(self.dofs, omega, added, memory.real, **fields | changes)
