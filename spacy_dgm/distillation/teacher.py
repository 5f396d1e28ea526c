"""The teacher's pass: any pipeline's spans and their probabilities, in a form that can be kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from ..annotations.gold import read_gold
from ..annotations.text import Text
from ..arrays import bounds_of
from ..components.pipe import EntityPipe
from ..evaluation.runner import PipelineRunner, spans_key_of
from ..files.archive import pack, unpack
from ..files.notes import Notes
from ..lattice.nesting import outer_first
from ..lattice.types import Entities
from ..tagging.stream import Job, RecordBatch

LEAST_PROBABILITY = 0.01


class SoftLabels(NamedTuple):
    """Docs, and spans in the words of their `Text`. A span's label is an index into `labels`."""

    docs: list[Doc]
    spans: Entities
    labels: list[str]

    def to_bytes(self) -> bytes:
        docs = np.frombuffer(DocBin(["SENT_START"], docs=self.docs).to_bytes(), np.uint8)
        return pack({"docs": docs, "spans": self.spans, "labels": self.labels})

    @classmethod
    def from_bytes(cls, data: bytes, vocab: Vocab) -> "SoftLabels":
        state = unpack(data)
        docs = list(DocBin().from_bytes(state["docs"].tobytes()).get_docs(vocab))
        return cls(docs, Entities(*state["spans"]), state["labels"])

    @classmethod
    def join(cls, parts: Sequence["SoftLabels"], labels: list[str]) -> "SoftLabels":
        offsets, spans = bounds_of([len(Text(part.docs)) for part in parts]), []
        for part, offset in zip(parts, offsets):
            numbers = np.array([labels.index(label) for label in part.labels], np.int32)
            spans.append(part.spans._replace(labels=numbers[part.spans.labels]).shifted(offset))
        return cls([doc for part in parts for doc in part.docs], Entities.join(spans), labels)

    def select(self, chosen: Sequence[bool]) -> "SoftLabels":
        """Some of the Docs."""
        kept = np.repeat(np.array(chosen, bool), np.diff(Text(self.docs).layout.documents))
        spans = self.spans.select(kept[self.spans.starts])
        spans = spans.shifted(-np.cumsum(~kept, dtype=np.int32)[spans.starts])
        return self._replace(docs=[d for d, keep in zip(self.docs, chosen) if keep], spans=spans)


@dataclass(frozen=True)
class TeacherJob(Job):
    """Writes `SoftLabels`."""

    @property
    def suffix(self) -> str:
        return ".npz"

    def output(self, nlp: Language, batch: RecordBatch, notes: Notes) -> bytes:
        inputs = batch.inputs(nlp, PipelineRunner.keeping_annotations(nlp), notes)
        return soft_labels(nlp, inputs).to_bytes()


def soft_labels(nlp: Language, inputs: list[Doc]) -> SoftLabels:
    """A pipeline that gives no probabilities is certain of its entities. The inputs are kept."""
    name = _lattice_component(nlp)
    skipped = nlp.pipe_names[nlp.pipe_names.index(name) :] if name else []
    outputs = list(nlp.pipe((doc.copy() for doc in inputs), disable=skipped, batch_size=256))
    text, certain = Text(inputs), certain_labels(inputs, outputs, spans_key_of(nlp))
    if not name:
        return certain
    pipe: EntityPipe = nlp.get_pipe(name)  # type: ignore[assignment]
    read, spans = pipe.marginals_above(outputs, LEAST_PROBABILITY)
    if len(read) != len(text):  # an earlier component has changed the tokens
        return certain_labels(inputs, list(nlp.pipe(doc.copy() for doc in inputs)), pipe.spans_key)
    spans = spans._replace(labels=spans.labels + np.int32(len(certain.labels)))
    joined = outer_first(Entities.join([certain.spans, spans]))
    return SoftLabels(inputs, joined, [*certain.labels, *pipe.labels])


def certain_labels(inputs: list[Doc], annotated: list[Doc], spans_key: str | None) -> SoftLabels:
    numbers: dict[str, int] = {}
    gold = read_gold(
        Text(inputs), annotated, lambda label: numbers.setdefault(label, len(numbers)), spans_key
    )
    return SoftLabels(inputs, gold.entities, list(numbers))


def _lattice_component(nlp: Language) -> str | None:
    """The last component that may set entities, if it knows the probability of every span."""
    for name, pipe in reversed(nlp.pipeline):
        if isinstance(pipe, EntityPipe):
            return name if pipe.recognizer.crfs and pipe.gives_confidences else None
        meta = nlp.get_pipe_meta(name)
        if not meta.assigns or {"doc.ents", "doc.spans"} & set(meta.assigns):
            return None
    return None
