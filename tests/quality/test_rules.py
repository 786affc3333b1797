"""Each rule that tells a spike from a resonance decides a peak of its own."""

from dataclasses import replace

import numpy as np
import pytest

from radcore.quality.repair import repair
from radcore.quality.spikes import survey
from tests.quality.faults import add, buoy, resonance, spike, with_noise


def pole(hydro, frequency=2.503, width=0.003, phase=0.0, size=0.004, skew=0.0):
    """A peak in surge. With `skew`, it is that much larger in the pitch moment than in its mirror entry."""
    gap = hydro.omega - frequency
    term = size * np.exp(1j * np.radians(phase) - (gap / 0.5) ** 2) / (1j * gap + width * frequency)
    impedance, peaks = add(hydro, 0, term).impedance, np.einsum("wii->wi", hydro.damping).max(axis=0)
    coupling = skew * term * np.sqrt(peaks[0] * peaks[2]) / 2
    impedance[:, 2, 0] += coupling
    impedance[:, 0, 2] -= coupling
    return replace(hydro, damping=impedance.real, added_mass=impedance.imag / hydro.omega[:, None, None])


def lifted(hydro):
    """With so much damping in every mode that a small peak cannot turn it negative."""
    for dof in range(3):
        hydro = add(hydro, dof, np.full(hydro.omega.size, 0.5))
    return hydro


def trapped(hydro):
    """A narrow mode of two bodies."""
    gap, peaks = hydro.omega - 2.503, np.einsum("wii->wi", hydro.damping).max(axis=0)
    shape = np.sqrt(peaks) * [1, 0, 1]
    impedance = hydro.impedance + (0.002 / (1j * gap + 0.002))[:, None, None] * np.outer(shape, shape)
    added_mass, dofs = impedance.imag / hydro.omega[:, None, None], ("a__Surge", "a__Heave", "b__Pitch")
    return replace(hydro, dofs=dofs, damping=impedance.real, added_mass=added_mass, bodies=())


REAL = {
    "below any irregular": lambda h: pole(h, 1.203, width=0.001),
    "felt at low frequency": lambda h: resonance(h, 0, 2.503, 1e-4, 1000),
    "wider than irregular": lambda h: pole(lifted(h), width=0.012, phase=180),
    "several bodies share": trapped,
    "resolved peak": pole,
}
SPIKES = [
    ("not causal", lambda h: pole(lifted(h), 1.203, width=-0.003, phase=180)),
    ("turns negative", lambda h: pole(h, 1.203, phase=180, size=0.01)),
    ("stands apart", lambda h: add(h, 0, 0.3 * (np.arange(300) == 60))),
    ("breaks reciprocity", lambda h: pole(lifted(h), skew=0.5)),
    ("a dip", lambda h: pole(lifted(h), phase=180, size=0.002)),
    ("too narrow to radiate", lambda h: pole(lifted(h), width=0.0005)),
    # As strong as a sloshing mode, but not felt at low frequency.
    ("too narrow to radiate", lambda h: pole(lifted(h), width=0.0005, size=0.06)),
    ("no flanks", lambda h: add(h, 0, np.bincount([200, 201, 202], [0.4, -0.9, 0.5], 300))),
]


def found(hydro):
    return survey(hydro, np.zeros(hydro.omega.size, dtype=bool))


@pytest.mark.parametrize("reason", REAL)
def test_a_real_resonance(cylinder, reason):
    peaks = found(REAL[reason](cylinder))
    assert not peaks.spikes and reason in peaks.resonances[0].reason


@pytest.mark.parametrize(("reason", "spoil"), SPIKES)
def test_a_spike(cylinder, reason, spoil):
    peaks = found(spoil(cylinder))
    assert not peaks.resonances and reason in peaks.spikes[0].reason


def test_a_spike_with_one_side_ends_the_data(cylinder):
    (gap,) = repair(add(cylinder, 0, 2.0 * (np.arange(300) == 298)), per_dof=True).trust.gaps
    assert (gap.dofs, gap.band) == (("Surge",), pytest.approx((2.99, 3.0)))


@pytest.mark.parametrize(
    ("reason", "term"),
    [
        ("does not suit", lambda w: 0.05j * (w > 2.4) * np.sin(25 * w)),
        ("scatter", lambda w: 0.1 * (w > 2.4) * np.random.default_rng(0).random(w.size)),
        ("outgrows", lambda w: -0.02 / (1j * (w - 2.703) - 0.002) * np.exp(-(((w - 2.7) / 0.2) ** 2))),
    ],
)
def test_lesser_faults_count_once_the_mesh_has_begun_to_fail(cylinder, reason, term):
    lesser = add(cylinder, 1, term(cylinder.omega))
    assert not repair(lesser, per_dof=True).trust.gaps
    failing = add(lesser, 0, 8j * np.maximum(cylinder.omega - 2.0, 0))
    gaps = {gap.dofs: gap.reason for gap in repair(failing, per_dof=True).trust.gaps}
    assert ("Surge",) in gaps and reason in gaps["Heave",]


def test_a_tall_resonance_is_unresolved_if_it_breaks_reciprocity(cylinder):
    for skew, unresolved in ((0, False), (0.4, True)):
        peaks = found(pole(lifted(lifted(cylinder)), 1.203, size=0.06, width=0.01, skew=skew))
        assert peaks.resonances and bool(peaks.unresolved) == unresolved


def test_added_mass_is_rebuilt_only_from_where_it_scatters():
    noisy, clean = with_noise(buoy(), 1, added_mass=1e-4), buoy()
    faulty = replace(
        noisy, added_mass=np.where(clean.omega[:, None, None] > 0.3, noisy.added_mass, clean.added_mass)
    )
    (change,) = (change for change in repair(faulty).changes if change.action == "rebuilt")
    assert 0.1 < change.band[0] < 0.45 and "smoothing" not in change.message


def test_damping_is_smoothed_only_if_it_dips_below_zero_again_and_again():
    once = with_noise(buoy(), 1, added_mass=1e-4)
    noise = 0.04 * np.random.default_rng(0).uniform(-1, 1, 150)
    for lift, smoothed in ((0, True), (0.04, False)):
        changes = repair(add(once, 1, noise + lift)).changes
        assert any("smoothing" in change.message for change in changes) == smoothed


def test_a_spike_is_taken_from_the_wave_force_too(cylinder):
    faulty, term = spike(cylinder, 0, 2.503, -0.001, 150), 0.001 / (1j * (cylinder.omega - 2.503) - 0.002503)
    peak = np.abs(cylinder.excitation[..., 0]).max()
    force = cylinder.excitation + peak * (term * np.exp(-(((cylinder.omega - 2.5) / 0.5) ** 2)))[
        :, None, None
    ] * [1, 0, 0]
    mended = repair(replace(faulty, excitation=force)).hydro.excitation
    assert np.abs(mended - cylinder.excitation).max() < 0.05 * np.abs(force - cylinder.excitation).max()
