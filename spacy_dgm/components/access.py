"""Let many threads predict with a pipe, or one thread train it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Condition, Lock, get_ident
from typing import Any


class WeightsLock:
    """A readers-writer lock. Use it as a context manager to read, and `writing` to write.

    A prediction takes the average of the weights in training and keeps it. Taken in the middle of
    an epoch, that average would be the one that is saved. So readers wait for the epoch to end.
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
        """Keep new readers out, and wait for the present ones. The writer itself may still read."""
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
