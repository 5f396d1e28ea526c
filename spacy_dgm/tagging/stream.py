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
from ..evaluation.inputs import Feeding
from ..files.notes import Notes

BATCH_CHARACTERS = 200_000
BATCH_DOCUMENTS = 1000


class Work(NamedTuple):
    """A Doc travels as bytes, without its vocabulary."""

    first_number: int
    items: list[Record | bytes]


@dataclass(frozen=True)
class Job:
    model: str
    writer: Writer
    collection: bool = False

    def run(self, nlp: Language, work: Work) -> tuple[bytes, Notes]:
        notes = Notes()
        # The zone forgets the words that spaCy's vocabulary would otherwise keep for ever.
        with nlp.memory_zone():
            try:
                docs = self.annotate(nlp, work.items, notes)
                return self.writer.encode(docs, work.first_number, notes), notes
            except Exception as error:
                # In early releases of spaCy 3.8, an error that leaves a zone corrupts the vocab.
                fault = error
        raise fault

    def annotate(self, nlp: Language, items: list[Record | bytes], notes: Notes) -> list[Doc]:
        inputs = [
            Doc(nlp.vocab).from_bytes(item)
            if isinstance(item, bytes)
            else build(replace(item, annotated=False, trees=[]), nlp, notes)
            for item in items
        ]
        feeding = Feeding.all_unset(nlp)._replace(collection=self.collection)
        is_raw = all(isinstance(item, Record) and item.text is not None for item in items)
        docs = list(feeding.pipe(nlp, inputs) if is_raw else feeding.run(nlp, inputs))
        for doc, source in zip(docs, inputs):
            if ID_KEY in source.user_data:
                doc.user_data[ID_KEY] = source.user_data[ID_KEY]
        return docs


def batches(items: Iterable[Record | Doc]) -> Iterator[Work]:
    work, size = Work(0, []), 0
    for item in items:
        if isinstance(item, Doc):
            work.items.append(item.to_bytes(exclude=["tensor"]))
            size += 6 * len(item)
        else:
            work.items.append(item)
            size += len(item.text or "") + 6 * len(item.words)
        if size >= BATCH_CHARACTERS or len(work.items) == BATCH_DOCUMENTS:
            yield work
            work, size = Work(work.first_number + len(work.items), []), 0
    if work.items:
        yield work


@cache
def _load(model: str) -> Language:
    return spacy.load(model)


def _run_in_worker(job: Job, work: Work) -> tuple[bytes, Notes]:
    return job.run(_load(job.model), work)


def in_processes(
    job: Job, works: Iterable[Work], n_processes: int
) -> Iterator[tuple[bytes, Notes]]:
    """Results in order. Only a few batches are read ahead, which `Executor.map` cannot do."""
    pool = ProcessPoolExecutor(n_processes, multiprocessing.get_context("spawn"))
    running: deque[Future[tuple[bytes, Notes]]] = deque()
    try:
        for work in works:
            running.append(pool.submit(_run_in_worker, job, work))
            if len(running) > 2 * n_processes:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    except BrokenProcessPool as error:
        raise OSError("A worker process ended early, perhaps for lack of memory.") from error
    finally:
        pool.shutdown(cancel_futures=True)
