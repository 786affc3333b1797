from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize

from radcore.identify.passive import descent, marquardt, schedule, spectral, start
from radcore.identify.passive.allocation import cheapest
from radcore.identify.passive.closure import close
from radcore.identify.passive.growth import grown
from radcore.identify.passive.lbfgs import minimise
from radcore.identify.passive.network import Network
from radcore.identify.passive.preconditioner import Preconditioner
from radcore.identify.passive.pruning import pruned
from radcore.identify.passive.spectral import factor_of, real_system
from radcore.identify.passive.target import LossWeights, Target
from radcore.lti.vector_fit import basis, orthonormal_system
from radcore.prepare.problem import Problem
from tests.oscillators import Oscillators


def random_factor(seed, states, dofs):
    rng = np.random.default_rng(seed)
    spin, loss = rng.standard_normal((2, states, states))
    a = (spin - spin.T) / states - loss @ loss.T / states**2 - 0.05 * np.eye(states)
    gains = 0.3 * rng.standard_normal((2, states, dofs))
    return factor_of(a, gains[0], gains[1].T)


@given(st.integers(0, 1000), st.integers(2, 12), st.integers(1, 5))
def test_the_closure_zeroes_the_static_gain_of_any_factor(seed, states, dofs):
    factor = random_factor(seed, states, dofs)
    a, b, ell, storage = real_system(close(factor))
    np.testing.assert_allclose(a.T @ storage + storage @ a, -ell.T @ ell, atol=1e-9 * np.abs(ell).max() ** 2)
    assert np.abs(b.T @ storage @ np.linalg.solve(a, b)).max() < 1e-8 * np.abs(real_system(factor)[3]).max()


def test_the_hankel_operator_solves_its_sylvester_equation_even_for_equal_poles():
    poles, gains = np.array([-0.1 + 1j, -0.5 + 0.2j, -0.1 + 1j]), np.random.default_rng(0).random((6, 3, 3))
    unweighted = start.RichModel(poles, gains, 0.0, np.array([0, 1e9]), np.ones(2))
    (a, b), found = orthonormal_system(poles), unweighted._hankel_product()(np.eye(18))
    for i, j in np.ndindex(3, 3):
        expected = linalg.solve_sylvester(a, a, -np.outer(b, gains[:, i, j]))
        # In this basis the transposed system is the same one, in other coordinates.
        np.testing.assert_allclose(linalg.svdvals(found[i::3, j::3]), linalg.svdvals(expected), atol=1e-10)
        np.testing.assert_allclose(found[i::3, j::3], found[i::3, j::3].T, atol=1e-10)


def test_the_basis_is_that_of_its_input_normal_system():
    poles = np.array([-0.1 + 1j, -0.5 + 0.2j, -0.1 + 1j])
    a, b = orthonormal_system(poles)
    np.testing.assert_allclose(a + a.T, -np.outer(b, b))
    np.testing.assert_allclose(basis(poles, np.array([0.7]))[0], np.linalg.solve(0.7j * np.eye(6) - a, b))


def target_of(kind, seed):
    """Two coordinates: plain, with a weight for each entry, or as two copies within four DOFs."""
    rng = np.random.default_rng(seed)
    if kind == "copies":
        bases = np.array(np.hsplit(np.linalg.qr(rng.standard_normal((4, 4)))[0], 2))
        return Target.of(Problem(Oscillators.random(seed, dofs=4).hydro())).within(bases)
    factors = np.array([[1.0, 3.0], [3.0, 0.5]]) if kind == "weighted" else None
    return Target.of(Problem(Oscillators.random(seed).hydro()), factors)


@pytest.mark.parametrize("kind", ["plain", "weighted", "copies"])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("move_poles", [True, False])
def test_the_gradient_matches_finite_differences(kind, seed, move_poles):
    target, factor = target_of(kind, seed), random_factor(seed, 5, 2)
    rng, terms = np.random.default_rng(seed), LossWeights(0.5, 0.1, 4)
    coordinates = Preconditioner(target, factor, np.zeros((2, 2)), terms, move_poles)
    objective = partial(descent.loss, target, terms)
    x, direction = 1e-3 * rng.standard_normal((2, coordinates.size))
    ahead, behind = (objective(coordinates.point(x + h * direction))[0] for h in (1e-3, -1e-3))
    slope = coordinates.slope(x, objective(coordinates.point(x))[1])
    assert slope @ direction == pytest.approx((ahead - behind) / 2e-3, rel=1e-4)


@pytest.mark.parametrize("states", [4, 5])
def test_a_network_is_its_factors_model_with_the_derivatives_that_it_claims(states):
    factor, omega = close(random_factor(states, states, 2)), np.linspace(0.1, 2, 7)
    network, rng = Network.of_factor(factor), np.random.default_rng(0)
    np.testing.assert_allclose(network.memory(omega), factor.memory(omega), atol=1e-9)
    jacobian, slope = network.jacobian(*network.states(omega)), rng.standard_normal((2, 2, 14)).view(complex)
    step = 1e-6 * rng.standard_normal(len(jacobian))
    ahead, behind = network.moved(step / 2), network.moved(-step / 2)
    change = ahead.memory(omega) - behind.memory(omega)
    np.testing.assert_allclose(np.tensordot(step, jacobian, 1), change, atol=1e-12)
    assert step @ network.gradient(*network.states(omega), slope) == pytest.approx(
        np.sum(slope * change).real
    )
    statics = ahead.static_gains() - behind.static_gains()
    np.testing.assert_allclose(step @ network.static_jacobian(), statics, atol=1e-11)
    poles = ahead.modes[0] - behind.modes[0]
    np.testing.assert_allclose(step @ network.pole_jacobian(np.arange(states)), poles, atol=1e-12)


