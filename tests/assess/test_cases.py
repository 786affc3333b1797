"""The verdict on convergence, against meshes whose error is known: Z (1 + c h^p)."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import radcore
from radcore import InputError
from radcore.assess.cases.case import Case
from radcore.assess.cases.differences import distance
from radcore.assess.cases.richardson import extrapolated, trend
from radcore.assess.cases.verdict import compare
from radcore.io.vessel import with_vessel
from radcore.prepare.problem import prepare
from tests.oscillators import Oscillators
from tests.studies import QUICK, TINY, write_study

SYSTEM = Oscillators.random(3)


def solve(name, error=0.0, omega=None, panels=None, model=None, **changes):
    hydro = SYSTEM.hydro(omega, **changes)
    scaled = {key: (1 + error) * getattr(hydro, key) for key in ("added_mass", "damping", "added_mass_inf")}
    return Case(name, prepare(replace(hydro, **scaled), repairs=False), lambda: model, panels)


def meshes(*errors):
    return [solve(f"mesh{k}", error) for k, error in enumerate(errors, 1)]


@given(st.floats(0.5, 4), st.floats(1.2, 3), st.floats(1.2, 3))
def test_richardson_recovers_order_and_limit(order, first_ratio, last_ratio):
    sizes, limit = np.array([first_ratio * last_ratio, last_ratio, 1]), np.array([1, 2j, -3])
    values = [limit + size**order * np.array([0.1, -0.2, 0.05j]) for size in sizes]
    found = trend(values, sizes)
    assert found.order == pytest.approx(order) and extrapolated(values, found) == pytest.approx(limit)


@pytest.mark.parametrize("first", [0, 7, 14])
def test_one_solve_on_coarser_grids_has_converged(cylinder, first):
    cases = [Case(f"every{n}", prepare(cylinder.at(np.arange(first % n, 300, n)))) for n in (1, 15, 5)]
    found = compare(cases, 0.01)
    assert (found.reference, found.converged) == ("every1", "every15")
    assert [row.differs_in for row in found.rows] == ["nothing", "grid", "grid"]
    assert all(row.rao_change < 0.005 and row.mesh_change == 0 for row in found.rows)


def test_a_model_carries_a_grid_that_no_spline_can():
    sparse, whole = np.linspace(0.05, 5, 12), solve("whole")
    assert distance(solve("spline", omega=sparse), whole).impedance > 0.05
    assert distance(solve("model", omega=sparse, model=SYSTEM.model()), whole).impedance < 1e-9


def test_second_order_meshes():
    found = compare(meshes(0.016, 0.004, 0.001), 0.01)
    coefficients, motions = found.quantities[:2]
    assert coefficients.observed_order == pytest.approx(2) == pytest.approx(motions.observed_order, abs=0.1)
    assert found.limit.problem.hydro.impedance == pytest.approx(SYSTEM.hydro().impedance)
    truth = [distance(mesh, solve("exact")).worst for mesh in meshes(0.016, 0.004, 0.001)]
    assert [row.error for row in found.rows] == pytest.approx(truth)
    assert found.converged == next(f"mesh{k}" for k, error in enumerate(truth, 1) if error < 0.01) != "mesh1"
    assert compare(meshes(0.016, 0.004, 0.001), 1e-4).converged is None


def test_panels_give_the_sequence_and_the_ratios():
    cases = [solve(f"n{panels}", 4 / panels, panels=panels) for panels in (900, 200, 350)]
    found = compare(cases, 0.01)
    assert found.meshes == ("n200", "n350", "n900") and found.reference == "n900"
    assert found.quantities[0].observed_order == pytest.approx(2)


def test_a_named_reference_is_the_finest():
    assert compare(meshes(0.001, 0.004, 0.016), 0.01, "mesh1").meshes == ("mesh3", "mesh2", "mesh1")
    with pytest.raises(InputError, match="Choose from mesh1, mesh2"):
        compare(meshes(0.01, 0), 0.01, "fine")


@pytest.mark.parametrize(
    ("errors", "behaviour"), [((0, 0.01, 0.04), "diverges"), ((0.04, -0.02, 0.01), "oscillates")]
)
def test_meshes_that_do_not_converge(errors, behaviour):
    found = compare(meshes(*errors), 0.01)
    assert (found.quantities[0].behaviour, found.quantities[0].observed_order) == (behaviour, None)
    assert found.converged is None and "The coefficients do not converge" in " ".join(found.verdict)


def test_two_meshes_must_agree():
    found = compare(meshes(0.05, 0), 0.01)
    assert found.converged is None and [row.converged for row in found.rows] == [False, None]
    assert compare(meshes(0.0005, 0), 0.01).converged == "mesh1"


def test_mesh_and_grid_are_told_apart():
    omega = np.linspace(0.06, 4.99, 61)
    cases = [solve("both", 0.02, omega), solve("mesh", 0.02), solve("grid", 0, omega), solve("fine")]
    both, mesh, grid, _ = compare(cases, 0.01).rows
    assert [row.differs_in for row in (both, mesh, grid)] == ["mesh and grid", "mesh", "grid"]
    assert both.mesh_change == pytest.approx(mesh.impedance_change, rel=0.05) and mesh.grid_change == 0
    assert both.grid_change == pytest.approx(grid.impedance_change, rel=0.2)


def test_a_short_band_has_not_converged():
    found = compare([solve("short", omega=np.linspace(0.05, 5, 100)[:40]), solve("whole")], 0.01)
    assert found.converged is None and "covers only" in found.rows[0].reason


@pytest.mark.parametrize(
    ("what", "changes"),
    [
        ("external damping", {"linear_damping": np.eye(2)}),
        ("mass", {"mass": 4.1 * np.eye(2)}),
        ("hull", {"error": 1}),
    ],
)
def test_another_design_is_no_mesh(what, changes):
    found = compare([solve("other", **changes), solve("one")], 0.01)
    assert found.rows[0].differs_in == "design" and what in found.rows[0].reason and found.converged is None


def test_the_command(tmp_path, cli, cylinder_file):
    with xr.open_dataset(cylinder_file) as data:
        for step in (1, 5):
            data.isel(omega=[*range(0, 300, step), 300]).to_netcdf(tmp_path / f"every{step}.nc")
    study, store = write_study(tmp_path, TINY, top='input = "every*.nc"'), tmp_path / "store"
    assert cli("study", study, "--store", store, *QUICK)[0] == 0
    found = json.loads(cli("compare", store, "--json")[1])
    assert found["converged"] == "every5" and found["cases"][1]["rao_change"] < 0.005
    assert "from those of every5" in cli("compare", store, "--reference", "every5")[1]
    for option, words in (
        ("--panels=1", "1 counts for 2"),
        ("--panels=a", "no list"),
        ("--reference=x", "no case"),
    ):
        code, _, error = cli("compare", store, option)
        assert code == 2 and words in error


TAKE_OFF = {"joints": [{"kind": "slide", "between": ["*", "ground"], "axis": [0, 0, 1], "damping": 1e5}]}


def machine(name, hydro, error=0.0):
    scaled = {key: (1 + error) * getattr(hydro, key) for key in ("added_mass", "damping", "added_mass_inf")}
    return Case(name, prepare(with_vessel(replace(hydro, **scaled), TAKE_OFF), repairs=False))


def pair(buoy, gain):
    """Two buoys that do not radiate to each other, and feel `gain` times the force."""
    doubled = {
        key: np.eye(2) * getattr(buoy, key)
        for key in ("added_mass", "damping", "added_mass_inf", "mass", "stiffness")
    }
    dofs = ("a__Heave", "b__Heave")
    bodies = tuple(replace(buoy.bodies[0], name=dof[0], dofs=(dof,)) for dof in dofs)
    return replace(buoy, dofs=dofs, bodies=bodies, excitation=gain * np.tile(buoy.excitation, 2), **doubled)


def test_power_and_the_interaction_factor(cylinder):
    buoy = cylinder.select(["heave"])
    cases = [machine("alone", buoy), machine("farm", pair(buoy, 1.1)), Case("free", prepare(buoy))]
    alone, farm, free = compare(cases, 0.01, period=7).rows
    expected = radcore.power(buoy, waves=radcore.Jonswap(1, 7), vessel=TAKE_OFF).mean_power
    assert alone.mean_power == pytest.approx(expected) and farm.interaction_factor == pytest.approx(1.21)
    assert free.mean_power is None and "no take-off" in free.reason
    assert "one such machine" in compare(cases[1:], 0.01).rows[0].reason


def test_the_interaction_factor_takes_the_same_machine_alone(cylinder):
    buoy = cylinder.select(["heave"])
    cases = [machine("alone", buoy), machine("heavy", replace(buoy, mass=1.2 * buoy.mass))]
    cases += [machine("farm", pair(buoy, 1.1)), machine("shaded", pair(buoy, 0.9))]
    found = compare(cases, 0.01)
    assert [row.interaction_factor for row in found.rows] == pytest.approx([1, 1, 1.21, 0.81])
    assert "of the farms farm has the highest interaction factor (1.210)" in found.verdict[0]
    assert "one such machine" in compare(cases[1:], 0.01).rows[1].reason


def test_the_usual_sea_is_one_that_every_case_holds(cylinder):
    buoy = cylinder.select(["heave"])
    cases = [machine("short", buoy.at(buoy.omega < 0.9)), machine("whole", buoy)]
    assert all(row.mean_power for row in compare(cases, 0.01).rows)
    assert "--tp" in compare(cases, 0.01, period=6).rows[0].reason


def test_a_case_whose_power_alone_is_off_has_not_converged(cylinder):
    buoy = cylinder.select(["heave"])
    other = machine("coarse", replace(buoy, excitation=1.007 * buoy.excitation), 1e-4)
    row = compare([other, machine("fine", buoy)], 0.01).rows[0]
    assert row.rao_change < 0.01 < row.error and not row.converged


def test_the_limit_of_the_power(cylinder):
    buoy = cylinder.select(["heave"])
    found = compare([machine(f"mesh{h}", buoy, 0.002 * h**2) for h in (4, 2, 1)], 0.01, period=7)
    exact = radcore.power(buoy, waves=radcore.Jonswap(1, 7), vessel=TAKE_OFF).mean_power
    assert found.quantities[2].limit == pytest.approx(exact, rel=1e-6)
    assert found.quantities[2].observed_order == pytest.approx(2, abs=0.2)


def test_a_level_of_added_mass_that_wanders_hides_no_convergence(cylinder):
    """Real meshes do this: a deep body's w A dwarfs its K, and is right to 1% on the coarsest."""
    cases = []
    for h, level in ((4, 1.004), (2, 0.998), (1, 1.0)):
        memory = (1 + 0.005 * h**2) * (cylinder.added_mass - cylinder.added_mass_inf)
        limit, damping = level * cylinder.added_mass_inf, (1 + 0.005 * h**2) * cylinder.damping
        hydro = replace(cylinder, added_mass=limit + memory, damping=damping, added_mass_inf=limit, mass=None)
        cases.append(Case(f"mesh{h}", prepare(hydro, repairs=False)))
    found = compare(cases, 0.01)
    assert found.converged == "mesh1" and found.quantities[0].observed_order == pytest.approx(2, abs=0.1)
