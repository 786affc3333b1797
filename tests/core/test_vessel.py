"""Cummins' equation with no symmetric matrix in it, so that forces and motions cannot change places."""

import numpy as np

import radcore
from radcore.core.model import part_of
from radcore.core.vessel import Mechanics
from tests.oscillators import Oscillators

TRUTH = Oscillators.random(0)
MASS, ADDED = np.array([[4.0, 0.5], [0.5, 3.0]]), np.array([[1.0, 0.6], [-0.2, 1.0]])
DAMPING, FEEDTHROUGH = np.array([[2.0, 0.9], [0.1, 2.0]]), np.array([[0.5, -0.7], [0.4, 0.5]])
STIFFNESS = np.array([[5.0, 0.8], [0.2, 6.0]])
HYDRO = TRUTH.hydro(mass=MASS, linear_damping=DAMPING, stiffness=STIFFNESS)
MODEL = radcore.RadiationModel(*TRUTH.model().sparse_abc, FEEDTHROUGH, ADDED, TRUTH.dofs)

# At 1 rad/s, which is the data's row 19.
IMPEDANCE = TRUTH.memory(np.ones(1))[0] + FEEDTHROUGH + 1j * ADDED
COMPLIANCE = np.linalg.inv(-MASS + 1j * (IMPEDANCE + DAMPING) + STIFFNESS)
FORCE = HYDRO.excitation[19, 0]


def test_the_frequency_domain_motion():
    found = Mechanics.of(HYDRO).motion(np.array([1j]), MODEL.impedance(1.0), FORCE[None])
    np.testing.assert_allclose(found[0], COMPLIANCE @ FORCE)


def test_the_state_space_form():
    system = MODEL.to_scipy(HYDRO)
    found = system.C @ np.linalg.solve(1j * np.eye(len(system.A)) - system.A, system.B)
    np.testing.assert_allclose(found, COMPLIANCE)


def test_the_settled_motion_and_its_radiation_force():
    series = radcore.simulate_motions(HYDRO, MODEL, radcore.RegularWave(2, 2 * np.pi), duration=300)
    motion = np.outer(np.exp(1j * series.time.values), COMPLIANCE @ FORCE)[-100:-10]
    force = (-1j * motion @ IMPEDANCE.T).real
    np.testing.assert_allclose(series.acceleration[-100:-10], -motion.real, atol=1e-4)
    np.testing.assert_allclose(series.radiation_force[-100:-10], force, atol=1e-4)
    again = radcore.radiation_force(MODEL, series.time, series.position)
    np.testing.assert_allclose(again.radiation_force[-100:-10], force, atol=1e-3)


def test_a_part_of_a_model_in_another_order():
    swapped = part_of(MODEL, [1, 0], TRUTH.dofs[::-1])
    np.testing.assert_allclose(swapped.impedance(1.0)[0], IMPEDANCE[::-1, ::-1])
