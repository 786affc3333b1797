"""Passivity, closed-loop stability and cost."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import block_diag

from radcore import RadiationModel
from radcore.assess.assessment import assess
from radcore.core.model import Certificate
from radcore.core.vessel import Mechanics
from radcore.lti import passivity as passivity_module
from radcore.lti import stability
from radcore.lti.passivity import passivity
from radcore.prepare.problem import Problem
from radcore.simulate.stepper import Protocol
from tests.oscillators import Oscillators

ONES = np.ones(2)


def with_mode(model, natural, zeta, peak):
    """Adds a resonance of that peak damping to the first DOF."""
    a, b = [[-2 * zeta * natural, -natural], [natural, 0]], np.zeros((2, len(model.dofs)))
    b[0, 0] = 1
    c = np.hstack([model.C, 2 * zeta * natural * peak * b.T])
    return RadiationModel(
        block_diag(model.A, a), np.vstack([model.B, b]), c, model.D, model.added_mass_inf, model.dofs
    )


@pytest.mark.parametrize("feedthrough", [0, 0.01])
def test_the_hamiltonian_test_finds_a_violation_that_sampling_misses(monkeypatch, feedthrough):
    monkeypatch.setattr(passivity_module, "_first_samples", lambda _: np.array([0.1, 1, 10]))
    model = with_mode(Oscillators.random(0).model(feedthrough), 1.2345, 1e-6, -50)
    verdict = passivity(model, ONES)
    k = model.transfer(1j * np.linspace(1.23449, 1.23451, 4001))
    assert (verdict.passive, verdict.test) == (False, "hamiltonian")
    assert verdict.frequency == pytest.approx(1.2345, rel=1e-5)
    assert verdict.violation == pytest.approx(-np.linalg.eigvalsh(k.real).min(), rel=5e-3)


@given(st.integers(0, 1000), st.floats(-1, 1))
def test_the_verdict_agrees_with_a_dense_grid(seed, peak):
    model = with_mode(Oscillators.random(seed).model(), 1.1, 0.05, peak)
    lowest = np.linalg.eigvalsh(model.transfer(1j * np.linspace(0, 20, 20001)).real).min()
    assert passivity(model, ONES).violation == pytest.approx(-lowest, rel=5e-3, abs=1e-5)


def test_a_false_certificate_and_unstable_poles_do_not_pass():
    model = with_mode(Oscillators.random(0).model(), 1.1, 0.05, -50)
    parts = model.B, model.C, model.D, model.added_mass_inf, model.dofs
    forged = Certificate(np.eye(model.states), np.sqrt(np.abs(model.A + model.A.T)))
    assert not passivity(RadiationModel(model.A, *parts, forged), ONES).passive
    assert passivity(RadiationModel(-model.A, *parts), ONES).test == "poles"


def test_a_large_model_is_labelled_as_sampled():
    n = 2000
    model = RadiationModel(-sparse.eye_array(n), np.ones((n, 1)), np.ones((1, n)) / n, [[-0.1]], [[1]], ["x"])
    verdict = passivity(model, np.ones(1))
    assert (verdict.passive, verdict.test, verdict.violation) == (
        False,
        "sampled",
        pytest.approx(0.1, rel=1e-3),
    )


@pytest.mark.parametrize("dense_up_to", [600, 0])
@pytest.mark.parametrize(
    ("feedthrough", "verdict"), [(0, "stable"), (1e-3, "stable"), (-1e-3, "drift"), (-0.5, "unstable")]
)
def test_a_rigid_body_zero_drift_and_instability_are_told_apart(
    monkeypatch, dense_up_to, feedthrough, verdict
):
    monkeypatch.setattr(stability, "DENSE_STATES", dense_up_to)
    truth = Oscillators.random(0)
    assert (
        stability.closed_loop(Mechanics.of(truth.hydro()), truth.model(feedthrough), 1.0, False).verdict
        == verdict
    )


@given(st.integers(0, 1000), st.floats(-30, 0))
def test_the_argument_principle_counts_the_unstable_poles(seed, peak):
    truth = Oscillators.random(seed, dofs=3)
    hydro, model = truth.hydro(), with_mode(truth.model(), 1.1, 0.05, peak)
    unstable = np.sum(np.linalg.eigvals(model.to_scipy(hydro).A).real > 1e-4)
    assert stability._poles_beyond(Mechanics.of(hydro), model, 1e-4, 5.0) == unstable


def test_negative_restoring_is_not_blamed_on_the_model():
    truth = Oscillators.random(0)
    assert assess(Problem(truth.hydro(stiffness=np.diag([4, -1.0]))), truth.model(), Protocol()).scores.stable


def test_a_fast_pole_divides_the_step_and_raises_the_cost():
    truth, protocol = Oscillators.random(0), Protocol(step=0.05)
    problem = Problem(truth.hydro())
    slow, fast = (assess(problem, with_mode(truth.model(), w, 0.5, 1e-9), protocol).scores for w in (2, 120))
    assert (slow.step, fast.step) == (0.05, pytest.approx(0.05 / 3))
    assert fast.cost == pytest.approx(3 * slow.cost)
    assert max(fast.impedance_error, fast.rao_error) < 1e-5


@pytest.mark.parametrize("missing", ["mass", "stiffness"])
def test_without_a_vessel_there_is_no_rao(missing):
    truth = Oscillators.random(0)
    problem = Problem(replace(truth.hydro(), **{missing: None}))
    assert missing in problem.reference.why_no_rao
    assert assess(problem, truth.model(), Protocol()).scores.rao_error is None
