"""Tell a webhook of every run that goes wrong, with or without Prefect. Its URL is shown nowhere."""

import base64
import json
import re
import socket
import time
import urllib.request
from collections.abc import Callable, Sequence
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit

from radcore.core.errors import FitError, InputError
from radcore.flows.config.inputs import shown
from radcore.flows.config.study_file import is_study_file
from radcore.flows.config.webhook import webhook_url
from radcore.io.files.text import read_text
from radcore.io.files.toml import read_toml
from radcore.tasks.outcome import Remark
from radcore.tasks.store.files import cause_of

# Seconds for an answer, and before each new attempt. All of it fits into the 30 s that SLURM and
# Kubernetes leave a process after SIGTERM.
_TIMEOUT = 6
PAUSES: tuple[float, ...] = (1, 3)
# Chat services refuse long messages.
_REMARKS, _LETTERS = 50, 1900


class Alerts:
    """The webhook of the study at `source`, found even if the study file has a fault elsewhere."""

    def __init__(self, source: str, warn: Callable[[str], None]) -> None:
        self._warn, self._url = warn, None
        values = _salvaged(source) if is_study_file(source) else {}
        # Loading the study says what is wrong with it.
        for given in (None, values.get("webhook")):
            with suppress(InputError):
                self._url = webhook_url(given)
        name = values.get("name") or Path(shown(source)).stem
        self.about: dict[str, Any] = {"study": str(name), "file": shown(source), "run": None, "store": None}

    @property
    def is_set(self) -> bool:
        return self._url is not None

    def send(self, status: str, text: str, remarks: Sequence[Remark] = ()) -> bool:
        """Whether the webhook took it. One that does not costs a warning, and leaves the run as it is."""
        if self._url is None:
            return False
        # In chat services angle brackets make links and mentions.
        line = f"radcore study {self.about['study']}: {text}".replace("<", "(").replace(">", ")")
        message = {"text": line[:_LETTERS], "status": status, **self.about, "host": socket.gethostname()}
        body = json.dumps({**message, "remarks": list(remarks[:_REMARKS])}).encode()
        for pause in (0, *PAUSES):
            time.sleep(pause)
            fault = _post(self._url, body)
            if fault is None:
                return True
        self._warn(f"the webhook was not told of this run ({fault})")
        return False


def reason_of(error: BaseException) -> str:
    """Why a run ended. Only our own messages are known to hold no credentials."""
    if isinstance(error, KeyboardInterrupt) or getattr(error, "code", None) == 130:
        return "it was interrupted"
    if isinstance(error, InputError | FitError) or type(error).__module__.startswith("radcore."):
        return str(error)
    if isinstance(error, Exception):
        return f"it ended with an error ({cause_of(error)})"
    return "it was stopped by a signal"


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST becomes a GET, which would succeed and deliver nothing."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _post(url: str, body: bytes) -> str | None:
    """Why it was not delivered, or None. Unlike httpx, urllib logs no URL."""
    parts, headers = urlsplit(url), {"Content-Type": "application/json", "User-Agent": "radcore"}
    login, _, host = parts.netloc.rpartition("@")
    if login:
        headers["Authorization"] = f"Basic {base64.b64encode(unquote(login).encode()).decode()}"
    request = urllib.request.Request(parts._replace(netloc=host).geturl(), body, headers)
    try:
        urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT).close()
    except HTTPError as error:
        return f"it answered {error.code}"
    except (OSError, HTTPException, ValueError) as error:
        inner = getattr(error, "reason", None)
        return cause_of(inner if isinstance(inner, Exception) else error)
    return None


def _salvaged(source: str) -> dict[str, Any]:
    """The study file's keys; of one that is no TOML any more, the webhook alone."""
    with suppress(InputError, OSError):
        return read_toml(source)
    with suppress(InputError, OSError):
        text = read_text(Path(source).expanduser())
        if found := re.search(r"""^\s*webhook\s*=\s*["']([^"'\s]+)["']""", text, re.MULTILINE):
            return {"webhook": found[1]}
    return {}
