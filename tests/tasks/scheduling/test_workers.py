import os
import platform
import subprocess
import sys

import pytest

COUNT_FAULTS = """
import resource, numpy
from radcore.tasks.scheduling.workers import _prepared
_prepared()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
for _ in range(200):
    numpy.ones(100_000)
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="not applicable without glibc")
def test_a_worker_reuses_freed_arrays_despite_the_nannys_setting():
    env = {**os.environ, "MALLOC_TRIM_THRESHOLD_": "65536"}
    run = subprocess.run([sys.executable, "-c", COUNT_FAULTS], env=env, capture_output=True, check=True)
    # Each array is some 200 pages.
    assert int(run.stdout) < 2000
