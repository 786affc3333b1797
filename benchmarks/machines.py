"""What naming the machine and its seas saves, and what a power matrix costs beside one sea.

The baseline of each fit is the default fit of the same file as free bodies, in the same run on one thread.
"""

import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measuring import CASES

import radcore

ROOT, CORPUS, SEAS = Path(__file__).resolve().parents[1], CASES.parent / "corpus" / "wamit", (5, 16)
RM3 = radcore.Vessel(
    bodies=[
        {"name": name, "mass": mass, "radii_of_gyration": [(inertia / mass) ** 0.5] * 3}
        | dict.fromkeys(("centre_of_gravity", "reference_point"), (0, 0, z))
        for name, mass, inertia, z in (
            ("body1", 725833, 21306091, -0.72),
            ("body2", 886691, 94407091, -21.29),
        )
    ],
    joints=[{"kind": "slide", "between": ["body1", "body2"], "axis": [0, 0, 1], "damping": 1.2e6}],
)
HINGE = {
    "kind": "hinge",
    "between": ["flap", "ground"],
    "point": [0, 0, -9],
    "axis": [0, 1, 0],
    "damping": 2e6,
}


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def compare_fits(name, hydro, vessel):
    print(name)
    for label, options in (("default", {}), ("in seas", {"vessel": vessel, "seas": SEAS})):
        model, seconds = timed(radcore.fit, hydro, threads=1, **options)
        scores = radcore.check(model, hydro, vessel=vessel, seas=SEAS).scores.as_dict()
        kinds = ("motion", "power", "force", "period", "damping", "added_mass")
        errors = [f"{kind} {100 * scores[f'{kind}_error']:.2f}%" for kind in kinds if scores[f"{kind}_error"]]
        print(f"  {label}: {model.states} states in {seconds:.1f} s; {', '.join(errors)}", flush=True)


def compare_power(hydro):
    rows = [f"{hs}," + ",".join(["1"] * 20) for hs in np.arange(1, 11) / 2]
    with TemporaryDirectory() as folder:
        header = "Hs/Tp," + ",".join(map(str, 5 + np.arange(20) / 2))
        (site := Path(folder, "site.csv")).write_text("\n".join([header, *rows]))
        one, many, best = (
            min(timed(radcore.power, hydro, vessel=RM3, **options)[1] for _ in range(5))
            for options in (
                {"waves": radcore.Jonswap(2.5, 8)},
                {"site": site},
                {"site": site, "best_damper": True},
            )
        )
    print(
        f"one sea {one:.3f} s; 200 seas {many / one:.2f} times that, with the best dampers {best / one:.2f}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", radcore.DataWarning)
    rm3 = radcore.read(CORPUS / "rm3", rho=1000, g=9.81).select(["surge", "heave", "pitch"])
    compare_power(rm3)
    compare_fits("RM3", rm3, RM3)
    compare_fits("flap", radcore.read(ROOT / "tests/data/flap.nc"), {"joints": [HINGE]})
    compare_fits("IEA 15 MW", semi := radcore.read(CORPUS / "iea15_volturnus"), None)
    for seas in (None, SEAS):
        print(f"  excitation, seas {seas}: {radcore.fit_excitation(semi, seas=seas)}", flush=True)
