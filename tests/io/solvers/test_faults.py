"""Foreign units, stated matrices, and valid or impossible files that were once misread."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import radcore
from radcore import InputError
from radcore.io.solvers.wamit_frc import read_force_control
from tests.io.solvers import more_writers, writers
from tests.io.solvers.writers import row, save

pytestmark = pytest.mark.filterwarnings("ignore::radcore.DataWarning")

TRUTH = writers.sample()
FAULTS = Path(__file__).parents[2] / "faults"
FOOT, SLUG = 0.3048, 14.593903
MATRICES = np.random.default_rng(0).uniform(1, 9, (3, 6, 6)).round(3) * 1e4


def listing(folder, density="1025.0"):
    """A heaving buoy's .out file, with another density or none."""
    text = (FAULTS / "wamit_units/si.out").read_text()
    stated = "" if density is None else f"Water density: {density}"
    return save(folder / "run.out", text.replace("Water density:     1025.00000", stated).splitlines())


def form_2(density=1025.0, matrices=MATRICES):
    lines = ["title", "1 0 1 1 0 0 0 0 0  IOPTN", f"{density} RHO", "0. 0. -1.5  XCG"]
    for matrix in matrices:
        lines += ["1 ! flag", *(row(*line) for line in matrix)]
    return [*lines, "0 NBETAH", "0 NFIELD"]


def test_tonnes_and_feet_in_wamit():
    si, tonnes, feet = (radcore.read(FAULTS / f"wamit_units/{name}.out") for name in ("si", "tonnes", "feet"))
    assert si.added_mass[0].item() == pytest.approx(41666, rel=1e-4) and not si.notes
    for name in ("added_mass", "damping", "stiffness", "excitation", "rho"):
        assert getattr(tonnes, name) == pytest.approx(getattr(si, name))
    # The same numbers for a length scale of one foot describe a smaller body.
    assert feet.added_mass == pytest.approx(si.added_mass * FOOT**3, rel=1e-3)
    assert feet.excitation == pytest.approx(si.excitation * FOOT**2, rel=1e-3)
    assert (feet.g, feet.length, feet.bodies[0].volume) == pytest.approx((9.8066, FOOT, 0.8288), rel=1e-4)
    assert "from tonne" in tonnes.notes[0] and "from slug and ft" in feet.notes[0]


@pytest.mark.parametrize(
    ("density", "given", "scale"), [(1.025, None, 1000), (1.0, None, 1025), (1.0, 998, 998)]
)
def test_external_matrices_follow_the_density(tmp_path, density, given, scale):
    save(tmp_path / "run.frc", form_2(density))
    found = radcore.read(listing(tmp_path, None), rho=given)
    assert (found.rho, found.mass.item()) == pytest.approx((density * scale, MATRICES[0, 2, 2] * scale))
    assert ("--rho" in found.notes[0]) == (density == 1)


@pytest.mark.parametrize(("density", "mass"), [(1.99, SLUG), (64.0, 0.45359237)])
def test_the_density_alone_tells_feet(tmp_path, density, mass):
    shutil.copy(FAULTS / "excitation_phase/conjugated/buoy.1", tmp_path / "run.1")
    in_metres = radcore.read(tmp_path)
    save(tmp_path / "run.frc", form_2(density))
    found = radcore.read(tmp_path)
    assert found.added_mass[:, 2, 2] == pytest.approx(in_metres.added_mass[:, 2, 2] * FOOT**3, rel=1e-3)
    assert found.mass[2, 2] == pytest.approx(MATRICES[0, 2, 2] * mass) and "0.3048 m" in found.notes[1]


def test_a_mass_in_tonnes_with_no_density(tmp_path):
    entries = [row(i, j, 30.0 * (i == j), 0.0, 0.0) for i in range(1, 7) for j in range(1, 7)]
    save(tmp_path / "run.mmx", ["I J MASS(I,J) DAMP(I,J) STIF(I,J)", *entries])
    found = radcore.read(listing(tmp_path, None))
    assert (found.rho, found.mass.item()) == pytest.approx((1025, 3e4))


def test_feet_and_slugs_in_a_dimensional_format(cylinder_file, cylinder):
    data, arm = xr.load_dataset(cylinder_file), np.array([1, 1, FOOT])
    arms = [xr.DataArray(arm, {dim: list(cylinder.dofs)}) for dim in ("influenced_dof", "radiating_dof")]
    for name in ("added_mass", "radiation_damping", "inertia_matrix", "hydrostatic_stiffness"):
        data[name] = data[name] / (SLUG * arms[0] * arms[1])
    data["excitation_force"] = data["excitation_force"] / (SLUG * arms[0])
    found = radcore.read(data.assign_coords(rho=1025 / SLUG * FOOT**3, g=9.81 / FOOT))
    for name in ("added_mass", "damping", "mass", "stiffness", "excitation", "rho", "g"):
        assert getattr(found, name) == pytest.approx(getattr(cylinder, name), rel=1e-6)


