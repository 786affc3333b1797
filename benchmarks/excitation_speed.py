"""The time of a wide farm's excitation model beside an earlier radcore's, and the fits of a design loop.

    python benchmarks/excitation_speed.py farm FOLDER COMMIT
    python benchmarks/excitation_speed.py loop FOLDER

FOLDER holds `cases` and `corpus`, and COMMIT is the earlier radcore's. In the loop the hull is
made larger by 0.2%, by Froude's scaling, and fitted again from the first model.
"""

import os
import subprocess
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import code_of
from scipy.interpolate import CubicSpline

import radcore
from radcore.core.hydro import is_rotation
from radcore.prepare.problem import prepare

FARM = """
import sys, time, warnings, radcore
warnings.simplefilter("ignore")
hydro, start = radcore.read(sys.argv[1] + "/wide25.nc"), time.process_time()
model = radcore.fit_excitation(hydro, vessel=sys.argv[1] + "/wide_farm.toml", seas=(6, 16))
print(model, time.process_time() - start)
"""
HULLS = ("corpus/wamit/iea15_volturnus", "corpus/wamit/tlp", "corpus/wamit/iti_barge", "cases/cylinder.nc")
SEAS, CHANGE = (5, 16), 0.002


def farm(folder: str, commit: str) -> None:
    seconds = []
    with code_of(commit) as baseline:
        for code in (baseline, Path(__file__).resolve().parents[1]):
            command = [sys.executable, "-P", "-c", FARM, Path(folder, "cases")]
            said = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(code)}, text=True)
            seconds.append(float(said.split()[-1]))
            print(said.rpartition(" ")[0], f"in {seconds[-1]:.0f} CPU s", flush=True)
    print(f"{seconds[0] / seconds[1]:.1f} times as fast")


def larger(hydro: radcore.Hydro, change: float) -> radcore.Hydro:
    """The hull with every length larger by this share, at the same frequencies."""
    scale = 1 + change
    arms = np.array([scale if is_rotation(dof) else 1.0 for dof in hydro.dofs])
    inertia = scale**3 * np.outer(arms, arms)

    def stretched(values: np.ndarray) -> np.ndarray:
        return CubicSpline(hydro.omega, values)(hydro.omega * np.sqrt(scale))

    return replace(
        hydro,
        added_mass=stretched(hydro.added_mass) * inertia,
        damping=stretched(hydro.damping) * inertia / np.sqrt(scale),
        added_mass_inf=hydro.added_mass_inf * inertia,
        excitation=stretched(hydro.excitation) * scale**2 * arms,
    )


def timed(function, *arguments, **keywords):
    """The result, and the least time of three runs, since these are short."""
    seconds = []
    for _ in range(3):
        start, result = time.process_time(), function(*arguments, seas=SEAS, **keywords)
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def loop(folder: str) -> None:
    """The slope is the change of the model's response in the waves over that of the hull, for the whole step.

    It is compared with the slope for half the step, and with the data's own.
    """
    print("| Hull | Model | States | Cost | Slope against half the step | against the data |")
    for name in HULLS:
        hydro = radcore.read(Path(folder, name))
        rows, heading = (hydro.omega > 0.3) & (hydro.omega < 1.5), np.abs(hydro.headings).argmin()
        omega, hulls = hydro.omega[rows], [larger(hydro, share * CHANGE) for share in (0, 0.5, 1)]
        # Each DOF is scaled by its added mass, so that translations and rotations count alike.
        scale = 1 / np.sqrt(np.abs(np.diag(hydro.added_mass_inf)).clip(1e-6 * hydro.added_mass_inf[0, 0]))
        scale *= prepare(hydro).reference.radiates
        for fit in (radcore.fit_excitation, radcore.fit):
            first, cold = timed(fit, hydro)
            models, seconds = zip(*(timed(fit, hull, start=first) for hull in hulls), strict=True)
            if fit is radcore.fit:
                base, half, whole = (model.impedance(omega) * np.outer(scale, scale) for model in models)
                truth = (hulls[2].impedance - hulls[0].impedance)[rows] * np.outer(scale, scale)
            else:
                base, half, whole = (model.force(omega) * scale for model in models)
                truth = (hulls[2].excitation - hulls[0].excitation)[rows, heading] * scale
            misses = (np.linalg.norm(whole - base - other) for other in (2 * (half - base), truth))
            figures = (seconds[2] / cold, *(miss / np.linalg.norm(truth) for miss in misses))
            cells = " | ".join(f"{value:.1%}" for value in figures)
            print(f"| {Path(name).stem} | {fit.__name__} | {first.states} | {cells} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] not in (["farm"], ["loop"]):
        sys.exit(__doc__)
    warnings.simplefilter("ignore", radcore.DataWarning)
    (farm if sys.argv[1] == "farm" else loop)(*sys.argv[2:])
