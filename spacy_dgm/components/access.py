"""Let many threads predict with a pipe, or one thread train it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Condition, Lock, get_ident
from typing import Any


class WeightsLock:
    """A readers-writer lock. Use `with lock` to predict, and `with lock.writing()` to train.

    A prediction averages the weights that are being trained, and keeps that average. If it did so
    in the middle of an epoch, the saved model would depend on timing. So readers wait until the
    epoch has ended.
    """

    def __init__(self) -> None:
        self._mutex = Lock()
        self._changed = Condition(self._mutex)
        self._readers: Counter[int] = Counter()
        self._writer: int | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return WeightsLock, ()

    def __enter__(self) -> None:
        thread = get_ident()
        with self._mutex:
            while self._writer not in (None, thread) and thread not in self._readers:
                self._changed.wait()
            self._readers[thread] += 1

    def __exit__(self, *_: object) -> None:
        thread = get_ident()
        with self._mutex:
            self._readers[thread] -= 1
            if not self._readers[thread]:
                self._readers.pop(thread)
                if self._writer is not None:
                    self._changed.notify_all()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Wait for the present readers, and keep new ones out. The writer itself may still read."""
        thread = get_ident()
        if self._writer == thread:
            yield
            return
        try:
            with self._mutex:
                self._changed.wait_for(lambda: self._writer is None)
                self._writer = thread
                self._changed.wait_for(lambda: self._readers.keys() <= {thread})
            yield
        finally:
            with self._mutex:
                if self._writer == thread:
                    self._writer = None
                self._changed.notify_all()
