"""The token scorer: words in, and a score for each word and tag out. A model adds up a list."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from thinc.api import Model

from ..annotations.text import Text
from ..arrays import Bools, Floats, Ints
from ..features.batch import Batch
from ..features.featurizer import FeatureSet, Featurizer
from ..lattice.tags import TagSet
from ..pretrained.piece_index import PieceIndex
from ..pretrained.sources import Source
from .checkpoints import Checkpoint
from .folded import FoldedNetwork
from .network import TrainableLayers
from .noise import Noise
from .tables import Sparsity, TrainableTable

Backprop = Callable[[Floats], None]
# The loss, and the gradient of the token scores, if the chosen words have only the given scores.
GradientAlone = Callable[[Bools, Floats], tuple[float, Floats]]


class CompiledNetwork(NamedTuple):
    """What a `Plan` needs to run a network over static vectors."""

    network: FoldedNetwork
    pieces: PieceIndex
    share: float


@dataclass
class Hyperparameter:
    """A value that dev data chooses among candidates. `parse` checks a saved one."""

    name: str
    value: Any
    candidates: Sequence[Any]
    parse: Callable[[Any], Any] = float


def parse_share(saved: float) -> float:
    if not 0 < saved < 1:
        raise ValueError("the share of one of its scorers is damaged")
    return float(saved)


class TokenScorer(ABC):
    """Scores are (n, K), for n words and K tags. A tag is a label and a position in an entity.

    name: the key of its inputs in a `Batch`, and of its state in a saved CRF.
    trains_inputs: whether what `encode` gives changes in training, so that it cannot be kept.
    reads_docs: whether it needs whole Docs, so that training cannot add recased passages.
    source: the pretrained model or vectors that it starts from.
    share: None if it learns in one sum with the sparse weights. Otherwise it learns apart, in a
        lattice of its own, and has this share of the scores in prediction.
    training_cost: the time that it takes for a word, against the sparse weights'.
    requirements: the packages that a saved pipeline needs for it, beyond the base install.
    """

    name: str
    trains_inputs = False
    reads_docs = False
    source: Source | None = None
    share: Hyperparameter | None = None
    training_cost = 1
    requirements: Sequence[str] = ()
    hyperparameters: Sequence[Hyperparameter] = ()

    @abstractmethod
    def reset(self, text: Text | None) -> None:
        """Forget all weights. `text` is the training text, unless a saved state will follow."""

    @abstractmethod
    def resize(self, tags: TagSet, featurizer: Featurizer) -> None:
        """Follow a change of labels or annotations, and keep the weights."""

    def hold_labels(self, count: int) -> None:
        """Until the next `resize`, train only the labels after the first so many."""
        return

    def encode(self, text: Text, is_train: bool) -> Any:
        """A row for each word, to be carried in `batch.inputs` beside the columns."""
        return None

    def expect_rereading(self) -> None:
        """A later component will `encode` the same Docs again."""
        return

    def for_later_layer(self) -> list["TokenScorer"]:
        """Any new scorer that should read this one's inputs in a later layer of a cascade."""
        return []

    def compiled(self) -> CompiledNetwork | None:
        """Its form for a `Plan`, if it is a network that has one."""
        return None

    @abstractmethod
    def predict(self, batch: Batch) -> Floats:
        """The scores under the weights that would be saved."""

    @abstractmethod
    def begin_update(self, batch: Batch, noise: Noise | None) -> tuple[Floats, Backprop]:
        """The scores under the weights in training, and the function that takes their gradient."""

    def parameters(self, sparsity: Sparsity) -> list[TrainableTable]:
        """What the component's optimizer is about to change."""
        return []

    def trainable(self, batch: Batch, seed: int) -> TrainableLayers:
        """With a `share`: the network that is about to be trained on this batch."""
        raise NotImplementedError

    def step(self, rate: float, decay: float) -> None:
        """With a `share`: move against the latest gradient."""
        raise NotImplementedError

    def backprop_inputs(self, batch: Batch, gradient: GradientAlone) -> float | None:
        """With `trains_inputs`: train the layers behind the latest `encode`, and give the loss."""
        return None

    @abstractmethod
    def explain(
        self, batch: Batch, words: Ints, gains: Callable[[Floats], Floats], text: Text, offset: int
    ) -> Iterator[tuple[str, float]]:
        """Named parts of the `gains` of these words. The batch starts at `offset` of the text."""

    @abstractmethod
    def checkpoint(self) -> Checkpoint: ...

    @abstractmethod
    def save(self, state: dict[str, Any]) -> None:
        """Put a dict of arrays and JSON data, be it empty, at `state[self.name]`."""

    @abstractmethod
    def load(self, state: Mapping[str, Any]) -> None:
        """The inverse of `save`, after `reset` and `resize`."""


ScoringModel = Model[tuple[Batch, Noise | None], Floats]


def sum_of(features: FeatureSet, scorers: list[TokenScorer]) -> ScoringModel:
    """What an architecture returns. The first scorer gives a new array, to which the others add."""
    return Model("token_scorers", _add_scores, attrs={"features": features, "scorers": scorers})


def remaining_share(scorers: Sequence[TokenScorer]) -> float:
    """That of the scorers that learn together, and of the weights of spans and transitions."""
    return 1 - sum(scorer.share.value for scorer in scorers if scorer.share)


def _add_scores(
    model: ScoringModel, inputs: tuple[Batch, Noise | None], is_train: bool
) -> tuple[Floats, Backprop]:
    batch, noise = inputs
    scorers: list[TokenScorer] = model.attrs["scorers"]
    together = [scorer for scorer in scorers if not scorer.share]
    if is_train:
        scores, callbacks = zip(*(scorer.begin_update(batch, noise) for scorer in together))
    else:
        scores, callbacks = tuple(scorer.predict(batch) for scorer in together), ()
    total = scores[0]
    for more in scores[1:]:
        total += more
    if not is_train and len(together) < len(scorers):
        total *= np.float32(remaining_share(scorers))
        total += sum(np.float32(s.share.value) * s.predict(batch) for s in scorers if s.share)

    def backprop(d_scores: Floats) -> None:
        for callback in callbacks:
            callback(d_scores)

    return total, backprop
