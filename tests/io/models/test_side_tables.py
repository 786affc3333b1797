"""What the exports hold beside the model itself, which a simulator uses and reading back does not check."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.io import loadmat
from scipy.linalg import expm

import radcore
from radcore.io.models import entry_models, hydrodyn, wecsim
from radcore.io.models.entry_models import split
from radcore.prepare.problem import Problem
from tests.farms import farm
from tests.io.models.systems import OMEGA, system, waves_for
from tests.oscillators import Oscillators

pytestmark = pytest.mark.filterwarnings("ignore::radcore.DataWarning")
RIGID = ("Surge", "Sway", "Heave", "Roll", "Pitch", "Yaw")


def test_wec_sims_impulse_responses_and_phase(tmp_path):
    # A force whose impulse response is a Gaussian, 2 s after the wave passes the origin.
    model, hydro = system(("Heave",))
    force = 9810 * np.exp(-(OMEGA**2) / 2 - 2j * OMEGA)
    hydro = replace(hydro, headings=[0.0], excitation=force[:, None, None])
    radcore.save_model(model, tmp_path / "m.h5", Problem(hydro))
    with h5py.File(tmp_path / "m.h5") as file:
        waves, radiation = (
            file[f"body1/hydro_coeffs/{name}"] for name in ("excitation", "radiation_damping")
        )
        np.testing.assert_allclose(9810 * waves["mag"][2, 0] * np.exp(1j * waves["phase"][2, 0]), force)
        time, found = waves["impulse_response_fun/t"][:, 0], waves["impulse_response_fun/f"][2, 0]
        near = np.abs(time) < 10
        gaussian = np.exp(-((time - 2) ** 2) / 2) / np.sqrt(2 * np.pi)
        # The data lack the frequencies below 0.05 rad/s, which hold 0.05 / pi of it.
        np.testing.assert_allclose(found[near], gaussian[near], atol=0.02)
        time, found = (
            radiation["impulse_response_fun/t"][:200:20, 0],
            radiation["impulse_response_fun/K"][2, 2],
        )
        kernel = [(model.C @ expm(model.A * t) @ model.B).item() for t in time]
        np.testing.assert_allclose(1000 * found[:200:20], kernel)


def test_a_truncated_entry_keeps_its_static_gain():
    model = Oscillators(np.array([1.0, 2.0]), np.array([0.3, 0.6]), np.array([[1.0], [0.3]])).model()
    entry = split(model, np.ones(1), error=0.1)[0, 0]
    assert entry.b.size < model.states
    assert entry.c @ np.linalg.solve(entry.a, entry.b) == pytest.approx(0, abs=1e-12)


@pytest.fixture(scope="module")
def seven_buoys():
    hydro = farm(7, 2)
    return radcore.fit(hydro, 60), hydro


def test_a_note_that_holds_for_many_bodies_is_made_once(tmp_path, seven_buoys):
    notes = radcore.save_model(seven_buoys[0], tmp_path / "m.h5", seven_buoys[1]).notes
    (note,) = (note for note in notes if "centre of buoyancy" in note)
    assert note.startswith("buoy1, buoy2, buoy3 and 4 more: ")


def test_a_farm_that_is_too_large_for_wec_sim_is_refused_at_its_first_entry(
    tmp_path, monkeypatch, seven_buoys
):
    made, truncated = [], entry_models._truncated
    monkeypatch.setattr(entry_models, "_truncated", lambda *given: made.append(0) or truncated(*given))
    monkeypatch.setattr(wecsim, "MAX_VALUES", 10_000)
    with pytest.raises(radcore.InputError, match="too large to load"):
        radcore.save_model(seven_buoys[0], tmp_path / "m.h5", seven_buoys[1])
    assert len(made) == 1 and not list(tmp_path.iterdir())


def test_the_heading_that_closes_the_circle_repeats_that_of_180_degrees(tmp_path):
    model, hydro = system()
    radcore.save_model(model, tmp_path / "m.ss", Problem(replace(hydro, headings=np.radians([-90, 180]))))
    rows = np.loadtxt(tmp_path / "m.3")
    closing, head_seas = (rows[rows[:, 1] == angle, 2:] for angle in (-180, 180))
    assert closing.size and np.array_equal(closing, head_seas)


def test_an_excitation_model_comes_back_with_its_heading(tmp_path):
    model, hydro = system()
    radcore.save_model(
        model, tmp_path / "m.ss", Problem(hydro), excitation=waves_for(hydro.dofs, heading=0.5)
    )
    assert hydrodyn.read_excitation(tmp_path / "m.ssexctn", hydro).heading == pytest.approx(0.5, rel=1e-5)


def test_mss_gets_the_centre_of_gravity_with_y_and_z_turned(tmp_path):
    model, hydro = system(RIGID)
    arm = np.cross(np.eye(3), [1.0, 0.5, -2.0])
    mass = 1e5 * np.block([[np.eye(3), -arm], [arm, 30 * np.eye(3)]])
    radcore.save_model(model, tmp_path / "shipABC.mat", Problem(replace(hydro, mass=mass)))
    assert loadmat(tmp_path / "shipABC.mat")["vesselABC"][0, 0]["r_g"][0] == pytest.approx([1, -0.5, 2])