@pytest.mark.parametrize("form", ["listed", "wrapped", "fixed modes", "in files", "global"])
def test_the_force_control_file(tmp_path, form):
    lines = form_2()
    if form == "wrapped":
        lines = [*lines[:5], *(", ".join(map(str, part)) for part in MATRICES[0].reshape(9, 4)), *lines[11:]]
    elif form == "fixed modes":
        lines[1:2] = ["1 0 1 -1 0 0 0 0 0", "6", "1 1 1 0 0 0"]
    elif form == "in files":
        save(tmp_path / "mass.dat", ["title", *lines[5:11]])
        lines[4:11] = ["2", "mass.dat"]
    elif form == "global":
        save(tmp_path / "body.frc", lines)
        lines[3:] = ["body.frc", "0", "0"]
    save(tmp_path / "run.frc", lines)
    found = radcore.read(listing(tmp_path, None))
    stated = [matrix.item() for matrix in (found.mass, found.linear_damping, found.external_stiffness)]
    assert stated == pytest.approx(MATRICES[:, 2, 2]) and found.rho == 1025 and not found.notes


def test_a_freely_floating_body(tmp_path):
    path = save(
        tmp_path / "run.frc", ["title", "1 0 1 1 0 0 0 0 0", "-2.0", "3 0 -1", "0 4 0", "-1 0 5", "0", "0"]
    )
    assert radcore.read(listing(tmp_path)).mass.item() == pytest.approx(3e4, rel=1e-4)
    mass = read_force_control(path).parts[0].matrices(1.0, np.zeros(3))[0]
    assert np.diag(mass) == pytest.approx([1, 1, 1, 9, 16, 25])
    assert (mass[0, 4], mass[1, 3], mass[3, 5]) == pytest.approx((-2, 2, -1))


def test_a_damaged_force_control_file_is_named(tmp_path):
    save(tmp_path / "run.frc", form_2()[:8])
    found = radcore.read(listing(tmp_path))
    assert found.mass is None and "run.frc, line 8" in found.notes[0]


def test_added_damping_in_aqwa(tmp_path):
    values = [9e3, 1e4, 0.0, 0.0, 0.0, 5e5]
    assert radcore.read(FAULTS / "aqwa_added_damping/run.LIS").linear_damping == pytest.approx(
        np.diag(values)
    )
    path = writers.aqwa(TRUTH, tmp_path)
    save(path, [*path.read_text().splitlines(), "FIDD", row(1, *values)])
    assert radcore.read(path).linear_damping == pytest.approx(np.diag(values))


def test_added_mass_and_stiffness_in_an_aqwa_listing(tmp_path):
    path = writers.aqwa_lis(TRUTH, tmp_path)
    lines = [*path.read_text().splitlines(), " T O T A L 1 5.0", " INERTIA MATRIX 5 0 0", "0 5 0", "0 0 5"]
    spaced = f" * * * {' '.join('GLOBAL ADDITIONAL STRUCTURE STIFFNESS MATRIX')} * * *"
    axes = ("X", "Y", "Z", "RX", "RY", "RZ")
    for title, matrix in (("FREQUENCY INDEPENDENT ADDED MASS", MATRICES[0]), (spaced, MATRICES[2])):
        lines += [title, *(f"{axis} {row(*values)}" for axis, values in zip(axes, matrix, strict=True))]
    found = radcore.read(save(path, lines))
    assert found.mass == pytest.approx(5 * np.eye(6) + MATRICES[0]) and not found.notes
    assert found.stiffness == pytest.approx(TRUTH.stiffness + MATRICES[2], abs=0.1)
    cut = radcore.read(save(path, [*lines[:-1], "FREQUENCY INDEPENDENT DAMPING"]))
    assert cut.notes == ("did not use the frequency-independent damping, the additional stiffness",)


def test_constant_additional_matrices_in_veres(tmp_path):
    found = radcore.read(more_writers.veres(TRUTH, tmp_path, additional=lambda _: 500))
    for added in (found.mass - TRUTH.mass, found.linear_damping, found.stiffness - TRUTH.stiffness):
        assert np.abs(added) == pytest.approx(500, abs=0.1)


