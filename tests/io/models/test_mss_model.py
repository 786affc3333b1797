"""MSS's vesselABC file, parsed here cell by cell, and MSS's own files scored."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import radcore
from radcore.prepare.problem import Problem
from tests.io.models.systems import system

pytestmark = pytest.mark.filterwarnings("ignore::radcore.DataWarning")
DOFS, PLACES = ("Surge", "Sway", "Heave", "Pitch"), [0, 1, 2, 4]
Z_DOWN = np.diag([1, -1, -1, -1])


def test_the_cells_hold_the_model_with_z_down(tmp_path):
    model, hydro = system(DOFS)
    model = radcore.RadiationModel(
        model.A, model.B, model.C, np.full((4, 4), 5.0), model.added_mass_inf, DOFS
    )
    mass = hydro.mass + 2e4 * (np.eye(4, k=3) + np.eye(4, k=-3))
    for _ in range(2):
        saved = radcore.save_model(model, tmp_path / "shipABC.mat", Problem(replace(hydro, mass=mass)))
    assert "not symmetric port to starboard" in str(saved.notes) and "D is dropped" not in str(saved.notes)
    vessel, memory = loadmat(tmp_path / "shipABC.mat")["vesselABC"][0, 0], np.zeros((6, 6), dtype=complex)
    for i, j in np.ndindex(6, 6):
        a, b, c, d = (vessel[name][i, j] for name in ("Ar", "Br", "Cr", "Dr"))
        assert a.size or (i + j) % 2
        if a.size:
            memory[i, j] = (c @ np.linalg.solve(1j * np.eye(len(a)) - a, b) + d).item()
    square = np.ix_(PLACES, PLACES)
    np.testing.assert_allclose(memory[square], Z_DOWN @ model.transfer(1j)[0] @ Z_DOWN)
    np.testing.assert_allclose(vessel["G"][square], Z_DOWN @ hydro.stiffness @ Z_DOWN)
    np.testing.assert_allclose(
        (vessel["Minv"] @ (vessel["MRB"] + vessel["MA"]))[square], np.eye(4), atol=1e-12
    )
    assert vessel["r_g"].tolist() == [[0, 0, -0.2]]
    again = radcore.load_model(tmp_path / "shipABC.mat", hydro)
    wired = np.add.outer(PLACES, PLACES) % 2 == 0
    np.testing.assert_allclose(again.transfer([0.5j, 2j]), model.transfer([0.5j, 2j]) * wired)
    assert (
        saved.scores.impedance_error == radcore.check(again, hydro, repair=False).scores.impedance_error > 0.1
    )


def test_the_stock_block_runs_the_model_although_it_adds_the_last_damping(tmp_path):
    model, hydro = system(("Heave", "Pitch"))
    faster = radcore.UnderWay(5.0, hydro.omega, hydro.added_mass, 3 * hydro.damping)
    hydro = replace(hydro, format="mss", added_mass_inf=None, under_way=(faster,))
    radcore.save_model(model, tmp_path / "shipABC.mat", Problem(hydro))
    vessel = loadmat(tmp_path / "shipABC.mat")["vesselABC"][0, 0]
    for i, j in np.ndindex(2, 2):
        a, b, c, d = (vessel[name][2 + 2 * i, 2 + 2 * j] for name in ("Ar", "Br", "Cr", "Dr"))
        block = (c @ np.linalg.solve(1j * np.eye(len(a)) - a, b) + d).item() + faster.damping[-1, i, j]
        assert block == pytest.approx(model.transfer(1j)[0, i, j])
    np.testing.assert_allclose(radcore.load_model(tmp_path / "shipABC.mat").D, 0, atol=1e-9)


def test_refusals(tmp_path):
    savemat(tmp_path / "theirsABC.mat", {"vesselABC": {"MA": np.eye(6)}})
    model, hydro = system(DOFS)
    for arguments, cause in (
        ((model, tmp_path / "theirsABC.mat", hydro), "never overwritten"),
        ((model, tmp_path / "aABC.mat", replace(hydro, mass=None)), "no mass"),
        ((system()[0], tmp_path / "aABC.mat", system()[1]), "one rigid body"),
    ):
        with pytest.raises(radcore.InputError, match=cause):
            radcore.save_model(*arguments)
    with pytest.raises(radcore.InputError, match="lacks one of"):
        radcore.load_model(tmp_path / "theirsABC.mat")


def test_msss_own_model_has_the_signs_of_its_data(shared):
    hydro = radcore.read(shared / "corpus/mss/s175/s175.mat")
    model = radcore.load_model(shared / "corpus/mss/s175/s175ABC.mat")
    rows = (hydro.omega > 0.4) & (hydro.omega < 1.5)
    for i, j in ((1, 3), (1, 5), (2, 4), (3, 5)):
        data = hydro.damping[rows, i, j]
        assert model.impedance(hydro.omega[rows]).real[:, i, j] @ data / (data @ data) == pytest.approx(
            1, abs=0.5
        )
    assert radcore.check(shared / "corpus/mss/s175/s175ABC.mat", hydro).scores.states == 44