@pytest.mark.parametrize("kind", ["plain", "weighted", "copies"])
def test_levenberg_marquardt_finds_an_exact_model_from_nearby_in_a_few_steps(kind):
    factor, target = close(random_factor(1, 5, 2)), target_of(kind, 1)
    target = replace(target, memory=factor.memory(target.omega))
    near = Network.of_factor(factor).moved(0.02 * np.random.default_rng(0).standard_normal(22))
    first = spectral.Iterate(near.factor, np.zeros((2, 2)))
    last = marquardt.descend(target, first, LossWeights(), 8)[0]
    assert last.errors(target).impedance < 0.01 * first.errors(target).impedance


def test_pruning_drops_the_modes_that_growth_added_for_nothing():
    factor, target = close(random_factor(2, 6, 2)), target_of("plain", 0)
    noise = 1e-4 * np.random.default_rng(0).standard_normal(target.memory.shape)
    target = replace(target, memory=factor.memory(target.omega) + noise)
    larger = grown(target, factor, 11)
    assert larger.states == 11
    np.testing.assert_array_equal(pruned(target, larger, 6).poles, factor.poles)


def test_the_added_mass_follows_what_the_closure_does_to_a_large_blocks_motions(monkeypatch):
    target = target_of("plain", 0)
    first = start.sized(target, start.truncated(target, start.RichModel.of(target, 6).balanced(6).system, 6))
    fitted = schedule.polish(target, schedule.draft(target, first))
    nudged = replace(fitted.factor, inputs=1.01 * fitted.factor.inputs)
    monkeypatch.setattr(schedule, "is_small", lambda *_: False)
    monkeypatch.setattr(schedule, "_run", lambda *_: (fitted, LossWeights(motion=3, power=8)))
    monkeypatch.setattr(schedule, "close", lambda _: nudged)
    before = spectral.Iterate(nudged, fitted.shift).errors(target).any_motion
    assert schedule.polish(target, fitted).errors(target).any_motion < 0.8 * before


def test_the_response_in_pieces_is_the_plain_sum_over_modes(monkeypatch):
    factor, omega = random_factor(0, 9, 5), np.linspace(0.1, 2, 7)
    slope = np.random.default_rng(0).standard_normal((5, 5, 14)).view(complex)
    arguments = factor.poles, factor.inputs, factor.outputs, omega
    whole = spectral.response(*arguments)[1](slope)
    monkeypatch.setattr(spectral, "_ENTRIES_PER_PIECE", 5)
    values, back = spectral.response(*arguments)
    a, b, ell, _ = real_system(factor)
    plain = [
        ell @ (np.linalg.solve(1j * w * np.eye(9) - a, b) + np.linalg.solve(a, b) / (1 + 1j * w) ** 2)
        for w in omega
    ]
    np.testing.assert_allclose(values.transpose(2, 0, 1), plain, atol=1e-12)
    for found, expected in zip(back(slope), whole, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_lbfgs_finds_the_minimum_of_rosenbrocks_valley():
    x, gain = minimise(lambda x: (optimize.rosen(x), optimize.rosen_der(x)), np.zeros(6), 200, 0.1)
    np.testing.assert_allclose(x, 1, atol=1e-4)
    assert gain == pytest.approx(1)


@given(st.integers(0, 1000), st.integers(18, 40))
def test_the_allocation_is_the_cheapest_of_all_choices_within_the_aim(seed, budget):
    rng, copies = np.random.default_rng(seed), np.array([1, 2, 1])
    orders = np.c_[np.zeros(3, dtype=int), np.cumsum(rng.integers(1, 5, (3, 3)), axis=1)]
    errors = np.c_[np.full(3, 10.0), rng.random((3, 3))]
    every = [
        (copies @ orders[range(3), c], np.linalg.norm(errors[range(3), c]))
        for c in product(range(4), repeat=3)
    ]
    allowed = [choice for choice in every if choice[0] <= budget]
    least = min(error for _, error in allowed)
    found = cheapest(copies, list(zip(orders, errors, strict=True)), 1.3 * least, budget)
    assert found[1:] == pytest.approx(min(choice for choice in allowed if choice[1] <= 1.3 * least))
    assert copies @ found.orders == found.states
    # The two sums of squares may differ in their last bit.
    unreachable = cheapest(copies, list(zip(orders, errors, strict=True)), 0.0, budget)
    assert (1 - 1e-12) * least <= unreachable.error <= 1.02 * least


def test_lbfgs_learns_the_scales_of_its_unknowns():
    curvatures = np.random.default_rng(0).permutation(np.geomspace(1, 1e4, 2000))

    def bowl(x):
        return float(curvatures @ x**2) / 2, curvatures * x

    first = curvatures**-0.5
    plain = optimize.minimize(bowl, first, jac=True, method="L-BFGS-B", options={"maxiter": 60}).fun
    assert bowl(minimise(bowl, first, 60, 0.3)[0])[0] < plain / 10
