import numpy as np
import pytest

from radcore import InputError
from radcore.core.candidate import Candidate
from radcore.core.vessel import Mechanics
from radcore.prepare.problem import Problem, Settings
from radcore.recipes.building import build
from radcore.simulate.stepper import Protocol, stepped_amplitude
from radcore.simulate.sweep import settled_rao, transient_rao
from tests.oscillators import Oscillators


def stepped(vessel, model, omega, force, protocol, step):
    return np.array(
        [stepped_amplitude(vessel, model, w, f, protocol, step) for w, f in zip(omega, force, strict=True)]
    )


@pytest.mark.parametrize("variant", ["SSM2", "SSM3"])
def test_the_closed_form_equals_the_stepper_on_the_cylinder_with_free_surge(cylinder, variant):
    model = build(Problem(cylinder, Settings(duration=100)), Candidate("hsvd", variant, 6, 1000))
    vessel, omega, force, rows = (
        Mechanics.of(cylinder),
        cylinder.omega,
        cylinder.excitation[:, 0],
        [19, 86, 113, 299],
    )
    fast = transient_rao(vessel, model, omega, force, Protocol(), 0.05)
    slow = stepped(vessel, model, omega[rows], force[rows], Protocol(), 0.05)
    assert (np.abs(fast[rows] - slow) / fast.max(axis=0)).max() < 1e-8


@pytest.mark.parametrize(
    ("seed", "protocol"), [(0, Protocol()), (1, Protocol(None, 5, 0, 2)), (2, Protocol(None, 7, 4, 3))]
)
def test_the_closed_form_equals_the_stepper_with_no_drag_on_a_free_dof(seed, protocol):
    truth = Oscillators.random(seed, dofs=3)
    hydro, model = truth.hydro(np.array([0.3, 1.0, 2.5, 4.0])), truth.model()
    given = Mechanics.of(hydro), model, hydro.omega, hydro.excitation[:, 0], protocol, 0.2
    np.testing.assert_allclose(transient_rao(*given), stepped(*given), rtol=1e-8)


def test_the_settled_response_is_that_of_rk4_and_tends_to_the_exact_one():
    truth = Oscillators.random(0)
    hydro = truth.hydro(np.array([0.8, 1.5, 3.0]), linear_damping=3 * np.eye(2))
    vessel, model, force = Mechanics.of(hydro), truth.model(), hydro.excitation[:, 0]
    coarse = settled_rao(vessel, model, hydro.omega, force, 0.5)
    np.testing.assert_allclose(
        coarse, stepped(vessel, model, hydro.omega, force, Protocol(None, 120), 0.5), rtol=1e-8
    )
    exact = np.abs(vessel.motion(1j * hydro.omega, hydro.impedance, force))
    assert np.abs(coarse / exact - 1).max() > 1e-3
    np.testing.assert_allclose(settled_rao(vessel, model, hydro.omega, force, 0.01), exact, rtol=1e-7)


def test_a_window_that_overlaps_the_ramp_is_refused():
    with pytest.raises(InputError, match="periods"):
        Protocol(periods=15)
