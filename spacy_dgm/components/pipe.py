"""The pipe that adapts a recognizer to spaCy."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.pipeline import TrainablePipe
from spacy.tokens import Doc
from spacy.training import Example
from thinc.api import Model, Optimizer

from ..annotations.entities import (
    ENTITY_ATTRIBUTES,
    Prediction,
    roles_avoiding,
    taken_tokens,
    write_around_presets,
)
from ..annotations.misaligned import misaligned_of, with_all_entities
from ..annotations.requirements import (
    require_annotations,
    syntax_attributes,
    warn_of_missing,
    without_missing,
)
from ..annotations.span_groups import grouped_tokens, write_nested
from ..annotations.text import Text
from ..annotations.words import Reading
from ..arrays import Bytes, Keys
from ..lattice.types import Entities
from ..learning.calibration import Calibration
from ..models.crf.plan import PlanPrediction
from ..models.recognizer import Recognizer
from ..scoring.token_scorer import Hyperparameter
from . import pretrained_parts, saving
from .access import WeightsLock, predicting
from .streaming import batches, predictions
from .trainer import Trainer
from .tuning import DevSet
from .vocabulary import TextStrings, keep_text_private


class EntityPipe(TrainablePipe):
    """Docs in and out, and the names of labels. `trainer` holds the state of training.

    label_names: the labels that the recognizer has weights for, in the order of their numbers.
    untrained_labels: those added to the trained model, which get weights when it is next trained.
    word_shapes: those of the training text's names and other words, for rehearsal.
    annotations: those of earlier components that it was trained with.
    optional: those among them that it has also learnt to do without.
    seen_names: the hashes of the training data's names, for evaluation.
    gives_confidences: False if it passes on those of the component before.
    """

    gives_confidences = True

    def __init__(
        self,
        nlp: Language,
        model: Model,
        name: str,
        recognizer: Recognizer,
        optimizer: Any,
        scorer: Callable[..., Any] | None,
        recall_bias: float = 0.0,
    ) -> None:
        super().__init__(nlp.vocab, model, name)
        keep_text_private(nlp)
        if not -100 <= recall_bias <= 100:
            raise ValueError(f"recall_bias must be from -100 to 100, but it is {recall_bias}.")
        self.recognizer, self.optimizer, self.scorer = recognizer, optimizer, scorer
        self.spans_key, self.finds_entities = recognizer.spans_key, recognizer.finds_entities
        self.recall_bias = recall_bias
        self.label_names: list[str] = []
        self.untrained_labels: list[str] = []
        self.annotations: tuple[str, ...] = ()
        self.optional: tuple[str, ...] = ()
        self.seen_names: Keys = np.zeros(0, np.uint64)
        self.calibration = Calibration()
        self.word_shapes: dict[str, dict[str, int]] = {}
        self.text_strings, self.lock = TextStrings(nlp.vocab), WeightsLock()
        self.trained = False
        self.trainer = Trainer(self)

    @property
    def labels(self) -> tuple[str, ...]:
        return (*self.label_names, *self.untrained_labels)

    @property
    def label_data(self) -> list[str]:
        return list(self.labels)

    def add_label(self, label: str) -> int:
        """Add a label, also to a trained model. Returns 1 if it is new, and otherwise 0."""
        if not isinstance(label, str) or not label:
            raise ValueError(f"A label must be a string that is not empty, but it is {label!r}.")
        if label in self.labels:
            return 0
        self.vocab.strings.add(label)
        self.untrained_labels.append(label)
        if not self.trained:
            self.give_labels_weights()
        return 1

    def give_labels_weights(self) -> None:
        """Bring the added labels into the model, where they take probability from the others."""
        if self.untrained_labels:
            self.label_names += self.untrained_labels
            self.untrained_labels = []
            self.recognizer.resize(len(self.label_names), self.annotations)

    # Prediction.

    def require_training(self) -> None:
        if not self.trained:  # in `annotating_components`, it predicts before the first step ends
            with self.lock.writing():
                self.trainer.train_on_accumulated()
        if not self.trained:
            raise ValueError(
                f"'{self.name}' has not been trained. Train it on Docs with entities, by "
                "spacy_dgm.fit(nlp, docs) or `spacy train`, or load a trained pipeline."
            )

    def read(self, docs: Iterable[Doc], *others: "EntityPipe") -> Text:
        """The Docs as arrays for this pipe and any others, if they have the annotations needed."""
        pipes = [self, *others]
        annotations = dict.fromkeys(name for pipe in pipes for name in pipe.annotations)
        attributes = [name for pipe in pipes for name in pipe.recognizer.features.attributes]
        text = Text(list(docs), annotations | dict.fromkeys(attributes))
        required = [
            name for pipe in pipes for name in pipe.annotations if name not in pipe.optional
        ]
        require_annotations(self.name, text, required)
        optional = [name for name in annotations if name not in required]
        return without_missing(text, optional, self.trainer.diagnostics.warn)

    def roles(self, text: Text) -> Bytes | None:
        """What keeps new entities off preset ones."""
        key = self.spans_key
        return roles_avoiding(
            text, taken_tokens(text) if key is None else grouped_tokens(text, key)
        )

    def decode(self, text: Text) -> Entities:
        """The entities, before calibration."""
        return self.recognizer.decode(text, self.roles(text), self.recall_bias)

    @predicting
    def predict(self, docs: Iterable[Doc]) -> Prediction | PlanPrediction:
        docs = list(docs)
        return self._by_plan(docs) or self.predict_stepwise(docs)

    def predict_stepwise(self, docs: Iterable[Doc]) -> Prediction:
        """By the steps that any model and any Docs can take."""
        text = self.read(docs)
        return Prediction(text, self.calibration.apply(self.decode(text)))

    def _by_plan(self, docs: list[Doc]) -> PlanPrediction | None:
        plan, syntax = self.recognizer.plan, syntax_attributes(self.annotations)
        if not plan or not syntax or not docs or len({doc.vocab for doc in docs}) > 1:
            return None
        reading = Reading(docs, *syntax)
        tagged = plan.run(reading, self.recall_bias, self.calibration.to_state())
        if reading.lacks_annotations and self.optional == self.annotations:
            warn_of_missing(self.optional, self.trainer.diagnostics.warn)
        return None if reading.lacks_annotations and self.optional != self.annotations else tagged

    def spans_above(self, docs: Iterable[Doc], confidence: float) -> Prediction:
        """Every labelled span with at least this confidence. The Docs are not changed."""
        text, spans = self.marginals_above(docs, self.calibration.marginal_for(confidence))
        return Prediction(text, self.calibration.apply(spans))

    @predicting
    def marginals_above(self, docs: Iterable[Doc], threshold: float) -> Prediction:
        """The same before calibration, after which rival spans can add up to more than one."""
        text = self.read(docs)
        return Prediction(text, self.recognizer.spans_above(text, self.roles(text), threshold))

    def set_annotations(self, docs: Iterable[Doc], scores: Prediction | PlanPrediction) -> None:
        if isinstance(scores, PlanPrediction):
            scores.write(list(docs), self.label_names, ENTITY_ATTRIBUTES)
        elif self.spans_key is None:
            write_around_presets(list(docs), scores, self.label_names)
        else:
            write_nested(list(docs), scores, self.label_names, self.spans_key)

    def annotate(self, docs: list[Doc]) -> list[Doc]:
        """Set entities on fresh Docs. A pipe that revises another's runs that one first."""
        return list(self.pipe(docs))

    def pipe(
        self, stream: Iterable[Doc], *, batch_size: int = 128, threads: int = 1
    ) -> Iterator[Doc]:
        """threads: how many batches are predicted at once. The results do not depend on it."""
        if threads < 1:
            raise ValueError(f"threads must be 1 or more, but it is {threads}.")
        if self.recognizer.trains_inputs:
            threads = 1  # thinc's layers have threads of their own
        for docs, result in predictions(self.predict, batches(stream, batch_size), threads):
            try:
                self.set_annotations(docs, result())
            except Exception as error:
                self.get_error_handler()(self.name, self, docs, error)
            else:
                yield from docs

    def score(self, examples: Iterable[Example], **settings: Any) -> dict[str, Any]:
        if self.spans_key is not None:
            settings["spans_key"] = self.spans_key
        examples = list(examples)
        self.text_strings.add_annotations(doc for eg in examples for doc in (eg.x, eg.y))
        whole = [
            Example(eg.x, with_all_entities(eg.y)) if misaligned_of(eg.y) else eg for eg in examples
        ]
        return super().score(whole, **settings)

    # Training.

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: list[str] | None = None,
    ) -> None:
        """Take the labels and the statistics of words from the data. No weights are trained."""
        examples = list(get_examples())
        with self.lock.writing():
            self.trainer = Trainer(self)
            self.trainer.initialize(examples, labels or ())
        if nlp:
            pretrained_parts.describe_in_pipeline(self, nlp)

    def update(
        self,
        examples: Iterable[Example],
        *,
        drop: float = 0.0,
        sgd: Optimizer | None = None,
        losses: dict[str, float] | None = None,
    ) -> dict[str, float]:
        """`drop` and `sgd` are for a tok2vec. All else follows the component's `optimizer`."""
        losses = {} if losses is None else losses
        with self.lock.writing():
            losses[self.name] = losses.get(self.name, 0.0) + self.trainer.accumulate(examples, drop)
            if sgd not in (None, False):
                self.finish_update(sgd)
        return losses

    def finish_update(self, sgd: Optimizer) -> None:
        with self.lock.writing():
            self.trainer.train_on_accumulated()
            self.model.finish_update(sgd)

    def choices(self) -> list[tuple[Hyperparameter, Sequence[Any]]]:
        """What held-out data should choose, each with its candidates. The default is first."""
        return [(choice, choice.candidates) for choice in self.recognizer.hyperparameters]

    def dev_set(self, examples: Sequence[Example]) -> DevSet:
        return DevSet(self, examples)

    # Saving.

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        with self.lock:
            return saving.to_bytes(self)

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> "EntityPipe":
        return saving.from_bytes(self, bytes_data, "these bytes")

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        saving.to_disk(self, Path(path))
        pretrained_parts.add_requirements_to_saved_meta(self, Path(path))

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "EntityPipe":
        saving.from_disk(self, Path(path))
        pretrained_parts.compare_with_saved_config(self, Path(path))
        return self
