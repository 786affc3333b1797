"""Wrong units, frequency columns and phases are named, with the option that cures them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import radcore
from radcore.core.hydro import Body
from radcore.quality.units import wrong_scale

pytestmark = pytest.mark.filterwarnings("ignore::radcore.DataWarning")

FAULTS = Path(__file__).parents[1] / "faults"


def warned(hydro, *kinds):
    return [finding for finding in radcore.audit(hydro) if finding.kind in kinds]


def all_round(cylinder):
    """A round body's forces at any heading follow from those at one."""
    headings = np.radians(np.arange(0, 181, 15))
    factors = np.c_[np.cos(headings), np.ones(13), np.cos(headings)]
    return replace(cylinder, headings=headings, excitation=cylinder.excitation * factors)


@pytest.mark.parametrize(
    ("spoil", "option"),
    [
        (np.conj, "conjugate"),
        (lambda x: 1j * x, "-90"),
        (lambda x: -1j * x, "+90"),
        (lambda x: -x, "+180"),
        (lambda x: np.conj(1j * x), "conjugate-90"),
    ],
)
def test_phase_conventions(cylinder, spoil, option):
    for hydro in (cylinder, all_round(cylinder)):
        assert not warned(hydro, "excitation", "units")
        (finding,) = warned(replace(hydro, excitation=spoil(hydro.excitation)), "excitation")
        assert finding.option == ("--excitation-phase", option)


def test_phases_that_no_convention_explains(cylinder):
    (finding,) = warned(replace(cylinder, excitation=cylinder.excitation * [1j, 1, 1]), "excitation")
    assert finding.option == ()


def test_short_waves_and_submerged_bodies_are_not_judged(cylinder):
    submerged = cylinder.excitation * -(cylinder.omega[:, None, None] ** [0, 2, 0]) * [-1, 1, -1]
    assert not warned(replace(cylinder, excitation=submerged), "excitation", "units")
    assert not warned(cylinder.at(cylinder.omega > 1), "excitation", "units")


@pytest.mark.parametrize("name", ["nemoh_old", "conjugated"])
def test_the_suggested_phases_are_right(name):
    (finding,) = warned(radcore.read(FAULTS / "excitation_phase" / name), "excitation")
    mended = radcore.read(FAULTS / "excitation_phase" / name, excitation_phase=finding.option[1])
    assert not warned(mended, "excitation")


@pytest.mark.parametrize(
    ("circle", "factors", "dofs"),
    [
        (False, [1, 1, 1e3], ("Pitch",)),
        (False, 1e-3, ("Surge", "Heave", "Pitch")),
        (True, 2.5, ("Surge", "Heave", "Pitch")),
        (True, 0.4, ("Surge", "Heave", "Pitch")),
    ],
)
def test_haskinds_relation(cylinder, circle, factors, dofs):
    hydro = all_round(cylinder) if circle else cylinder
    (finding,) = warned(replace(hydro, excitation=hydro.excitation * factors), "excitation")
    assert finding.dofs == dofs and 0.9 < finding.size / np.max(factors) ** 2 < 2.2


def test_forces_that_are_wild_at_one_frequency_or_missing(cylinder):
    wild = cylinder.excitation.copy()
    wild[200, 0, 2] *= 1e5
    assert warned(replace(cylinder, excitation=wild), "excitation")[0].dofs == ("Pitch",)
    assert warned(replace(cylinder, excitation=0 * wild), "excitation")
    hydro = all_round(cylinder)
    assert warned(replace(hydro, excitation=hydro.excitation * [1, 1, 1e-3]), "excitation")[0].dofs == (
        "Pitch",
    )


@pytest.mark.parametrize(("factor", "named"), [(1e-3, True), (0.1, False), (10, False), (1e3, True)])
def test_a_mass_with_no_volume_is_held_to_the_added_mass(cylinder, factor, named):
    hydro = replace(cylinder, mass=cylinder.mass * factor, bodies=(Body("hull", cylinder.dofs),))
    assert bool(warned(hydro, "units")) == named


