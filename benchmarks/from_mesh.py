"""From meshes to a model with adaptive frequencies, against a dense solve of the same meshes.

    python benchmarks/from_mesh.py cylinder four twelve workers
    python benchmarks/from_mesh.py DENSE.nc

A dense file is replayed: the rounds take their solves from it, which spares solving them again.
"""

import contextlib
import io
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import radcore
from radcore.flows.cli import main
from radcore.prepare.filling import filled
from radcore.solve.meshes import capytaine
from radcore.solve.sampling import Sampler

PLANAR = ["surge", "heave", "pitch"]
_SHIFTS = np.random.default_rng(0).uniform(-6, 6, (4, 3, 2))
SCATTERED = (30 * np.indices((4, 3)).transpose(1, 2, 0) + _SHIFTS).round(1).reshape(-1, 2).tolist()
SQUARE = [[0, 0], [0, 30], [30, 0], [30, 30]]
# Draught, resolution, height of the centre of gravity, positions, DOFs, band, dense count, and tolerance.
CASES = {
    "cylinder": (10, (4, 24, 20), -7.5, [[0, 0]], PLANAR, [0.01, 3], 300, 0.003),
    "four": (4, (2, 12, 6), -3, SQUARE, [*PLANAR, "sway", "roll", "yaw"], [0.02, 2.5], 125, 0.01),
    "twelve": (4, (2, 25, 8), -3, SCATTERED, PLANAR, [0.02, 2.5], 125, 0.01),
    "workers": (4, (2, 25, 8), -3, SCATTERED[:6], PLANAR, [0.02, 2.5], 15, 0.01),
}
# The fit gets this share of the tolerance, since the interpolation has an error too.
FIT_SHARE = 0.7
DAMPER = {"name": "damper", "kind": "line", "between": ["*", "ground"], "axis": [0, 0, 1]}


def solved(folder: Path, name: str, frequencies: int | str, workers: int = 0) -> Path:
    draught, resolution, height, positions, dofs, band, _, tolerance = CASES[name]
    hull = capytaine().mesh_vertical_cylinder(length=2 * draught, radius=5, resolution=resolution)
    corners = hull.immersed_part().vertices[hull.immersed_part().faces]
    half = len(positions) == 1
    corners = corners[corners[..., 1].mean(axis=1) > 0] if half else corners
    header = f"cylinder\n1 9.81\n0 {int(half)}\n{len(corners)}"
    np.savetxt(folder / "hull.gdf", corners.reshape(-1, 3), "%.9g", header=header, comments="")
    (folder / "study.toml").write_text(
        f"tolerance = {tolerance}\n[solve]\nband = {band}\nfrequencies = {frequencies!r}\n[[solve.bodies]]\n"
        f"mesh = 'hull.gdf'\ncentre_of_gravity = [0, 0, {height}]\npositions = {positions}\ndofs = {dofs}"
    )
    file = folder / f"{frequencies}.nc"
    store = ["--store", str(folder / f"store{workers}")]
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
        main(["solve", str(folder / "study.toml"), "-o", str(file), "--workers", str(workers), *store])
    return file


def report(name: str, few: radcore.Hydro, dense: radcore.Hydro, tolerance: float) -> float:
    """Prints the model's errors on the dense solve. Returns the fit's CPU seconds."""
    start = time.process_time()
    model = radcore.fit(few, tolerance=FIT_SHARE * tolerance, threads=1)
    seconds, scores = time.process_time() - start, radcore.check(model, dense, repair=False).scores
    vessel, sea = {"joints": [DAMPER | {"damping": 1e5}]}, radcore.Jonswap(2.0, 6.0)
    ours = radcore.power(few, model, sea, vessel=vessel).mean_power
    truth = radcore.power(dense, None, sea, vessel=vessel).mean_power
    print(
        f"{name}: {few.omega.size} of {dense.omega.size} solves, {model.states} states; impedance "
        f"{scores.impedance_error:.2%}, RAO {scores.rao_error:.2%}, power {abs(ours / truth - 1):.2%}",
        flush=True,
    )
    return seconds


def compare(folder: Path, name: str) -> None:
    start = time.process_time()
    dense = radcore.read(solved(folder, name, CASES[name][6]))
    middle = time.process_time()
    few = radcore.read(solved(folder, name, "auto"))
    adaptive = time.process_time() - middle
    fit = report(name, few, dense, CASES[name][7])
    print(f"  CPU s: dense solve {middle - start:.0f}; adaptive solve {adaptive:.0f}, and its fit {fit:.0f}")


def replay(file: str) -> None:
    dense, start = radcore.read(file), time.process_time()
    sampler = Sampler(dense.omega, 0.01)
    chosen = sampler.first_round()
    while (more := sampler.next_round(dense.at(np.isin(dense.omega, chosen)))).size:
        chosen = np.r_[chosen, more]
    few = dense.at(np.isin(dense.omega, chosen))
    few, rounds = replace(few, interpolated=filled(few)), time.process_time() - start
    print(f"  CPU s: rounds without their solves {rounds:.0f}, fit {report(file, few, dense, 0.01):.0f}")


def scaling(folder: Path) -> None:
    """The pace is taken from when the results were stored, after each worker's first."""
    paces = []
    for workers in (1, 2):
        start = time.perf_counter()
        solved(folder, "workers", CASES["workers"][6], workers)
        ends = sorted(
            file.stat().st_mtime for file in folder.glob(f"store{workers}/results/solves/*/zarr.json")
        )
        paces.append((ends[-1] - ends[workers - 1]) / (len(ends) - workers))
        print(
            f"{workers} workers: {paces[-1]:.2f} s a solve, {time.perf_counter() - start:.0f} s in all",
            flush=True,
        )
    print(f"{paces[0] / paces[1]:.2f} times")


if __name__ == "__main__":
    warnings.simplefilter("ignore", radcore.DataWarning)
    for each in sys.argv[1:]:
        with TemporaryDirectory() as place:
            if each == "workers":
                scaling(Path(place))
            else:
                compare(Path(place), each) if each in CASES else replay(each)
