"""Several cores for one computation, with results that do not depend on how many there are.

The rounding of a threaded BLAS product changes with the number of threads. So BLAS keeps to one, and the
work is cut into pieces that are the same on every machine. Threads only decide where each piece runs.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from numbers import Integral
from threading import Event, Lock, Semaphore
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from radcore.core.errors import InputError
from radcore.core.hydro import Array

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_PIECES = 32
# Multiplications, and rows, below which a piece of a product costs more to hand over than it saves.
_LEAST_PRODUCT, _LEAST_ROWS = 8e6, 128
# Likewise the numbers in a piece of an array that is worked through once.
_LEAST_NUMBERS = 100_000


class _Helpers:
    """The threads beside the caller's; `idle` counts those that have no work."""

    def __init__(self, count: int) -> None:
        self.pool, self.idle = ThreadPoolExecutor(max(count, 1)), Semaphore(count)
        self.count, self.interrupted = count, Event()


_helpers: ContextVar[_Helpers | None] = ContextVar("helpers", default=None)


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """The threads that the enclosing `using_threads` allows; outside any, one."""
    return 1 + (helpers.count if (helpers := _helpers.get()) else 0)


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Within the block, `in_parallel` uses `count` threads, or by default one for each core."""
    if count is not None and (isinstance(count, bool) or not isinstance(count, Integral) or count < 1):
        raise InputError(f"{count!r} is no number of threads", "Give 1 or more.", place="threads")
    helpers = _Helpers((count or available_cores()) - 1)
    token = _helpers.set(helpers)
    try:
        with threadpool_limits(1), helpers.pool:
            try:
                yield
            finally:
                helpers.interrupted.set()
    finally:
        _helpers.reset(token)


def in_parallel(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` of each item, in order. The caller works too, and is joined by any idle threads.

    Calls may nest: a thread that has run out of outer items helps with the inner ones of the others.
    """
    helpers, numbered = _helpers.get(), list(enumerate(items))
    if helpers is None or (len(numbered) == 1 and not helpers.interrupted.is_set()):
        return [function(item) for _, item in numbered]
    waiting, lock, results = numbered[::-1], Lock(), dict[int, Result]()

    def work() -> None:
        while True:
            # Ctrl-C reaches only the main thread, which would otherwise wait for the others' whole fits.
            if helpers.interrupted.is_set():
                raise KeyboardInterrupt
            with lock:
                if not waiting:
                    return
                index, item = waiting.pop()
            results[index] = function(item)

    def assist() -> None:
        try:
            work()
        finally:
            helpers.idle.release()

    assistants: list[Future[None]] = []
    while len(assistants) < len(numbered) - 1 and helpers.idle.acquire(blocking=False):
        assistants.append(helpers.pool.submit(copy_context().run, assist))
    work()
    for assistant in assistants:
        # On a busy machine a helper may not have woken yet, and now has nothing to wake for.
        if assistant.cancel():
            helpers.idle.release()
        else:
            assistant.result()
    return [results[index] for index, _ in numbered]


def pieces(count: int, least: float) -> list[slice]:
    """`count` items as 1, 2, 4, ... nearly equal runs of about `least` or more, on any machine alike."""
    number = min(2 ** int(math.log2(max(count / max(least, 1), 1))), _MOST_PIECES)
    return [slice(count * k // number, count * (k + 1) // number) for k in range(number)]


def product(left: Array, right: Array) -> Array:
    """left @ right, with the rows of a large product of two matrices shared among the threads."""
    if left.size * right.shape[-1] < 2 * _LEAST_PRODUCT or left.ndim > 2 or right.ndim > 2:
        return left @ right
    result = np.empty((len(left), right.shape[1]), dtype=np.result_type(left, right))
    rows = pieces(len(left), max(_LEAST_PRODUCT / right.size, _LEAST_ROWS))
    in_parallel(lambda own: np.matmul(left[own], right, out=result[own]), rows)
    return result


def slices_of(array: Array) -> list[slice]:
    """`pieces` of an array's first axis that are each worth a thread, and small enough for its cache."""
    return pieces(len(array), _LEAST_NUMBERS * len(array) / max(array.size, 1))


def stackwise(function: Callable[..., Array], *stacks: Array) -> Array:
    """``function(*stacks)``, for a function that treats each index of the first axis by itself."""
    parts = in_parallel(lambda own: function(*(stack[own] for stack in stacks)), slices_of(stacks[0]))
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