def test_a_fixed_mode_in_wamit():
    found = radcore.read(FAULTS / "wamit_fixed_mode/run.out")
    assert found.dofs == found.solver_rao.held == ("Heave",) and not found.solver_rao.values.any()
    assert found.added_mass[0].item() == pytest.approx(41666, rel=1e-4)


def test_speed_sweeps_in_capytaine():
    whole = radcore.read(FAULTS / "capytaine_head_sea/with_heading_0.nc")
    head_sea = radcore.read(FAULTS / "capytaine_head_sea/run.nc")
    assert head_sea.impedance == pytest.approx(whole.impedance) and head_sea.headings == pytest.approx(
        [np.pi]
    )
    assert head_sea.excitation[:, 0] == pytest.approx(whole.excitation[:, 1])
    assert head_sea.at_speed(1).excitation.values[:, 0] == pytest.approx(
        whole.at_speed(1).excitation.values[:, 1]
    )
    data = xr.load_dataset(FAULTS / "capytaine_head_sea/with_heading_0.nc")
    negative_first = data.assign_coords(wave_direction=[0, -np.pi]).sortby("wave_direction")
    assert radcore.read(negative_first).impedance == pytest.approx(whole.impedance)


def test_two_water_depths(cylinder_file, cylinder):
    deep = xr.load_dataset(cylinder_file)
    shallow = deep.assign(added_mass=2 * deep.added_mass).assign_coords(water_depth=30.0)
    both = xr.concat([shallow, deep], "water_depth", data_vars=["added_mass", "radiation_damping"])
    both = both.assign_coords(wavenumber=both.omega / both.water_depth)
    with pytest.raises(InputError, match="Choose one of 30, inf, with --water-depth"):
        radcore.read(both)
    for depth, factor in ((30, 2), (np.inf, 1)):
        found = radcore.read(both, water_depth=depth)
        assert found.water_depth == depth and found.added_mass == pytest.approx(factor * cylinder.added_mass)
        assert len(found.notes) == 1


def test_the_phases_can_be_mended():
    heave = radcore.read(FAULTS / "excitation_phase/nemoh_old", excitation_phase="-90").excitation[0, 0, 0]
    surge = radcore.read(FAULTS / "excitation_phase/conjugated", excitation_phase="conjugate").excitation[
        0, 0, 0
    ]
    assert (heave, surge) == pytest.approx((119692, 1619.5j), rel=1e-3)
    with pytest.raises(InputError, match="conjugate-90"):
        radcore.read(FAULTS / "excitation_phase/nemoh_old", excitation_phase="sine")


def test_an_impulse_response_is_no_run(tmp_path):
    for name in ("run_IR.1", "renamed.1"):
        shutil.copy(FAULTS / "wamit_impulse_file/run_IR.1", tmp_path / name)
        with pytest.raises(InputError, match="impulse response"):
            radcore.read(tmp_path / name)
    # Runs that remove irregular frequencies are named so too.
    shutil.copy(FAULTS / "omega_column/run.1", tmp_path / "hull_IR.1")
    assert radcore.read(tmp_path).source.endswith("hull_IR.1")


@pytest.mark.parametrize(
    ("pointer", "given"), [("hull.nc", "hull.nc"), ("hull.h5", ""), ("heave.rao", ""), ("run.3", "run.1")]
)
def test_a_git_lfs_pointer_is_named(tmp_path, pointer, given):
    if given == "run.1":
        writers.wamit(TRUTH, tmp_path)
    save(tmp_path / pointer, ["version https://git-lfs.github.com/spec/v1", "oid sha256:00", "size 12"])
    with pytest.raises(InputError, match=f"{pointer}: is a Git LFS pointer"):
        radcore.read(tmp_path / given)


def test_an_unknown_hdf5_file_is_not_capytaines(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["added_mass"] = np.ones(3)
    with pytest.raises(InputError, match="neither BEMIO's nor Capytaine's"):
        radcore.read(tmp_path / "other.h5")


def test_the_matrices_of_generalised_modes_in_bemio(tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["simulation_parameters/w"], file["simulation_parameters/rho"] = TRUTH.omega, 1000.0
        for name in ("added_mass", "radiation_damping"):
            file[f"body1/hydro_coeffs/{name}/all"] = np.ones((6, 6, TRUTH.omega.size))
        file["body1/hydro_coeffs/linear_restoring_stiffness"] = np.zeros((6, 6))
        for name, matrix in zip(("mass", "damping", "stiffness"), MATRICES, strict=True):
            file[f"body1/properties/{name}"] = matrix[..., None]
    found = radcore.read(tmp_path / "run.h5")
    assert np.array([found.mass, found.linear_damping, found.stiffness]) == pytest.approx(MATRICES)
