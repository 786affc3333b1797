"""TOML files, on disk or at a URL."""

import re
import tomllib
from pathlib import Path
from typing import Any

from radcore.core.errors import InputError
from radcore.io.files.remote import fetched, is_url, redact
from radcore.io.files.text import decode, read_text


def read_toml(source: str) -> dict[str, Any]:
    if is_url(source):
        with fetched(source) as (path, _):
            shown, text = redact(source), decode(path.read_bytes())
    else:
        shown, text = source, read_text(Path(source).expanduser())
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).removesuffix(")").partition(" (at ")
        remedy = "Write paths with / or in 'single quotes'." if re.search("scape|hex", cause) else "Mend it."
        raise InputError(f"is not valid TOML: {cause[:1].lower()}{cause[1:]}", remedy, shown, place) from None
