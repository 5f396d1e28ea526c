"""The token scorer for static word vectors: the encoder's head, over a window of five words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..annotations.text import Text
from ..arrays import Floats, Hashes
from ..features.batch import Batch
from ..features.featurizer import FeatureSet
from ..features.sets import default_features_v2
from ..hashing.index import KeyIndex
from ..hashing.spelling import scramble
from ..pretrained.embeddings import Embeddings, load_embeddings
from ..pretrained.sources import Source
from .checkpoints import Checkpoint, combined, restoring
from .folded import FoldedNetwork
from .network import Layers, TrainableLayers
from .network_scorer import NetworkScorer
from .noise import Noise
from .sparse import build_linear
from .token_scorer import (
    Backprop,
    CompiledNetwork,
    Hyperparameter,
    ScoringModel,
    TokenScorer,
    parse_share,
)
from .word_embedding import WordEmbedding

# The network's share of the scores, beside the sparse features'. The default is first.
SHARES = (0.6, 0.8, 0.3)
OFFSETS = np.arange(-2, 3)
WINDOW_DROPOUT = 0.2


def build_static_vectors(name: str | None, features: FeatureSet | None = None) -> ScoringModel:
    """name: a Hugging Face model, a spaCy pipeline or a vectors file, which is read when training
    starts. With none, the network has only the words' spellings."""
    model = build_linear(features or default_features_v2())
    share = Hyperparameter("embeddings_share", SHARES[0], SHARES, parse_share)
    shared = SharedEmbedding(Source("vectors", name))
    model.attrs["scorers"].append(StaticVectorScorer(shared, share, is_first=True))
    return model


@dataclass
class SharedEmbedding:
    """All layers of a cascade train one embedding. `pretrained` is kept for the next training."""

    source: Source
    pretrained: Embeddings | None = None
    current: WordEmbedding | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "pretrained": None}


class StaticVectorScorer(NetworkScorer):
    """Reads the embedding's `entries` from `batch.inputs`."""

    training_cost = 4

    def __init__(self, shared: SharedEmbedding, share: Hyperparameter, is_first: bool) -> None:
        super().__init__("embeddings", "the word vectors", share)
        self._shared, self._is_first, self.hyperparameters = shared, is_first, [share] * is_first
        self.source = shared.source

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_folded": None}

    @property
    def embedding(self) -> WordEmbedding:
        if self._shared.current is None:
            raise ValueError("The vectors are not loaded yet. Call nlp.initialize before training.")
        return self._shared.current

    def _use(self, layers: Layers | None) -> None:
        super()._use(layers)
        self._folded: tuple[object, FoldedNetwork] | None = None

    def reset(self, text: Text | None) -> None:
        super().reset(text)
        if self._is_first and text is not None:
            shared, self.hyperparameters[0].value = self._shared, SHARES[0]
            shared.pretrained = shared.pretrained or load_embeddings(shared.source.name_to_read())
            shared.current = WordEmbedding.initial(shared.pretrained)
            shared.source.mark_used()

    def for_later_layer(self) -> list[TokenScorer]:
        assert self.share is not None
        return [StaticVectorScorer(self._shared, self.share, is_first=False)]

    def encode(self, text: Text, is_train: bool) -> Hashes:
        return self.embedding.entries(text)

    @property
    def folded(self) -> FoldedNetwork | None:
        table = self.embedding.table
        if (not self._folded or self._folded[0] is not table) and (layers := self.layers):
            self._folded = table, FoldedNetwork(table, self.embedding.spellings.averaged[0], layers)
        return self._folded[1] if self._folded else None

    def compiled(self) -> CompiledNetwork | None:
        network, share = self.folded, self.share
        if not network or not share:
            return None
        return CompiledNetwork(network, self.embedding.pieces, share.value)

    def predict(self, batch: Batch) -> Floats:
        if not (network := self.folded):
            return np.zeros((batch.n_words, len(self._tags)), np.float32)
        types = KeyIndex().add(scramble(batch.types.astype(np.uint64))) - 1
        examples = np.zeros(types.max(initial=-1) + 1, np.intp)
        examples[types] = np.arange(len(types))
        return network.predict(batch.inputs[self.name].take(examples, axis=0), types, batch.opens)

    def trainable(self, batch: Batch, seed: int) -> TrainableLayers:
        if self._training is None:
            n_inputs = len(OFFSETS) * self.embedding.projection.gradient.shape[1]
            start = self._layers or Layers.initial(n_inputs, len(self._tags), seed)
            self._training = TrainableLayers(start, self._tags, self._n_held)
        return self._training

    def step(self, rate: float, decay: float) -> None:
        super().step(rate, decay)
        self._folded = None
        if not self._n_held:
            self.embedding.step(rate, decay)

    def begin_update(self, batch: Batch, noise: Noise | None) -> tuple[Floats, Backprop]:
        training, n = self._training, batch.n_words
        assert training is not None
        vectors, backprop_vectors = self.embedding.begin_update(batch.inputs[self.name], noise)
        sentences = np.pad(np.cumsum(batch.opens, dtype=np.int32), 2, constant_values=-1)
        places = np.arange(n)[:, None] + 2 + OFFSETS
        mask = (sentences[places] == sentences[2:-2, None])[..., None].astype(np.float32)
        if noise:
            draws = np.random.default_rng(noise.seed + 2).random((n, 1, vectors.shape[1]), "f")
            mask = mask * (draws >= WINDOW_DROPOUT) / np.float32(1 - WINDOW_DROPOUT)
        windows = np.pad(vectors, [(2, 2), (0, 0)])[places] * mask
        layers = training.layers(averaged=False)
        bounds = np.union1d(np.flatnonzero(batch.opens), [0, n]).astype(np.int32)
        scores, backprop_head = layers.forward(windows.reshape(n, -1), bounds, noise)

        def backprop(d_scores: Floats) -> None:
            gradients, d_hidden = backprop_head(d_scores)
            training.set_gradient(gradients)
            d_windows = (d_hidden @ layers.hidden.T).reshape(windows.shape) * mask
            d_vectors = np.zeros((n + 4, vectors.shape[1]), np.float32)
            for place in range(len(OFFSETS)):
                d_vectors[place : place + n] += d_windows[:, place]
            if not self._n_held:
                backprop_vectors(d_vectors[2:-2])

        return scores, backprop

    def checkpoint(self) -> Checkpoint:
        kept = [restoring(self._shared, "current", self.embedding.frozen())] * self._is_first
        return combined([*kept, super().checkpoint()])

    def save(self, state: dict[str, Any]) -> None:
        super().save(state)
        if self._is_first and self._shared.current:
            state[self.name]["embedding"] = self.embedding.to_state()
            self._shared.source.save(state[self.name])

    def load(self, state: Mapping[str, Any]) -> None:
        super().load(state)
        if self._is_first:
            saved = state[self.name].get("embedding")
            self._shared.current = WordEmbedding.from_state(saved) if saved else None
            self._shared.source.load(state[self.name], has_weights=bool(saved))
        if self._layers:
            _ = self.folded  # which checks that the two fit
