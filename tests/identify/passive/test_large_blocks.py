"""The shortcuts that only a large farm's fit takes, each beside the plain way, on a problem of small size."""

from dataclasses import replace

import numpy as np
import pytest

import radcore
from radcore.core import threads
from radcore.identify.passive import closure, descent, mode_functions, preconditioner, search, spectral, start
from radcore.identify.passive.spectral import Factor, real_system
from radcore.identify.passive.target import LossWeights, Target
from radcore.lti.system import System
from radcore.lti.truncation import Balanced
from radcore.prepare.problem import Problem
from tests.farms import DAMPERS, farm
from tests.identify.passive.test_parts import random_factor, target_of


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(mode_functions, "_FEWEST_ENTRIES", 1)
    monkeypatch.setattr(mode_functions, "_MODES_PER_GROUP", 10)
    monkeypatch.setattr(preconditioner, "_MODES_PER_GROUP", 20)
    monkeypatch.setattr(threads, "_LEAST_NUMBERS", 2000)
    monkeypatch.setattr(start, "_DENSE_HANKEL", 0)
    for module in (closure, search, start):
        monkeypatch.setattr(module, "SLOW_MODAL_FORM", 40)


def scattered_modes(seed, count, dofs):
    """Narrow and broad poles in no order, some of them real and some above the samples."""
    rng = np.random.default_rng(seed)
    poles = -(10 ** rng.uniform(-3, 0, count)) + 1j * np.abs(rng.normal(0.6, 0.3, count))
    gains = rng.standard_normal((2, count, 2 * dofs)).view(complex) * np.sqrt(-poles.real)[:, None]
    poles[:3], gains[:, :3] = poles[:3].real, gains[:, :3].real
    return poles, *gains


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("real", "accuracy"), [(np.float32, 1e-4), (np.float64, 1e-11)])
def test_the_low_rank_form_gives_the_dense_response_and_derivatives(monkeypatch, seed, real, accuracy):
    modes, omega = scattered_modes(seed, 500, 3), np.linspace(0.01, 1, 200, dtype=real)
    slope = np.random.default_rng(seed).standard_normal((3, 3, 400), real).view(np.result_type(real, 1j))

    def evaluated():
        values, gradient = spectral.response(*modes, omega, real)
        return values, *gradient(slope)

    dense = evaluated()
    monkeypatch.setattr(mode_functions, "_FEWEST_ENTRIES", 1)
    assert len(mode_functions.ModeFunctions(modes[0], omega, 9, real).groups) == 4
    misses = [np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in zip(evaluated(), dense, strict=True)]
    assert max(misses[0], *misses[2:]) < accuracy
    # The bases are made for the functions, and hold their derivatives by the poles less closely.
    assert misses[1] < 100 * accuracy


def test_the_gradient_in_groups_of_modes_matches_finite_differences(monkeypatch):
    monkeypatch.setattr(preconditioner, "_MODES_PER_GROUP", 2)
    target, terms = target_of("plain", 0), LossWeights(0.5, 0.1, 4)
    coordinates = preconditioner.Preconditioner(target, random_factor(0, 17, 2), np.zeros((2, 2)), terms)
    assert len(coordinates.groups) == 4
    x, direction = 1e-3 * np.random.default_rng(0).standard_normal((2, coordinates.size))
    ahead, behind = (
        descent.loss(target, terms, coordinates.point(x + h * direction))[0] for h in (1e-3, -1e-3)
    )
    slope = coordinates.slope(x, descent.loss(target, terms, coordinates.point(x))[1])
    assert slope @ direction == pytest.approx((ahead - behind) / 2e-3, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_newtons_closure_keeps_the_poles_and_undoes_no_more_than_a_nudge(seed):
    exact, omega = closure.close(random_factor(seed, 21, 3)), np.linspace(0.01, 2, 50)
    nudge = 1 + 1e-4 * np.random.default_rng(seed).standard_normal(exact.inputs.shape)
    closed = closure.with_poles_held(replace(exact, inputs=nudge * exact.inputs))
    a, b, _, storage = real_system(closed)
    assert np.abs(b.T @ storage @ np.linalg.solve(a, b)).max() < 1e-10 * np.abs(exact.memory(omega)).max()
    np.testing.assert_array_equal(closed.poles, exact.poles)
    assert np.linalg.norm(closed.memory(omega) - exact.memory(omega)) < 3e-3 * np.linalg.norm(
        exact.memory(omega)
    )


@pytest.mark.parametrize(("states", "dofs"), [(21, 3), (4, 3), (2, 5)])
def test_a_factor_that_is_far_from_closed_is_left_to_the_projections(states, dofs):
    assert closure.with_poles_held(random_factor(0, states, dofs)) is None


def test_a_state_that_stores_no_energy_is_left_to_the_projections(monkeypatch):
    exact = closure.close(random_factor(0, 12, 2))
    twice = Factor(np.tile(exact.poles, 2), np.vstack([exact.inputs / 2] * 2), np.vstack([exact.outputs] * 2))
    assert closure.with_poles_held(twice) is None
    monkeypatch.setattr(closure, "SLOW_MODAL_FORM", 0)
    assert closure.close(twice).states == exact.states


def test_the_forecast_from_the_singular_values_is_near_the_sampled_one(monkeypatch):
    target = Target.of(Problem(farm(12, 10)))
    balanced = start.RichModel.of(target, 240).balanced(240)
    sampled = start.forecast(target, balanced)
    monkeypatch.setattr(start, "SLOW_MODAL_FORM", 110)
    assert 1 / 3 < start.forecast(target, balanced)[-1] / sampled[-1] < 3


def test_the_next_balancing_goes_as_far_as_the_singular_values_ask():
    system = System(*np.zeros((3, 100, 100)), np.zeros((1, 1)))
    balanced = Balanced(system, 0.5 ** (np.arange(100) / 10))
    assert start.states_for(balanced, 0.25) == pytest.approx(130, rel=0.01)


def test_with_every_shortcut_a_farm_is_as_compact_and_passive_on_any_number_of_threads(request):
    def fitted(count):
        return radcore.fit_result(farm(9, 8), vessel=DAMPERS, seas=(7, 14), threads=count)

    plain = fitted(1)
    request.getfixturevalue("as_if_large")
    one, two = fitted(1), fitted(2)
    assert one.within_tolerance and one.scores.passivity_test == "certificate"
    assert 40 < one.model.states <= 1.2 * plain.model.states
    assert (
        np.abs(one.model.transfer(np.zeros(1))).max()
        < 1e-8 * np.abs(one.model.transfer(np.array([1j]))).max()
    )
    np.testing.assert_array_equal(one.model.C, two.model.C)
