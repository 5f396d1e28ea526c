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
from typing import NamedTuple

import spacy
import srsly
from spacy.language import Language
from spacy.tokens import Doc

from ..annotations.carried import link_entities, without_entities
from ..annotations.given import keeping_only
from ..corpus.record import Record, build
from ..corpus.writing import Writer
from ..evaluation.runner import PipelineRunner, spans_key_of
from ..files.notes import Notes
from ..pools import ordered_map
from .zones import in_zone

BATCH_CHARACTERS = 200_000
BATCH_DOCUMENTS = 1000
_load_once = cache(spacy.load)


class RecordBatch(NamedTuple):
    """Documents that are tagged together. A Doc travels as bytes, without its vocabulary."""

    first_number: int
    items: list[Record | bytes]

    @property
    def size(self) -> int:
        return sum(len(item) if isinstance(item, bytes) else _size(item) for item in self.items)

    def inputs(self, nlp: Language, runner: PipelineRunner, notes: Notes) -> list[Doc]:
        """Return the items as Docs with no entities, and only the annotations the runner gives."""
        docs = []
        for item in self.items:
            if isinstance(item, bytes):
                doc = without_entities(Doc(nlp.vocab).from_bytes(item), spans_key_of(nlp))
            else:
                doc = build(item, nlp, notes, with_entities=False)
            is_raw = isinstance(item, Record) and item.text is not None
            docs.append(doc if is_raw else keeping_only(doc, runner.given))
        return docs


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

    @property
    def suffix(self) -> str:
        return self.writer.definition.output_suffixes[0]

    def output(self, nlp: Language, batch: RecordBatch, notes: Notes) -> bytes:
        runner = PipelineRunner.keeping_annotations(nlp)._replace(collection=self.collection)
        docs = list(runner.pipe(nlp, batch.inputs(nlp, runner, notes)))
        for doc in docs:
            link_entities(doc)
        # Tokens are left out only if the input had none.
        texts = [
            item.text for item in batch.items if isinstance(item, Record) and item.text is not None
        ]
        return self.writer.encode(
            docs, batch.first_number, notes, texts if len(texts) == len(docs) else None
        )


def _size(record: Record) -> int:
    """Return the record's size in characters, counting six for each word of a tokenized one."""
    return len(record.text or "") + 6 * len(record.words)


def in_batches(
    items: Iterable[Record | Doc], characters: int = BATCH_CHARACTERS
) -> Iterator[RecordBatch]:
    batch, size = RecordBatch(0, []), 0
    for item in items:
        if isinstance(item, Doc):
            batch.items.append(item.to_bytes(exclude=["tensor"]))
            size += 6 * len(item)
        else:
            batch.items.append(item)
            size += _size(item)
        if size >= characters or len(batch.items) == BATCH_DOCUMENTS:
            yield batch
            batch, size = RecordBatch(batch.first_number + len(batch.items), []), 0
    if batch.items:
        yield batch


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
