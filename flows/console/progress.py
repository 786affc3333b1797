"""What a run tells the user as it goes: bars on a terminal, lines elsewhere, and the same to a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

import rich.progress
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn

from radcore.core.wording import counted, printable

T = TypeVar("T")

# Seconds between lines where there is no bar.
_SILENCE = 15


@dataclass
class Progress:
    """`log` takes a level and a line; a Prefect flow sets it. `echo` also prints what it has taken."""

    log: Callable[[int, str], None] | None = None
    echo: bool = True
    start: float = field(default_factory=time.perf_counter)

    def say(self, text: str, level: int = logging.INFO) -> None:
        if self.echo or not self.log:
            prefix = "warning: " if level > logging.INFO else ""
            print(prefix + printable(text), file=sys.stderr, flush=True)
        if self.log:
            self.log(level, printable(text))

    def warn(self, text: str) -> None:
        self.say(text, logging.WARNING)

    def track(self, stage: str, count: int, items: Iterable[T], noun: str = "task") -> Iterator[T]:
        if sys.stderr.isatty():
            columns = TextColumn(f"{stage:9}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
            with rich.progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
                yield from bar.track(items, total=count)
        else:
            told = time.perf_counter()
            for done, item in enumerate(items, 1):
                yield item
                if done < count and time.perf_counter() - told > _SILENCE:
                    self.say(f"{stage}: {done} of {counted(count, noun)}")
                    told = time.perf_counter()
        self.say(f"{stage}: {counted(count, noun)} done, {time.perf_counter() - self.start:.0f} s in")
