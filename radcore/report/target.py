"""Where a report may be written."""

from pathlib import Path

from radcore.errors import InputError


def check_page(path: Path) -> None:
    """Refuse a bad place before any long work. No solver file ends in .html, so none can be overwritten."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError("the report is an HTML page", "End the name in .html.", path)
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}", "Make it first.", path)
    if path.exists() and not path.is_file():
        raise InputError("is not a regular file", "Give the name of a file.", path)
