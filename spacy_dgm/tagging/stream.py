"""Annotate a stream of documents in bounded memory, in one process or several."""

import multiprocessing
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import spacy
from spacy.language import Language
from spacy.tokens import Doc

from ..corpus.record import ID_KEY, Record, build
from ..corpus.writing import Writer
from ..evaluation.runner import PipelineRunner
from ..files.notes import Notes

BATCH_CHARACTERS = 200_000
BATCH_DOCUMENTS = 1000
_load_once = cache(spacy.load)


class RecordBatch(NamedTuple):
    """Documents that are tagged together. A Doc travels as bytes, without its vocabulary."""

    first_number: int
    items: list[Record | bytes]


@dataclass(frozen=True)
class TaggingJob:
    """All that a worker must know to turn a batch into output."""

    model: str
    writer: Writer
    collection: bool = False

    def run(self, nlp: Language, batch: RecordBatch) -> tuple[bytes, Notes]:
        notes = Notes()
        # The zone forgets the words that spaCy's vocabulary would otherwise keep for ever.
        with nlp.memory_zone():
            try:
                docs = self.annotate(nlp, batch.items, notes)
                return self.writer.encode(docs, batch.first_number, notes), notes
            except Exception as error:
                # In early releases of spaCy 3.8, an error that leaves a zone corrupts the vocab.
                failure = error
        raise failure

    def annotate(self, nlp: Language, items: list[Record | bytes], notes: Notes) -> list[Doc]:
        inputs = [
            Doc(nlp.vocab).from_bytes(item)
            if isinstance(item, bytes)
            else build(replace(item, annotated=False, trees=[]), nlp, notes)
            for item in items
        ]
        runner = PipelineRunner.keeping_annotations(nlp)._replace(collection=self.collection)
        is_raw = all(isinstance(item, Record) and item.text is not None for item in items)
        docs = list(runner.pipe(nlp, inputs) if is_raw else runner.run(nlp, inputs))
        for doc, input_doc in zip(docs, inputs):
            if ID_KEY in input_doc.user_data:
                doc.user_data[ID_KEY] = input_doc.user_data[ID_KEY]
        return docs


def in_batches(items: Iterable[Record | Doc]) -> Iterator[RecordBatch]:
    batch, size = RecordBatch(0, []), 0
    for item in items:
        if isinstance(item, Doc):
            batch.items.append(item.to_bytes(exclude=["tensor"]))
            size += 6 * len(item)
        else:
            batch.items.append(item)
            size += len(item.text or "") + 6 * len(item.words)
        if size >= BATCH_CHARACTERS or len(batch.items) == BATCH_DOCUMENTS:
            yield batch
            batch, size = RecordBatch(batch.first_number + len(batch.items), []), 0
    if batch.items:
        yield batch


def _run_in_worker(job: TaggingJob, batch: RecordBatch) -> tuple[bytes, Notes]:
    return job.run(_load_once(job.model), batch)


def in_processes(
    job: TaggingJob, batches: Iterable[RecordBatch], n_processes: int
) -> Iterator[tuple[bytes, Notes]]:
    """Results in order. Only a few batches are read ahead, which `Executor.map` cannot do."""
    pool = ProcessPoolExecutor(n_processes, multiprocessing.get_context("spawn"))
    running: deque[Future[tuple[bytes, Notes]]] = deque()
    try:
        for batch in batches:
            running.append(pool.submit(_run_in_worker, job, batch))
            if len(running) > 2 * n_processes:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    except BrokenProcessPool as error:
        raise OSError("A worker process ended early, perhaps for lack of memory.") from error
    finally:
        pool.shutdown(cancel_futures=True)
