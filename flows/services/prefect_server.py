"""The Prefect API for a run: the user's, or a server of our own on loopback, with telemetry off."""

import http.client
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from radcore.core.errors import warn
from radcore.flows.services.prefect_home import (
    SECRET_FILE,
    UI_FOLDER,
    Served,
    ServerError,
    automations_in,
    private_home,
    stored_secret,
)
from radcore.io.files.remote import redact

# Seconds for the server to start. Its first start builds a database, which can take minutes on a busy node.
_PATIENCE = 300
_SERVER_SECRET = "PREFECT_SERVER_API_AUTH_STRING"
# Without this the database keeps every flow run for ever.
_FORGETTING = {"PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "true"}
# Prefect notes that it has registered its block types even where it has not, and no alert works without them.
_NO_MEMO = {"PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false"}
_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
_WITHOUT_UI = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT__SERVER_EPHEMERAL": "1",
}


@dataclass(frozen=True)
class Server:
    """The address of the UI. `own` is whether radcore started it, and `login` where its secret is then."""

    address: str
    own: bool = False
    login: str = ""
    automations: int = 0


@contextmanager
def prefect_api(
    served: Served | None = None, port: int = 0, first: Callable[[], object] = lambda: None
) -> Iterator[Server]:
    """Point Prefect at PREFECT_API_URL if it is set, or else at a new server.

    Enter this before importing Prefect; a check that needs Prefect but no server can be given as `first`.
    Only the server of a `served` study has the UI, and runs schedules.
    """
    if url := os.environ.get("PREFECT_API_URL"):
        first()
        with _client_settings(url):
            yield Server(_users_server(url))
        return
    with ExitStack() as stack:
        home = stack.enter_context(private_home(served))
        ours = {**_NO_TELEMETRY, "PREFECT_HOME": str(home), "PREFECT_PROFILES_PATH": str(home / "none.toml")}
        direct = ",".join(filter(None, ["127.0.0.1", os.environ.get("no_proxy"), os.environ.get("NO_PROXY")]))
        stack.enter_context(_environment({**ours, "no_proxy": direct, "PREFECT_PROFILE": None}))
        first()
        given = os.environ.get(_SERVER_SECRET)
        secret = given or stored_secret(home)
        # Prefect would otherwise unpack its UI into its own installed package.
        mode = {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / UI_FOLDER)} if served else _WITHOUT_UI
        port = stack.enter_context(
            _server(home, {**ours, **mode, **_FORGETTING, **_NO_MEMO, _SERVER_SECRET: secret}, port)
        )
        url = f"http://127.0.0.1:{port}/api"
        stack.enter_context(_environment({"PREFECT_API_URL": url, "PREFECT_API_AUTH_STRING": secret}))
        stack.enter_context(_client_settings(url, secret))
        login = _SERVER_SECRET if given else str(home / SECRET_FILE)
        yield Server(url.removesuffix("/api"), True, login, automations_in(home))


def _users_server(url: str) -> str:
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            remedy = "Start it, unset PREFECT_API_URL, or use --no-prefect."
            raise ServerError(f"{redact(url)}: no Prefect server answers ({type(error).__name__}). {remedy}")
    return redact(get_current_settings().ui_url or url)


@contextmanager
def _client_settings(url: str, secret: str | None = None) -> Iterator[None]:
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    # These hold even if the caller's script imported Prefect before the environment was set.
    with temporary_settings({PREFECT_API_URL: url, **({PREFECT_API_AUTH_STRING: secret} if secret else {})}):
        try:
            yield
        finally:
            # These send in the background, and would wait at exit for a server that has gone.
            from prefect.events.worker import EventsWorker

            APILogWorker.drain_all(timeout=10)
            EventsWorker.drain_all(timeout=10)


@contextmanager
def _server(home: Path, settings: Mapping[str, str], port: int) -> Iterator[int]:
    """A database that a killed first run left half made, or that a newer Prefect changed, is set aside."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    for last in (False, True):
        with (
            (home / "server.log").open("wb") as log,
            subprocess.Popen(
                [sys.executable, "-P", "-m", "radcore.flows.services.server_process", str(port)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=home,
                env={**inherited, **settings},
                # Out of reach of Ctrl-C, so that it can still record how the run ended.
                start_new_session=True,
            ) as process,
        ):
            try:
                bound = int(process.stdout.readline() or 0) if process.stdout else 0
                if bound and _healthy(process, bound):
                    yield bound
                    return
            finally:
                process.kill()
        if port and not bound:
            raise ServerError(f"port {port} cannot be used for the Prefect server. Choose another.")
        if last or not bound:
            cause = f"the Prefect server did not start; see {home / 'server.log'}"
            raise ServerError(f"{cause}. Use --no-prefect to run without it.")
        if lost := automations_in(home):
            cause = f"Prefect cannot use its database, which is set aside as {home / 'unusable-prefect.db'}"
            warn(f"{cause}. Make its automations again: there were {lost}.")
        for file in home.glob("prefect.db*"):
            shutil.move(file, home / f"unusable-{file.name}")


def _healthy(process: "subprocess.Popen[bytes]", port: int) -> bool:
    # The client takes seconds to import, which can pass while the server starts.
    import prefect.flow_engine  # noqa: F401

    deadline = time.monotonic() + _PATIENCE
    while process.poll() is None:
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=5)
        try:
            connection.request("GET", "/api/health")
            if connection.getresponse().status == 200:
                return True
        except (OSError, http.client.HTTPException):
            pass
        finally:
            connection.close()
        if time.monotonic() > deadline:
            raise ServerError(f"the Prefect server did not answer in {_PATIENCE} s. Use --no-prefect.")
        time.sleep(0.1)
    return False


@contextmanager
def _environment(values: Mapping[str, str | None]) -> Iterator[None]:
    def apply(changes: Mapping[str, str | None]) -> None:
        for name, value in changes.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in values}
    apply(values)
    try:
        yield
    finally:
        apply(before)
