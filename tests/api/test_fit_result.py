"""Python gets the command's verdict, and a remedy is one that an engineer would take."""

import inspect
import json
from dataclasses import replace

import numpy as np
import pytest

import radcore
from radcore.api import fit_result as verdicts
from radcore.core import wording
from tests.oscillators import Oscillators
from tests.quality.faults import add

TRUTH = Oscillators(np.array([0.8, 1.5]), np.array([0.3, 0.2]), np.eye(2))


def dented(frequency, **changes):
    hydro = TRUTH.hydro(**changes)
    return add(hydro, 1, -0.5 * np.exp(-(((hydro.omega - frequency) / 0.15) ** 2)))


def test_it_takes_what_fit_takes():
    assert inspect.signature(radcore.fit_result).parameters == inspect.signature(radcore.fit).parameters


def test_the_command_prints_the_same_result(cli, cylinder, cylinder_file, tmp_path):
    printed = json.loads(cli("fit", cylinder_file, "-o", tmp_path / "m.npz", "--json")[1])
    result = radcore.fit_result(cylinder)
    assert json.loads(json.dumps(result.as_dict())).items() <= printed.items()
    assert result.within_tolerance and result.floor < 1e-3 and not result.warnings
    assert json.loads(cli("inspect", cylinder_file, "--json")[1])["floor"] == pytest.approx(result.floor)


def test_an_unstable_model_is_warned_of_at_the_users_own_line(cylinder):
    with pytest.warns(radcore.DataWarning, match="unstable") as caught:
        radcore.fit(cylinder, method="hsvd", order=2)
    assert {warning.filename for warning in caught} == {__file__}


def missing(hydro, monkeypatch, spoil=lambda result: result):
    """A result that misses, and a list that gets the result of each further fit."""
    with pytest.warns(radcore.DataWarning, match="misses the 1% tolerance"):
        result = radcore.fit_result(hydro, repair=False)
    fits, real = [], verdicts.fit_problem
    monkeypatch.setattr(verdicts, "fit_problem", lambda *given: fits.append(spoil(real(*given))) or fits[-1])
    return result, fits


def test_a_fault_above_the_natural_periods_is_cut_off_in_two_fits_at_most(monkeypatch):
    result, fits = missing(dented(3.5, mass=None, stiffness=None), monkeypatch)
    option, low, high = result.suggested_options
    assert (option, low, result.miss.cause) == ("--band", "0", "negative_damping")
    assert 2.5 < float(high) < 3.4 and 1 <= len(fits) <= 2
    assert result.floor > 0.5 * result.scores.impedance_error


def test_no_band_cuts_out_a_natural_period(monkeypatch):
    # With a mass and an A_inf of 1, both natural frequencies are near 3.6 rad/s.
    result, fits = missing(dented(3.0, mass=np.eye(2), stiffness=26 * np.eye(2)), monkeypatch)
    assert result.suggested_options is None
    assert all(fit.model.fitted_with.band[1] > 3.6 for fit in fits)


def test_an_unstable_remedy_is_not_suggested(monkeypatch):
    def unstable(result):
        return replace(result, _written=replace(result.scores, stable=False))

    result, fits = missing(dented(3.5, mass=None, stiffness=None), monkeypatch, unstable)
    assert result.suggested_options is None
    assert min(fit.scores.impedance_error for fit in fits) <= 0.01


def test_a_band_that_is_only_just_possible_gives_way_to_a_lower_one(monkeypatch):
    def first_is_huge(result):
        if fits:
            return result
        return replace(result, model=radcore.fit(TRUTH.hydro(), 40, method="hsvd", order=12), _written=sound)

    sound = radcore.fit_result(TRUTH.hydro()).scores
    result, fits = missing(dented(3.5, mass=None, stiffness=None), monkeypatch, first_is_huge)
    assert float(result.suggested_options[-1]) == fits[1].model.fitted_with.band[1]
    assert fits[0].within_tolerance and fits[0].model.states > 2 * result.model.states


def test_a_duration_that_misses_the_kernel_is_refused(cylinder):
    with pytest.raises(radcore.InputError, match=r"duration.*misses the kernel"):
        radcore.fit(cylinder, method="hsvd", duration=1e12)


def test_a_suggestion_covers_the_excitation(cli, cylinder, cylinder_file, tmp_path, monkeypatch):
    noise = 0.2 * np.random.default_rng(0).standard_normal(cylinder.excitation.shape)
    noise *= np.abs(cylinder.excitation).max(axis=0) * (cylinder.omega > 2.5)[:, None, None]
    noisy = replace(cylinder, excitation=cylinder.excitation + noise)
    monkeypatch.setattr("radcore.io.solvers.reading.read", lambda *_, **__: noisy)
    command = "fit", cylinder_file, "-o", tmp_path / "m.npz", "--dofs", "heave", "--excitation", "--json"
    code, out, _ = cli(*command)
    assert code == 3
    assert cli(*command, *json.loads(out)["suggested_options"])[0] == 0


def test_a_command_is_quoted_for_windows_there(monkeypatch):
    words = ["radcore", "fit", r"C:\my runs\a&b.nc", "--dofs", "surge,heave", "-o", r"C:\m.npz"]
    monkeypatch.setattr(wording.sys, "platform", "win32")
    assert wording.quoted(words) == r'radcore fit "C:\my runs\a&b.nc" --dofs "surge,heave" -o C:\m.npz'
