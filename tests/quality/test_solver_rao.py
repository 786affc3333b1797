"""The comparison with a solver's own RAOs finds what was left out, on made-up and on real files."""

from dataclasses import replace

import numpy as np
import pytest

import radcore
from radcore.core.hydro import WaveResponse
from radcore.quality.solver_rao import compare_with_solver

pytestmark = pytest.mark.filterwarnings("ignore::radcore.DataWarning")


def solved(hydro, mass=0, damping=0, stiffness=0):
    """The RAOs with these additions, one wave at a time."""
    values = np.zeros_like(hydro.excitation)
    for k, w in enumerate(hydro.omega):
        system = -(w**2) * (hydro.mass + mass + hydro.added_mass[k]) + 1j * w * (hydro.damping[k] + damping)
        for h in range(hydro.headings.size):
            values[k, h] = np.linalg.solve(system + hydro.stiffness + stiffness, hydro.excitation[k, h])
    return values


def compared(hydro, values):
    return compare_with_solver(replace(hydro, solver_rao=WaveResponse(hydro.omega, hydro.headings, values)))


@pytest.fixture(scope="module")
def buoy(cylinder):
    return cylinder.select(["surge", "heave", "pitch"])


def test_agreement_with_all_or_some_of_the_motions(buoy):
    values = solved(buoy)
    assert compared(buoy, values).size < 1e-6
    values[..., 0] = np.nan
    assert compared(buoy, values).severity == "note"
    assert compared(buoy, values.conj()).severity == "warning"


@pytest.mark.parametrize(
    ("name", "stated"), [("damping", "2e+05 N s/m"), ("stiffness", "2e+05 N/m"), ("mass", "2e+05 kg")]
)
def test_a_missing_term_is_found_with_its_size(buoy, name, stated):
    found = compared(buoy, solved(buoy, **{name: np.diag([0, 2e5, 0])}))
    assert (found.severity, found.dofs) == ("warning", ("Heave",))
    assert name != "damping" or 0.1 < found.band[0] < 0.85 < found.band[1] < 3
    assert f"{name} ({stated} in Heave)" in found.message and f"extra_{name}" in found.advice


def test_what_no_constant_explains(buoy):
    drag = 1e6 * np.exp(-(((buoy.omega - 0.85) / 0.1) ** 2))[:, None, None] * np.diag([0, 1, 0])
    for motions in (solved(replace(buoy, damping=buoy.damping + drag)), solved(buoy)[::-1]):
        assert "no constant mass, damping or stiffness" in compared(buoy, motions).message


def test_nothing_to_compare(buoy):
    whole = replace(buoy, solver_rao=WaveResponse(buoy.omega, buoy.headings, solved(buoy)))
    for hydro in (buoy, whole.select(["heave"]), replace(whole, mass=None)):
        assert compare_with_solver(hydro) is None


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("corpus/wamit/barge_flexible/barge.1", {"rho": 1000}, "reproduced within 0.1%"),
        ("corpus/aqwa/two_boxes", {}, "reproduced within 0.1%"),
        ("corpus/orcaflex/offset_column", {}, "reproduced within 0.1%"),
        ("corpus/wamit/six_buoys/example_1.1", {"rho": 1030}, "damping (5.02e+04 N s/m in body1__Heave"),
        ("corpus/mss/tanker/tanker.mat", {}, "damping (1.52e+09 N m s/rad in Roll)"),
        ("corpus/diodore/oc4/Body.hdb", {}, "no constant"),
        ("corpus/mss/s175/s175.mat", {}, "no constant"),
        ("faults/nemoh_mooring_ignored/run", {}, "transposed"),
    ],
)
def test_real_files(shared, name, options, words):
    assert words in compare_with_solver(radcore.read(shared / name, **options)).message
