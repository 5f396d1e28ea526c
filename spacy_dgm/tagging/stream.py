"""Annotate a stream of documents in bounded memory, in one process or several."""

import multiprocessing
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import spacy
import srsly
from spacy.language import Language
from spacy.tokens import Doc

from ..annotations.carried import link_entities
from ..components.zones import in_zone
from ..corpus.batches import RecordBatch
from ..corpus.record import Record
from ..corpus.writing import Writer
from ..evaluation.runner import PipelineRunner, spans_key_of
from ..files.notes import Notes
from ..pools import ordered_map

_load_once = cache(spacy.load)


@dataclass(frozen=True)
class Job(ABC):
    """All that a worker must know to turn a batch into output.

    model: the name or folder that a worker loads. If it is empty, the pipeline in memory is sent.
    """

    model: str

    @property
    @abstractmethod
    def suffix(self) -> str:
        """Return the suffix for a file that holds this job's output."""

    @abstractmethod
    def output(self, nlp: Language, batch: RecordBatch, notes: Notes) -> bytes: ...

    def run(self, nlp: Language, batch: RecordBatch) -> tuple[bytes, Notes]:
        notes = Notes()
        return in_zone(nlp, batch.size, lambda: self.output(nlp, batch, notes)), notes


@dataclass(frozen=True)
class TaggingJob(Job):
    """Writes Docs with their entities."""

    writer: Writer
    collection: bool = False
    threshold: float | None = None

    @property
    def suffix(self) -> str:
        return self.writer.definition.output_suffixes[0]

    def tagged(self, nlp: Language, batch: RecordBatch, notes: Notes) -> list[Doc]:
        runner = PipelineRunner.keeping_annotations(nlp)
        runner = runner._replace(collection=self.collection, threshold=self.threshold)
        return list(runner.pipe(nlp, batch.inputs(nlp, runner.given, notes, spans_key_of(nlp))))

    def output(self, nlp: Language, batch: RecordBatch, notes: Notes) -> bytes:
        docs = self.tagged(nlp, batch, notes)
        for doc in docs:
            link_entities(doc)
        # Tokens are left out only if the input had none.
        texts = [
            item.text for item in batch.items if isinstance(item, Record) and item.text is not None
        ]
        return self.writer.encode(
            docs, batch.first_number, notes, texts if len(texts) == len(docs) else None
        )


def _run_in_worker(job: Job, batch: RecordBatch, copy: Path | None) -> tuple[bytes, Notes]:
    return job.run(_unpickle_once(copy) if copy else _load_once(job.model), batch)


@cache
def _unpickle_once(path: Path) -> Language:
    return srsly.pickle_loads(path.read_bytes())


def results(
    job: Job, nlp: Language, batches: Iterable[RecordBatch], n_processes: int
) -> Iterator[tuple[bytes, Notes]]:
    """Yield the job's output and notes for each batch, in order, from one process or several."""
    if n_processes <= 1:
        yield from (job.run(nlp, batch) for batch in batches)
    elif job.model:
        yield from in_processes(job, batches, n_processes)
    else:
        with TemporaryDirectory() as folder:
            copy = Path(folder, "pipeline.pickle")
            copy.write_bytes(_pickled(nlp))
            yield from in_processes(job, batches, n_processes, copy)


def _pickled(nlp: Language) -> bytes:
    try:
        return srsly.pickle_dumps(nlp)
    except Exception as error:  # each component can fail in its own way
        raise ValueError(
            f"The pipeline cannot be sent to other processes: {error}. Use one process, or save "
            "the pipeline and give its folder."
        ) from error


def in_processes(
    job: Job, batches: Iterable[RecordBatch], n_processes: int, copy: Path | None = None
) -> Iterator[tuple[bytes, Notes]]:
    """Run the job in new processes, and yield the output and the notes of each batch in order.

    copy: a file with the pickled pipeline, for a job that names no model.
    """
    pool = ProcessPoolExecutor(n_processes, multiprocessing.get_context("spawn"))
    work = partial(_run_in_worker, job, copy=copy)
    try:
        with closing(ordered_map(work, batches, pool, ahead=2 * n_processes)) as pairs:
            yield from (future.result() for _, future in pairs)
    except BrokenProcessPool as error:
        raise OSError("A worker process ended early, perhaps for lack of memory.") from error
