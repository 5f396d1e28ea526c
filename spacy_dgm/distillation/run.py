"""`distill`: the teacher's pass, and then the student's training."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab

from ..annotations.gold import read_gold
from ..annotations.seen_names import names_in
from ..annotations.text import Text
from ..corpus.reading import Reader
from ..corpus.record import Record
from ..evaluation.runner import PipelineRunner
from ..files.notes import Notes
from ..files.progress import progress_bar
from ..lattice.nesting import outer_first
from ..lattice.types import Entities
from ..tagging.sharding import Shards
from ..tagging.stream import RecordBatch, in_batches
from ..training.epochs import Epoch
from ..training.fit import Annotated, as_docs
from .store import Store
from .student import (
    calibrate_to_teacher,
    choose_recall_bias,
    embeddings_of,
    new_student,
    train_student,
)
from .teacher import SoftLabels, TeacherJob, certain_labels, soft_labels

# An interrupt loses no more of the teacher's work than this.
SHARD_CHARACTERS = 50_000


class TeacherPass(NamedTuple):
    """Where the teacher's output is kept, and what runs it."""

    folder: Path
    processes: int = 1
    scheduler: str | None = None

    def run(self, teacher: Language, items: Iterable[Record | Doc], notes: Notes) -> Store:
        if not teacher.path and (self.processes > 1 or self.scheduler):
            raise ValueError("Other processes need a teacher that was loaded from disk.")
        job = TeacherJob(str(teacher.path or ""))
        shards = Shards(self.folder, job, teacher, notes.on_fault or (lambda _: None))
        batches = _counted(in_batches(items, SHARD_CHARACTERS))
        if self.scheduler:
            shards.tag_on(self.scheduler, batches)
        else:
            shards.tag_here(batches, self.processes)
        notes.update(shards.notes)
        return Store(shards.paths)


def _counted(batches: Iterable[RecordBatch]) -> Iterator[RecordBatch]:
    with progress_bar("The teacher reads", " documents") as bar:
        for batch in batches:
            yield batch
            bar.update(len(batch.items))


class Distillation:
    """`held_out` has Docs that the student did not learn from."""

    def __init__(self, teacher: Language, embeddings: str | None) -> None:
        self.teacher, self.held_out = teacher, list[Doc]()
        self.student, self._pipe = new_student(teacher, embeddings or embeddings_of(teacher))
        for scorer in self._pipe.recognizer.scorers:
            scorer.reset(Text([]))  # vectors that cannot be read should fail before the long pass

    def train(
        self,
        store: Store,
        gold: Sequence[Doc],
        dev: Sequence[Doc],
        seed: int,
        epochs: int | None = None,
        on_epoch: Callable[[Epoch], None] = lambda _: None,
    ) -> None:
        if not store.n_spans:
            found = "the teacher found no entities in it" if store.n_words else "it is empty"
            raise ValueError(f"There is nothing to learn from the text: {found}.")
        pipe, labels = self._pipe, self._gold_labels(gold)
        train_student(pipe, store, labels, seed, epochs, on_epoch)
        pipe.seen_names = names_in(Text(labels.docs), labels.spans)
        self.held_out = store.held_out.docs
        choose_recall_bias(self.student, pipe, store.held_out)
        if dev:
            inputs = map(
                PipelineRunner(["sentences"], []).input_for, [self.student] * len(dev), dev
            )
            pipe.dev_set(list(map(Example, inputs, dev))).tune()
        else:
            calibrate_to_teacher(pipe, store.held_out)

    def _gold_labels(self, golds: Sequence[Doc]) -> SoftLabels:
        """The teacher fills in the words that have no annotation."""
        runner, key = PipelineRunner.choose(self.teacher), self._pipe.spans_key and "sc"
        inputs = [runner.input_for(self.teacher, doc) for doc in golds]
        gold = certain_labels(inputs, list(golds), key)
        known = ~read_gold(Text(inputs), golds, lambda _: 0, key).unknown
        if known.all():
            return gold
        _, spans, labels = soft_labels(self.teacher, inputs)
        n_known = np.append(0, known.cumsum())
        spans = spans.select(n_known[spans.starts] == n_known[spans.ends])
        spans = spans._replace(labels=spans.labels + np.int32(len(gold.labels)))
        joined = outer_first(Entities.join([gold.spans, spans]))
        return SoftLabels(inputs, joined, gold.labels + labels)


def distill(
    teacher: Language | str | os.PathLike[str],
    text: str | os.PathLike[str] | Iterable[str | Doc],
    *,
    gold: Iterable[Annotated] = (),
    dev: Iterable[Annotated] = (),
    embeddings: str | None = None,
    shards: str | os.PathLike[str] | None = None,
    processes: int = 1,
    seed: int = 0,
    epochs: int | None = None,
) -> Language:
    """Train a fast pipeline to imitate the teacher, and return it.

    text: a file or a folder; or texts or Docs. Its entities are ignored.
    gold, dev: annotated data, as for `fit`. The student is calibrated on `dev`.
    embeddings: the student's static vectors. By default, the teacher's.
    shards: a folder in which the teacher's output is kept, so that a later call can go on.
    """
    nlp = teacher if isinstance(teacher, Language) else spacy.load(os.fspath(teacher))
    distillation, reader = Distillation(nlp, embeddings), Reader(needs_entities=False)
    golds, devs = as_docs(nlp, gold, "gold"), as_docs(nlp, dev, "dev")
    with TemporaryDirectory() as temporary:
        teacher_pass = TeacherPass(Path(shards or temporary), processes)
        store = teacher_pass.run(nlp, reader.texts(text, Language(Vocab())), reader.notes)
        distillation.train(store, golds, devs, seed, epochs)
    reader.notes.warn()
    return distillation.student
