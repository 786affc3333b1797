import os
from pathlib import Path

# Tests run side by side and beside Dask workers, so BLAS threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The failures that tests provoke must not reach your own webhook.
os.environ.pop("RADCORE_WEBHOOK", None)
# Zig builds three libraries for each FMU, so only its own test uses it.
os.environ.setdefault("CC", "cc")

import pytest
from hypothesis import settings

import radcore
from radcore.flows.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")

DATA = Path(radcore.__file__).parent / "data"
# CI installs every program and package that a test needs, so only a skip for one of these reasons is allowed.
ALLOWED_SKIPS = ("../shared", "not applicable")


def failing_in_ci(report):
    if os.environ.get("CI", "").lower() == "true" and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[-1]
        if not any(allowed in reason for allowed in ALLOWED_SKIPS):
            report.outcome, report.longrepr = "failed", f"{reason}, but CI must run this test"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return failing_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return failing_in_ci((yield))


@pytest.fixture(scope="session")
def shared():
    """The folder of large cases and real solver files, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "corpus").is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture(scope="session")
def cylinder_file():
    return DATA / "cylinder.nc"


@pytest.fixture(scope="session")
def cylinder(cylinder_file):
    return radcore.read(cylinder_file)


@pytest.fixture(scope="session")
def tank():
    return radcore.read(DATA / "tank_cylinder.nc")


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; gives (exit code, stdout, stderr)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run
