"""The sparse token scorer: a word's score is the sum of the weights of its features."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..annotations.text import Text
from ..arrays import Floats, Ints
from ..features.batch import Batch
from ..features.descriptions import describe_word
from ..features.featurizer import FeatureSet, Featurizer
from ..features.keys import Extractor
from ..hashing.index import KeyIndex
from ..hashing.spelling import scramble
from ..lattice.tags import TagSet
from .block_tables import BlockLayout
from .checkpoints import Checkpoint, restoring
from .noise import Noise
from .sums import word_scores
from .tables import Sparsity, Table, TrainableTable
from .token_scorer import Backprop, ScoringModel, TokenScorer, sum_of
from .weights import Weights, table_with_new_labels


def build_linear(features: FeatureSet) -> ScoringModel:
    """The weights come with the labels, when the component is initialised."""
    return sum_of(features, [SparseScorer()])


class SparseScorer(TokenScorer):
    """One row of weights for each feature of the token templates."""

    name = "weights"

    def __init__(self) -> None:
        self.reset(None)

    def reset(self, text: Text | None) -> None:
        self.weights = Weights({"tokens": Table.empty(1)})

    def resize(self, tags: TagSet, featurizer: Featurizer) -> None:
        self._tags, self._featurizer = tags, featurizer
        if len(tags) == self.weights.widths["tokens"]:
            return
        [table] = self.weights.averaged
        n_known, n_labels = ((width - 1) // tags.per_label for width in (table.width, len(tags)))
        if n_known:
            table = table_with_new_labels(table, 1, tags.per_label, n_known, n_labels)
        else:
            table = Table.empty(len(tags))
        layouts = {"tokens": BlockLayout(1, 4)} if tags.per_label == 4 else {}
        # Evidence for a label helps all its tags, and evidence for a boundary all labels.
        self.weights = Weights({"tokens": table}, {"tokens": tags.families}, layouts)

    def hold_labels(self, count: int) -> None:
        self.weights.hold({"tokens": self._tags.labels < count} if count else {})

    @property
    def table(self) -> Table:
        return self.weights.averaged[0]

    def predict(self, batch: Batch) -> Floats:
        types = KeyIndex().add(scramble(batch.types.astype(np.uint64))) - 1
        return word_scores(self.table.view(), self._featurizer.compiled_token, batch, types)

    def begin_update(self, batch: Batch, noise: Noise | None) -> tuple[Floats, Backprop]:
        hidden = noise.hidden if noise else None
        features = Extractor(self._featurizer.compiled_token, batch).of_words(hidden)
        [scores], backprop = self.weights.begin_update([features], [], noise)
        return scores, lambda d_scores: backprop([d_scores])

    def parameters(self, sparsity: Sparsity) -> list[TrainableTable]:
        return self.weights.trainable(sparsity)

    def explain(
        self, batch: Batch, words: Ints, gains: Callable[[Floats], Floats], text: Text, offset: int
    ) -> Iterator[tuple[str, float]]:
        [table] = self.weights.averaged
        for template in self._featurizer.token:
            compiled = self._featurizer.only([template.text], []).compiled_token
            scores = table.score(Extractor(compiled, batch).of_words(chosen=words))
            for word, gain in zip(words.tolist(), gains(scores).tolist()):
                yield describe_word(template, text, offset + word), gain

    def checkpoint(self) -> Checkpoint:
        return restoring(self, "weights", self.weights.frozen())

    def save(self, state: dict[str, Any]) -> None:
        state[self.name] = {**self.weights.to_arrays(), **state[self.name]}

    def load(self, state: Mapping[str, Any]) -> None:
        self.weights = self.weights.loaded(state[self.name])
