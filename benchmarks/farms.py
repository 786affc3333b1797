"""Farms at a real spacing: the solve by skeletons against the dense solve, and the passive fit.

    python benchmarks/farms.py accuracy sizes hundred workers threads
    python benchmarks/farms.py model=100

Times are CPU seconds, except for the workers and the threads. `accuracy` goes first, as its dense solve of 20
hulls is the unit of the other times. `model` goes from the mesh of so many buoys to their model in seas. For
100, it also fits on two threads, and with release 5456fb6, which has to be told the order.
"""

import contextlib
import io
import json
import os
import resource
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measuring import code_of
from scipy.spatial.distance import pdist
from threadpoolctl import threadpool_limits

import radcore
from radcore.core.threads import using_threads
from radcore.flows.cli import main
from radcore.solve.dense import solve_at
from radcore.solve.farm import Farm, Units, solve_farm
from radcore.solve.green import capytaine, green_function
from radcore.solve.layout import Layout, PlacedHull
from radcore.solve.lids import lid_of
from radcore.solve.panels import Panels
from radcore.solve.skeleton import solve_hull

OMEGA, MODES = 1.1, ("Surge", "Heave", "Pitch")
TAKE_OFF = (
    '[[vessel.joints]]\nkind = "slide"\nbetween = ["buoy*", "ground"]\naxis = [0, 0, 1]\ndamping = 1.5e5\n'
)
FIT = """
import resource, sys, time, warnings, radcore
warnings.simplefilter("ignore")
start, (file, vessel, threads, states) = time.perf_counter(), sys.argv[1:]
options = {"vessel": vessel, "seas": (6, 16), "threads": int(threads), "max_states": int(states) or None}
scores = radcore.fit_result(radcore.read(file), **options).scores
names = "motion", "power", "period", "damping"
errors = (f"{name} {getattr(scores, name + '_error'):.2%}" for name in names)
print(scores.states, "states,", *errors, f"in {resource.getrusage(0).ru_maxrss * 1024 / 1e9:.1f} GB and")
print(time.perf_counter() - start)
"""
dense_seconds = np.nan


def buoy() -> Panels:
    """10 m across and 4 m deep. With its lid it has 316 panels."""
    return Panels.of(capytaine().mesh_vertical_cylinder(length=8, radius=5, resolution=(4, 20, 16))).below(
        0.0
    )


