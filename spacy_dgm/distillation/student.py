"""Build a student for a teacher, and train it on the teacher's probabilities."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import spacy
from spacy.language import Language

from ..annotations.gold import Gold
from ..annotations.text import Text
from ..arrays import Floats
from ..components.pipe import EntityPipe
from ..evaluation.runner import spans_key_of
from ..lattice.types import Entities
from ..learning.adagrad import RobustAdaGrad
from ..learning.calibration import Calibration
from ..models.recognizer import LabelledText
from ..pretrained.sources import is_at_hand, located
from ..scoring.tables import Sparsity
from ..training.epochs import Epoch
from .store import Store
from .swaps import with_swapped_names
from .teacher import SoftLabels

# The student reads about so many words in all, in no fewer and no more epochs than these.
WORDS_READ, EPOCHS = 1_600_000, (3, 40)
# The share of names that change places in an epoch.
SWAPPED = 0.3
# A student knows its own text by heart, and so finds too few names in other text.
RECALL_BIASES = (0.0, 0.5, 1.0)


@dataclass(frozen=True)
class StudentAdaGrad(RobustAdaGrad):
    """Any amount of text must give a model of a bounded size."""

    sparsity = Sparsity(grow=0.15, touch=0.003, keep=0.02, most_rows=600_000, most_labels=24)


def embeddings_of(teacher: Language) -> str | None:
    """Return the name of the teacher's own static vectors, if it has any."""
    for _, pipe in reversed(teacher.pipeline):
        for scorer in pipe.recognizer.scorers if isinstance(pipe, EntityPipe) else ():
            if (source := scorer.source) and source.used and source.used.full:
                return source.used.full
            if source and not source.used and source.named.full:
                return _if_at_hand(source.named.full)
    if teacher.vocab.vectors_length and teacher.path:
        return str(teacher.path.resolve())
    transformer = teacher.config.interpolate()["components"].get("transformer", {})
    name = transformer.get("model", {}).get("name")
    return name and _if_at_hand(name)


def _if_at_hand(name: str) -> str:
    """A name that was stored as typed may be a folder's, which must not be sent to the hub."""
    if not is_at_hand(name):
        raise ValueError(
            f"The teacher's vectors come from {name!r}, which is not on this machine. Name them "
            f"with --embeddings: the folder's path, or {name} if that is a Hugging Face model."
        )
    return name


def new_student(teacher: Language, embeddings: str | None) -> tuple[Language, EntityPipe]:
    tokenizer = teacher.config.interpolate()["nlp"]["tokenizer"]
    nlp = spacy.blank(teacher.lang or "xx", config={"nlp": {"tokenizer": tokenizer}})
    if hasattr(teacher.tokenizer, "to_bytes"):
        nlp.tokenizer.from_bytes(teacher.tokenizer.to_bytes(exclude=["vocab"]), exclude=["vocab"])  # type: ignore[union-attr]
    name = embeddings and located(embeddings)
    config: dict[str, Any] = {
        "model": {"@architectures": "spacy_dgm.StaticVectors.v1", "name": name}
    }
    if key := spans_key_of(teacher):
        config |= {"spans_key": key, "folds": 0}
    pipe: Any = nlp.add_pipe("nested_ner" if key else "semicrf_ner", config=config)
    return nlp, pipe


def train_student(
    pipe: EntityPipe,
    store: Store,
    gold: SoftLabels,
    seed: int,
    epochs: int | None,
    on_epoch: Callable[[Epoch], None],
) -> None:
    """The gold joins every group of text."""
    for label in sorted({*store.labels, *gold.labels}):
        pipe.add_label(label)
    trainer, optimizer, rng = pipe.trainer, pipe.optimizer, np.random.default_rng(seed)
    trainer.rng, pipe.optimizer = rng, StudentAdaGrad(**vars(optimizer))
    trainer.diagnostics.given.add("coverage")  # the teacher doubts most spans that are too long

    def encoded() -> Iterator[Any]:
        for shards in store.groups(rng):
            corpus = _labelled(SoftLabels.join([*shards, gold], list(pipe.labels)))
            if not pipe.trained:
                trainer.reset(corpus)
            text = with_swapped_names(corpus.text, corpus.gold.entities, SWAPPED, rng)
            yield trainer.encode_labelled(corpus._replace(text=text))

    n_epochs = epochs or int(np.clip(WORDS_READ // store.n_words, *EPOCHS))
    for number in range(1, n_epochs + 1):
        loss = sum(trainer.run_epoch([data]) for data in encoded())
        on_epoch(Epoch(pipe.name, number, n_epochs, loss, None))
    pipe.recognizer.checkpoint()()
    pipe.optimizer = optimizer
    trainer.settle()


def _labelled(labels: SoftLabels) -> LabelledText:
    text = Text(labels.docs)
    return LabelledText(text, Gold(labels.spans, np.zeros(len(text), bool), is_soft=True), ())


def _judged(pipe: EntityPipe, held_out: SoftLabels) -> tuple[Entities, Floats]:
    """The student's entities, and the teacher's probability of each."""
    docs, spans, _ = SoftLabels.join([held_out], list(pipe.labels))
    found = pipe.decode(pipe.read(docs))
    beliefs = dict(zip(zip(*spans[:3]), spans.confidences))
    return found, np.array([beliefs.get(triple, 0) for triple in zip(*found[:3])], np.float32)


def choose_recall_bias(nlp: Language, pipe: EntityPipe, held_out: SoftLabels) -> None:
    """By the F1 that the teacher would expect."""
    scores = []
    for pipe.recall_bias in RECALL_BIASES:
        _, right = _judged(pipe, held_out)
        scores.append(right.sum() / (len(right) + held_out.spans.confidences.sum() + 1))
    pipe.recall_bias = RECALL_BIASES[np.argmax(scores)]
    nlp.get_pipe_config(pipe.name)["recall_bias"] = pipe.recall_bias


def calibrate_to_teacher(pipe: EntityPipe, held_out: SoftLabels) -> None:
    """With no gold to judge by, an entity is as likely to be right as the teacher holds it."""
    found, right = _judged(pipe, held_out)
    pipe.calibration = Calibration.fitted(found.confidences, right)
