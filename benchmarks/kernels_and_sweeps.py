"""The closed-form sweep against stepping, and Lanczos against a dense SVD, on one core.

python benchmarks/kernels_and_sweeps.py
"""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

import radcore
from radcore.core.candidate import Candidate
from radcore.core.vessel import Mechanics
from radcore.identify.hsvd import Hankel
from radcore.prepare.problem import Problem, Settings
from radcore.recipes.building import build
from radcore.simulate.stepper import Protocol, stepped_amplitude
from radcore.simulate.sweep import settled_rao, transient_rao

CYLINDER = Path(radcore.__file__).parent / "data" / "cylinder.nc"
STEP, ORDER = 0.05, 20


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def sweep(problem: Problem) -> None:
    hydro, protocol = problem.hydro, Protocol(STEP)
    vessel, omega, force = Mechanics.of(hydro), hydro.omega, problem.reference.force
    model = build(problem, Candidate("hsvd", "SSM2", ORDER, 1000))
    steps, timed = protocol.counts(omega, STEP).sum(axis=0), range(49, 300, 50)
    part = seconds(
        lambda: [stepped_amplitude(vessel, model, omega[i], force[i], protocol, STEP) for i in timed], 1
    )
    share = steps[timed].sum() / steps.sum()
    fast = seconds(lambda: transient_rao(vessel, model, omega, force, protocol, STEP))
    fast += seconds(lambda: settled_rao(vessel, model, omega, force, STEP))
    print(f"Sweep of {steps.sum()} RK4 steps, {model.states} states")
    print(f"  NumPy loop {part / share:.0f} s (timed on {share:.1%} of the steps and scaled)")
    print(f"  closed form, 30-period and settled {fast:.3f} s: {part / share / fast:.0f} times faster")


def hsvd(problem: Problem) -> None:
    kernels = problem.kernels(1000)

    def realise(dense: bool) -> None:
        for kernel in kernels.k:
            Hankel.of(kernel, kernels.step, ORDER, dense).realise(ORDER)

    slow, fast = seconds(lambda: realise(True), 1), seconds(lambda: realise(False))
    print(f"HSVD of {len(kernels.k)} pairs, order {ORDER}, n_t = 1000")
    print(f"  dense SVD {slow:.2f} s, Lanczos {fast:.3f} s: {slow / fast:.0f} times faster")


def memory(n_t: int = 20_000) -> None:
    fit = (
        f"radcore.fit(radcore.read({str(CYLINDER)!r}), method='hsvd', order={ORDER}, n_t={n_t}, duration=100)"
    )
    child, peak = subprocess.Popen([sys.executable, "-c", f"import radcore; {fit}"]), 0
    while child.poll() is None:
        peak = max(peak, psutil.Process(child.pid).memory_info().rss)
        time.sleep(0.005)
    if child.returncode:
        raise SystemExit("the fit failed")
    print(
        f"HSVD at n_t = {n_t}: {peak / 1e6:.0f} MB in all, {peak / (8 * n_t**2):.3f} of a dense Hankel matrix"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        paper = Problem(radcore.read(CYLINDER), Settings(duration=100))
        sweep(paper)
        hsvd(paper)
    memory()
