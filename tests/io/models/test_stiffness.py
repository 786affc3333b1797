"""Each simulator gets the part of the stiffness that it does not add itself, whatever a vessel has added."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

import radcore
from radcore.prepare.problem import Problem
from tests.io.models.systems import system
from tests.io.models.test_potfile import WEIGHT, box, stiffness_in

pytestmark = pytest.mark.filterwarnings("ignore::radcore.DataWarning")
RIGID = {"mass": 1.5e5, "centre_of_gravity": [0, 0, -4], "radii_of_gyration": [5, 5, 5]}
MOORED = {"extra_stiffness": [4e4, 4e4, 5e4, 2e6, 2e6, 1e6]}


def without_weight():
    model, hydro, buoyancy = box()
    return model, replace(hydro, stiffness=buoyancy, mass=None, bodies=(), weight_in_stiffness=None), buoyancy


@pytest.mark.parametrize("way", ["added", "other mass", "more mass", "given with", "given without"])
def test_the_hst_is_buoyancy_and_waterplane_by_every_way(way, tmp_path):
    model, hydro, buoyancy = without_weight() if way == "added" else box()
    weight = np.diag([0, 0, 0, 1, 1, 0]) * 1.5e5 * 9.81 * 4
    keys = {
        "added": RIGID | {"add_weight": True},
        "other mass": RIGID | {"add_weight": False},
        "more mass": {"extra_mass": [5e4, 5e4, 5e4, 0, 0, 0]},
        "given with": RIGID | {"stiffness": buoyancy + weight, "add_weight": False},
        "given without": RIGID | {"stiffness": buoyancy, "add_weight": True},
    }[way]
    hydro = radcore.Vessel(**keys, **MOORED).apply(hydro)
    radcore.save_model(model, tmp_path / "m.ss", Problem(hydro))
    np.testing.assert_allclose(WEIGHT * stiffness_in(tmp_path / "m.ss"), buoyancy, rtol=1e-6, atol=1)
    (tmp_path / "m.ss").unlink()
    assert "twice" not in str(radcore.save_model(model, tmp_path / "m.ss", Problem(hydro)).notes)


def test_wecsim_gets_the_weight_but_not_the_moorings(tmp_path):
    model, hydro, buoyancy = without_weight()
    hydro = radcore.Vessel(**RIGID, **MOORED, add_weight=True).apply(hydro)
    assert "mooring" in str(radcore.save_model(model, tmp_path / "m.h5", Problem(hydro)).notes)
    with h5py.File(tmp_path / "m.h5") as file:
        found = WEIGHT * file["body1/hydro_coeffs/linear_restoring_stiffness"][:]
    np.testing.assert_allclose(found, buoyancy + np.diag([0, 0, 0, 1, 1, 0]) * 1.5e5 * 9.81 * 4, atol=1e-6)


def test_wecsim_gets_round_and_ascending_headings(tmp_path):
    model, hydro = system()
    hydro = replace(hydro, headings=np.radians([350, 30]))
    radcore.save_model(model, tmp_path / "m.h5", Problem(hydro))
    with h5py.File(tmp_path / "m.h5", "r+") as file:
        assert file["simulation_parameters/wave_dir"][:, 0].tolist() == [30, 350]
        np.testing.assert_allclose(
            WEIGHT * file["body1/hydro_coeffs/excitation/re"][0, 0], hydro.excitation[:, 1, 0].real
        )
    for spoiled in ([350, 30], [29.999999999999996, 350]):
        with h5py.File(tmp_path / "m.h5", "r+") as file:
            file["simulation_parameters/wave_dir"][:, 0] = spoiled
        with pytest.warns(radcore.DataWarning, match="not round and ascending"):
            radcore.load_model(tmp_path / "m.h5")


def test_a_model_with_another_a_inf_than_the_users_table_is_told_the_cure(tmp_path):
    model, hydro = system()
    radcore.save_model(model, tmp_path / "m.ss", Problem(hydro))
    (tmp_path / "m.ss").unlink()
    other = replace(hydro, added_mass=hydro.added_mass + 5e3 * np.eye(4))
    model = radcore.RadiationModel(
        model.A, model.B, model.C, model.D, model.added_mass_inf + 5e3 * np.eye(4), model.dofs
    )
    with pytest.raises(radcore.InputError, match="fix_added_mass_inf"):
        radcore.save_model(model, tmp_path / "m.ss", Problem(other))
