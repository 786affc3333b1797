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
        values = tomllib.loads(text)
        if _has_huge_integer(values):
            raise ValueError
        return values
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).removesuffix(")").partition(" (at ")
        remedy = "Write paths with / or in 'single quotes'." if re.search("scape|hex", cause) else "Mend it."
        cause, remedy = _pasted(text, place) or (cause, remedy)
        raise InputError(f"is not valid TOML: {cause[:1].lower()}{cause[1:]}", remedy, shown, place) from None
    except ValueError:
        # Python itself refuses a decimal integer of thousands of digits.
        found = re.search(r"(?<![\w.])(0[xob][\da-fA-F_]{17,}|[\d_]{20,})", text)
        place = f"line {text.count(chr(10), 0, found.start()) + 1}" if found else ""
        raise InputError("has an integer beyond TOML's 64 bits", "Mend it.", shown, place) from None


def _pasted(text: str, place: str) -> tuple[str, str] | None:
    """The cause and remedy, if the line at fault holds what copying from a page leaves behind."""
    number = re.match(r"line (\d+)", place)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if line.lstrip().startswith(("```", "~~~")):
        return "it has a Markdown code fence", "Remove that line, and the one that closes it."
    if space := re.search("[\u00a0\u2007\u202f\u2009\u200b]", line):
        return (
            f"it has a no-break or other special space (U+{ord(space[0]):04X})",
            "Type a plain space there.",
        )
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "it has curly quotes", "Type straight ones."
    return None


def _has_huge_integer(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_huge_integer, value.values() if isinstance(value, dict) else value))
    return isinstance(value, int) and value.bit_length() > 64
