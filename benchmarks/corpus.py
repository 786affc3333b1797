"""`radcore fit` with no options on every case of a corpus of real solver files, as a Markdown table.

    python benchmarks/corpus.py CORPUS WORK [CASE ...]

The corpus's MANIFEST*.json list each case's file (`open`) and the constants that the file lacks
(`user_supplies`). A CASE, such as wamit/oswec, runs only the cases whose names start with it. Each result is
kept in the folder WORK and is not computed again, so delete it there to repeat a case.

Every suggested remedy is run again as a command of its own.
"""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any

from measuring import RADCORE

Summary = dict[str, Any]


def fit(stem: Path, *arguments: object) -> Summary:
    """The command's JSON, or {"error": message}; from the file if it has been run before."""
    result = stem.with_suffix(".json")
    if not result.exists():
        command = [
            RADCORE,
            "fit",
            *map(str, arguments),
            "-o",
            stem.with_suffix(".npz"),
            "--threads=1",
            "--json",
        ]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        if run.returncode not in (0, 2, 3):
            raise SystemExit(f"radcore fit {' '.join(map(str, arguments))} failed:\n{run.stderr}")
        result.write_text(run.stdout or json.dumps({"error": run.stderr.splitlines()[-1]}))
    summary: Summary = json.loads(result.read_text())
    return summary


def row(stem: Path, given: list[object]) -> list[str]:
    if "error" in (found := fit(stem, *given)):
        return ["refused", *[""] * 5]
    keys = "impedance_error", "rao_error", "floor", "impedance_error_raw"
    figures = [
        "" if found[key] is None else f"{100 * found[key]:.{2 if found[key] < 0.1 else 0}f}" for key in keys
    ]
    miss = (
        ""
        if found["within_tolerance"]
        else (found["miss"] or {"cause": "left out"})["cause"].replace("_", " ")
    )
    if options := found["suggested_options"]:
        again = fit(stem.with_name(f"{stem.name}-remedy"), *given, "--no-remedy", *options)
        miss += f"; `{' '.join(options)}` {'meets' if again['within_tolerance'] else 'MISSES'} it"
    return [str(found["states"]) + ("" if found["passive"] else ", NOT PASSIVE"), *figures, miss]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("cases", nargs="*", default=[""])
    asked = parser.parse_args()
    asked.work.mkdir(parents=True, exist_ok=True)
    listed = [case for file in asked.corpus.glob("MANIFEST*.json") for case in json.loads(file.read_text())]
    print("| Case | States | Impedance | RAO | Floor | Raw | Cause of a miss |\n" + "|---" * 7 + "|")
    for case in sorted(listed, key=lambda case: case["open"]):
        name = "/".join(Path(case["open"]).parts[:2])
        if name.startswith(tuple(asked.cases)):
            constants = [part for key in case["user_supplies"] for part in (f"--{key}", case[key])]
            cells = row(asked.work / name.replace("/", "-"), [asked.corpus / case["open"], *constants])
            print(f"| {' | '.join([name, *cells])} |", flush=True)


if __name__ == "__main__":
    main()
