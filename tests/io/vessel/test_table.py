"""The [vessel] table: a rigid body against a cloud of point masses, and what is said of a wrong table."""

from dataclasses import replace

import numpy as np
import pytest

from radcore import DataWarning, Hydro, InputError
from radcore.core.hydro import RIGID_MODES, Body
from radcore.io.vessel import with_vessel
from radcore.io.vessel.table import Vessel, overridden

CENTRE, ORIGIN = np.array([1.0, -2.0, -5.0]), (0.5, 0.0, -1.0)
# Six equal masses on the axes through the centre of gravity, which are then principal axes.
POINTS = CENTRE + np.vstack([np.diag([3.0, 4.0, 6.0]), -np.diag([3.0, 4.0, 6.0])])
RADII = np.sqrt(np.array([16 + 36, 9 + 36, 9 + 16]) / 3)
RIGID = {"mass": 600, "centre_of_gravity": CENTRE.tolist(), "radii_of_gyration": RADII.tolist()}


def bare(*names, origin=ORIGIN):
    bodies = tuple(
        Body(name, tuple(f"{name}__{mode}" for mode in RIGID_MODES), origin=origin) for name in names
    )
    dofs = [dof for body in bodies for dof in body.dofs]
    ones = np.ones((1, len(dofs), len(dofs)))
    return Hydro(dofs, [1.0], ones, ones, stiffness=np.eye(len(dofs)), bodies=bodies, g=10.0)


def applied(hydro, **table):
    return with_vessel(hydro, table)


def point_masses():
    """The Hessian of the kinetic energy."""
    velocities = [np.hstack([np.eye(3), np.cross(np.eye(3), point - ORIGIN).T]) for point in POINTS]
    return sum(100 * each.T @ each for each in velocities)


def test_a_rigid_body_has_the_kinetic_energy_of_its_point_masses():
    hydro = applied(bare("hull"), **RIGID, add_weight=False)
    np.testing.assert_allclose(hydro.mass, point_masses(), atol=1e-9)
    assert np.array_equal(hydro.stiffness, np.eye(6))
    part = applied(bare("hull").select(["surge", "pitch"]), **RIGID, add_weight=False)
    np.testing.assert_allclose(part.mass, point_masses()[np.ix_([0, 4], [0, 4])])


def test_the_weight_adds_the_moment_that_a_small_rotation_gives_it():
    stiffness = applied(bare("hull"), **RIGID, add_weight=True).stiffness - np.eye(6)
    for axis, turn in enumerate(np.eye(3)):
        moment = np.cross(np.cross(turn, CENTRE - ORIGIN), [0, 0, -6000])
        np.testing.assert_allclose(stiffness[:, 3 + axis], np.r_[0, 0, 0, -moment])


def test_each_of_several_bodies_fills_its_own_block():
    first, second = {"name": "a", **RIGID, "add_weight": False}, {"name": "B", **RIGID, "add_weight": False}
    hydro = applied(bare("a", "b"), bodies=[second | {"mass": 1200}, first], extra_mass={"a__Heave": 7})
    expected = np.kron(np.diag([1, 2]), point_masses())
    expected[2, 2] += 7
    np.testing.assert_allclose(hydro.mass, expected, atol=1e-9)


def test_what_is_assumed_is_said():
    with pytest.warns(DataWarning, match="add_weight"):
        applied(bare("hull"), **RIGID)
    with pytest.warns(DataWarning, match="reference_point"):
        applied(bare("hull", origin=None), **RIGID, add_weight=False)
    given = applied(bare("hull", origin=None), **RIGID, add_weight=False, reference_point=list(ORIGIN))
    np.testing.assert_allclose(given.mass, point_masses(), atol=1e-9)


def test_translations_need_only_a_mass_and_the_file_may_give_the_centre():
    assert applied(bare("hull").select(["heave"]), mass=5).mass.tolist() == [[5]]
    hydro = bare("hull")
    hydro = replace(hydro, bodies=(replace(hydro.bodies[0], centre_of_gravity=tuple(CENTRE)),))
    found = applied(hydro, mass=600, radii_of_gyration=RADII.tolist(), add_weight=False)
    np.testing.assert_allclose(found.mass, point_masses(), atol=1e-9)


def test_a_case_overrides_only_the_keys_that_it_sets():
    merged = overridden(Vessel.model_validate(RIGID), Vessel(mass=7.0))
    assert (merged.mass, merged.centre_of_gravity) == (7, CENTRE.tolist())


@pytest.mark.parametrize(
    ("names", "table", "message"),
    [
        ("a", {"mass": 5}, "vessel.radii_of_gyration: is missing"),
        ("a", {"mass": 5, "radii_of_gyration": [1, 1, 1]}, "vessel.centre_of_gravity: is missing"),
        ("a", {"centre_of_gravity": [0, 0, 0]}, "belongs to a rigid body"),
        ("ab", RIGID, r"\[\[vessel.bodies\]\], with its name: a, b"),
        ("ab", {"bodies": [{"name": "c", **RIGID}]}, "no body 'c'. Choose from a, b"),
        ("ab", {"bodies": [{"name": "a", **RIGID}] * 2}, "given twice"),
        ("ab", {"bodies": [{"name": "a", **RIGID, "add_weight": False}]}, "b__Surge has no positive mass"),
    ],
)
def test_a_table_that_does_not_suit_the_data(names, table, message):
    with pytest.raises(InputError, match=message):
        applied(bare(*names), **table)


def test_a_reference_point_places_a_body_of_wamits_for_the_exports():
    hydro = bare("hull", origin=None)
    hydro = replace(hydro, format="wamit", bodies=(replace(hydro.bodies[0], centre_of_buoyancy=(0, 0, 2.0)),))
    (body,) = applied(hydro, reference_point=[10, 0, -5]).bodies
    assert (body.origin, body.centre_of_buoyancy, body.centre_of_gravity) == ((10, 0, -5), (10, 0, -3), None)
