"""What each format has of its own: units, layouts, companion files and the solver's RAOs."""

import re
from dataclasses import replace

import h5py
import numpy as np
import pytest

import radcore
from radcore.core.errors import InputError
from tests.io.solvers import more_writers, writers
from tests.io.solvers.more_writers import elevation, motions
from tests.io.solvers.test_binary_formats import bemio, dataset
from tests.io.solvers.text_formats import FORMATS
from tests.io.solvers.writers import DEPTH, RADIATION, RHO, G, assert_same, row, sample, save

pytestmark = pytest.mark.filterwarnings("ignore::radcore.DataWarning")
TRUTH = sample()


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return path


def append(path, *lines):
    return save(path, [*path.read_text().splitlines(), *lines])


def said(hydro):
    return "\n".join(hydro.notes)


@pytest.mark.parametrize("name", ["hydrostar own", "diodore", "wadam"])
def test_the_solvers_raos_come_back(name, tmp_path):
    found = radcore.read(FORMATS[name][0](TRUTH, tmp_path)).solver_rao
    np.testing.assert_allclose(found.wave_omega, TRUTH.omega, rtol=1e-6)
    np.testing.assert_allclose(found.values, motions(TRUTH), rtol=2e-5)


def test_wamit_raos_scale_with_the_length_and_may_be_damaged(tmp_path):
    path = writers.wamit(TRUTH, tmp_path)
    (tmp_path / "run.4").write_text((tmp_path / "run.3").read_text())
    expected = TRUTH.excitation / (RHO * G * 2.5**2 * np.repeat([1, 2.5**2], 3))
    np.testing.assert_allclose(radcore.read(path).solver_rao.values, expected, rtol=2e-5)
    append(tmp_path / "run.4", "1.0 0.0 1")
    assert "left out the RAOs of run.4 (line 61" in said(radcore.read(path))


@pytest.mark.parametrize(("kind", "column"), [(2, lambda w: w), (3, lambda w: 2.5 * w**2 / G)])
def test_wamit_frequency_column_from_the_cfg_file(kind, column, tmp_path):
    truth = replace(TRUTH, added_mass=TRUTH.added_mass_inf * (1 + 1 / TRUTH.omega[:, None, None]))
    path = writers.wamit(truth, tmp_path, column=column)
    save(tmp_path / "run.cfg", ["IPERIN = 1", f" IPEROUT = {kind}  (not periods)"])
    assert_same(radcore.read(path), truth)


def test_what_is_passed_over_is_named(tmp_path):
    path = writers.wamit_out(TRUTH, tmp_path)
    for name in ("run.8", "run.spl", "run.ss", "other.8"):
        save(tmp_path / name, ["1 2 3"])
    assert radcore.read(path).notes == (
        "did not use the table SURGE, SWAY & YAW DRIFT FORCES, run.8, run.spl",
    )
    path = append(
        writers.aqwa(TRUTH, tmp_path / "aqwa"), "SUMFIELD", row(1, 0.0, 5.0), "FARFIELD", row(1, 0.0)
    )
    assert radcore.read(path).notes == ("did not use the SUMFIELD section",)
    data = dataset(TRUTH)
    assert radcore.read(data.assign(kochin=data.added_mass)).notes == ("did not use kochin",)
    assert "ignored draught = deep" in said(radcore.read(data, draught="deep"))


def test_a_cut_between_frequencies_shows_against_the_excitation(tmp_path):
    path = writers.wamit(TRUTH, tmp_path)
    found = radcore.read(save(path, path.read_text().splitlines()[:-72]))
    assert "dropped the excitation at 2 frequencies" in said(found)


def test_a_damaged_first_row_is_no_title(tmp_path):
    path = writers.wamit(TRUTH, tmp_path)
    lines = (tmp_path / "run.hst").read_text().splitlines()
    save(tmp_path / "run.hst", ["     l" + lines[0][6:], *lines[1:]])
    with pytest.raises(InputError, match="line 1: 'l' is not a number"):
        radcore.read(path)


def test_nemoh_moorings_damping_and_raos(tmp_path):
    truth, extra = sample(bodies=2), sample(1, bodies=2).added_mass
    writers.nemoh(truth, tmp_path)
    for name, matrix in (("Km", extra[0]), ("Badd", extra[1])):
        save(tmp_path / "Mechanics" / f"{name}.dat", [row(*line) for line in matrix])
    lines = ['VARIABLES="w (rad/s)" "|X| (m/m)"']
    for h, heading in enumerate(np.degrees(truth.headings)):
        lines.append(f'ZONE T="RAO - beta= {heading:.3f} (deg)", I= 5, F=POINT')
        for w, x in zip(truth.omega, motions(truth)[:, h], strict=True):
            lines.append(
                row(w, *abs(x) * np.tile(np.repeat([1, 180 / np.pi], 3), 2), *-np.angle(x, deg=True))
            )
    save(tmp_path / "Motion" / "RAO.dat", lines)
    found = radcore.read(tmp_path)
    np.testing.assert_allclose(
        found.stiffness - found.external_stiffness, truth.stiffness, rtol=2e-5, atol=1e-6
    )
    np.testing.assert_allclose([found.external_stiffness, found.linear_damping], extra[:2], rtol=2e-5)
    np.testing.assert_allclose(found.solver_rao.values, motions(truth), rtol=2e-5)


