"""An excitation model is judged between the solver's frequencies too, as far as the data speak for them."""

import numpy as np
import pytest

import radcore
from radcore.accuracy.swings import Swings
from radcore.lti.vector_fit import basis, orthonormal_system, stacked
from radcore.physics.spectra import jonswap
from tests.oscillators import Oscillators

pytestmark = pytest.mark.filterwarnings("ignore::radcore.DataWarning")
OMEGA, FINE = np.linspace(0.05, 5, 100), np.linspace(0.05, 5, 5000)


def deep_keel(omega):
    """Surge and heave forces on a deep cylinder. Short waves leave its heave at the mesh's noise."""
    wavenumber = omega**2 / 9.81
    surge = (
        5e6j * (1 - np.exp(-48 * wavenumber)) / (1 + 1j * (9 * wavenumber) ** 1.2) * np.exp(3j * wavenumber)
    )
    return np.column_stack([surge, 2.6e6 * np.exp(-80 * wavenumber) + 4])


def data_with(force):
    impedance = (
        Oscillators(np.array([0.8, 1.1]), np.full(2, 0.4), 1e3 * np.eye(2)).model().transfer(1j * OMEGA)
    )
    added_mass, limit = impedance.imag / OMEGA[:, None, None], 1e7 * np.eye(2)
    waves = {"headings": [0.0], "excitation": force[:, None]}
    return radcore.Hydro(["Surge", "Heave"], OMEGA, limit + added_mass, impedance.real, limit, **waves)


def counted(truth, model):
    """The relative error of a model's response, once its swings are counted."""
    swings = Swings.of(OMEGA, truth(OMEGA)[:, None])
    judged = swings.counted_in(model(OMEGA)[:, None], model(swings.omega)[:, None])
    return np.linalg.norm(judged[:, 0] - truth(OMEGA)) / np.linalg.norm(truth(OMEGA))


@pytest.mark.parametrize("size", [0.02, 3.0])
def test_a_ripple_that_vanishes_at_every_sample_counts_about_as_its_rms(size):
    error = counted(lambda w: np.exp(1j * w), lambda w: np.exp(1j * w) + size * np.sin(np.pi * w / 0.05))
    assert error == pytest.approx(size / np.sqrt(2), rel=0.25)


@pytest.mark.parametrize("turn", [0.1, 1.0, 2.5, 4.0])
def test_the_true_response_has_no_swings_however_far_its_phase_turns_in_a_step(turn):
    def truth(omega):
        return np.exp(1j * turn * omega / 0.05)

    assert counted(truth, truth) == 0


def test_a_model_that_is_exact_at_the_samples_and_wild_between_them_is_found_out():
    force = 1e6 / (1 + 1j * OMEGA)[:, None] * [1, 2]
    poles = np.r_[-0.0125 + 1j * np.linspace(0.3, 0.8, 30), -0.95 + 0.3j, -1.5 + 0.3j, -0.5 + 0.2j]
    design = stacked(basis(poles, OMEGA))
    unseen = np.linalg.svd(design)[2][-1]
    gains = np.linalg.lstsq(design, stacked(force), rcond=1e-8)[0].T + 1e6 * unseen
    a, b = orthonormal_system(poles)
    model = radcore.ExcitationModel(a, b[:, None], gains, 0.0, 0.0, ["Surge", "Heave"])
    assert np.abs(model.force(OMEGA) - force).max() < 2e-3 * np.abs(force).max()
    truth = 1e6 / (1 + 1j * FINE)
    true_error = np.linalg.norm(model.force(FINE)[:, 0] - truth) / np.linalg.norm(truth)
    found = radcore.check_excitation(model, data_with(force), repair=False).excitation_error
    assert true_error > 0.5 and found == pytest.approx(true_error, rel=0.5)


def test_a_deep_keel_under_a_tower_gets_a_model_that_holds_between_the_samples():
    model = radcore.fit_excitation(data_with(deep_keel(OMEGA)), seas=(5, 16), flexible=True, repair=False)
    spectra = jonswap(FINE, np.array([[8], [12], [16]]))
    misses, sizes = (
        spectra @ np.abs(each) ** 2 for each in (model.force(FINE) - deep_keel(FINE), deep_keel(FINE))
    )
    assert model.states <= 30 and np.sqrt(misses / sizes).max() < 0.02
