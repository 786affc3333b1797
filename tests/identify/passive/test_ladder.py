"""More states never hurt, and the default order is the smallest that any limit finds."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import radcore
from radcore.identify.passive.block_fits import Goal
from radcore.identify.passive.method import fit_passive
from radcore.prepare.problem import Problem, prepare
from radcore.prepare.subtasks import LocalRunner
from tests.api.test_fitting import assert_proven_passive
from tests.oscillators import Oscillators


def awkward(seed):
    """A sharp resonance among broad ones, on a grid that may be coarse, and with some noise or none."""
    rng, truth = np.random.default_rng(seed), Oscillators.random(seed, 1 + seed % 2, 3)
    sharp = rng.integers(3)
    truth.zeta[sharp] = rng.uniform(0.005, 0.03)
    truth.gains[sharp] *= np.sqrt(10 * truth.zeta[sharp])
    hydro = truth.hydro(np.linspace(0.08, 4, (30, 60, 120)[seed % 3]))
    noise = (0, 0.002, 0.006, 0.02)[seed % 4] * np.abs(truth.memory(hydro.omega)).mean()
    scatter = noise * rng.standard_normal((2, *hydro.damping.shape))
    scatter = scatter + scatter.mT
    return replace(hydro, damping=hydro.damping + scatter[0], added_mass=hydro.added_mass + scatter[1] / 2)


def assert_orderly(problem, limits):
    """One runner serves all the limits, which changes nothing but the time."""
    runner = LocalRunner(problem)
    models = [fit_passive(problem, Goal(limit, None), runner)[0] for limit in limits]
    errors = [problem.reference.worst_error(model) for model in models]
    assert all(model.states <= limit for model, limit in zip(models, limits, strict=True))
    assert all(later <= 1.001 * earlier for earlier, later in pairwise(errors))
    for tolerance in (0.01, 0.03):
        enough = [model.states for model, error in zip(models, errors, strict=True) if error <= tolerance]
        found = fit_passive(problem, Goal(None, tolerance), runner)[0]
        assert_proven_passive(found)
        if enough:
            assert found.states <= 1.15 * min(enough)
            assert problem.reference.worst_error(found) <= tolerance
    return errors


@pytest.mark.parametrize("seed", range(8))
def test_a_larger_limit_is_never_worse_and_the_default_is_the_smallest(seed):
    errors = assert_orderly(Problem(awkward(seed)), [2, 3, 4, 6, 7, 8, 10, 14])
    assert errors[-1] < errors[0] / 3


def test_a_missed_tolerance_with_a_limit_gives_the_best_model_within_the_limit():
    hydro = awkward(3)
    with pytest.warns(radcore.DataWarning, match="limit on states comes before the tolerance"):
        both = radcore.fit(hydro, 5, 0.01, repair=False)
    np.testing.assert_array_equal(both.C, radcore.fit(hydro, 5, repair=False).C)


def test_a_moonpool_takes_eight_states_at_most(shared):
    problem = prepare(radcore.read(shared / "faults/moonpool_order/moonpool.nc"))
    assert max(assert_orderly(problem, [8, 10, 16, 30])) <= 0.01


def test_a_tolerance_on_pairs_is_met_by_a_coupling_that_the_overall_error_neglects():
    own = Oscillators(np.array([0.8, 1.2]), np.array([0.3, 0.35]), np.diag([1.0, 1.2]))
    link = Oscillators(np.array([1.0, 1.6]), np.array([0.3, 0.3]), np.array([[0.3, 0.25], [0.05, -0.05]]))
    gains = np.vstack([own.gains, link.gains])
    hydro = Oscillators(np.r_[own.natural, link.natural], np.r_[own.zeta, link.zeta], gains).hydro()
    plain, strict = (radcore.fit(hydro, repair=False, pair_tolerance=limit) for limit in (None, 0.01))
    loose, tight = (radcore.check(model, hydro, repair=False).scores for model in (plain, strict))
    assert tight.worst_pair_error <= 0.01 < loose.worst_pair_error
    assert tight.impedance_error <= 0.01 and tight.passive
    with pytest.warns(radcore.DataWarning, match="misses the 1% tolerance on pairs"):
        radcore.fit(hydro, 4, 0.5, repair=False, pair_tolerance=0.01)


@pytest.mark.parametrize("most_states", [190, 645])
def test_the_raos_of_a_lightly_damped_array_survive_the_closure_and_spare_states(shared, most_states):
    problem = prepare(radcore.read(shared / "corpus/hams/mrel_five"))
    assert problem.reference.worst_error(fit_passive(problem, Goal(most_states, None))[0]) < 0.1
