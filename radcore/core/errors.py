"""What radcore raises and warns with."""

import sys
import warnings
from os import PathLike


class InputError(ValueError):
    """Input that cannot be used. The message is one line: file, place, cause and remedy.

    Parameters
    ----------
    cause
        What is wrong.
    remedy
        What to do about it, as a sentence.
    file
        The file or folder at fault, or None.
    place
        Where in it, such as a line or a key, or None.

    Examples
    --------
    >>> print(InputError("has 4 numbers, not 5", "Copy it again.", "barge.1", "line 12"))
    barge.1, line 12: has 4 numbers, not 5. Copy it again.
    """

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        file: str | PathLike[str] | None = None,
        place: str | None = None,
    ) -> None:
        super().__init__(cause, remedy, file, place)
        self.cause, self.remedy, self.file, self.place = cause, remedy, file, place

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        text = f"{where}: {self.cause}" if where else self.cause
        return " ".join(f"{text.rstrip('.')}. {self.remedy}".splitlines()).strip()


class FitError(RuntimeError):
    """A method could not make a model from valid input. In a study it becomes a failed row."""


class DataWarning(UserWarning):
    """Something was assumed about the user's data, dropped from them or repaired in them."""


def warn(message: str) -> None:
    """A `DataWarning` that points at the user's own line, however deep within radcore it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("radcore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)
