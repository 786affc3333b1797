"""The passive fit on one thread, beside that of another commit in the same run.

    python benchmarks/search.py COMMIT [CASE[,OPTION...] ...]
    python benchmarks/search.py tolerances [CASE ...]

A CASE is a file of ../shared/cases, the path of a solver's file, "corpus" for all the real solver files, or
one of those such as wamit/rm3. An OPTION is seas=5-16, states=400 or dampers; the last adds wide_farm.toml.
The time is the CPU's, from the data as read to the model.

`tolerances` fits each case at five tolerances instead. It prints the largest step back, which is the factor
by which a tighter tolerance's error exceeds a looser one's.
"""

import json
import os
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from measuring import code_of

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
CORPUS = {
    "/".join(Path(case["open"]).parts[:2]): case
    for file in sorted((SHARED / "corpus").glob("MANIFEST*.json"))
    for case in json.loads(file.read_text())
}
WIDE = ["wide25,dampers,seas=6-16", "wide25,dampers,seas=6-16,states=400", "wide25"]
CASES = ["cylinder", "array4", "array25", "farm100", *WIDE, "corpus", "corpus,seas=5-16"]
TOLERANCES = (0.03, 0.015, 0.01, 0.005, 0.002)
# A fit of a fraction of a second is timed by the best of so many runs, in both versions.
QUICK_REPEATS = 5
IN_SEAS = ("motion", "power", "force", "period", "damping", "added_mass")


def fit(case: str, tolerance: float | None = None) -> dict[str, float]:
    """With whichever radcore the working folder holds, through its public names. Empty if it is refused."""
    import radcore

    name, *words = case.split(",")
    asked = {word.partition("=")[0]: word.partition("=")[2] for word in words}
    if name in CORPUS:
        given = {key: CORPUS[name][key] for key in CORPUS[name]["user_supplies"]}
        hydro = radcore.read(SHARED / "corpus" / CORPUS[name]["open"], **given)
    else:
        hydro = radcore.read(name if Path(name).is_file() else SHARED / "cases" / f"{name}.nc")
    options: dict[str, Any] = {
        "seas": tuple(map(float, asked["seas"].split("-"))) if "seas" in asked else None,
        "max_states": int(asked["states"]) if "states" in asked else None,
        "vessel": SHARED / "cases/wide_farm.toml" if "dampers" in asked else None,
    }
    fit_result, times = radcore.fit_result, []
    for _ in range(QUICK_REPEATS if name == "cylinder" else 1):
        start = time.process_time()
        try:
            result = fit_result(hydro, tolerance=tolerance, threads=1, **options)
        except radcore.InputError:
            return {}
        times.append(time.process_time() - start)
    names = IN_SEAS if options["seas"] else ("impedance", "rao")
    return {
        "states": result.model.states,
        "error": 100 * max(getattr(result.scores, f"{name}_error") or 0 for name in names),
        "met": int(bool(result.within_tolerance)),
        "seconds": min(times),
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
    }


def expanded(case: str) -> list[str]:
    name, comma, options = case.partition(",")
    return [each + comma + options for each in sorted(CORPUS)] if name == "corpus" else [case]


def fits_in(folder: Path | str, cases: list[str]) -> Iterator[dict[str, float]]:
    """Each fit is made when it is asked for, so that the two versions take turns on the same machine."""
    command, environment = [sys.executable, __file__, "--serve"], os.environ | {"OMP_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdin=pipe, stdout=pipe, text=True
    ) as process:
        for case in cases:
            print(case, file=process.stdin, flush=True)
            yield json.loads(process.stdout.readline())


def compare(cases: list[str], baseline: str) -> None:
    keys, totals, lost = ("states", "seconds", "met"), np.zeros((2, 3)), 0
    for case, now, then in zip(cases, fits_in(ROOT, cases), fits_in(baseline, cases), strict=True):
        if now and then:
            totals += [[run[key] for key in keys] for run in (now, then)]
            lost += then["met"] > now["met"]
            print(f"{case:40}", *(f"{key} {now[key]:.4g} / {then[key]:.4g} " for key in now), flush=True)
    if len(cases) > 1:
        figures = (f"{key} {now:.0f} / {then:.0f} " for key, now, then in zip(keys, *totals, strict=True))
        print(f"{'all':40}", *figures, f"lost {lost}", flush=True)


def step_back(case: str) -> None:
    if all(runs := [fit(case, tolerance) for tolerance in TOLERANCES]):
        worst = max(tighter["error"] / looser["error"] for looser, tighter in combinations(runs, 2))
        cells = (f"{run['states']:4} {run['error']:5.2f}% " for run in runs)
        print(f"{case:32}", *cells, f"step back {worst:.3f}", flush=True)


def main(commit: str, *cases: str) -> None:
    warnings.simplefilter("ignore")
    if commit == "--serve":
        sys.path.insert(0, "")
        for case in sys.stdin:
            print(json.dumps(fit(case.strip())), flush=True)
    elif commit == "tolerances":
        for case in cases or ["corpus"]:
            for each in expanded(case):
                step_back(each)
    else:
        with code_of(commit) as baseline:
            for case in cases or CASES:
                compare(expanded(case), baseline)


if __name__ == "__main__":
    main(*sys.argv[1:])
