"""Run a deck in the whole OpenFAST, and read what it wrote."""

import re
import shutil
import subprocess
from functools import cache

import numpy as np

OPENFAST = shutil.which("openfast")


@cache
def version(program=OPENFAST):
    said = subprocess.run([program, "-v"], capture_output=True, text=True).stdout
    return int(re.search(r"OpenFAST-v(\d+)", said)[1])


def _run(deck, program):
    done = subprocess.run([program, deck.name], cwd=deck.parent, capture_output=True, text=True, timeout=3000)
    if done.returncode:
        raise RuntimeError(done.stdout[-1500:] + done.stderr[-500:])


def simulate(deck, program=OPENFAST):
    """The output's channels by name. OpenFAST exits with 0 after NaN, so that is looked for here."""
    _run(deck, program)
    rows = [line.split() for line in deck.with_suffix(".out").read_text(errors="replace").splitlines()]
    start = next(k for k, row in enumerate(rows) if row[:1] == ["Time"])
    table = np.array([row for row in rows[start + 2 :] if row], dtype=float)
    assert np.isfinite(table).all()
    return dict(zip(rows[start], table.T, strict=True))


def linearise(deck, program=OPENFAST):
    """The matrices of the linear model by their letters, and the descriptions of its states and signals."""
    _run(deck, program)
    text, found = deck.with_suffix(".1.lin").read_text(), {}
    for block in re.finditer(r"^([ABCD]): (\d+) x (\d+)\n", text, re.MULTILINE):
        shape = int(block[2]), int(block[3])
        found[block[1]] = np.array(text[block.end() :].split()[: np.prod(shape)], float).reshape(shape)
        assert np.isfinite(found[block[1]]).all()
    for name in ("continuous states", "inputs", "outputs"):
        table = text.partition(f"Order of {name}:\n")[2].partition("\n\n")[0]
        found[name] = table.splitlines()[2:]
    return found


def difference(found, truth):
    """RMS difference over the RMS about the mean."""
    return np.sqrt(np.mean((found - truth) ** 2)) / np.std(truth)
