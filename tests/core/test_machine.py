"""Joints against exact rigid-body kinematics and statics, and what is said of wrong ones."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import radcore
from radcore import Body, DataWarning, Hydro, InputError, Vessel
from radcore.core.hydro import RIGID_MODES
from radcore.core.joint import Joint, JointEnd
from radcore.core.machine import Machine
from tests.machines import FLAP, HINGE, SLIDER, TWO_BODY, flap_angle

DOFS = [f"{body}__{mode}" for body in "ab" for mode in RIGID_MODES]
FREEDOMS = {"slide": 1, "hinge": 1, "ball": 3, "fixed": 0, "line": 6}


def random_joint(kind, seed):
    rng = np.random.default_rng(seed)
    first, second, point, axis = (tuple(each) for each in 5 * rng.standard_normal((4, 3)))
    ends = JointEnd("a", "a__", first), JointEnd("b", "b__", second)
    return Joint("joint", kind, ends, point, tuple(axis / np.linalg.norm(axis))), rng


def exact_gap(joint, q):
    """The finite motion of the first body at the joint, in the axes of the second."""
    turns = [Rotation.from_rotvec(q[3:6]), Rotation.from_rotvec(q[9:])]
    first, second = (
        end.origin + shift + turn.apply(np.subtract(joint.point, end.origin))
        for end, shift, turn in zip(joint.ends, (q[:3], q[6:9]), turns, strict=True)
    )
    return np.r_[turns[1].inv().apply(first - second), (turns[1].inv() * turns[0]).as_rotvec()]


@pytest.mark.parametrize("kind", FREEDOMS)
@pytest.mark.parametrize("seed", range(3))
def test_the_allowed_motions_keep_a_real_joint_together(kind, seed):
    joint, rng = random_joint(kind, seed)
    ones = np.ones((1, 12, 12))
    machine = Machine.of(Hydro(DOFS, [1.0], ones, ones, joints=(replace(joint, damping=1.0),)))
    assert len(machine.coordinates) == 6 + FREEDOMS[kind]
    motion = rng.standard_normal(len(machine.coordinates))
    gap = exact_gap(joint, 1e-8 * machine.basis @ motion) / 1e-8
    shift, turn, axis = gap[:3], gap[3:], np.array(joint.axis)
    held = {
        "slide": [np.cross(shift, axis), turn],
        "hinge": [shift, np.cross(turn, axis)],
        "ball": [shift],
        "fixed": [shift, turn],
        "line": [[0.0]],
    }
    np.testing.assert_allclose(np.concatenate(held[kind]), 0, atol=1e-4)
    own = {"slide": shift @ axis, "line": shift @ axis, "hinge": turn @ axis, "ball": turn, "fixed": 0}[kind]
    assert np.linalg.norm(machine.strokes @ motion) == pytest.approx(np.linalg.norm(own), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_loads_stiffness_is_the_change_of_its_exact_forces(seed):
    joint, rng = random_joint("slide", seed)
    joint = replace(joint, load=tuple(rng.standard_normal(6)))

    def forces(q):
        force, moment = Rotation.from_rotvec(q[9:]).apply(np.reshape(joint.load, (2, 3)))
        arm = Rotation.from_rotvec(q[3:6]).apply(np.subtract(joint.point, joint.ends[0].origin))
        other = joint.ends[0].origin + q[:3] + arm - joint.ends[1].origin - q[6:9]
        return np.r_[force, moment + np.cross(arm, force), -force, -moment - np.cross(other, force)]

    slopes = np.array([forces(step) - forces(-step) for step in 1e-6 * np.eye(12)]).T / 2e-6
    np.testing.assert_allclose(joint.load_stiffness(DOFS), -slopes, atol=1e-6)


def test_a_double_pendulum_has_the_textbooks_frequencies():
    bodies = tuple(
        Body(name, tuple(DOFS[6 * k : 6 * k + 6]), centre, centre, 0.0, centre)
        for k, (name, centre) in enumerate({"a": (0, 0, -2.0), "b": (0, 0, -4.0)}.items())
    )
    small, omega = np.tile(1e-9 * np.eye(12), (20, 1, 1)), np.linspace(0.5, 10, 20)
    mass = np.diag([1, 1, 1, 1e-8, 1e-8, 1e-8] * 2)
    hydro = Hydro(DOFS, omega, small, small, mass=mass, stiffness=0 * mass, bodies=bodies, g=10.0)
    joints = [
        {"kind": "hinge", "between": pair, "point": [0, 0, z], "axis": [0, 1, 0]}
        for pair, z in ((["ground", "a"], 0), (["a", "b"], -2))
    ]
    periods = [mode.period for mode in radcore.modes(hydro, vessel={"joints": joints}, repair=False)]
    np.testing.assert_allclose(periods, 2 * np.pi / np.sqrt(5 * (2 + np.array([-1, 1]) * 2**0.5)), rtol=1e-5)


@pytest.mark.filterwarnings("error")
def test_a_buoyant_flap_is_held_up_by_its_hinges_load():
    hydro = radcore.read(FLAP)
    machine = Machine.of(Vessel(joints=[HINGE]).apply(hydro))
    assert machine.coordinates == ("Pitch",)
    own, s = machine.hydro, 1j * hydro.omega
    resisting = s**2 * own.mass[0] + s * (own.impedance[:, 0, 0] + own.linear_damping[0]) + own.stiffness[0]
    exact = flap_angle(hydro, hydro.impedance)
    np.testing.assert_allclose(own.excitation[:, 0, 0] / resisting, exact, rtol=1e-6)


def test_a_machine_out_of_balance_is_said_to_be():
    hydro, heavy = radcore.read(TWO_BODY), {"name": "float", "mass": 4.5e5, "radii_of_gyration": [3, 3, 4]}
    with pytest.warns(DataWarning, match="not in static balance.*no joint carries"):
        Vessel(bodies=[heavy], joints=[SLIDER | {"stiffness": 0}]).apply(hydro)
    with pytest.warns(DataWarning, match="springs are taken to carry"):
        Vessel(bodies=[heavy], joints=[SLIDER | {"between": ["float", "ground"]}]).apply(hydro)


def test_an_unknown_volume_is_said_and_can_be_given(cylinder):
    hinge = HINGE | {"between": ["*", "ground"], "point": [0, 0, -12]}
    with pytest.warns(DataWarning, match="do not give the volume"):
        bare = Machine.of(Vessel(joints=[hinge]).apply(cylinder)).hydro.stiffness
    lifted = Machine.of(Vessel(joints=[hinge], volume=900).apply(cylinder)).hydro.stiffness
    assert (lifted - bare).item() == pytest.approx((1025 * 900 - 795868) * 9.81 * 4.5)


def test_one_entry_serves_each_body_at_its_own_place():
    hydro = radcore.read(TWO_BODY)
    moved = (hydro.bodies[0], replace(hydro.bodies[1], origin=(40.0, 5.0, -25.0)))
    line = {"name": "pto", "kind": "line", "between": ["*", "ground"], "point": [1, 0, -3], "axis": [0, 0, 2]}
    joints = Vessel(joints=[line]).apply(replace(hydro, bodies=moved)).joints
    assert [(joint.name, joint.point) for joint in joints] == [
        ("float__pto", (1, 0, -3)),
        ("reactor__pto", (41, 5, -3)),
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"between": ["float", "spar"]},
            r"joints\[1\].between: .*no body 'spar'. Choose from float, reactor",
        ),
        ({"between": ["float", "Float"]}, "to itself"),
        ({"between": ["float"]}, "Give two names"),
        ({"axis": [0, 0, 0]}, r"joints\[1\].axis: is zero"),
        ({"axis": None}, "a slide needs it"),
        ({"kind": "hinge"}, "point: a hinge needs it"),
        ({"kind": "weld"}, "Choose from slide, hinge"),
        ({"kind": "fixed"}, "no motion for a take-off"),
        ({"damping": -1}, "damping: -1 will not do"),
        ({"dampng": 1}, "Did you mean damping"),
        ({"axis": [0, 1, 0]}, "'pto' cannot move"),
        ({"axis": [0, 1, 0], "between": ["*", "ground"]}, "leave no motion"),
    ],
)
def test_a_wrong_joint_gets_one_message(changes, message):
    with pytest.raises(InputError, match=message):
        Vessel(joints=[SLIDER | changes]).apply(radcore.read(TWO_BODY))


def test_a_reference_point_may_not_contradict_the_file(cylinder):
    body = {"mass": 8e5, "centre_of_gravity": (0, 0, -7.5), "radii_of_gyration": np.array([4, 4, 3])}
    Vessel(**body, reference_point=[0, 0, -7.501], add_weight=False).apply(cylinder)
    with pytest.raises(InputError, match=r"reference_point: contradicts the file.*\(0, 0, -7.5\)"):
        Vessel(**body, reference_point=[0, 0, 0]).apply(cylinder)
