"""A study's webhook. Whoever knows its URL can post to it, so no message quotes it."""

import os
import re
from contextlib import suppress
from urllib.parse import urlsplit

from radcore.core.errors import InputError

DEFAULT_VARIABLE = "RADCORE_WEBHOOK"


def webhook_url(given: object) -> str | None:
    """From a study file's value: a URL, or "$NAME" for one in the environment."""
    if given is None:
        return _checked(url, DEFAULT_VARIABLE) if (url := os.environ.get(DEFAULT_VARIABLE)) else None
    if variable := re.fullmatch(r"\$(\w+)", str(given)):
        if not os.environ.get(variable[1]):
            raise InputError(f"the environment has no {variable[1]}", "Set it to the webhook's URL.")
        return _checked(os.environ[variable[1]], variable[1])
    return _checked(str(given), "it")


def _checked(url: str, what: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(url := url.strip())
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and _is_plain(url):
            return url
    raise InputError(
        f"{what} is not a web address", 'Give "https://...", or "$NAME" for a variable with one.'
    )


def _is_plain(url: str) -> bool:
    return url.isascii() and url.isprintable() and " " not in url
