"""Progress: a bar in a terminal, and for a long job a line now and then in a log."""

import logging
import time
from collections.abc import Iterator

from tqdm import tqdm

LOGGING_INTERVAL = 30.0

logger = logging.getLogger(__name__)


def progress_bar(title: str, unit: str, total: int | None = None, delay: float = 0) -> tqdm:
    """Return a progress bar that is drawn only if standard error is a terminal."""
    return tqdm(desc=title, unit=unit, total=total, delay=delay, mininterval=1, disable=None)


def counted_steps(title: str, done: int, total: int) -> Iterator[int]:
    """Yield the numbers of the steps that are left, and show how much time they will take."""
    if done == total:
        logger.info(f"{title}: these {total:,} steps were done before the interrupt.")
    elif done:
        logger.info(f"{title} goes on from step {done:,} of {total:,}, where it was interrupted.")
    start = logged_at = time.monotonic()
    with tqdm(desc=title, unit=" steps", total=total, initial=done, disable=None) as bar:
        for number in range(done, total):
            yield number
            bar.update()
            if bar.disable and (now := time.monotonic()) - logged_at >= LOGGING_INTERVAL:
                left = tqdm.format_interval(
                    (now - start) / (number + 1 - done) * (total - number - 1)
                )
                logger.info(f"{title}: step {number + 1:,} of {total:,}, with {left} left.")
                logged_at = now
