"""The passive fit on one thread, beside that of another commit in the same run.

    python benchmarks/search.py COMMIT [CASE[:MAX_STATES] ...]

A CASE is a file of ../shared/cases, "corpus" for all the real solver files, one such as wamit/rm3, or
"irregular60": a seeded choice of 60 of farm100's buoys, which has no symmetry. Each fit has a process of its
own. The time is the CPU's, from the repaired data to the model, with the floor if the version has one.
"""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
CORPUS = {
    "/".join(Path(case["open"]).parts[:2]): case
    for file in sorted((SHARED / "corpus").glob("MANIFEST*.json"))
    for case in json.loads(file.read_text())
}
ARRAYS = ["array9", "array9:450", "array25", "array25:1100", "farm100", "farm100:1600", "irregular60"]
CASES = ["cylinder", "cylinder:20", "array4", "array4:160", "corpus", *ARRAYS]
# A fit of a tenth of a second is timed by the best of so many runs, in both versions.
QUICK_REPEATS = 5


def fit(case: str) -> dict[str, float]:
    """With whichever radcore the working folder holds."""
    sys.path.insert(0, "")
    import radcore
    from radcore.identify.passive.block_fits import Goal
    from radcore.identify.passive.method import fit_passive
    from radcore.prepare.problem import prepare

    name, _, limit = case.partition(":")
    if name in CORPUS:
        given = {key: CORPUS[name][key] for key in CORPUS[name]["user_supplies"]}
        hydro = radcore.read(SHARED / "corpus" / CORPUS[name]["open"], **given)
    elif name == "irregular60":
        buoys = np.random.default_rng(0).permutation(100)[:60]
        hydro = radcore.read(SHARED / "cases/farm100.nc").select([f"buoy{k + 1}__Heave" for k in buoys])
    else:
        hydro = radcore.read(SHARED / "cases" / f"{name}.nc")
    try:
        problem = prepare(hydro)
    except radcore.InputError:
        return {}
    start = time.process_time()
    found = fit_passive(problem, Goal(int(limit), None) if limit else Goal(None, 0.01))
    seconds, model = time.process_time() - start, found[0] if isinstance(found, tuple) else found.model
    reference, impedance = problem.reference, model.impedance(problem.reference.omega)
    return {
        "states": model.states,
        "impedance": 100 * reference.impedance_error(impedance),
        "rao": 100 * (reference.rao_error(reference.rao_of(impedance)) or np.nan),
        "seconds": seconds,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
    }


def compare(cases: list[str], baseline: str) -> None:
    totals = np.zeros((2, 2))
    for case in cases:
        command, environment = (
            [sys.executable, __file__, "--fit", case],
            os.environ | {"OMP_NUM_THREADS": "1"},
        )
        runs = [
            [json.loads(subprocess.check_output(command, cwd=at, env=environment)) for at in (ROOT, baseline)]
            for _ in range(QUICK_REPEATS if case.startswith("cylinder") else 1)
        ]
        now, then = (min(own, key=lambda run: run.get("seconds", 0)) for own in zip(*runs, strict=True))
        if now:
            totals += [[own["states"], own["seconds"]] for own in (now, then)]
            figures = "  ".join(f"{key} {now[key]:.4g} / {then[key]:.4g}" for key in now)
            print(f"{case:28} {figures}  speed-up {then['seconds'] / now['seconds']:.2f}", flush=True)
    if len(cases) > 1:
        (states, seconds), (old_states, old_seconds) = totals
        print(f"{'all':28} states {states:.0f} / {old_states:.0f}  speed-up {old_seconds / seconds:.2f}")


def main(commit: str, *cases: str) -> None:
    warnings.simplefilter("ignore")
    if commit == "--fit":
        print(json.dumps(fit(*cases)))
        return
    with TemporaryDirectory() as baseline:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(baseline, filter="data")
        for case in cases or CASES:
            compare(sorted(CORPUS) if case == "corpus" else [case], baseline)


if __name__ == "__main__":
    main(*sys.argv[1:])
