import pickle
from dataclasses import replace

import numpy as np
import pytest

from radcore.core.candidate import Candidate
from radcore.core.hydro import Hydro
from radcore.identify.methods import METHODS
from radcore.prepare.problem import Problem, Settings
from radcore.recipes import building
from radcore.simulate.stepper import Protocol
from radcore.simulate.waves import Jonswap
from radcore.tasks.scheduling import plan as planning
from radcore.tasks.scheduling.execution import InProcess
from radcore.tasks.scheduling.plan import STAGES, plan, remaining
from radcore.tasks.scheduling.workers import Briefing, ClusterError, work
from radcore.tasks.store.packing import pack_problem, unpack_model
from radcore.tasks.store.zarr_store import create_store

WHOLE = Candidate("hsvd", "SSM2", 6, 400)
CANDIDATES = [WHOLE, replace(WHOLE, reduction="lyapunov", reduced_order=10), Candidate("prony", None, 4, 400)]


PROBLEM = "problems/" + "a" * 32


def keys(problem, protocol=None, sea=None, key=PROBLEM):
    entries = plan(key, problem, CANDIDATES, protocol or Protocol(), sea, 1e10).entries
    return np.array([entry.keys for entry in entries])


def test_keys_change_with_exactly_what_a_result_depends_on(cylinder, monkeypatch):
    problem = Problem(cylinder)
    base = keys(problem)
    assert (keys(problem, key=PROBLEM[:-1] + "b") != base).all()
    for changed in (keys(problem, Protocol(periods=40)), keys(problem, sea=Jonswap(1, 8))):
        assert (changed == base).tolist() == [[True, False]] * 3
    monkeypatch.setitem(METHODS, "hsvd", replace(METHODS["hsvd"], version=99))
    assert (keys(problem) == base).tolist() == [[False, False], [False, False], [True, True]]


def test_batches_give_the_model_that_the_library_builds(cylinder, tmp_path, monkeypatch):
    monkeypatch.setattr(planning, "_SAMPLES_PER_KERNEL_JOB", 800)
    monkeypatch.setattr(planning, "_PAIRS_PER_FIT_JOB", 1)
    problem, store = Problem(cylinder), create_store(tmp_path)
    planned = plan(PROBLEM, problem, CANDIDATES, Protocol(), None, 1e10)
    store.write(planned.problem, pack_problem(problem))
    wanted = {entry.model for entry in planned.entries}
    jobs = remaining(store, planned.jobs, wanted)
    # Both methods share the kernels, and no task carries data.
    assert [sum(job.stage == stage for job in jobs) for stage in STAGES] == [0, 2, 8, 2, 1, 0, 0]
    assert max(len(pickle.dumps(job)) for job in jobs) < 1500
    execution = InProcess(store.url, jobs)
    assert all(isinstance(outcome, float) for stage in STAGES for _, outcome in execution.outcomes(stage))
    for entry in planned.entries:
        found, built = unpack_model(store.read(entry.model)), building.build(problem, entry.candidate)
        miss = problem.reference.scale * (found.impedance(cylinder.omega) - built.impedance(cylinder.omega))
        assert np.abs(miss).max() < 1e-7
    assert remaining(store, planned.jobs, wanted) == []


def test_a_late_worker_with_other_algorithms_does_no_work(cylinder, tmp_path):
    job = plan(PROBLEM, Problem(cylinder), [WHOLE], Protocol(), None, 1e10).jobs[0]
    with pytest.raises(ClusterError, match="other algorithms"):
        work(Briefing(str(tmp_path), "another digest", 1, "token"), job)


def test_a_farm_of_100_buoys_in_its_seas_is_not_skipped_for_its_memory():
    """Its fit was measured at 2.5 GB, with 3,300 states."""
    omega, unit = np.linspace(0.05, 2, 481), np.eye(100)
    damping = np.exp(-((omega - 1) ** 2))[:, None, None] * unit
    hydro = Hydro([f"buoy{n}__Heave" for n in range(100)], omega, 0 * damping + unit, damping, unit)
    problem, candidate = Problem(hydro, Settings(seas=(6, 16))), Candidate("passive")
    (entry,) = plan(PROBLEM, problem, [candidate], Protocol(), None, 3.5e9).entries
    assert not entry.skipped and entry.ram > 2.5e9
    assert building.states(problem, candidate) == pytest.approx(3300, rel=0.2)
