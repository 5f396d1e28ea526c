"""Progress bars, which stay out of logs."""

from tqdm import tqdm


def progress_bar(title: str, unit: str, total: int | None = None, delay: float = 0) -> tqdm:
    """Return a progress bar that is drawn only if standard error is a terminal."""
    return tqdm(desc=title, unit=unit, total=total, delay=delay, mininterval=1, disable=None)
