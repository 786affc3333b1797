"""Directions, measured waves, the quadrature and the tuning, against plain calculations."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import xarray
from scipy.integrate import quad
from scipy.optimize import minimize

import radcore
from radcore import Body, DataWarning, InputError, Jonswap, RegularWave
from radcore.physics.quadrature import first_edges, resolved
from radcore.physics.spectra import jonswap, variance_below
from radcore.prepare.between import WaveLoads, forces_at_rest
from tests.machines import HINGE, TWO_BODY

pytestmark = pytest.mark.filterwarnings("ignore:repaired", "ignore:.*linear theory")
VESSEL = {"joints": [HINGE]}
LINE = {"name": "pto", "kind": "line", "between": ["*", "ground"], "axis": [0, 0, 1], "damping": 1e5}


@pytest.fixture(scope="module")
def flap():
    return radcore.read(TWO_BODY.with_name("flap.nc"))


def watts(hydro, waves=None, **options):
    return radcore.power(hydro, waves=waves, vessel=VESSEL, repair=False, **options).mean_power


def keeping(hydro, columns):
    return replace(
        hydro, headings=hydro.headings[columns], excitation=hydro.excitation[:, columns], mirror_planes=None
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_quadrature_holds_for_any_damping_and_band(seed):
    random = np.random.default_rng(seed)
    natural, ratio, top = random.uniform(0.35, 2.5), 10 ** random.uniform(-7, 0), random.choice([3, 20, 80])

    def gain(omega):
        return 1 + omega**2 / np.abs(natural**2 - omega**2 + 2j * ratio * natural * omega) ** 2

    rule = resolved(
        lambda w: gain(w)[:, None], lambda w: jonswap(w, 8.0)[None], first_edges(np.linspace(0.05, top, 40))
    )
    near = natural * ratio * np.geomspace(1, 1e8, 17)
    edges = np.unique(np.clip(np.r_[natural - near, natural + near, np.geomspace(0.05, top, 30)], 0.05, top))
    exact = sum(quad(lambda w: gain(w) * jonswap(w, 8.0), *ends)[0] for ends in pairwise(edges))
    assert rule.weights * jonswap(rule.omega, 8.0) @ rule.values[:, 0] == pytest.approx(exact, rel=3e-4)


def test_a_heading_that_was_not_solved(flap):
    coarse = keeping(flap, slice(None, None, 2))
    for degrees in (15, 45, 195):
        sea = Jonswap(2, 8, heading=np.radians(degrees))
        assert watts(coarse, sea) == pytest.approx(watts(flap, sea), rel=5e-3)
    with pytest.raises(InputError, match=r"60 degrees apart.*solve every \d+ degrees.*\d+ headings"):
        watts(keeping(flap, [0, 4]), Jonswap(2, 8, heading=0.5))
    with pytest.raises(InputError, match="energy is at headings with no excitation"):
        watts(keeping(flap, [0]), Jonswap(2, 8, spreading=10))


def test_each_bodys_phase_is_taken_out(flap):
    """The flap, moved 300 m from the origin. Its force then turns many times between two headings."""
    wavenumber = flap.omega[:, None, None] ** 2 / flap.g
    phase = np.exp(-300j * wavenumber * np.cos(flap.headings)[:, None])
    moved = replace(
        flap, excitation=flap.excitation * phase, bodies=(Body("flap", flap.dofs, origin=(300, 0, -5)),)
    )
    coarse, rows = keeping(moved, slice(None, None, 2)), flap.omega < 1.2
    loads = WaveLoads.of(coarse, forces_at_rest(coarse), flap.headings[1:2], rows[:, None] * 1.0)
    np.testing.assert_allclose(loads(flap.omega[rows])[:, 0], moved.excitation[rows, 1], rtol=0.01, atol=10)


def test_a_farm_whose_file_does_not_place_its_bodies(shared):
    hydro = radcore.read(shared / "corpus/wamit/six_buoys", 1025, 9.81, 1)
    sea, options = Jonswap(2, 9, heading=np.radians(35)), {"vessel": {"joints": [LINE]}, "repair": False}
    exact, found = (
        radcore.power(each, sea, **options) for each in (hydro, keeping(hydro, slice(None, None, 2)))
    )
    assert found.take_offs == pytest.approx(exact.take_offs, rel=0.01)


def test_a_mirror_is_used_only_where_the_data_show_it(flap):
    sea = Jonswap(2, 8, heading=np.radians(330))
    # In these DOFs, only a pair of headings either side of the plane can show the symmetry.
    with pytest.raises(InputError, match="no excitation at 330"):
        watts(keeping(flap, [0, 1, 2, 3]), sea)
    shown = keeping(flap, [23, 0, 1, 2, 3])
    assert watts(shown, sea) == pytest.approx(watts(flap, sea), rel=1e-6)
    with pytest.raises(InputError, match="no excitation at 330"):
        watts(replace(shown, excitation=shown.excitation * np.c_[[1.2, 1, 1, 1, 1]]), sea)


def test_a_real_hulls_symmetry_outlasts_the_choice_of_dofs(shared):
    hydro = radcore.read(shared / "corpus/wamit_out/tanker").select(["heave", "pitch"])
    assert hydro.mirror_planes == ("xz",)
    assert radcore.read(shared / "corpus/wamit/iea15_volturnus", 1025, 9.81, 1).mirror_planes == ("xz",)


def test_a_spread_sea_is_the_sum_of_its_headings(flap):
    shares = np.cos((flap.headings - 0.3) / 2) ** 12
    expected = np.average(
        [watts(flap, Jonswap(2, 8, heading=each)) for each in flap.headings], weights=shares
    )
    sea = Jonswap(2, 8, heading=0.3, spreading=6)
    assert watts(flap, sea) == pytest.approx(expected, rel=1e-3)
    model = radcore.fit(flap, vessel=VESSEL, seas=(6, 10), tolerance=0.003)
    series = radcore.simulate_motions(flap, model, sea, vessel=VESSEL, duration=7200)
    assert series.mean_power.item() == pytest.approx(expected, rel=0.03)
    with pytest.raises(InputError, match="serves that one heading"):
        watts(
            flap, sea, excitation=radcore.ExcitationModel([[-1.0]], [[1.0]], np.ones((3, 1)), 0, 0, flap.dofs)
        )


def test_a_sites_directions_are_turned_by_the_bearing(flap, tmp_path):
    """+x points east, so waves from the west have the heading 0, and those from 240 degrees have 30."""
    (site := tmp_path / "site.csv").write_text("Hs,Tp,Dir,hours\n2,8,270,1\n1,10,240,3\n")
    expected = (watts(flap, Jonswap(2, 8)) + 3 * watts(flap, Jonswap(1, 10, heading=np.pi / 6))) / 4
    only_those = keeping(flap, [0, 2])
    found = radcore.power(only_those, vessel=VESSEL, site=site, bearing=np.pi / 2, repair=False)
    assert found.mean_power == pytest.approx(expected, rel=1e-4)
    assert float(found.matrix["energy"].sum()) == pytest.approx(found.annual_energy_mwh)
    assert "NaN" not in json.dumps(found.as_dict())
    energy_period = 0.9033 * np.array([8, 10])
    flux = flap.rho * flap.g**2 / (64 * np.pi) * np.array([4 / 4, 3 / 4]) @ energy_period
    assert found.site["wave_power"] == pytest.approx(flux, rel=1e-3)
    with pytest.warns(DataWarning, match="directions are left out"):
        watts(flap, site=site)
    with pytest.raises(InputError, match="in radians"):
        watts(flap, site=site, bearing=90)


def test_a_long_series_is_the_sum_of_its_seas(flap):
    import pandas

    random = np.random.default_rng(0)
    table = pandas.DataFrame(
        {
            "hs": random.uniform(0.5, 3, 70),
            "tp": random.uniform(7, 9, 70),
            "dir": random.uniform(230, 290, 70),
        }
    )
    each = [watts(flap, Jonswap(hs, tp, heading=np.radians(270 - angle))) for hs, tp, angle in table.values]
    assert watts(flap, site=table, bearing=np.pi / 2) == pytest.approx(np.mean(each), rel=3e-4)


def test_a_measured_spectrum_in_each_form(flap, tmp_path):
    hertz, sea = np.linspace(0.03, 0.5, 400), Jonswap(2, 8)
    density, expected = 2 * np.pi * sea.spectrum(2 * np.pi * hertz), watts(flap, sea)
    np.savetxt(tmp_path / "hz.csv", np.c_[density, hertz], delimiter=",", header="S (m^2/Hz),f (Hz)")
    np.savetxt(tmp_path / "rad.txt", np.c_[2 * np.pi * hertz, density / 2 / np.pi], header="omega S")
    rows = [
        " ".join(f"{value:.6f}" for value in row)
        for row in (hertz, 0.5 * density, 1.5 * density, 999 + 0 * hertz)
    ]
    (tmp_path / "buoy.txt").write_text("#YY MM DD hh mm " + "\n2018 01 01 00 40 ".join(rows))
    for name in ("hz.csv", "rad.txt", "buoy.txt"):
        assert watts(flap, spectrum=tmp_path / name) == pytest.approx(expected, rel=1e-3)
    assert watts(flap, spectrum=tmp_path / "buoy.txt", record=2) == pytest.approx(1.5 * expected, rel=1e-3)
    degrees = np.arange(0, 360, 10)
    spread = np.cos(np.radians(degrees - 240) / 2) ** 12
    efth = xarray.DataArray(
        np.outer(density, spread / spread.sum() / 10), {"freq": hertz, "dir": degrees}, name="efth"
    )
    efth.to_netcdf(tmp_path / "2d.nc", engine="h5netcdf")
    efth.to_pandas().rename_axis("f (Hz) \\ dir").to_csv(tmp_path / "grid.csv")
    efth.to_dataframe().rename_axis(["freq (Hz)", "dir"]).to_csv(tmp_path / "long.csv")
    expected = watts(flap, replace(sea, heading=np.pi / 6, spreading=6))
    for source in (efth.T, tmp_path / "2d.nc", tmp_path / "grid.csv", tmp_path / "long.csv"):
        assert watts(flap, spectrum=source, bearing=np.pi / 2) == pytest.approx(expected, rel=1e-3)
    series = radcore.simulate_motions(
        flap, None, efth, vessel=VESSEL, bearing=np.pi / 2, duration=900, ramp=0
    )
    assert 4 * series.elevation.std() == pytest.approx(2, rel=0.01)


def test_a_recorded_elevation_gives_the_run_that_made_it(flap, tmp_path):
    model = radcore.fit(flap, vessel=VESSEL, seas=(6, 10), tolerance=0.003)
    first = radcore.simulate_motions(flap, model, Jonswap(2, 8), vessel=VESSEL, duration=800, ramp=0)
    record = first.elevation[::7]
    np.savetxt(
        tmp_path / "gauge.csv", np.c_[record.time + 50, 1e3 * record + 4], delimiter=",", header="t,eta (mm)"
    )
    again = radcore.simulate_motions(flap, model, vessel=VESSEL, elevation=tmp_path / "gauge.csv", ramp=0)
    middle = {"time": slice(300, 700)}
    for name in ("elevation", "take_off_position"):
        assert (again[name] - first[name]).sel(middle).std() < 0.003 * first[name].std()
    assert watts(flap, record) == pytest.approx(watts(flap, Jonswap(2, 8)), rel=0.005)
    with pytest.raises(InputError, match="Shorten the duration"):
        radcore.simulate_motions(flap, model, record, vessel=VESSEL, duration=900)


def test_a_repeat_period_lets_a_simulation_be_extended(flap):
    sea = Jonswap(2, 8, seed=3, spreading=10, repeat_period=3600)
    short, long, odd = (
        radcore.simulate_motions(flap, None, sea, vessel=VESSEL, duration=duration, step=step)
        for duration, step in ((70, 0.05), (140, 0.05), (70, 0.035))
    )
    np.testing.assert_allclose(long.position[: short.sizes["time"]], short.position, atol=1e-9)
    np.testing.assert_allclose(odd.excitation_force[::10], short.excitation_force[::7], rtol=1e-6, atol=1)


def test_the_best_spring_cancels_the_reactance(cylinder):
    heave, vessel = cylinder.select(["heave"]), {"joints": [LINE]}
    force, damping = abs(heave.excitation[69].item()), heave.damping[69].item()
    options = {
        "waves": RegularWave(2, 2 * np.pi / 0.7),
        "vessel": vessel,
        "best_spring": True,
        "repair": False,
    }
    with pytest.warns(DataWarning, match="Heave has an amplitude of .* m, which exceeds the body's draught"):
        found = radcore.power(heave, **options | {"waves": RegularWave(8, 2 * np.pi / 0.7)})
    assert found.mean_power == pytest.approx(16 * force**2 / (8 * damping), rel=1e-3)
    spring = 0.49 * (heave.mass + heave.added_mass[69]).item() - heave.stiffness.item()
    assert found.springs["pto"] == pytest.approx(spring, rel=0.01)
    # Evans (1981): with the velocity's amplitude held to u, the most power is (F u - B u^2) / 2.
    limited = radcore.power(heave, **options, max_stroke=1.0)
    assert limited.mean_power == pytest.approx((force * 0.7 - damping * 0.49) / 2, rel=3e-3)
    assert limited.strokes["pto"]["position"] == pytest.approx(0.5**0.5, rel=3e-3)
    force = (
        np.hypot(limited.springs["pto"], 0.7 * limited.dampers["pto"]) * limited.strokes["pto"]["position"]
    )
    assert limited.strokes["pto"]["force"] == pytest.approx(force)


@pytest.mark.parametrize("axes", [[[0, 0, 1]], [[1, 0, 1], [-1, 0, 2]]], ids=["one", "two"])
def test_the_best_spring_in_a_sea_is_what_a_plain_search_finds(cylinder, axes):
    hydro, sea = cylinder.select(["surge", "heave"]), Jonswap(2, 6)

    def power(damper, spring, **options):
        joints = [
            LINE | {"name": str(k), "axis": axis, "damping": damper, "stiffness": spring}
            for k, axis in enumerate(axes)
        ]
        return radcore.power(hydro, waves=sea, vessel={"joints": joints}, repair=False, **options)

    found = power(1e5, 0.0, best_spring=True)
    best = np.array([found.dampers["0"], found.springs["0"]])
    assert power(*best).mean_power == pytest.approx(found.mean_power, rel=1e-3)
    search = minimize(
        lambda x: -power(*(x * best)).mean_power, [1.2, 1.1], method="Nelder-Mead", options={"maxfev": 25}
    )
    assert -search.fun < 1.001 * found.mean_power
    assert 2 * max(
        each["position"] for each in power(1e5, 0.0, best_damper=True, max_stroke=0.05).strokes.values()
    ) == pytest.approx(0.05, rel=0.005)


def test_a_thousand_take_offs_act_as_their_sum(cylinder):
    many = [LINE | {"name": f"pto{k}", "damping": 100.0} for k in range(1000)]
    found = [
        radcore.power(cylinder, waves=Jonswap(2, 8), vessel={"joints": own}, best_damper=True)
        for own in (many, [LINE])
    ]
    assert found[0].mean_power == pytest.approx(found[1].mean_power, rel=1e-4)


def test_the_commands_take_the_new_waves(cli, tmp_path, flap):
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in HINGE.items())
    (vessel := tmp_path / "v.toml").write_text(f"[[vessel.joints]]\n{keys}\n")
    (site := tmp_path / "site.csv").write_text("time,Hs,Tp,Dir,wind\n1,2,8,270,9\n2,1,10,240,9\n")
    given = (flap.source, "--vessel", vessel)
    out = cli("power", *given, "--site", site, "--bearing", 90, "--spreading", 10, "-o", tmp_path / "m.nc")[1]
    assert all(
        text in out for text in ("time series with 2 seas", "Hs 1.5 m, Tp 9 s", "'wind'", "% of the energy")
    )
    sea = ("--hs", 2, "--tp", 8, "--heading", 20, "--spreading", 5)
    assert json.loads(cli("power", *given, *sea, "--json")[1])["strokes"]["pto"].keys() == {
        "position",
        "force",
    }
    assert cli("simulate", *given, *sea, "--convolution", "--duration", 60, "--repeat-period", 900)[0] == 0
    for wrong in (("--bearing", 10), ("--site", site), ("--record", 1), ("--max-stroke", 1)):
        assert cli("power", *given, *sea, *wrong)[0] == 2


def test_a_fits_errors_resolve_a_sharp_resonance_in_a_spread_sea(flap):
    """The flap's resonance is a twentieth as wide as the data's step. `power` has its own quadrature."""
    vessel, model = {"joints": [HINGE | {"damping": 2e4}]}, radcore.fit(flap, 10, band=(0, 2))
    for options in ({}, {"heading": 0.4, "spreading": 4}):
        scores = radcore.check(model, flap, vessel=vessel, seas=(14, 14), repair=False, **options).scores
        fitted, true = (
            radcore.power(flap, each, Jonswap(1, 14, **options), vessel=vessel, repair=False).mean_power
            for each in (model, None)
        )
        assert (
            scores.power_error == pytest.approx(abs(fitted / true - 1), abs=1e-3)
            and scores.power_error > 3e-3
        )


def test_a_spread_sea_holds_the_motions_that_a_long_crested_one_leaves_still(shared, tmp_path):
    hydro = radcore.read(shared / "corpus/mss/s175/s175.mat", viscous_damping=True)
    result = radcore.fit_result(hydro, seas=(9, 14), heading=np.radians(175), spreading=5)
    assert result.within_tolerance and result.scores.force_error is None
    assert radcore.check(result.model, hydro, seas=(9, 14), heading=np.pi).scores.force_error is not None
    radcore.save_model(result.model, tmp_path / "model.npz")
    assert radcore.load_model(tmp_path / "model.npz").fitted_with.spreading == 5


def test_fit_and_check_take_any_heading_and_a_spreading(cli, flap, tmp_path):
    sea, model = ("--heading", 20, "--seas", 7, 10, "--spreading", 8), tmp_path / "m.npz"
    assert cli("fit", flap.source, *sea, "--dofs", "surge", "--excitation", "-o", model)[0] == 0
    assert radcore.load_excitation(model).heading == pytest.approx(np.radians(20))
    assert cli("check", model, flap.source, *sea)[0] == 0
    assert "is for seas" in cli("fit", flap.source, "--spreading", 8, "-o", model)[2]
    assert "no excitation" in cli("fit", TWO_BODY, *sea[2:], "-o", model)[2]


@pytest.mark.parametrize(("omega", "tp"), [(0.6, 8), (0.8, 8), (2.0, 5), (0.01, 8), (500, 8)])
def test_the_variance_below_a_frequency_is_the_spectrums_integral(omega, tp):
    fine = np.linspace(0, omega, 200_001)
    assert variance_below(omega, tp) == pytest.approx(np.trapezoid(jonswap(fine, tp), fine), abs=2e-5)
