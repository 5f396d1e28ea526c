"""Let many threads predict with a pipe, or one thread train it."""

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
        self._readers: list[int] = []  # A thread is listed once for each time it has entered.
        self._writer: int | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return WeightsLock, ()

    def __enter__(self) -> None:
        thread = get_ident()
        with self._mutex:
            while self._writer not in (None, thread) and thread not in self._readers:
                self._changed.wait()
            self._readers.append(thread)

    def __exit__(self, *_: object) -> None:
        with self._mutex:
            self._readers.remove(get_ident())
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
                self._changed.wait_for(lambda: set(self._readers) <= {thread})
            yield
        finally:
            with self._mutex:
                if self._writer == thread:
                    self._writer = None
                self._changed.notify_all()
