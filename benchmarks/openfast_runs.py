"""A floating turbine's deck in the whole OpenFAST: the converted deck against its own convolution.

    python benchmarks/openfast_runs.py seas|band DECK.fst OPENFAST [DECK.fst OPENFAST ...]

The decks differ only in their version. They are run parked and rigid, with no second-order waves and with
MAP++'s file for the moorings, which must lie beside them. Run it from the top of the repository, on a copy:
the test decks are written beside the originals.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import radcore
from radcore.io.files.keyword_file import KeywordFile
from radcore.io.solvers.openfast import Deck

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.io.models.openfast_runs import difference, linearise, simulate

MOTIONS = ("PtfmSurge", "PtfmHeave", "PtfmPitch")
RIGID = (
    "FlapDOF1 FlapDOF2 EdgeDOF GenDOF TwFADOF1 TwFADOF2 TwSSDOF1 TwSSDOF2 WvDiffQTF WvSumQTF HDSum SumPrint"
)
PARKED = dict.fromkeys(RIGID.split(), "False") | {"OutFileFmt": 1, "OutFmt": '"ES15.7E2"', "CompMooring": 1}
PARKED |= dict.fromkeys(("CompInflow", "CompAero", "CompServo", "RotSpeed", "DiffQTF"), 0)
PARKED |= {"DT": 0.025, "BldNodes": 6, "TwrNodes": 6, "NTwGages": 0, "NBlGages": 0}
DECAY = {"WaveMod": 0, "TMax": 150, "PtfmSurge": 5, "PtfmHeave": 2, "PtfmPitch": 3}
SEA = {"WaveMod": 5, "WvKinFile": '"record"', "WaveTMax": 400, "TMax": 250, "WvLowCOff": 0}
LINEAR = {"WaveMod": 0, "TMax": 0, "Linearize": "True", "NLinTimes": 1, "LinTimes": 0}


def variant(source: Path, name: str, values: dict[str, object]) -> Path:
    deck = Deck.read(source)
    files = {"HydroFile": deck.hydrodyn, "SeaStFile": deck.sea}
    files["EDFile"] = KeywordFile(deck.main.located(deck.main.text("EDFile")))
    values = PARKED | {"MooringFile": f'"{next(source.parent.glob("*MAP.dat")).name}"'} | values
    values |= {key: f'"{name}_{key}.dat"' for key in files}
    if "Linearize" in values:
        # Differences of quadratic drag are a damping that the linear model does not have.
        row = next(k for k, line in enumerate(deck.hydrodyn.lines) if "AddBQuad" in line)
        deck.hydrodyn.lines[row : row + 6] = ["0 0 0 0 0 0"] * 6
    for target, file in {
        f"{name}.fst": deck.main,
        **{f"{name}_{k}.dat": f for k, f in files.items()},
    }.items():
        for key in (key for key in values if key in file):
            file.set(key, str(values[key]))
        source.with_name(target).write_bytes(file.content())
    return source.with_name(f"{name}.fst")


def write_record(folder: Path) -> None:
    """A JONSWAP sea of Hs 6 m and Tp 10 s, with calm ends."""
    times, omega = np.arange(0, 400.1, 0.25), np.arange(0.3, 2, 0.005)
    peak = 2 * np.pi / 10
    width = np.where(omega < peak, 0.07, 0.09) * peak
    spectrum = (
        omega**-5 * np.exp(-1.25 * (peak / omega) ** 4) * 3.3 ** np.exp(-(((omega - peak) / width) ** 2) / 2)
    )
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, omega.size)
    elevation = np.cos(np.outer(times, omega) + phases) @ (1.5 * np.sqrt(2 * spectrum / spectrum.sum()))
    ramp = np.sin(np.pi / 2 * np.clip(np.minimum(times - 30, 340 - times) / 40, 0, 1)) ** 2
    np.savetxt(folder / "record.Elev", np.c_[times, elevation * ramp], "%.6f")


if __name__ == "__main__":
    warnings.simplefilter("ignore", radcore.DataWarning)
    hydro, start = radcore.read(sys.argv[2]), time.process_time()
    asked = {"seas": {"seas": (5, 16)}, "band": {"band": (0.05, 2)}}[sys.argv[1]]
    model, waves = radcore.fit(hydro, **asked), radcore.fit_excitation(hydro, **asked)
    print(model, waves, f"in {time.process_time() - start:.0f} CPU s", flush=True)
    for source, program in zip(map(Path, sys.argv[2::2]), sys.argv[3::2], strict=True):
        write_record(source.parent)
        for name, values in (("decay", DECAY), ("sea", SEA), ("linear", LINEAR)):
            old = variant(source, name, values)
            saved = radcore.save_model(model, old.with_stem(f"{name}_new"), hydro, excitation=waves, deck=old)
            if name == "linear":
                poles = np.linalg.eigvals(linearise(saved.files[0], program)["A"])
                slow = sorted(poles[(poles.imag > 0) & (-poles.real < 0.02 * abs(poles))], key=abs)[:6]
                print(
                    "  period, damping:",
                    *(f"{2 * np.pi / abs(p):.1f} s {-p.real / abs(p):.4%};" for p in slow),
                )
                continue
            truth, found = simulate(old, program), simulate(saved.files[0], program)
            misses = " / ".join(f"{difference(found[motion], truth[motion]):.2%}" for motion in MOTIONS)
            print(
                f"{program} {name}: {misses}; steps {saved.accurate_step}, {saved.hydrodyn_step} s",
                flush=True,
            )
