"""An OpenFAST input file: lines of values, a name and a remark. Whatever is not set stays byte for byte."""

import os
import re
from pathlib import Path, PureWindowsPath

from radcore.core.errors import InputError
from radcore.io.files.text import child, read_bytes

_WORD = re.compile(r"\"[^\"]*\"|'[^']*'|[^\s,;]+")
_NOT_AN_ENTRY = ("!", "#", "%", "--", "==")
# Every file starts with two lines of free text.
_TITLES = 2
# Entries such as EDFile, BDBldFile(2) and WvKinFile, and lines that include another file.
_NAMES_A_FILE = re.compile(r"\w+File(\(\d+\))?", re.IGNORECASE)
_INCLUDE = re.compile(r"\s*@\s*(\"[^\"]*\"|'[^']*'|\S+)")


class KeywordFile:
    """The lines of one file, which `set` and `move_to` change in memory only."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines = read_bytes(path).decode(errors="surrogateescape").split("\n")

    def __contains__(self, name: str) -> bool:
        return self._find(name) is not None

    def content(self) -> bytes:
        return "\n".join(self.lines).encode(errors="surrogateescape")

    def _words(self, row: int) -> list[re.Match[str]]:
        """Those before the remark."""
        if row < _TITLES or self.lines[row].lstrip().startswith(_NOT_AN_ENTRY):
            return []
        words = list(_WORD.finditer(self.lines[row]))
        return words[: next((k for k, word in enumerate(words) if word[0] in ("-", "!")), None)]

    def _find(self, name: str) -> tuple[int, list[re.Match[str]]] | None:
        """The row and its values. A remark may mention the name too, but further along its line."""
        found = []
        for row in (row for row, line in enumerate(self.lines) if name.lower() in line.lower()):
            words = self._words(row)
            for k in (k for k, word in enumerate(words) if word[0].lower() == name.lower()):
                # OpenFAST also takes a single value after its name.
                if values := words[:k] or words[1:2]:
                    found.append((k, row, values))
        return min(found, key=lambda entry: entry[:2])[1:] if found else None

    def _entry(self, name: str) -> tuple[int, list[re.Match[str]]]:
        if (entry := self._find(name)) is None:
            remedy = "Give a deck of OpenFAST 3.5 to 5, with that line in this very file."
            raise InputError(f"has no line for {name}", remedy, self.path)
        return entry

    def error(self, name: str, cause: str, remedy: str) -> InputError:
        return InputError(f"{name} {cause}", remedy, self.path, f"line {self._entry(name)[0] + 1}")

    def texts(self, name: str, count: int | None = None) -> list[str]:
        """The first `count` values, or all, without their quotes."""
        values = [word[0].strip("\"'") for word in self._entry(name)[1]]
        if count is not None and len(values) < count:
            raise self.error(name, f"has {len(values)} values, not {count}", "Give one for each body.")
        return values[:count]

    def text(self, name: str) -> str:
        return self.texts(name)[0]

    def numbers(self, name: str, count: int) -> list[float]:
        texts = self.texts(name, count)
        if not all(re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d{1,2})?", text) for text in texts):
            raise self.error(name, f"is {' '.join(texts)}", "Give a number.")
        return [float(text.lower().replace("d", "e")) for text in texts]

    def number(self, name: str) -> float:
        return self.numbers(name, 1)[0]

    def is_on(self, name: str) -> bool:
        """Whether a flag is true or a switch is other than 0. One that this version lacks is off."""
        if name not in self:
            return False
        initial = self.text(name).lstrip(".")[:1].upper()
        return initial == "T" if initial in ("T", "F") else self.number(name) != 0

    def set(self, name: str, value: str) -> str:
        """Replace the values, keeping the name in its column if there is room. Returns the old ones."""
        row, words = self._entry(name)
        return self._replace(row, words[0].start(), words[-1].end(), value)

    def _replace(self, row: int, start: int, end: int, value: str) -> str:
        line = self.lines[row]
        self.lines[row] = line[:start] + value.ljust(end - start) + line[end:]
        return line[start:end]

    def located(self, written: str) -> Path:
        """The path that a value means, whether it was written on Windows or not, and in whatever case."""
        path = Path(written.replace("\\", "/"))
        place = self.path.parent / path
        if place.exists() or path.is_absolute():
            return place
        place = self.path.parent
        for part in path.parts:
            place = child(place, part) or place / part
        return place

    def move_to(self, folder: Path) -> int:
        """Make the relative paths lead from `folder` to the same files. Returns how many changed."""
        if folder.samefile(self.path.parent):
            return 0
        moved = 0
        for row, line in enumerate(self.lines):
            words, included = self._words(row), _INCLUDE.match(line)
            named = len(words) > 1 and _NAMES_A_FILE.fullmatch(words[1][0])
            start, end = included.span(1) if included else words[0].span() if named else (0, 0)
            written = line[start:end].strip("\"'")
            if written.lower() in ("", "none", "unused") or PureWindowsPath(written).anchor:
                continue
            self._replace(row, start, end, f'"{_path_from(folder, self.located(written))}"')
            moved += 1
        return moved


def _path_from(folder: Path, file: Path) -> str:
    """With forward slashes, which OpenFAST takes on every system."""
    file = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
