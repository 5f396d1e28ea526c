"""What all our components share: labels, prediction, spaCy's training calls, saving."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from spacy.language import Language
from spacy.pipeline import TrainablePipe
from spacy.tokens import Doc
from spacy.training import Example, validate_examples
from spacy.util import logger
from spacy.vocab import Vocab
from thinc.api import Model, Optimizer, set_dropout_rate

from ..annotations.casing import with_lowercased
from ..annotations.entities import Prediction, write_around_presets
from ..annotations.gold import Gold, read_gold
from ..annotations.requirements import PROVIDERS, require_annotations, usable_annotations
from ..annotations.seen_names import names_in
from ..annotations.text import Text
from ..arrays import Keys
from ..features.featurizer import FeatureSet
from ..files.atomic import replacing_file
from ..lattice.types import Entities
from ..learning.calibration import Calibration
from ..scoring.tok2vec import ENCODER_WEIGHTS
from . import storage
from .streaming import batches, predictions

MODEL_FILE = "model"
# Below this share of the gold entities, coverage is a warning and not just a line in the log.
EXPECTED_COVERAGE = 0.99

Material = TypeVar("Material")


# Generic comes first, since in spaCy 3.8.2 a Pipe does not pass on `__init_subclass__`.
class EntityPipe(Generic[Material], TrainablePipe):
    """A trainable entity recogniser. `Material` is its training data, encoded.

    `update` encodes a batch and measures its loss; `finish_update` then learns from all batches
    since the last. `spacy_dgm.fit` makes the same calls to `study` and `learn`, but encodes once.
    """

    spans_key: str | None = None
    needs_parse = False
    finds_entities = True
    optimizer: Any

    def __init__(
        self, vocab: Vocab, model: Model, name: str, scorer: Callable[..., Any] | None
    ) -> None:
        super().__init__(vocab, model, name)
        self.scorer = scorer
        self.annotations: tuple[str, ...] = ()
        self.trained = False
        self.calibration = Calibration()
        self.rng: np.random.Generator | None = None
        self.seen_names: Keys = np.zeros(0, np.uint64)
        self._labels: list[str] = []
        self._waiting: list[Material] = []
        self._warned: set[str] = set()

    # What a subclass supplies.

    def find(self, text: Text) -> Entities:
        raise NotImplementedError

    def _reset(self, text: Text, gold: Gold, references: Sequence[Doc]) -> None:
        """Forget all weights, and get ready for this training data."""
        raise NotImplementedError

    def _resize(self) -> None:
        """Follow a change of `labels` or `annotations`, and keep the weights."""
        raise NotImplementedError

    def _encode(self, text: Text, gold: Gold, references: Sequence[Doc]) -> Material:
        raise NotImplementedError

    def _loss(self, material: Material) -> float:
        raise NotImplementedError

    def _learn(self, materials: list[Material], rng: np.random.Generator) -> float:
        raise NotImplementedError

    def checkpoint(self) -> Callable[[], None]:
        """A function that brings back the present weights, and frees the state of training."""
        raise NotImplementedError

    def _to_state(self) -> dict[str, Any]:
        raise NotImplementedError

    def _from_state(self, state: Mapping[str, Any]) -> None:
        raise NotImplementedError

    # Labels.

    @property
    def features(self) -> FeatureSet:
        return self.model.attrs["features"]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self._labels)

    @property
    def label_data(self) -> list[str]:
        return list(self._labels)

    def add_label(self, label: str) -> int:
        """Add a label, also to a trained model. Returns 1 if it is new, and otherwise 0."""
        if not isinstance(label, str) or not label:
            raise ValueError(f"A label must be a string that is not empty, but it is {label!r}.")
        if label in self._labels:
            return 0
        self.vocab.strings.add(label)
        self._labels.append(label)
        self._resize()
        return 1

    def _label_id(self, label: str) -> int:
        self.add_label(label)
        return self._labels.index(label)

    # Prediction.

    def read(self, docs: Iterable[Doc], also: "EntityPipe | None" = None) -> Text:
        """The Docs as arrays, if they have all the annotations that the model was trained with."""
        readers = [self, also] if also else [self]
        annotations = dict.fromkeys(name for own in readers for name in own.annotations)
        attributes = dict.fromkeys(name for own in readers for name in own.features.attributes)
        text = Text(list(docs), annotations | attributes)
        require_annotations(self.name, text, annotations)
        return text

    def require_training(self) -> None:
        if not self.trained:
            raise ValueError(
                f"'{self.name}' has not been trained. Train it on Docs with entities, by "
                "spacy_dgm.fit(nlp, docs) or `spacy train`, or load a trained pipeline."
            )

    def predict(self, docs: Iterable[Doc]) -> Prediction:
        self.require_training()
        text = self.read(docs)
        return Prediction(text, self.calibration.apply(self.find(text)))

    def pipe(
        self, stream: Iterable[Doc], *, batch_size: int = 128, threads: int = 1
    ) -> Iterator[Doc]:
        """threads: how many batches are predicted at once. The results do not depend on it."""
        if threads < 1:
            raise ValueError(f"threads must be 1 or more, but it is {threads}.")
        if self.model.has_ref("tok2vec"):
            threads = 1  # thinc's layers have threads of their own
        for docs, result in predictions(self.predict, batches(stream, batch_size), threads):
            try:
                self.set_annotations(docs, result())
            except Exception as error:
                self.get_error_handler()(self.name, self, docs, error)
            else:
                yield from docs

    def set_annotations(self, docs: Iterable[Doc], scores: Prediction) -> None:
        write_around_presets(list(docs), scores, self._labels)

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
        if not examples:
            raise ValueError(f"'{self.name}' got no training examples. Check the training data.")
        validate_examples(examples, f"{self.name}.initialize")
        for label in labels or ():
            self.add_label(label)
        self._warned = set()
        text = Text([example.predicted for example in examples])
        references = [example.reference for example in examples]
        gold = self.gold(text, references)
        is_placeholder = len(examples) == 1 and examples[0].reference.text == "x y z "
        if self.finds_entities and not self._labels and not is_placeholder:
            raise self.no_entities()
        self._reset(text, gold, references)
        self.trained, self.rng, self._waiting = False, None, []
        self.calibration = Calibration()
        for source in self.features.used_sources.values():
            source.learn(text)
        self.seen_names = names_in(text, gold.entities)

    def no_entities(self) -> ValueError:
        where = f"doc.spans[{self.spans_key!r}] or doc.ents" if self.spans_key else "doc.ents"
        return ValueError(
            f"'{self.name}' found no entities in the training data. Set {where} on the gold Docs, "
            "with offsets that fall on the edges of tokens."
        )

    def gold(self, text: Text, references: Sequence[Doc]) -> Gold:
        gold = read_gold(text, references, self._label_id, self.spans_key)
        if gold.n_misaligned:
            self.warn_once(
                "misaligned",
                f"{gold.n_misaligned} of {gold.n_misaligned + len(gold.entities.starts)} gold "
                "entities do not start and end on the edges of tokens. Their tokens count as "
                "unknown. Correct the offsets, or adjust the tokenizer.",
            )
        return gold

    def study(self, examples: Sequence[Example]) -> Material:
        examples = with_lowercased(examples, self.optimizer.lowercase)
        docs = [example.predicted for example in examples]
        if not self.trained and not self._waiting:
            self.annotations = self._annotations_of(docs)
            self._resize()
        text = self.read(docs)
        references = [example.reference for example in examples]
        return self._encode(text, self.gold(text, references), references)

    def learn(self, materials: list[Material]) -> float:
        if self.rng is None:
            # spaCy seeds NumPy's global generator from the config.
            self.rng = np.random.default_rng(np.random.randint(2**31))
        loss = self._learn(materials, self.rng)
        self.trained = True
        return loss

    def update(
        self,
        examples: Iterable[Example],
        *,
        drop: float = 0.0,
        sgd: Optimizer | None = None,
        losses: dict[str, float] | None = None,
    ) -> dict[str, float]:
        """Sparse weights follow the component's own `optimizer`, with its dropout.

        `drop` and `sgd` are for a neural encoder.
        """
        losses = {} if losses is None else losses
        losses.setdefault(self.name, 0.0)
        examples = list(examples)
        validate_examples(examples, f"{self.name}.update")
        if any(not token.is_space for example in examples for token in example.predicted):
            set_dropout_rate(self.model, drop)
            material = self.study(examples)
            if self._labels or not self.finds_entities:
                losses[self.name] += self._loss(material)
                self._waiting.append(material)
        if sgd not in (None, False):
            self.finish_update(sgd)
        return losses

    def finish_update(self, sgd: Optimizer) -> None:
        waiting, self._waiting = self._waiting, []
        if waiting:
            self.learn(waiting)
        self.model.finish_update(sgd)

    def dev_measure(self, examples: Sequence[Example]) -> Callable[[], float]:
        """A function that gives the F1 of the weights of the moment on these examples."""
        text, gold = self._dev_data(examples)
        return lambda: gold.f_score(self.find(text))

    def tune(self, examples: Sequence[Example]) -> None:
        """Fit what is fitted to dev data, once the weights are final."""
        text, gold = self._dev_data(examples)
        if self.model.has_ref("tok2vec"):
            scores = {}
            for weight in ENCODER_WEIGHTS:
                self.model.attrs["encoder_weight"] = weight
                scores[weight] = gold.f_score(self.find(text))
            self.model.attrs["encoder_weight"] = max(scores, key=scores.__getitem__)
        found = gold.judged(self.find(text))
        self.calibration = Calibration.fitted(found.confidences, found.among(gold.entities))

    @property
    def tuning(self) -> dict[str, Any]:
        """The result of `tune`. It can be set, to carry it over to weights trained on more data."""
        weight = self.model.attrs.get("encoder_weight")
        return {"calibration": self.calibration.to_state(), "encoder_weight": weight}

    @tuning.setter
    def tuning(self, state: Mapping[str, Any]) -> None:
        self.calibration = Calibration.from_state(state["calibration"])
        if state.get("encoder_weight") is not None:
            self.model.attrs["encoder_weight"] = float(state["encoder_weight"])

    def _dev_data(self, examples: Sequence[Example]) -> tuple[Text, Gold]:
        text = self.read(example.predicted for example in examples)
        ids = {label: number for number, label in enumerate(self.labels)}
        references = [example.reference for example in examples]
        return text, read_gold(
            text, references, lambda own: ids.setdefault(own, len(ids)), self.spans_key
        )

    def _annotations_of(self, docs: Sequence[Doc]) -> tuple[str, ...]:
        return usable_annotations(
            self.name, docs, self.features.annotations, self.needs_parse, self.warn_once
        )

    def report_coverage(self, n_reachable: int, n_entities: int) -> None:
        if n_reachable == n_entities:
            return
        message = (
            f"its candidates cover {n_reachable} of {n_entities} gold entities "
            f"({n_reachable / n_entities:.1%}). The others cross a sentence boundary, are too "
            "long, or do not fit the parse, and count as unknown. See the setting `candidates`."
        )
        if n_reachable < EXPECTED_COVERAGE * n_entities:
            self.warn_once("coverage", message)
        else:
            logger.info("'%s': %s", self.name, message)

    def warn_once(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            warnings.warn(f"'{self.name}': {message}", stacklevel=2)

    # Saving.

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        sources = self.features.used_sources
        return storage.pack(
            {
                "kind": type(self).__name__,
                "labels": self._labels,
                "annotations": self.annotations,
                "trained": self.trained,
                "tuning": self.tuning,
                "seen_names": self.seen_names,
                "sources": {name: source.to_arrays() for name, source in sources.items()},
                "model": self._to_state(),
            }
        )

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> "EntityPipe":
        return self._load(bytes_data, "these bytes")

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        with replacing_file(Path(path) / MODEL_FILE) as file:
            file.write(self.to_bytes())

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "EntityPipe":
        file = Path(path) / MODEL_FILE
        return self._load(file.read_bytes(), str(file))

    def _load(self, data: bytes, origin: str) -> "EntityPipe":
        try:
            state = storage.unpack(data)
            if state["kind"] != type(self).__name__:
                raise ValueError("it was saved by another kind of component")
            self.trained = False
            self._labels = [str(label) for label in state["labels"]]
            if not all(self._labels):
                raise ValueError("one of its labels is empty")
            self.annotations = tuple(name for name in PROVIDERS if name in state["annotations"])
            self._from_state(state["model"])
            for name, source in self.features.used_sources.items():
                source.from_arrays(state["sources"][name])
            self.tuning = state["tuning"]
            self.seen_names = state["seen_names"].astype(np.uint64).ravel()
            self.trained = bool(state["trained"])
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
            reason = error if isinstance(error, ValueError) else f"it is damaged ({error!r})"
            raise ValueError(f"Cannot load '{self.name}' from {origin}: {reason}.") from error
        for label in self._labels:
            self.vocab.strings.add(label)
        self.rng, self._waiting = None, []
        return self


def checked_bias(recall_bias: float) -> float:
    if not -100 <= recall_bias <= 100:
        raise ValueError(f"recall_bias must be from -100 to 100, but it is {recall_bias}.")
    return recall_bias
