"""Balanced truncation where its error is known exactly."""

import numpy as np
import pytest
from scipy import linalg

from radcore.lti.gramians import lyapunov
from radcore.lti.system import System
from radcore.lti.truncation import balance, balance_reciprocal
from tests.reduce.systems import random_stable


def response(system, s):
    return system.c @ np.linalg.solve(s * np.eye(system.states) - system.a, system.b) + system.d


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_sum_of_lags_meets_the_error_bound_exactly_at_rest(order):
    """With A = A' and C = B' the bound is attained."""
    system = System(-np.diag([0.3, 1.0, 4.0, 9.0]), np.ones((4, 1)), np.ones((1, 4)), np.zeros((1, 1)))
    balanced = balance(system, *lyapunov(system), 4)
    miss = response(system, 0) - response(balanced.truncate(order), 0)
    assert miss.item() == pytest.approx(balanced.error_bound(order))


def test_both_gramians_of_the_balanced_system_are_its_hankel_values():
    system = System.scaled(random_stable(0, 6, 2), np.full(2, 0.01)).dense()
    balanced = balance(system, *lyapunov(system), 6)
    for side in (balanced.system, balanced.system.dual):
        gramian = linalg.solve_continuous_lyapunov(side.a, -side.b @ side.b.T)
        np.testing.assert_allclose(gramian, np.diag(balanced.values), atol=1e-9 * balanced.values[0])


@pytest.mark.parametrize("last", [0.03, 1e-5])
def test_the_values_from_products_alone_are_the_matrixs_however_fast_they_fall(last):
    """Steeply falling values are beyond what Gram matrices hold in single precision."""
    rng = np.random.default_rng(0)
    values = np.geomspace(1, last**5, 500)
    vectors = np.linalg.qr(rng.standard_normal((500, 500)))[0]
    hankel = vectors * values * rng.choice([-1, 1], 500) @ vectors.T
    system = System(np.eye(500), np.ones((500, 1)), np.ones((1, 500)), np.zeros((1, 1)))
    balanced = balance_reciprocal(system, lambda block: hankel.astype(block.dtype) @ block, 100)
    np.testing.assert_allclose(balanced.values, values[:100], rtol=0.05)
    np.testing.assert_allclose(balanced.system.a, np.eye(100), atol=0.01)
