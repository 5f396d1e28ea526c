"""Run a job over a stream of batches, in one process or several."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import spacy
import srsly
from spacy.language import Language

from ..corpus.batches import RecordBatch
from ..files.notes import Notes
from ..pools import ordered_map
from .jobs import Job

# In a worker process, this returns the pipeline. It loads it the first time, if need be.
_pipeline_of_worker: Callable[[], Language]


def results(
    job: Job, nlp: Language, batches: Iterable[RecordBatch], n_processes: int
) -> Iterator[tuple[bytes, Notes]]:
    """Yield the job's output and notes for each batch, in order, from one process or several."""
    in_processes = partial(_in_processes, job, batches, n_processes)
    if n_processes <= 1:
        yield from (job.run(nlp, batch) for batch in batches)
    elif not job.model:
        with TemporaryDirectory() as folder:
            copy = Path(folder, "pipeline.pickle")
            copy.write_bytes(_pickled(nlp))
            yield from in_processes("spawn", partial(_unpickled, copy))
    elif _is_safe_to_fork():
        # A forked worker need not import spaCy and load the pipeline, which takes seconds.
        yield from in_processes("fork", lambda: nlp)
    else:
        yield from in_processes("spawn", partial(spacy.load, job.model))


def _is_safe_to_fork() -> bool:
    """Tell whether this process has no other thread, whose locks a fork would leave held."""
    threads = Path("/proc/self/task")
    if sys.platform != "linux" or not threads.is_dir() or threading.active_count() > 1:
        return False
    # NumPy's OpenBLAS stops its threads at a fork, so only those that outlast one are counted.
    trial = multiprocessing.get_context("fork").Process()
    trial.start()
    trial.join()
    return len(list(threads.iterdir())) == 1


def _pickled(nlp: Language) -> bytes:
    try:
        return srsly.pickle_dumps(nlp)
    except Exception as error:  # each component can fail in its own way
        raise ValueError(
            f"The pipeline cannot be sent to other processes: {error}. Use one process, or save "
            "the pipeline and give its folder."
        ) from error


def _unpickled(path: Path) -> Language:
    return srsly.pickle_loads(path.read_bytes())


def _in_processes(
    job: Job,
    batches: Iterable[RecordBatch],
    n_processes: int,
    start_method: str,
    load: Callable[[], Language],
) -> Iterator[tuple[bytes, Notes]]:
    """Run the job in new processes, each of which gets its pipeline from `load`."""
    context = multiprocessing.get_context(start_method)
    pool = ProcessPoolExecutor(n_processes, context, _set_up_worker, (load,))
    if start_method == "fork":
        # Any task forks the workers. That must precede the reading, which may start threads.
        pool.submit(os.getpid)
    work = partial(_run_in_worker, job)
    try:
        with closing(ordered_map(work, batches, pool, ahead=2 * n_processes)) as pairs:
            yield from (future.result() for _, future in pairs)
    except BrokenProcessPool as error:
        raise OSError("A worker process ended early, perhaps for lack of memory.") from error


def _set_up_worker(load: Callable[[], Language]) -> None:
    global _pipeline_of_worker
    _pipeline_of_worker = cache(load)
    # A forked worker inherits its parent's handler, with which the pool could not stop it.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _run_in_worker(job: Job, batch: RecordBatch) -> tuple[bytes, Notes]:
    return job.run(_pipeline_of_worker(), batch)
