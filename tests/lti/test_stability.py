"""The closed loop of masses, springs and dampers, whose poles are the roots of a quadratic."""

import numpy as np
import pytest

from radcore.core.model import RadiationModel
from radcore.core.vessel import Mechanics
from radcore.lti import stability
from radcore.lti.course_stability import growth_under_way
from radcore.lti.stability import closed_loop


def loop(stiffness, damping):
    """Two uncoupled DOFs with M + A_inf = 4, and a model whose one slow state gives no force."""
    vessel = Mechanics(3 * np.eye(2), np.zeros((2, 2)), np.diag(stiffness))
    idle = [[-0.5]], [[1, 0]], [[0], [0]]
    return vessel, RadiationModel(*idle, np.diag(damping), np.eye(2), ["Heave", "Pitch"])


@pytest.mark.parametrize(("damping", "verdict"), [(0.8, "stable"), (-0.004, "drift"), (-0.8, "unstable")])
def test_the_growth_rate_and_the_fastest_pole_are_those_of_the_quadratic(damping, verdict):
    found = closed_loop(*loop([4.0, 100.0], [damping, 2.0]), frequency=1.0, passive=False)
    assert found.verdict == verdict
    assert (found.growth_rate, found.fastest) == pytest.approx((-damping / 8, 5.0))


def test_the_estimate_for_large_models_is_a_close_bound_on_the_fastest_pole(monkeypatch):
    monkeypatch.setattr(stability, "DENSE_STATES", 0)
    assert 5 <= closed_loop(*loop([4.0, 100.0], [0.8, 2.0]), frequency=1.0, passive=True).fastest < 7


def test_negative_restoring_is_set_free_at_rest_but_counts_under_way():
    vessel, model = loop([4.0, -100.0], [0.8, 2.0])
    at_rest = closed_loop(vessel, model, frequency=1.0, passive=True)
    assert (at_rest.verdict, at_rest.fastest) == ("stable", pytest.approx(1.0))
    assert growth_under_way(vessel, model, 1.0) == pytest.approx(np.roots([4, 2, -100]).max())
