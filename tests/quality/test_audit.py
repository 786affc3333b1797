"""Each fault put into clean data is found, with its DOFs and frequencies, and nothing else is."""

from dataclasses import replace

import numpy as np
import pytest

import radcore
from radcore.quality.audit import audit
from tests.quality.faults import add, noisy_end, resonance, spike

pytestmark = pytest.mark.filterwarnings("ignore::radcore.DataWarning")


def bump(hydro, frequency):
    return np.exp(-(((hydro.omega - frequency) / 0.15) ** 2))


def skewed(hydro):
    return replace(hydro, damping=hydro.damping * (1 + 0.3 * (np.eye(3, k=2) - np.eye(3, k=-2))))


def silenced(hydro):
    return replace(hydro, damping=hydro.damping * np.outer([1, 1e-6, 1], [1, 1e-6, 1]))


FAULTS = {
    "spikes": (lambda h: spike(h, 0, 2.5, -0.001, 120), ("Surge",), 2.5),
    "resonance": (lambda h: resonance(h, 1, 1.5, 0.01, 2), ("Heave",), 1.5),
    "high_end": (noisy_end, ("Heave",), 2.9),
    "negative_damping": (lambda h: add(h, 1, -0.1 * bump(h, 2.0)), ("Heave",), 2.0),
    "asymmetry": (skewed, ("Surge", "Pitch"), None),
    "ogilvie": (lambda h: add(h, 0, 0.5j * bump(h, 1.0)), ("Surge",), 1.0),
    "added_mass_inf": (lambda h: replace(h, added_mass_inf=h.added_mass_inf * [1, 1.5, 1]), ("Heave",), None),
    "not_decayed": (lambda h: h.at(h.omega < 1.7), ("Surge", "Pitch"), None),
    "coarse_grid": (lambda h: resonance(h, 1, 1.5, 0.01, 5).at(np.arange(0, 300, 5)), ("Heave",), None),
    "nan_frequencies": (
        lambda h: replace(h, nan_frequencies=(0.001, 0.005)),
        ("Surge", "Heave", "Pitch"),
        0.003,
    ),
    "round_off": (silenced, ("Heave",), None),
    "mass": (lambda h: replace(h, mass=h.mass * [1, 1, 0]), ("Pitch",), None),
    "stiffness": (lambda h: replace(h, stiffness=h.stiffness * [1, 1, -1]), ("Pitch",), None),
}


def test_clean_data_have_no_warning(cylinder, tank):
    for hydro in (cylinder, tank):
        assert [(finding.kind, finding.severity) for finding in audit(hydro)] == [("not_decayed", "note")]


@pytest.mark.parametrize("kind", FAULTS)
def test_faults(cylinder, kind):
    spoil, dofs, frequency = FAULTS[kind]
    (finding,) = (finding for finding in audit(spoil(cylinder)) if finding.kind == kind)
    assert finding.dofs == dofs
    assert frequency is None or finding.band[0] < frequency < finding.band[1]
    assert finding.advice and (finding.severity == "note") == (kind in ("resonance", "round_off"))
    assert kind != "negative_damping" or finding.band[1] - finding.band[0] < 1


@pytest.mark.parametrize(
    ("name", "frequencies"), [("wamit/iti_barge/barge.1", (3.4, 4.05)), ("nemoh/sphere_v3", (2.25, 2.78))]
)
def test_real_spikes(shared, name, frequencies):
    spikes = [
        finding for finding in audit(radcore.read(shared / "corpus" / name)) if finding.kind == "spikes"
    ]
    for frequency, finding in zip(frequencies, spikes, strict=False):
        assert finding.band[0] < frequency < finding.band[1]
    assert len(spikes) >= 2