def test_a_force_on_a_dof_that_radiates_nothing(cylinder):
    silent = cylinder.damping * np.outer([1, 1, 1e-9], [1, 1, 1e-9])
    assert warned(replace(cylinder, damping=silent), "excitation")[0].dofs == ("Pitch",)


@pytest.mark.parametrize(
    ("changes", "size", "option"),
    [
        (lambda h: {"stiffness": h.stiffness / 1000}, 1000, ()),
        (lambda h: {"mass": h.mass / 1000, "bodies": (Body("hull", h.dofs, volume=785.0),)}, 1e-3, ()),
        (lambda h: {"rho": 1.0}, 1 / 1025, ("--rho", "1025")),
        (lambda h: {"g": 1.0, "format": "wamit"}, 1 / 9.81, ("--g", "9.81")),
    ],
)
def test_units(cylinder, changes, size, option):
    (finding,) = warned(replace(cylinder, **changes(cylinder)), "units")
    assert (finding.size, finding.option) == (pytest.approx(size, rel=0.05), option)


def poor(cylinder):
    """With an added mass that is a fifth noise in heave and pitch, and all noise in surge."""
    noise = np.random.default_rng(0).normal(size=cylinder.added_mass.shape) * np.diag([5, 0.2, 0.2])
    return replace(cylinder, added_mass=cylinder.added_mass + noise * cylinder.added_mass[:100].std(axis=0))


@pytest.mark.parametrize("changes", [{"damping": 1e3}, {"damping": 1e-3}, {"omega": 1 / (2 * np.pi)}])
def test_a_gross_slip_shows_in_poor_data(cylinder, changes):
    hydro = poor(cylinder)
    assert wrong_scale(hydro) is None
    slipped = replace(hydro, **{name: getattr(hydro, name) * factor for name, factor in changes.items()})
    assert wrong_scale(slipped).kind == "damping_scale"


def test_a_negative_damping_is_no_frequency_column(cylinder):
    assert wrong_scale(replace(cylinder, damping=-cylinder.damping, format="wamit")).kind == "damping_scale"


@pytest.mark.parametrize(("column", "is_poor"), [("omega", False), ("omega", True), ("wavenumber", False)])
def test_the_frequency_column(cylinder, column, is_poor):
    cylinder = poor(cylinder) if is_poor else cylinder
    listed = cylinder.omega if column == "omega" else cylinder.omega**2 / cylinder.g
    omega = 2 * np.pi / listed
    damping = cylinder.damping * (omega / cylinder.omega)[:, None, None]
    misread = radcore.Hydro(
        cylinder.dofs, omega[::-1], cylinder.added_mass[::-1], damping[::-1], format="wamit"
    )
    assert warned(misread, "frequency_column")[0].option == ("--frequency-column", column)


def test_a_fit_of_any_size_warns_and_suggests_the_option(cli, tmp_path):
    arguments = "fit", FAULTS / "omega_column/run.1", "-o", tmp_path / "m.npz", "--json"
    for size in ([], ["--max-states", 4]):
        result = json.loads(cli(*arguments, *size)[1])
        assert result["suggested_options"] == ["--frequency-column", "omega"]
        assert "frequency column" in result["cautions"][0]
    assert json.loads(cli(*arguments, *result["suggested_options"])[1])["states"] == 2


def test_a_wrong_excitation_does_not_steer_a_fit_in_silence(cylinder):
    with pytest.warns(radcore.DataWarning, match="--excitation-phase conjugate"):
        radcore.fit(replace(cylinder, excitation=cylinder.excitation.conj()), method="hsvd", order=4)


def test_what_the_audit_does_not_count_does_not_count_in_a_fit():
    hydro = radcore.read(FAULTS / "noisy_yaw/table.csv")
    result = radcore.fit_result(hydro)
    assert warned(hydro, "round_off")[0].dofs == ("Yaw",)
    assert result.within_tolerance and result.model.states == 4 and result.scores.impedance_error < 1e-4


def test_a_zeroed_coupling_is_named():
    (finding,) = warned(radcore.read(FAULTS / "zeroed_coupling/table.csv"), "ogilvie")
    assert "the coupling of Surge and Pitch, whose damping is zero" in finding.message
