import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radcore.identify.passive import start
from radcore.identify.passive.chart import Chart
from radcore.identify.passive.closure import close
from radcore.identify.passive.objective import Objective
from radcore.identify.passive.order import choose_order
from radcore.identify.passive.spectral import factor_of, real_system
from radcore.identify.passive.target import Round, Target
from radcore.identify.passive.vector_fit import basis, orthonormal_system
from radcore.prepare.problem import Problem
from tests.oscillators import Oscillators


def random_factor(seed, states, dofs):
    rng = np.random.default_rng(seed)
    spin, loss = rng.standard_normal((2, states, states))
    a = (spin - spin.T) / states - loss @ loss.T / states**2 - 0.05 * np.eye(states)
    gains = 0.3 * rng.standard_normal((2, states, dofs))
    return factor_of([(a, gains[0], gains[1].T)], [np.ones(dofs, dtype=bool)])


@pytest.mark.parametrize("seed", range(4))
def test_the_gradient_matches_finite_differences(seed):
    target, factor = Target.of(Problem(Oscillators.random(seed).hydro())), random_factor(seed, 5, 2)
    rng, plan = np.random.default_rng(seed), Round(0.5, 0.1, 4, 2)
    chart = Chart(target, factor, np.zeros((2, 2)), plan)
    objective = Objective(target, rng.standard_normal((4, 2)), plan)
    x, direction = 1e-3 * rng.standard_normal((2, chart.size))
    ahead, behind = (objective(chart.point(x + h * direction))[0] for h in (1e-3, -1e-3))
    assert chart.slope(x, objective(chart.point(x))[1]) @ direction == pytest.approx(
        (ahead - behind) / 2e-3, rel=1e-4
    )


@given(st.integers(0, 1000), st.integers(2, 12), st.integers(1, 5))
def test_the_closure_zeroes_the_static_gain_of_any_factor(seed, states, dofs):
    factor = random_factor(seed, states, dofs)
    a, b, ell, storage = real_system(close(factor))
    np.testing.assert_allclose(a.T @ storage + storage @ a, -ell.T @ ell, atol=1e-9 * np.abs(ell).max() ** 2)
    assert np.abs(b.T @ storage @ np.linalg.solve(a, b)).max() < 1e-8 * np.abs(real_system(factor)[3]).max()


def test_the_two_forms_of_the_hankel_operator_agree():
    rng = np.random.default_rng(0)
    (a, b), gains = orthonormal_system(np.array([-0.1 + 1j, -0.5 + 0.2j, -0.2 + 2j])), rng.random((6, 3, 3))
    dense = start._dense_hankel(a, b, gains + gains.mT)
    np.testing.assert_allclose(dense, dense.T, atol=1e-12)
    np.testing.assert_allclose(start._modal_hankel(a, b, gains + gains.mT)(np.eye(18)), dense, atol=1e-12)


def test_the_basis_is_that_of_its_input_normal_system():
    poles = np.array([-0.1 + 1j, -0.5 + 0.2j, -0.1 + 1j])
    a, b = orthonormal_system(poles)
    np.testing.assert_allclose(a + a.T, -np.outer(b, b))
    np.testing.assert_allclose(basis(poles, np.array([0.7]))[0], np.linalg.solve(0.7j * np.eye(6) - a, b))


@pytest.mark.parametrize("bias", [0.5, 1, 2])
def test_the_search_finds_the_smallest_order_despite_a_biased_forecast(bias):
    errors = 0.7 ** np.arange(60)
    assert choose_order(errors.__getitem__, bias * errors, 0.01, 0.0) == 13


def test_the_search_stops_where_states_stop_paying():
    errors = np.hypot(0.7 ** np.arange(200), 0.05)
    assert 9 <= choose_order(errors.__getitem__, 0.7 ** np.arange(200) + 1e-3, 0.01, 0.0) <= 16


def test_the_search_looks_below_a_knee_that_the_forecast_puts_too_high():
    errors = np.hypot(0.7 ** np.arange(200), 0.05)
    assert choose_order(errors.__getitem__, np.hypot(0.93 ** np.arange(200), 0.03), 0.01, 0.04) <= 16