def scattered(count: int, spacing: float, seed: int = 0) -> np.ndarray:
    """A staggered grid, with each body moved by up to a fifth of the spacing."""
    across = int(np.ceil(np.sqrt(count)))
    grid = np.array([(0.866 * (n // across), n % across + n // across % 2 / 2) for n in range(count)])
    places = spacing * (grid + np.random.default_rng(seed).uniform(-0.2, 0.2, grid.shape))
    return (places - places.mean(axis=0)).round(2)


def layout_of(places: np.ndarray, depth: float = np.inf) -> Layout:
    lid = lid_of(hull := buoy())
    bodies = (
        PlacedHull(f"buoy{n}", hull, lid, (0, 0, -2), MODES, tuple(own)) for n, own in enumerate(places)
    )
    return Layout(tuple(bodies), (0.0, 0.5), depth, 1025.0, 9.81, "direct")


def by_skeletons(layout: Layout, omega: float = OMEGA) -> dict:
    farm = Farm(Units.apart(layout), 0.01)
    return solve_farm(farm, [solve_hull(shape, omega) for shape in farm.units.shapes], omega)


def timed(solve, layout: Layout) -> tuple[dict, float]:
    green_function()
    start = time.process_time()
    return solve(layout, OMEGA), time.process_time() - start


def accuracy() -> None:
    global dense_seconds
    packed = scattered(20, 1000)
    for name, layout in {
        "100 m apart": layout_of(scattered(20, 100)),
        "the nearest two diameters apart": layout_of(packed * 20 / pdist(packed).min()),
        "100 m apart, in 30 m of water": layout_of(scattered(20, 100), 30.0),
    }.items():
        (ours, seconds), (truth, slow) = timed(by_skeletons, layout), timed(solve_at, layout)
        dense_seconds = slow if np.isnan(dense_seconds) else dense_seconds
        impedance = [own["radiation_damping"] + 1j * OMEGA * own["added_mass"] for own in (ours, truth)]
        weights = np.abs(np.diag(impedance[1])) ** -0.5
        between = np.kron(1 - np.eye(20), np.ones((3, 3))) * np.outer(weights, weights)
        forces = [(own["diffraction_force"] + own["Froude_Krylov_force"]) * weights for own in (ours, truth)]
        errors = [
            np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in ([z * between for z in impedance], forces)
        ]
        print(f"20 hulls, {name}: {seconds:.2f} s against {slow:.0f} s, {slow / seconds:.0f} times; ", end="")
        print(f"couplings {errors[0]:.3%}, wave forces {errors[1]:.3%}", flush=True)


def one_size(count: int) -> tuple[float, float]:
    with threadpool_limits(1):
        return timed(by_skeletons, layout_of(scattered(count, 100)))[1], peak_gb()


def peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def in_a_new_process(function, *arguments):
    """So that the peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def sizes() -> None:
    for count in (300, 1000):
        seconds, peak = in_a_new_process(one_size, count)
        print(
            f"{count} hulls: {seconds:.1f} s, {seconds / dense_seconds:.3f} of the dense 20; {peak:.1f} GB",
            flush=True,
        )


def write_study(
    folder: Path, count: int, seed: int = 0, solve: str = "", dofs: tuple[str, ...] = ("heave",)
) -> Path:
    corners = buoy().corners
    np.savetxt(
        folder / "buoy.gdf",
        corners.reshape(-1, 3),
        "%.9g",
        header=f"buoy\n1 9.81\n0 0\n{len(corners)}",
        comments="",
    )
    np.savetxt(folder / "layout.csv", scattered(count, 100, seed), "%.2f", ",", header="x,y", comments="")
    (folder / "farm.toml").write_text(
        f"[cluster]\nthreads = 1\n[solve]\nband = [0.05, 2.0]\n{solve}\n[[solve.bodies]]\nname "
        "= 'buoy'\nmesh = 'buoy.gdf'\n"
        f"centre_of_gravity = [0, 0, -2]\ndofs = {list(dofs)}\npositions = 'layout.csv'\n{TAKE_OFF}"
    )
    return folder / "farm.toml"


def run(*arguments: object) -> tuple[float, float, str, str]:
    """One command: this process's CPU seconds and peak in GB, and what the command printed and said."""
    start, out, err = time.process_time(), io.StringIO(), io.StringIO()
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        main(list(map(str, arguments)))
    return time.process_time() - start, peak_gb(), out.getvalue(), err.getvalue()


def hundred(folder: Path) -> None:
    """From the mesh to each machine's power, and then the same for a second layout."""
    for seed in (0, 1):
        study, file = write_study(folder, 100, seed), folder / "farm.nc"
        solving = in_a_new_process(
            run, "solve", study, "-o", file, "--store", folder / "store", "--workers", 0
        )
        power = in_a_new_process(run, "power", file, "--vessel", study, "--hs", 2, "--tp", 8, "--json")
        found, seconds = json.loads(power[2]), solving[0] + power[0]
        print(
            f"100 buoys: solve {solving[0]:.0f} s in {solving[1]:.1f} GB, power "
            f"{power[0]:.0f} s in {power[1]:.1f} GB; "
            f"{seconds / dense_seconds:.1f} dense frequencies; interaction factor "
            f"{found['interaction_factor']:.4f}"
        )
        print(*(line for line in solving[3].splitlines() if "reused" in line), sep="\n", flush=True)


def model(folder: Path, count: str) -> None:
    study, file = write_study(folder, int(count)), folder / "farm.nc"
    solving = in_a_new_process(run, "solve", study, "-o", file, "--store", folder / "store", "--workers", 0)
    print(f"{count} buoys: solve {solving[0]:.0f} s in {solving[1]:.1f} GB", flush=True)
    # The release has no patterns among the bodies' names.
    (vessel := folder / "vessel.toml").write_text(TAKE_OFF.replace("buoy*", "*"))

    def fit(name: str, code: Path, threads: int = 1, states: int = 0) -> float:
        command = [sys.executable, "-P", "-c", FIT, file, vessel, str(threads), str(states)]
        environment = os.environ | {"PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"}
        said, seconds = subprocess.check_output(command, env=environment, text=True).splitlines()
        print(f"{name}: {said} {float(seconds):.0f} s", flush=True)
        return float(seconds)

    today = Path(__file__).resolve().parents[1]
    seconds = fit("one thread", today)
    if count == "100":
        print(
            f"two threads are {seconds / fit('two threads', today, 2):.2f} times as fast as one", flush=True
        )
        with code_of("5456fb6") as release:
            print(
                f"one thread takes {seconds / fit('5456fb6', release, states=2800):.2f} of the release's time"
            )


def workers(folder: Path) -> None:
    """The pace is taken from when the results were stored, after each worker's first."""
    paces, study = [], write_study(folder, 150, solve="frequencies = 40", dofs=MODES)
    for count in (1, 2):
        run("solve", study, "-o", folder / "farm.nc", "--workers", count, "--store", folder / f"store{count}")
        ends = sorted(
            file.stat().st_mtime for file in folder.glob(f"store{count}/results/solves/*/zarr.json")
        )
        paces.append((ends[-1] - ends[count - 1]) / (len(ends) - count))
    print(f"two workers solve {paces[0] / paces[1]:.2f} times as fast as one", flush=True)


def threads() -> None:
    for name, solve, count in (("dense", solve_at, 6), ("skeletons", by_skeletons, 300)):
        layout, seconds = layout_of(scattered(count, 100)), []
        for allowed in (1, 1, 2):
            with using_threads(allowed):
                start = time.perf_counter()
                solve(layout, OMEGA)
                seconds.append(time.perf_counter() - start)
        print(f"{name}: two threads are {seconds[1] / seconds[2]:.2f} times as fast as one", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", radcore.DataWarning)
    for name, *arguments in (each.split("=") for each in sys.argv[1:]):
        with TemporaryDirectory() as place, threadpool_limits(1):
            globals()[name](*[Path(place)] * (name in ("hundred", "model", "workers")), *arguments)
