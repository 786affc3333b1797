"""`radcore fit` on faulty data and with --vessel, as a user runs it."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest

from tests.quality.faults import add, buoy, unresolved


def written(hydro, path):
    """As a plain table."""
    rows = [
        f"{w!r},{force},{motion},{hydro.added_mass[k, i, j].item()!r},{hydro.damping[k, i, j].item()!r}"
        for k, w in enumerate(hydro.omega.tolist())
        for i, force in enumerate(hydro.dofs)
        for j, motion in enumerate(hydro.dofs)
    ]
    path.write_text("\n".join(["omega,force,motion,added_mass,damping", *rows, ""]))
    return path


@pytest.fixture
def dented(tmp_path):
    """The float's damping dips below zero near the top of the band."""
    hydro = buoy(np.linspace(0.05, 3, 60))
    return written(
        add(hydro, 0, -0.6 * np.exp(-(((hydro.omega - 2.6) / 0.15) ** 2))), tmp_path / "my buoy.csv"
    )


def test_the_command_that_a_miss_prints_meets_the_tolerance(cli, dented, tmp_path):
    code, out, _ = cli("fit", dented, "-o", tmp_path / "m.npz", "--band", 0, 3, "--no-repair", "high_end")
    assert code == 3 and "lies mostly in float__Heave" in out
    program, *arguments = shlex.split(out.splitlines()[-1])
    assert program == "radcore" and arguments.count("--band") == 1
    code, out, _ = cli(*arguments, "--json")
    found = json.loads(out)
    assert (code, found["suggested_options"], found["miss"]) == (0, None, None)
    assert [each["bands"][0][1] > 2 for each in found["trust"]] == [True, True]


def test_a_limit_on_states_is_raised_before_any_data_are_given_up(cli, tmp_path):
    command = "fit", written(buoy(), tmp_path / "buoy.csv"), "-o", tmp_path / "m.npz", "--json"
    found = json.loads(cli(*command, "--max-states", 2, "--tolerance", 0.01)[1])
    assert found["miss"]["cause"] == "model"
    assert found["suggested_options"] == ["--max-states", "40", "--tolerance", "0.01"]


def test_an_unresolved_resonance_is_no_success_however_well_the_rest_fits(cli, tmp_path):
    hydro = buoy(np.linspace(0.05, 3, 119)).select(["float__Heave"])
    file = written(unresolved(replace(hydro, dofs=("Heave",)), 0, 0.703, -0.004), tmp_path / "pool.csv")
    code, out, err = cli("fit", file, "-o", tmp_path / "m.npz", "--tolerance", 0.5, "--no-remedy", "--json")
    assert code == 3 and json.loads(out)["impedance_error"] < 0.5
    assert "fails to resolve a real resonance" in err


def test_a_vessel_file_gives_data_with_no_mass_their_motions(cli, tmp_path):
    file, vessel = written(buoy().select(["float__Heave"]), tmp_path / "float.csv"), tmp_path / "vessel.toml"
    vessel.write_text("[vessel]\nmass = 2.0\nstiffness = { Heave = 3.0 }\n")
    assert "mass" not in json.loads(cli("inspect", file, "--vessel", vessel, "--json")[1])["missing"]
    for command in (("fit", file, "-o", tmp_path / "m.npz"), ("check", tmp_path / "m.npz", file)):
        assert json.loads(cli(*command, "--vessel", vessel, "--json")[1])["closed_loop"] == "stable"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no [vessel] table"),
        ("[vessel]\ncenter_of_gravity = [0, 0, 1]", "Did you mean centre_of_gravity?"),
        ("[vessel]\nmass = -5", "vessel.mass: -5 will not do"),
        ("mass = 5\nradii_of_gyration = [1, 2]", "three lengths"),
        ("mass = 5\n[vessel]\nstiffness = [1]", "Move it under [vessel]"),
        ("[vessel]\nmass = [1, 2]", "does not match the 3 chosen DOFs"),
        ("[[vessel.bodies]]\nmass = 1", "vessel.bodies[1].name: is missing"),
    ],
)
def test_a_wrong_vessel_file_is_named_with_its_key(cli, cylinder_file, tmp_path, text, message):
    (vessel := tmp_path / "vessel.toml").write_text(text)
    code, _, err = cli("inspect", cylinder_file, "--vessel", vessel)
    assert code == 2 and str(vessel) in err and message in err


def test_a_given_order_is_raised_before_any_data_are_given_up(cli, cylinder_file, tmp_path):
    options = "--dofs", "surge", "--method", "pem", "--order", 2, "--tolerance", 0.01, "--json"
    found = json.loads(cli("fit", cylinder_file, "-o", tmp_path / "m.npz", *options)[1])
    assert found["suggested_options"][0] == "--order"
