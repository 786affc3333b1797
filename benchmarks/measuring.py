"""Time and memory of a command, as the benchmarks of whole programs need them."""

import io
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

RADCORE = Path(sys.executable).with_name("radcore")
CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"


class Measured(NamedTuple):
    """Seconds, and the peak sum of the resident bytes of the command and its descendants."""

    wall: float
    cpu: float
    ram: int


def measured(command: list[str | Path], folder: Path | None = None) -> Measured:
    """The command's output goes to standard error. It may miss its tolerance, but not fail."""
    start, before, peak = time.perf_counter(), os.times(), 0
    with subprocess.Popen(command, stdout=sys.stderr, cwd=folder) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                root = psutil.Process(process.pid)
                peak = max(peak, sum(own.memory_info().rss for own in [root, *root.children(recursive=True)]))
            time.sleep(0.2)
    if process.returncode not in (0, 3):
        sys.exit(process.returncode)
    return Measured(time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4]), peak)


@contextmanager
def code_of(commit: str) -> Iterator[Path]:
    """A folder that holds the repository's files at this commit, as a baseline."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)
