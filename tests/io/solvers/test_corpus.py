"""Real solvers' files against the values in their manifests, and one body in two formats."""

import json
from pathlib import Path

import numpy as np
import pytest

import radcore
from radcore.io.solvers.rigid import lever

pytestmark = pytest.mark.filterwarnings("ignore::radcore.DataWarning")
CORPUS = Path(__file__).resolve().parents[4] / "shared" / "corpus"
CASES = [case for path in sorted(CORPUS.glob("MANIFEST*.json")) for case in json.loads(path.read_text())]


def nearest(headings, wanted):
    return np.abs(np.exp(1j * np.reshape(wanted, (-1, 1))) - np.exp(1j * headings)).argmin(axis=1)


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("case", CASES or [None], ids=lambda case: case and case["open"])
def test_case(case):
    found = radcore.read(CORPUS / case["open"], **{key: case[key] for key in case["user_supplies"]})
    assert found.damping.shape == (case.get("n_omega_valid", case["n_omega"]), *[case["n_dof"]] * 2)
    assert len(found.bodies) == case["n_bodies"]
    assert (found.rho, found.g) == pytest.approx((case["rho"], case["g"]), rel=1e-4)
    optional = ("added_mass_inf", "mass", "stiffness", "excitation")
    assert {name for name in optional if getattr(found, name) is not None} == set(case["has"]) - {"rao"}
    assert found.solver_rao or "rao" not in case["has"]
    for spot in case["spot"]:
        row = np.abs(found.omega - spot["omega"]).argmin()
        if "j" in spot:
            assert getattr(found, spot["what"])[row, spot["i"], spot["j"]] == pytest.approx(
                spot["value"], rel=1e-4
            )
            continue
        force = found.excitation[row, nearest(found.headings, np.radians(spot["heading_deg"]))[0], spot["i"]]
        phase = np.radians(spot["phase_deg"]) if "phase_deg" in spot else np.angle(force)
        assert force == pytest.approx(spot["value"] * np.exp(1j * phase), rel=1e-3)


@pytest.mark.parametrize(
    ("first", "second", "error"),
    [
        ("wamit_out/tanker/tanker.out", "mss/tanker/tanker.mat", 0.02),
        ("aqwa/cylinder/cylinder.AH1", "aqwa/cylinder/cylinder.LIS", 0.01),
        ("hams/cylinder", "hydrostar/cylinder", 1e-3),
        ("orcaflex/box_lags", "orcaflex/box_leads", 1e-6),
        ("orcaflex/box_lags", "orcaflex/box_leads_zero_down", 1e-6),
    ],
)
def test_one_run_in_two_formats(shared, first, second, error):
    one, other = (radcore.read(shared / "corpus" / name) for name in (first, second))
    for name in ("added_mass", "damping", "added_mass_inf", "mass", "stiffness"):
        ours, theirs = getattr(one, name), getattr(other, name)
        if ours is not None and theirs is not None:
            assert np.abs(ours - theirs).max() < 1e-3 * np.abs(ours).max()
    miss = np.abs(one.excitation - other.excitation[:, nearest(other.headings, one.headings)]).max(
        axis=(0, 1)
    )
    assert (miss < error * np.abs(one.excitation).max(axis=(0, 1))).all()
    if one.bodies[0].centre_of_gravity and other.bodies[0].centre_of_gravity:
        assert one.bodies[0].centre_of_gravity == pytest.approx(other.bodies[0].centre_of_gravity)


def test_veres_and_the_mss_file_made_from_it(shared):
    veres, mss = (radcore.read(shared / "corpus/veres/supply" / name) for name in ("input.re7", "supply.mat"))
    x = mss.bodies[0].centre_of_gravity[0]
    to_midships, others = lever([x, 0, 0]), np.s_[..., 1:, 1:]  # MSS makes up the surge terms
    for name in ("added_mass", "damping", "mass", "stiffness"):
        moved = to_midships.T @ getattr(veres, name) @ to_midships
        assert np.abs(moved - getattr(mss, name))[others].max() < 1e-4 * np.abs(moved).max()
    wave = np.exp(-1j * np.outer(veres.omega**2 / veres.g, x * np.cos(veres.headings)))
    moved = veres.excitation @ to_midships * wave[..., None]
    miss = np.abs(moved - mss.excitation[:, nearest(mss.headings, veres.headings)]).max(axis=(0, 1))
    assert (miss < 1e-4 * np.abs(moved).max(axis=(0, 1))).all()


def test_one_hull_in_diodore_and_hydrostar(shared):
    diodore, hydrostar = (radcore.read(shared / "corpus" / name) for name in ("diodore/oc4", "hydrostar/oc4"))
    to_waterline = lever(diodore.bodies[0].origin)
    ours, theirs = (np.abs(hydro.omega - 0.628).argmin() for hydro in (diodore, hydrostar))
    added_mass = to_waterline.T @ diodore.added_mass[ours] @ to_waterline
    assert added_mass.diagonal() == pytest.approx(hydrostar.added_mass[theirs].diagonal(), rel=0.03)
    assert added_mass[0, 4] == pytest.approx(hydrostar.added_mass[theirs, 0, 4], rel=0.03)
    assert diodore.excitation[ours, 2] @ to_waterline == pytest.approx(
        hydrostar.excitation[theirs, 1], rel=0.06
    )


def test_a_kernel_only_file_obeys_haskind(shared):
    """B33 = k w |X3|^2 / (2 rho g^2) in long waves, and the surge force leads by 90 degrees."""
    hydro = radcore.read(shared / "corpus/bemio/trimaran/trimaran.h5")
    row = np.abs(hydro.omega - 0.3).argmin()
    w, force = hydro.omega[row], hydro.excitation[row, 0]
    assert hydro.damping[row, 2, 2] == pytest.approx(
        w**3 * abs(force[2]) ** 2 / (2 * hydro.rho * hydro.g**3), rel=0.25
    )
    assert np.angle(force[0], deg=True) == pytest.approx(90, abs=5)