def test_nemoh_extras_in_the_order_of_the_run(tmp_path):
    writers.nemoh(TRUTH, tmp_path, order=(4, 2))
    save(tmp_path / "Mechanics" / "Badd.dat", ["55 53", "35 33"])
    assert radcore.read(tmp_path).linear_damping.tolist() == [[33, 35], [53, 55]]
    save(tmp_path / "Mechanics" / "Km.dat", [])
    with pytest.raises(InputError, match=r"Km\.dat: has no numbers"):
        radcore.read(tmp_path)


def test_nemoh_phases_move_from_the_measurement_point(tmp_path):
    edit(writers.nemoh(TRUTH, tmp_path) / "Nemoh.cal", "\n0. 0.\n", "\n4. -3.\n")
    np.testing.assert_allclose(
        radcore.read(tmp_path).excitation, TRUTH.excitation * elevation(TRUTH, 4, -3), rtol=2e-5
    )


def test_the_moored_buoy_moves_as_nemoh_says(shared, cli, tmp_path):
    run, series = shared / "faults/nemoh_mooring_ignored/run", tmp_path / "motion.csv"
    code, *_ = cli("simulate", run, "--dofs", "heave", "--height", 2, "--period", 5.712, "-o", series)
    table = np.genfromtxt(series, delimiter=",", names=True)
    heave = table[next(name for name in table.dtype.names if name.startswith("position"))]
    assert code == 0 and np.abs(heave[-len(heave) // 5 :]).max() == pytest.approx(0.5, rel=0.02)


def test_hams_density_from_each_kind_of_evidence(tmp_path):
    more_writers.hams_mrel(TRUTH, tmp_path)
    assert (radcore.read(tmp_path).rho, radcore.read(tmp_path).notes) == (1000, ())
    (tmp_path / "Input" / "Hydrostatic.in").unlink()
    assert "for HAMS-MREL give --rho 1000" in said(radcore.read(tmp_path))
    assert_same(radcore.read(tmp_path, rho=1000), TRUTH, RADIATION)
    save(tmp_path / "Output" / "Hydrostar_format" / "AddedMass_11.rao", ["# Water density (rho) : 1000.0"])
    assert_same(radcore.read(tmp_path / "Output"), TRUTH, RADIATION)


def test_hams_mrel_bodies_without_hydrostatics(tmp_path):
    truth = sample(bodies=2)
    (more_writers.hams_mrel(truth, tmp_path) / "Input" / "Hydrostatic_2.in").unlink()
    found = radcore.read(tmp_path)
    assert_same(found, truth, (*RADIATION, "stiffness"))
    assert (found.mass, found.bodies[1].origin) == (None, (10, 0, -1))


def test_early_hams_lists_periods(tmp_path):
    control = writers.hams(TRUTH, tmp_path, kind=4) / "Input" / "ControlFile.in"
    edit(control, "Output_frequency_type 4", "Input_frequency_type 1\n Reference_body_center 0. 0. 0.")
    assert_same(radcore.read(tmp_path), TRUTH)


def test_hams_output_out_of_its_folder_is_not_silently_periods(tmp_path):
    output = more_writers.hams_mrel(TRUTH, tmp_path) / "Output" / "Wamit_format"
    alone = (output / "AmssDamp.1").rename(tmp_path / "AmssDamp.1")
    assert "give --frequency-column and --rho" in said(radcore.read(alone))
    assert_same(radcore.read(alone, rho=1000, frequency_column="omega"), TRUTH, RADIATION)


def test_hydrostar_mirrors_one_triangle_and_misses_no_file(tmp_path):
    more_writers.hydrostar_own(TRUTH, tmp_path, lower=True)
    save(tmp_path / "DriftFx.rao", ["0.1 2.0"])
    (tmp_path / "incident.rao").write_text((tmp_path / "fxf1st.rao").read_text().replace("E+04", "E+03"))
    found = radcore.read(tmp_path)
    lower = np.tril(TRUTH.damping)
    np.testing.assert_allclose(found.damping, lower + np.tril(lower, -1).swapaxes(1, 2), rtol=2e-5)
    assert_same(found, TRUTH, ["excitation"])
    assert found.notes[-1] == "did not use DriftFx.rao, incident.rao"
    (tmp_path / "b_51.dat").unlink()
    with pytest.raises(InputError, match="lacks the damping file for entry 51"):
        radcore.read(tmp_path)


def test_hydrostar_loads_and_motions_about_another_point(tmp_path):
    for file in more_writers.hydrostar_own(TRUTH, tmp_path).glob("*.rao"):
        edit(file, "0.0 0.0 -1.0", "0.0 0.0 2.0")
    found, force, motion = radcore.read(tmp_path), TRUTH.excitation, motions(TRUTH)
    assert found.excitation[..., 4] == pytest.approx(force[..., 4] + 3 * force[..., 0], rel=1e-4)
    assert found.solver_rao.values[..., 0] == pytest.approx(motion[..., 0] - 3 * motion[..., 4], rel=1e-4)
    edit(tmp_path / "b_11.dat", "w(r/s)", "T(s)")
    with pytest.raises(InputError, match="against rad/s"):
        radcore.read(tmp_path)


def test_aqwa_listing_of_two_structures(tmp_path):
    one, two = sample(1), replace(sample(2), omega=sample(1).omega)
    pages = []
    for n, hydro in enumerate((one, two), 1):
        pages += [f" * * F O R   S T R U C T U R E   {n} * *", f" CENTRE OF GRAVITY  {5.0 * n}  0.0  -1.0"]
        text = writers.aqwa_lis(hydro, tmp_path).read_text()
        table = re.search(r" FROUDE KRYLOV.*?(?= \* \*)", text, re.S)[0]
        pages += [text, table.replace("FROUDE KRYLOV + DIFFRACTION FORCES", "R.A.O.S")]
    found = radcore.read(save(tmp_path / "run.LIS", pages))
    np.testing.assert_allclose(found.damping[:, 6:, 6:], two.damping, rtol=2e-5)
    np.testing.assert_allclose(found.added_mass_inf[:6, :6], one.added_mass_inf, rtol=2e-5)
    force = two.excitation * elevation(two, 10, 0)
    np.testing.assert_allclose(found.excitation[..., 6:], force, rtol=2e-5)
    np.testing.assert_allclose(
        found.solver_rao.values[..., 6:], force * np.repeat([1, np.pi / 180], 3), rtol=2e-5
    )
    assert not found.damping[:, :6, 6:].any() and "nothing couples them" in said(found)


def test_aqwa_raos_in_feet(tmp_path):
    path = writers.aqwa_lis(TRUTH, tmp_path)
    edit(edit(path, f"= {RHO}", "= 1.99"), f"= {G}", "= 32.174")
    found = radcore.read(edit(path, "FROUDE KRYLOV + DIFFRACTION FORCES", "R.A.O.S"))
    unit = np.repeat([1, np.pi / 180 / 0.3048], 3)
    np.testing.assert_allclose(found.solver_rao.values, TRUTH.excitation * unit, rtol=2e-5)


def test_diodore_phases_up_to_two_pi_are_radians(tmp_path):
    truth = replace(TRUTH, excitation=np.full_like(TRUTH.excitation, 3e4 * np.exp(-0.5j)))
    phase = 0.5 - np.pi / 2
    path = edit(more_writers.diodore(truth, tmp_path), row(phase), row(phase + 2 * np.pi))
    assert_same(radcore.read(path), truth, ["excitation"])


def test_aqua_plus_forces_in_parts(tmp_path):
    parts = (("FROUDE-KRYLOV", 0.25), ("DIFFRACTION", 0.75))
    found = radcore.read(more_writers.diodore(TRUTH, tmp_path, parts))
    assert_same(found, TRUTH, ["excitation"])
    np.testing.assert_allclose(found.external_stiffness, TRUTH.stiffness / 4, rtol=2e-5)
    assert (found.bodies[0].origin, found.bodies[0].volume) == ((0, 0, -2), 90)
    found = radcore.read(more_writers.diodore(TRUTH, tmp_path, parts[:1]))
    assert found.excitation is None and "lacks either" in said(found)


def test_diodore_with_two_structures_or_under_way(tmp_path):
    path = more_writers.diodore(TRUTH, tmp_path)
    second = "[STRUCTURE_02]" + path.read_text().partition("[STRUCTURE_01]")[2]
    with pytest.raises(InputError, match="1 of its 2 structures"):
        radcore.read(edit(path, "NUMBER]  1", "NUMBER]  2"))
    found = radcore.read(append(path, second))
    np.testing.assert_allclose(found.stiffness[6:, 6:], TRUTH.stiffness, rtol=2e-5)
    with pytest.raises(InputError, match="forward speed"):
        radcore.read(edit(path, "SPEED]  0.00", "SPEED]  2.00"))


@pytest.mark.parametrize("units", [(1.0, 1.0), (1e3, 1e-3), (14.593903, 0.3048)])
def test_wadam_units_and_body(units, tmp_path):
    path = more_writers.wadam(TRUTH, tmp_path, *units)
    body = "WBODY   " + row(13, 1, 0, 0, 0, 0, 8.0 / units[1] ** 3, *np.arange(6.0) / units[1])
    found = radcore.read(edit(path, "IEND", body + "\nIEND"))
    assert_same(found, TRUTH, FORMATS["wadam"][2])
    np.testing.assert_allclose(found.solver_rao.values, motions(TRUTH), rtol=1e-6)
    assert (found.rho, found.g, found.water_depth) == pytest.approx((RHO, G, DEPTH))
    (body,) = found.bodies
    assert (body.volume, *body.centre_of_gravity, *body.centre_of_buoyancy) == pytest.approx(
        [8, *range(6)], rel=1e-5
    )


@pytest.mark.parametrize("version", [1, 2])
def test_veres_forces_motions_and_speeds(version, tmp_path):
    path = more_writers.veres(TRUTH, tmp_path, version, speeds=(0.0, 5.0))
    found = radcore.read(path.with_suffix(".re8"))
    assert_same(found, TRUTH, FORMATS["veres"][2])
    assert np.degrees(found.headings) == pytest.approx([0, 30, 330])
    mirrored = np.concatenate([TRUTH.excitation, TRUTH.excitation[:, 1:] * [1, -1, 1, -1, 1, -1]], axis=1)
    np.testing.assert_allclose(found.excitation, mirrored, rtol=2e-5)
    assert (found.bodies[0].centre_of_gravity, found.bodies[0].origin) == ((0, 0, 1.5), (0, 0, 0))
    run = found.at_speed(5)
    np.testing.assert_allclose(run.solver_rao.values[:, :2], 2 * motions(TRUTH), rtol=2e-5)
    w = TRUTH.omega[-1]
    last = np.isclose(run.encounter_omega, w - w**2 / G * 5 * np.cos(np.pi / 6))
    np.testing.assert_allclose(run.damping[last], 2 * TRUTH.damping[-1:], rtol=2e-5)


def test_veres_takes_its_matrices_under_way_from_beam_seas(tmp_path):
    truth = replace(TRUTH, headings=np.radians([0, -90]))
    (run,) = radcore.read(more_writers.veres(truth, tmp_path, speeds=(0.0, 5.0))).under_way
    np.testing.assert_allclose(run.impedance, 2 * truth.impedance, rtol=2e-5)


def test_capytaine_forces_as_real_and_imaginary_variables():
    data = dataset(TRUTH)
    force = data.excitation_force
    data = data.drop_vars("excitation_force").assign(
        excitation_force_real=force.real, excitation_force_imag=force.imag
    )
    found = radcore.read(data.assign(RAO=force.rename(influenced_dof="radiating_dof")))
    assert_same(found, TRUTH)
    np.testing.assert_allclose(found.solver_rao.values, TRUTH.excitation)
    assert "only a part" in said(radcore.read(data.drop_vars("excitation_force_imag")))


@pytest.mark.parametrize("time_sign", [1, -1])
def test_kernel_only_h5_against_its_transform(time_sign, tmp_path):
    force = np.array(TRUTH.excitation)
    force[0, 0, 0] = 1e4j  # in long waves the surge force leads the crest
    t, shape = np.arange(401) * 0.1, TRUTH.damping[0]
    path = bemio(replace(TRUTH, excitation=force), tmp_path / "run.h5")
    with h5py.File(path, "a") as file:
        group = file["body1/hydro_coeffs"]
        stored = group["excitation/re"][()] + 1j * group["excitation/im"][()]
        del group["added_mass/all"], group["radiation_damping/all"], group["excitation"]
        group["excitation/mag"], group["excitation/phase"] = abs(stored), time_sign * np.angle(stored)
        group["radiation_damping/impulse_response_fun/t"] = t[:, None]
        group["radiation_damping/impulse_response_fun/K"] = (
            shape[..., None] * np.exp(-0.4 * t) * np.cos(t) / 1000
        )
    found, s = radcore.read(path), 1j * TRUTH.omega[:, None, None]
    memory = shape * (s + 0.4) / ((s + 0.4) ** 2 + 1)
    np.testing.assert_allclose(found.impedance - s * TRUTH.added_mass_inf, memory, rtol=1e-3)
    np.testing.assert_allclose(found.excitation, force)
    assert ("conjugated" in said(found)) == (time_sign < 0)
