"""Small studies, and real processes on loopback, for the tests of tasks/ and flows/."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import xarray as xr

import radcore
from radcore.flows.config.loaded_study import load_study
from radcore.flows.console.progress import Progress
from radcore.flows.runner import StudyRun, run_plainly
from radcore.tasks.loading import load_results

CYLINDER = Path(radcore.__file__).parent / "data" / "cylinder.nc"
SCRIPTS = Path(sys.executable).parent
HOOK_SECRET = "not-a-real-token-5c1d"
QUICK = ("--no-prefect", "--workers", "0")

# Every stage has work: 4 + 1 + 2 candidates.
SMALL = """
[kernel]
duration = 100.0
[sweep]
step = 0.05
[[methods]]
name = "hsvd"
variants = ["SSM2", "SSM3"]
orders = [4, 10]
n_t = 1000
[[methods]]
name = "prony"
orders = 6
n_t = 500
[[methods]]
name = "hsvd"
orders = 10
n_t = 1000
reductions = "lyapunov"
reduced_orders = [12, 16]
"""
TINY = '[[methods]]\nname = "hsvd"\norders = 4\nn_t = 400\n'


def write_study(folder, body=SMALL, top="", name="study.toml"):
    """A study file beside a copy of the cylinder. It writes no report unless `top` says so."""
    folder.mkdir(exist_ok=True)
    if not (folder / "cylinder.nc").exists():
        shutil.copy(CYLINDER, folder)
    lines = [top]
    if "input" not in top + body:
        lines.append('input = "cylinder.nc"')
    if "report" not in top:
        lines.append("report = false")
    (folder / name).write_text("\n".join([*lines, body]), encoding="utf-8")
    return folder / name


def write_heave(path, rows=slice(None, None, 5), mass=1.0, dofs=("Heave",)):
    """The cylinder's heave at some of its frequencies: a case that takes a moment."""
    path.parent.mkdir(exist_ok=True, parents=True)
    data = xr.load_dataset(CYLINDER).sel(radiating_dof=list(dofs), influenced_dof=list(dofs)).isel(omega=rows)
    data["inertia_matrix"] *= mass
    data.to_netcdf(path, engine="scipy")
    return path


def run_here(study, store, **cluster):
    """Run a study in this process; gives the run's record."""
    loaded = load_study(str(study), {"store": str(store), "cluster": cluster or {"workers": 0}})
    with StudyRun(loaded, Progress()) as run:
        run_plainly(run)
    return run.record


def assert_same_ranking(found, expected):
    """Both are stores or lists of rows. Times may differ, and the rest by round-off."""
    rows = [side if isinstance(side, list) else load_results(side).ranking for side in (found, expected)]
    exact, close = ("id", "status", "states", "passive", "pareto"), ("cost", "rao_error", "impedance_error")
    assert len(rows[0]) == len(rows[1]) > 0
    for one, other in zip(*rows, strict=True):
        assert [one[k] for k in exact] == [other[k] for k in exact]
        assert [one[k] or 0 for k in close] == pytest.approx([other[k] or 0 for k in close], rel=1e-6)


def finished_results(store, kind):
    return sorted(Path(store).glob(f"results/{kind}/*/zarr.json"))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def webhook_listener():
    """On loopback. It keeps the `messages` posted to its `url`, and gives its `answers` before any 200."""
    hook = SimpleNamespace(messages=[], answers=[], logins=set())

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            hook.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            hook.logins.add(self.headers["Authorization"])
            self.send_response(hook.answers.pop(0) if hook.answers else 200)
            self.send_header("Location", hook.url)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.url = f"http://127.0.0.1:{server.server_port}/{HOOK_SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield hook
        finally:
            server.shutdown()


def wait_for(condition, what, seconds=180, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(pause)
    return value


def clean_environment(home, **more):
    """With none of the user's Prefect, Dask or AWS settings, and nothing that calls out."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "DASK_", "AWS_", "FSSPEC_"))}
    quiet = {
        "DO_NOT_TRACK": "1",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
        "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    return {**kept, **quiet, "RADCORE_HOME": str(home), "PREFECT_HOME": str(home / "user"), **more}


class Started(subprocess.Popen):
    """A console script of this environment, in its own process group, with its output in a file."""

    def __init__(self, script, *arguments, cwd, env):
        cwd.mkdir(exist_ok=True, parents=True)
        self.log = cwd / f"{script}-{time.monotonic_ns()}.log"
        self.seen = set()
        command = [shutil.which(script, path=SCRIPTS) or script, *map(str, arguments)]
        with self.log.open("w") as log:
            # A shell starts its background jobs with Ctrl-C ignored, and their children would inherit that.
            heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
            super().__init__(
                command, cwd=cwd, env=env, stdout=log, stderr=log, start_new_session=True, preexec_fn=heed
            )

    @property
    def output(self):
        return self.log.read_text()

    def family(self):
        """Every descendant noticed so far, alive or not."""
        with suppress(psutil.Error):
            self.seen |= set(psutil.Process(self.pid).children(recursive=True) if self.poll() is None else ())
        return self.seen

    def survivors(self):
        alive = []
        for process in self.seen:
            with suppress(psutil.Error):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    alive.append(process)
        return alive

    def until(self, condition, what):
        wait_for(lambda: condition() or self.poll() is not None, what)
        assert self.poll() is None, f"it ended before {what}:\n{self.output}"

    def succeeds(self):
        assert self.wait(300) == 0, self.output
        return self.output


@contextmanager
def started(script, *arguments, cwd, env):
    process = Started(script, *arguments, cwd=cwd, env=env)
    try:
        yield process
    finally:
        for child in process.family():
            with suppress(psutil.Error):
                child.kill()
        process.kill()
        process.wait()
