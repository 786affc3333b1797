"""Vector fitting on responses that are rational, and so can be fitted exactly."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from radcore.lti.rich_fit import Sampling
from radcore.lti.vector_fit import basis, descend, relocate, stacked
from tests.oscillators import Oscillators

OMEGA = np.linspace(0.05, 3, 60)
START = np.array([0.5, 1.5, 2.5]) * (1j - 0.1)


@pytest.mark.parametrize("sign", [1, -1], ids=["stable", "unstable"])
def test_one_step_finds_the_poles_and_mirrors_unstable_ones_whatever_the_added_mass(sign):
    truth = Oscillators.random(0)
    memory = Oscillators(truth.natural, sign * truth.zeta, truth.gains).memory(OMEGA).reshape(-1, 4)
    found = relocate(START, OMEGA, memory + 0.7j * OMEGA[:, None], np.ones(OMEGA.size), free_slope=True)
    expected = truth.natural * (-truth.zeta + 1j * np.sqrt(1 - truth.zeta**2))
    np.testing.assert_allclose(found[np.argsort(found.imag)], expected, rtol=1e-6)


def test_a_rich_fit_tells_the_fluid_memory_from_an_unknown_added_mass():
    truth, omega = Oscillators.random(0), OMEGA / 3
    memory = truth.memory(OMEGA).reshape(-1, 4)
    poles = truth.natural * (-truth.zeta + 1j * np.sqrt(1 - truth.zeta**2)) / 3
    sampling = Sampling(omega, np.ones(omega.size), slice(0, omega.size), lambda poles: poles)
    gains = sampling.gains(poles, memory + 5j * omega[:, None])
    np.testing.assert_allclose(basis(poles, omega) @ gains, memory, atol=1e-3 * np.abs(memory).max())


def test_the_descent_ends_at_the_least_squares_where_vector_fitting_does_not():
    memory = Oscillators.random(0).memory(OMEGA).reshape(-1, 4) * np.exp(-1j * OMEGA[:, None])
    data = stacked(memory)

    def misses(parts):
        design = stacked(basis(-np.abs(parts[:3]) + 1j * parts[3:], OMEGA))
        return (design @ np.linalg.lstsq(design, data)[0] - data).ravel()

    poles, damping = START, 1.0
    for _ in range(20):
        poles = relocate(poles, OMEGA, memory, np.ones(OMEGA.size))
    start = np.r_[poles.real, poles.imag]
    for _ in range(40):
        poles, damping = descend(poles, OMEGA, memory, np.ones(memory.shape), lambda own: own, damping)
    least = np.linalg.norm(least_squares(misses, start).fun)
    assert np.linalg.norm(misses(np.r_[poles.real, poles.imag])) == pytest.approx(least, rel=1e-3)
    assert np.linalg.norm(misses(start)) > 1.01 * least
