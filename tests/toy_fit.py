"""A stand-in for the joint fit, made of subtasks that log where they ran. Dask workers preload it."""

import os
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from radcore import RadiationModel
from radcore.prepare.subtasks import Subtask
from radcore.tasks.stages import fit_stage

# A fit of this order kills its worker, and one of the next never ends.
FATAL, ENDLESS = 13, 14


def scale(problem, _):
    return {"scale": 0.4 * np.sqrt(np.abs(problem.hydro.damping).max(axis=0).diagonal())}


def mode(problem, inputs, number):
    with Path(os.environ["TOY_LOG"]).open("a") as log:
        print(number, os.getpid(), file=log)
    if str(number) == os.environ.get("TOY_FAILS_AT"):
        raise MemoryError("toy")
    time.sleep(float(os.environ.get("TOY_SECONDS", 0)))
    earlier = sum(own["pole"] for own in inputs[1:])
    return {"pole": np.array(-1.0 - number + 0.1 * earlier), "gain": inputs[0]["scale"] * np.sin(number + 1)}


def build(problem, candidate, runner):
    """A state for each subtask. The last needs all the others, and each needs a short one."""
    if candidate.order == FATAL:
        os._exit(1)
    while candidate.order == ENDLESS:
        time.sleep(0.01)
    short = Subtask(scale)
    runner([short])
    first = [Subtask(mode, (number,), (short,), long=True) for number in range(candidate.order - 1)]
    modes = runner(first) + runner([Subtask(mode, (100,), (short, *first), long=True)])
    gains, size = np.array([own["gain"] for own in modes]), len(problem.hydro.dofs)
    poles = np.diag([own["pole"] for own in modes])
    return RadiationModel(
        poles, gains, gains.T, np.zeros((size, size)), problem.added_mass_inf, problem.hydro.dofs
    )


def fit_problem(problem, options, runner):
    return SimpleNamespace(model=build(problem, options.candidate, runner))


def dask_setup(worker):
    fit_stage.fit_problem = fit_problem
