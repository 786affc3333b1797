"""The floor against what is known of it: nothing for passive data, and a plain least-squares solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

from radcore.physics.ogilvie import memory_added_mass
from radcore.prepare.problem import Problem, Settings
from tests.oscillators import Oscillators
from tests.quality.faults import add


@pytest.mark.parametrize("seed", range(6))
def test_passive_data_have_no_floor(seed):
    assert Problem(Oscillators.random(seed, dofs=1 + 3 * seed).hydro()).floor.error < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_one_dof_agrees_with_non_negative_least_squares(seed):
    hydro = Oscillators.random(seed, dofs=1).hydro(np.linspace(0.05, 4, 60))
    hydro = add(hydro, 0, -0.4 * hydro.damping.max() * np.exp(-(((hydro.omega - 3) / 0.3) ** 2)))
    problem, omega = Problem(hydro), hydro.omega
    nodes = np.r_[
        np.linspace(0.01, omega[0], 4)[:-1], np.linspace(omega[0], 4, 119), np.geomspace(4.03, 100, 40)
    ]
    hats = np.eye(len(nodes))
    damping = np.array([np.interp(omega, nodes, hat) for hat in hats]).T
    reactance = omega[:, None] * memory_added_mass(nodes, hats, "none", at=omega)
    inertia = np.r_[0 * omega, omega]
    design = np.column_stack([np.vstack([damping, reactance]), inertia, -inertia])
    memory = problem.reference.memory[:, 0, 0]
    least = nnls(design, np.r_[memory.real, memory.imag], maxiter=10_000)[1] / np.linalg.norm(memory)
    assert least > 0.02
    assert problem.floor.error == pytest.approx(least, rel=0.05)


def test_the_floor_is_that_of_the_band_and_of_the_faulty_dof():
    clean = Oscillators(np.array([0.8, 1.5]), np.array([0.3, 0.2]), np.eye(2)).hydro()
    hydro = add(clean, 1, -0.3 * np.exp(-(((clean.omega - 3.5) / 0.1) ** 2)))
    sound, faulty = Problem(hydro).floor.dof_errors
    assert sound < 1e-3 and faulty > 0.03
    assert Problem(hydro, Settings(band=(0, 2.5))).floor.error < 1e-3


def test_a_coupling_that_is_too_strong_is_not_passive_though_each_dof_is():
    hydro = Oscillators(np.array([1.0]), np.array([0.3]), np.ones((1, 2))).hydro(added_mass_inf=None)
    stronger = np.array([[1, 1.2], [1.2, 1]])
    hydro = replace(hydro, damping=hydro.damping * stronger, added_mass=hydro.added_mass * stronger)
    # The eigenvalues are 2.2 and -0.2 times one passive response, which can at best be left out.
    assert 0.6 < Problem(hydro).floor.error / (0.2 / np.hypot(2.2, 0.2)) <= 1.02
