"""Machines through the public functions, against their equations written out by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.optimize import brentq, minimize_scalar

import radcore
from radcore import DataWarning, InputError, Jonswap, RegularWave, Vessel
from radcore.assess.results import single_result
from radcore.assess.seas_hint import seas_hint
from radcore.assess.trust_summary import cautions
from radcore.prepare.problem import Problem, Settings, prepare
from radcore.quality.trust import Gap, Trust
from radcore.report.page import render
from tests.machines import FLAP, HINGE, SLIDER, TWO_BODY, flap_angle, in_sea, slider_stroke
from tests.oscillators import Oscillators
from tests.studies import run_here, write_study

pytestmark = pytest.mark.filterwarnings("ignore:repaired")
VESSEL, SEAS = {"joints": [SLIDER]}, (5, 14)
TOML = '[[vessel.joints]]\nname = "pto"\nkind = "slide"\nbetween = ["float", "reactor"]\naxis = [0, 0, 1]\n'
TOML += "damping = 4e5\nstiffness = 5e4\n"
# At 0.8 rad/s, which is the data's row 15.
WAVE = RegularWave(2.0, 2 * np.pi / 0.8)


@pytest.fixture(scope="module")
def hydro():
    return radcore.read(TWO_BODY)


@pytest.fixture(scope="module")
def result(hydro):
    return radcore.fit_result(hydro, vessel=VESSEL, seas=SEAS)


@pytest.fixture(scope="module")
def regular_power(hydro):
    return SLIDER["damping"] * abs(0.8 * slider_stroke(hydro, hydro.impedance)[0][15]) ** 2 / 2


def test_power_from_the_data(hydro, regular_power):
    assert radcore.power(hydro, waves=WAVE, vessel=VESSEL, repair=False).mean_power == pytest.approx(
        regular_power
    )
    velocity = hydro.omega * slider_stroke(hydro, hydro.impedance)[0]
    for tp in (6, 9):
        found = radcore.power(hydro, waves=Jonswap(2.5, tp), vessel=VESSEL)
        assert found.mean_power == pytest.approx(4e5 * in_sea(hydro.omega, velocity, tp, 2.5), rel=0.005)
        assert found.take_offs == {"pto": found.mean_power} and list(found.machines) == ["float+reactor"]


def test_the_best_damper_in_a_regular_wave_matches_the_impedance(cylinder):
    heave, line = cylinder.select(["heave"]), {"kind": "line", "between": ["*", "ground"], "axis": [0, 0, 1]}
    own = heave.impedance[59].item() + 0.6j * heave.mass.item() + heave.stiffness.item() / 0.6j
    for start in (0, 1e4):
        vessel, wave = {"joints": [line | {"damping": start}]}, RegularWave(2, 2 * np.pi / 0.6)
        found = radcore.power(heave, waves=wave, vessel=vessel, best_damper=True)
        assert found.dampers["line"] == pytest.approx(abs(own), rel=0.01)
        assert found.mean_power == pytest.approx(
            abs(heave.excitation[59].item()) ** 2 / (4 * (own.real + abs(own))), rel=1e-3
        )


def test_a_site_is_the_sum_of_its_seas(hydro, tmp_path):
    (site := tmp_path / "site.csv").write_text("Hs/Te,6,9\n1,30,10\n3,0,60\n")
    found = radcore.power(hydro, vessel=VESSEL, site=site, best_damper=True)
    omega = np.linspace(0.01, 30, 30000)
    spectrum = Jonswap(1, float(found.matrix["tp"][1])).spectrum(omega)
    assert 2 * np.pi * np.sum(spectrum / omega) / spectrum.sum() == pytest.approx(9, rel=1e-3)

    def lost(damping, sea=Jonswap(3, float(found.matrix["tp"][1]))):  # noqa: B008
        vessel = {"joints": [SLIDER | {"damping": 1e6 * damping}]}
        return -radcore.power(hydro, waves=sea, vessel=vessel, repair=False).mean_power

    best = minimize_scalar(lost, bounds=(0.1, 20), options={"xatol": 0.02})
    assert float(found.matrix["power"][1, 1]) == pytest.approx(-best.fun, rel=0.005)
    power = found.matrix["power"].values
    assert found.annual_energy_mwh == pytest.approx(
        (0.3 * power[0, 0] + 0.1 * power[0, 1] + 0.6 * power[1, 1]) * 8766e-6
    )


def test_a_fit_for_seas_meets_them_by_an_independent_count(hydro, result):
    assert result.within_tolerance and result.scores.passive and result.model.dofs == hydro.dofs
    assert result.model.states <= 16
    (exact, motion), (stroke, moved) = (
        slider_stroke(hydro, impedance)
        for impedance in (hydro.impedance, result.model.impedance(hydro.omega))
    )
    worst = 0
    for tp in np.linspace(*SEAS, 10):
        powers = [in_sea(hydro.omega, hydro.omega * each, tp) for each in (stroke, exact)]
        assert powers[0] == pytest.approx(powers[1], rel=0.011)
        for ours, theirs in zip([stroke, *moved.T], [exact, *motion.T], strict=True):
            worst = max(
                worst, np.sqrt(in_sea(hydro.omega, ours - theirs, tp) / in_sea(hydro.omega, theirs, tp))
            )
    assert worst == pytest.approx(result.scores.motion_error_raw or result.scores.motion_error, rel=0.1)
    for mode in radcore.modes(hydro, result.model, vessel=VESSEL):
        assert mode.model_period == pytest.approx(mode.period, rel=0.011)
        assert mode.model_damping_ratio == pytest.approx(mode.damping_ratio, rel=0.03, abs=1e-3)


def test_a_flap_needs_few_states():
    hydro = radcore.read(FLAP)
    model = radcore.fit(hydro, vessel={"joints": [HINGE]}, seas=(5, 16))
    assert model.states <= 6
    exact, found = flap_angle(hydro, hydro.impedance), flap_angle(hydro, model.impedance(hydro.omega))
    for tp in (5, 8, 12, 16):
        assert in_sea(hydro.omega, found - exact, tp) < 0.01**2 * in_sea(hydro.omega, exact, tp)
        powers = [in_sea(hydro.omega, hydro.omega * each, tp) for each in (found, exact)]
        assert powers[0] == pytest.approx(powers[1], rel=0.01)


def test_with_no_mass_the_force_and_the_slow_added_mass_are_held(cylinder):
    hydro = replace(cylinder.select(["surge"]), mass=None)
    result = radcore.fit_result(hydro, seas=(8, 16))
    assert result.within_tolerance and result.scores.motion_error is None and result.scores.force_error < 0.01
    assert result.model.impedance(1e-6).imag.item() / 1e-6 == pytest.approx(
        hydro.added_mass[0].item(), rel=0.011
    )


def test_with_no_mass_the_damping_error_is_that_of_the_worst_mass(cylinder):
    hydro = replace(cylinder.select(["heave"]), mass=None)
    model, slow = radcore.fit(hydro, 3, seas=(5, 10)), hydro.at(hydro.omega <= 2 * np.pi / 10)
    masses = (hydro.stiffness.item() / slow.omega**2 - slow.added_mass.ravel())[:3:-3]
    modes = [radcore.modes(hydro, model, vessel={"mass": [mass]})[0] for mass in masses.tolist()]
    worst = max(abs(mode.model_damping_ratio - mode.damping_ratio) for mode in modes) / 0.05
    assert radcore.check(model, hydro, seas=(5, 10)).scores.damping_error == pytest.approx(worst, rel=0.05)


@pytest.mark.parametrize("mass", [None, np.diag([8e5])])
def test_below_data_that_start_high_the_added_mass_need_not_be_level(cylinder, mass):
    whole = cylinder.select(["surge"])
    late = replace(whole.at(whole.omega > 0.5), mass=mass, stiffness=np.diag([1e4]))
    scores = radcore.check(radcore.fit(whole, 12), late, seas=(5, 8), band=(0, 3)).scores
    assert late.added_mass[0] > 1.03 * whole.added_mass[0]
    assert (scores.added_mass_error or scores.period_error) < 0.002


def test_what_the_waves_leave_still_is_fitted_all_the_same(cylinder):
    heave_only = replace(cylinder, excitation=cylinder.excitation * [0, 1, 0])
    found = radcore.fit(heave_only, seas=(6, 12)).impedance(1.0)[0]
    assert found[0, 0] == pytest.approx(cylinder.impedance[99, 0, 0], rel=0.03)


def test_an_excitation_for_seas_gives_the_power(hydro):
    waves, sea = radcore.fit_excitation(hydro, vessel=VESSEL, seas=SEAS), Jonswap(2, 7)
    scores = radcore.check_excitation(waves, hydro, vessel=VESSEL, seas=SEAS)
    assert waves.dofs == hydro.dofs and max(scores.motion_error, scores.power_error) < 0.01
    powers = [
        radcore.power(hydro, waves=sea, vessel=VESSEL, excitation=each).mean_power for each in (waves, None)
    ]
    assert powers[0] == pytest.approx(powers[1], rel=0.01)


def test_a_natural_period_solves_its_own_equation(cylinder):
    heave = cylinder.select(["heave"])
    added, damping = (
        lambda w, own=own: np.interp(w, heave.omega, own.ravel()) for own in (heave.added_mass, heave.damping)
    )
    root = brentq(lambda w: heave.stiffness.item() - w**2 * (heave.mass.item() + added(w)), 0.1, 2)
    (mode,) = radcore.modes(heave)
    assert mode.period == pytest.approx(2 * np.pi / root, rel=1e-4)
    assert mode.damping_ratio == pytest.approx(damping(root) * root / (2 * heave.stiffness.item()), rel=1e-3)
    (slow,) = radcore.modes(cylinder.select(["surge"]), vessel={"extra_stiffness": [10.0]})
    assert not slow.within_data
    assert slow.period == pytest.approx(2 * np.pi * np.sqrt((795868 + cylinder.added_mass[0, 0, 0]) / 10))


@pytest.mark.parametrize("by_model", [True, False])
def test_a_simulation_keeps_the_joint_and_gives_the_power(hydro, result, regular_power, by_model):
    series = radcore.simulate_motions(
        hydro, result.model if by_model else None, WAVE, vessel=VESSEL, duration=400
    )
    assert series.mean_power.sel(take_off="pto") == pytest.approx(regular_power, rel=0.015)
    q = series.position.values
    np.testing.assert_allclose(q[:, 0], q[:, 3] + 24 * q[:, 5], atol=1e-9)
    np.testing.assert_allclose(series.take_off_position[:, 0], q[:, 1] - q[:, 4], atol=1e-9)


def test_a_callback_acts_as_the_joints_own_damper(hydro, result):
    stroke, bare = np.array([0.0, 1, 0, 0, -1, 0]), {"joints": [SLIDER | {"damping": 0}]}
    own = radcore.simulate_motions(hydro, result.model, WAVE, vessel=VESSEL, duration=80)
    called = radcore.simulate_motions(
        hydro,
        result.model,
        WAVE,
        vessel=bare,
        duration=80,
        force=lambda t, q, v: -4e5 * (v @ stroke) * stroke,
    )
    assert called.applied_power == pytest.approx(own.mean_power.item(), rel=1e-3)


def test_a_decay_starts_where_the_joints_allow(hydro, result):
    start = radcore.simulate_motions(
        hydro, result.model, vessel=VESSEL, initial_position={"pitch": 0.1}, duration=1
    )
    np.testing.assert_allclose(start.position[0], [0, 0, 0.1, -2.4, 0, 0.1], atol=1e-12)
    with pytest.raises(InputError, match="joints do not allow"):
        radcore.simulate_motions(hydro, result.model, vessel=VESSEL, initial_position=[0, 0, 0.1, 0, 0, 0])


def test_a_port_is_the_take_offs_mobility(hydro, result, tmp_path):
    machine = Vessel(**VESSEL).apply(hydro)
    plain, system = (
        result.model.to_scipy(machine),
        result.model.to_scipy(machine, velocities=True, ports=True),
    )
    assert np.array_equal(system.B[:, :6], plain.B) and np.array_equal(system.C[:6], plain.C)
    response = system.C @ np.linalg.solve(0.8j * np.eye(len(system.A)) - system.A, system.B)
    pushed = replace(hydro, excitation=np.broadcast_to([0, 1, 0, 0, -1, 0], hydro.excitation.shape))
    stroke, motion = slider_stroke(pushed, result.model.impedance(hydro.omega))
    np.testing.assert_allclose(
        response[:, -1], np.r_[motion[15], 0.8j * motion[15], 0.8j * stroke[15]], atol=1e-12
    )
    named = result.model.to_control(machine, ports=True)
    assert (named.input_labels[-1], named.output_labels[-1]) == ("pto_force", "pto_velocity")
    radcore.save_model(result.model, tmp_path / "m.mat", machine)
    file = loadmat(tmp_path / "m.mat", simplify_cells=True)
    np.testing.assert_allclose(file["vessel_C_port"], system.C[-1])
    assert list(file["vessel_states"]) == named.state_labels


def test_an_fmu_takes_a_controller_on_its_port(hydro, result, tmp_path):
    fmpy = pytest.importorskip("fmpy")
    radcore.save_model(result.model, tmp_path / "m.fmu", Vessel(**VESSEL).apply(hydro))
    push = np.array([(0.0, 1e4), (400.0, 1e4)], dtype=[("time", float), ("pto_force", float)])
    run = fmpy.simulate_fmu(str(tmp_path / "m.fmu"), stop_time=400, input=push, output_interval=0.5)
    assert run["float__Heave_position"][-1] - run["reactor__Heave_position"][-1] == pytest.approx(
        0.2, rel=0.01
    )
    assert run["pto_velocity"][1] > 0


def test_a_model_remembers_its_joints_and_its_band(hydro, result, tmp_path):
    for name in ("m.npz", "m.mat"):
        radcore.save_model(result.model, tmp_path / name)
        with pytest.warns(DataWarning, match="fitted for a machine with the joint 'pto'"):
            radcore.check(tmp_path / name, hydro)
    model = radcore.load_model(tmp_path / "m.npz")
    for use in (lambda: model.to_scipy(hydro), lambda: radcore.simulate_motions(hydro, model, duration=1)):
        with pytest.warns(DataWarning, match="fitted for a machine"):
            use()
    with pytest.warns(DataWarning, match="from 5 to 14 s, and may be far off in waves of 3 s"):
        radcore.power(hydro, model, RegularWave(1, 3), vessel=VESSEL)
    heave = hydro.select(["float__Heave"])
    with pytest.warns(DataWarning, match="fitted from 0 to 1 rad/s"):
        radcore.check(radcore.fit(heave, 2, band=(0, 1)), heave)


@pytest.mark.filterwarnings("error")
def test_another_damper_or_fewer_motions_need_no_warning(hydro, result):
    stiffer = {"joints": [SLIDER | {"damping": 1e6, "point": [0, 0, -7]}]}
    assert radcore.check(result.model, hydro, vessel=stiffer).scores.seas == SEAS
    radcore.check(result.model, hydro.select(["heave"]))


@pytest.mark.parametrize(
    ("seas", "message"), [((1, 3), "Choose peak periods from"), ((9, 5), "no range"), (5, "no range")]
)
def test_seas_that_will_not_do(hydro, seas, message):
    with pytest.raises(InputError, match=message):
        radcore.fit(hydro, seas=seas)


def test_a_study_ranks_any_method_by_the_machines_seas(hydro, tmp_path):
    methods = '[[methods]]\nname = "hsvd"\norders = [2, 8]\nn_t = 400\n'
    methods += 'reductions = "lyapunov"\nreduced_orders = 16\n'
    study = write_study(tmp_path, TOML + methods, f"input = '{TWO_BODY}'\nseas = [5, 14]\nreport = true")
    run_here(study, tmp_path / "store")
    results = radcore.load_results(tmp_path / "store")
    assert results.measure == "motion_error" and all(row["status"] == "ok" for row in results.ranking)
    for row in results.ranking:
        errors = [row[f"{name}_error"] for name in ("motion", "power", "period", "damping")]
        assert row["within_tolerance"] == (row["stable"] and max(errors) <= 0.01)
    model = results.model(results.recommended["id"])
    assert model.dofs == hydro.dofs and model.fitted_with.joints[0].name == "pto"
    assert radcore.check(model, hydro, vessel=VESSEL).scores.motion_error == pytest.approx(
        results.recommended["motion_error"]
    )
    assert {"power", "raos"} <= set(radcore.figures(results))


def test_the_commands(cli, tmp_path, regular_power):
    (vessel := tmp_path / "v.toml").write_text(TOML)
    (site := tmp_path / "site.csv").write_text("Hs/Tp,6,9\n1,30,10\n3,0,60\n")
    given, wave = (TWO_BODY, "--vessel", vessel), ("--height", 2, "--period", WAVE.period)
    for command in (("power",), ("simulate", "--convolution", "-o", tmp_path / "run.csv")):
        found = json.loads(cli(*command, *given, *wave, "--json")[1])
        assert found["take_offs"]["pto"] == found["mean_power"] == pytest.approx(regular_power, rel=0.015)
    assert "take_off_force_pto (N)" in (tmp_path / "run.csv").read_text()[:3000]
    for _ in range(2):
        assert "Annual energy" in cli("power", *given, "--site", site, "-o", tmp_path / "matrix.csv")[1]
    assert np.loadtxt(tmp_path / "matrix.csv", delimiter=",", skiprows=1).shape == (2, 3)
    assert (tmp_path / "matrix.png").exists()
    assert cli("power", *given, "--site", site, "-o", site)[0] == 2
    assert "no take-off" in cli("power", TWO_BODY, *wave)[2]
    assert len(json.loads(cli("inspect", *given, "--json")[1])["modes"]) == 3


def test_a_simulation_that_diverges_fails(cli, cylinder_file):
    code, _, err = cli(
        "simulate",
        cylinder_file,
        "--convolution",
        "--initial",
        "pitch=0.01",
        "--stiffness",
        "pitch=-3e7",
        "--duration",
        60,
    )
    assert code == 1 and "grew without bound" in err


def test_rm3_has_the_power_of_its_raw_files(shared):
    hydro = radcore.read(shared / "corpus/wamit/rm3", rho=1000, g=9.81).select(["surge", "heave", "pitch"])
    bodies = [
        {"name": name, "mass": mass, "radii_of_gyration": [(inertia / mass) ** 0.5] * 3}
        | dict.fromkeys(("centre_of_gravity", "reference_point"), (0, 0, z))
        for name, mass, inertia, z in (
            ("body1", 725833, 21306091, -0.72),
            ("body2", 886691, 94407091, -21.29),
        )
    ]
    vessel = Vessel(
        bodies=bodies, joints=[SLIDER | {"between": ["body1", "body2"], "damping": 1.2e6, "stiffness": 0}]
    )
    for waves, kilowatts in ((RegularWave(2.5, 8), 285.9), (Jonswap(2.5, 5), 62.0), (Jonswap(2.5, 16), 32.7)):
        assert radcore.power(hydro, waves=waves, vessel=vessel).mean_power == pytest.approx(
            1e3 * kilowatts, rel=0.003
        )


def test_the_hint_counts_the_states_of_waves_that_no_sea_has(cylinder, tank):
    def hint(hydro, natural, **settings):
        model = Oscillators(np.array(natural), np.full(len(natural), 0.1), np.ones((len(natural), 3))).model()
        return seas_hint(prepare(hydro, Settings(**settings)), model)

    assert "--seas 5 16 would save about 6 of the 8 states" in hint(cylinder, [1, 2.2, 2.5, 2.8])
    assert hint(cylinder, [0.5, 1, 1.5, 2.5]) is None
    assert hint(cylinder, [1, 2.2, 2.5, 2.8], seas=(5, 9)) is None
    assert hint(tank, [3, 4, 5, 6]) is None


def test_the_report_says_what_was_assumed_and_why_the_raw_error_is_large(hydro):
    damping = hydro.damping.copy()
    damping[40, 1, 1] *= -30
    body = {
        "name": "float",
        "mass": 3.44e5,
        "radii_of_gyration": [3, 3, 4],
        "centre_of_gravity": [0, 0, -1.5],
    }
    with pytest.warns(DataWarning, match="add_weight"):
        machine = Vessel(**VESSEL, bodies=[body]).apply(replace(hydro, damping=damping))
    page = render(single_result(prepare(machine), radcore.fit(hydro, vessel=VESSEL, method="hsvd", order=8)))
    assert "lies mostly in float__Heave, from 2.05 rad/s up" in page
    assert all(
        text in page for text in ("add_weight", "Nothing restores float__Surge", 'id="power"', 'id="modes"')
    )


def test_seas_in_data_that_were_left_out_are_no_success(cylinder):
    trust = Trust(gaps=(Gap(("Surge",), (1.1, 3.0), 1.0, "scatter"),))
    for seas, verdicts in (((4, 12), [True]), ((7, 12), [False]), ((10, 16), [])):
        problem = Problem(cylinder, Settings(seas=seas), trust=trust)
        assert [each.fails for each in cautions(problem)] == verdicts


def test_an_excitation_stays_tame_outside_its_seas(cylinder):
    force = radcore.fit_excitation(cylinder, seas=(5, 16)).force(np.linspace(0, 20, 4000))
    assert np.all(np.abs(force).max(axis=0) < 1.5 * np.abs(cylinder.excitation[:, 0]).max(axis=0))


@pytest.mark.parametrize(
    ("name", "most"), [("iea15_volturnus", 50), ("tlp", 16), ("oc4_semi", 54), ("sphere", 18)]
)
def test_a_platform_with_no_mass_meets_its_seas(shared, name, most):
    hydro = replace(radcore.read(shared / "corpus/wamit" / name, 1025, 9.81, 1), mass=None)
    result = radcore.fit_result(hydro, seas=(5, 16))
    assert result.within_tolerance and result.model.states <= most
