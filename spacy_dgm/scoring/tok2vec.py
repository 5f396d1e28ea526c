"""The token scorer for a spaCy `tok2vec`, which spaCy's optimizer trains once in each update."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from thinc.api import Linear, Model, zero_init

from .. import stored_names
from ..annotations.text import Text
from ..arrays import Floats, Ints
from ..features.batch import Batch
from ..features.featurizer import FeatureSet, Featurizer
from ..lattice.tags import TagSet
from .checkpoints import Checkpoint
from .noise import Noise
from .sparse import build_linear
from .token_scorer import Backprop, GradientAlone, Hyperparameter, ScoringModel, TokenScorer

# What dev data chooses among, with the default first. On new text a tok2vec is surer than it
# should be, and repeats much of the sparse features' evidence.
WEIGHTS = (0.5, 0.25, 0.375, 0.75, 1.0)
# The log odds of a word being no entity, where the tok2vec trains without the sparse weights.
# Its first steps would otherwise go to making all vectors alike, which undoes any pretraining.
OUTSIDE_PRIOR = 5.0


def build_with_tok2vec(features: FeatureSet, tok2vec: Model) -> ScoringModel:
    """tok2vec: any layer from Docs to a vector for each token, or a listener to one."""
    model = build_linear(features)
    model.layers.append(tok2vec)
    model.set_ref("tok2vec", tok2vec)
    model.attrs["scorers"].append(Tok2VecScorer(model))
    return model


class Tok2VecScorer(TokenScorer):
    """A tok2vec and a linear layer, which are the layers of `model`. Its inputs are its scores."""

    name = stored_names.TOK2VEC
    trains_inputs = reads_docs = True

    def __init__(self, model: Model) -> None:
        self.model = model
        self.weight = Hyperparameter(stored_names.TOK2VEC_WEIGHT, WEIGHTS[0], WEIGHTS)
        self.hyperparameters = [self.weight]
        self._backprop: Backprop | None = None

    @property
    def tok2vec(self) -> Model:
        return self.model.get_ref("tok2vec")

    def reset(self, text: Text | None) -> None:
        if text is not None:
            self.tok2vec.initialize(X=[doc[:20].as_doc() for doc in text.docs if len(doc)][:5])
        del self.model.layers[1:]

    def resize(self, tags: TagSet, featurizer: Featurizer) -> None:
        self._n_tags = len(tags)

    def encode(self, text: Text, is_train: bool) -> Floats:
        self._backprop = None
        if not len(text):
            return np.zeros((0, self._n_tags), np.float32)
        ops, words = self.model.ops, text.layout.tokens
        vectors, backprop_vectors = self.tok2vec(text.docs, is_train)
        if list(map(len, vectors)) != list(map(len, text.docs)):
            raise ValueError(
                "The encoder gave no vectors. A listener needs a tok2vec or transformer before it."
            )
        flat = ops.xp.concatenate([rows for rows in vectors if len(rows)])
        scores, backprop_scores = self._output_layer(self._n_tags, flat.shape[1])(flat, is_train)

        def backprop(d_scores: Floats) -> None:
            d_tokens: Any = np.zeros(scores.shape, np.float32)
            d_tokens[words] = d_scores
            d_flat = backprop_scores(ops.asarray2f(d_tokens))
            backprop_vectors(ops.xp.split(d_flat, text.token_bounds[1:-1].tolist()))

        self._backprop = backprop if is_train else None
        return np.float32(1 if is_train else self.weight.value) * ops.to_numpy(scores)[words]

    def predict(self, batch: Batch) -> Floats:
        return batch.inputs[self.name]

    def begin_update(self, batch: Batch, noise: Noise | None) -> tuple[Floats, Backprop]:
        return batch.inputs[self.name], lambda _: None

    def backprop_inputs(self, batch: Batch, gradient: GradientAlone) -> float | None:
        """Sparse weights soon know the training text by heart, and would leave the tok2vec nothing
        to learn. So in half of the sequences, each of the two has to do without the other."""
        backprop, self._backprop = self._backprop, None
        if backprop is None:
            return None
        lengths, scores = np.diff(batch.bounds), batch.inputs[self.name]
        apart = np.repeat(np.random.random(len(lengths)) < 0.5, lengths)
        alone = scores[apart]
        alone[:, 0] += OUTSIDE_PRIOR
        loss, d_scores = gradient(apart, alone)
        backprop(d_scores)
        scores[apart] = 0
        return loss

    def explain(
        self, batch: Batch, words: Ints, gains: Callable[[Floats], Floats], text: Text, offset: int
    ) -> Iterator[tuple[str, float]]:
        yield "the neural encoder", sum(gains(self.predict(batch)[words]).tolist())

    def checkpoint(self) -> Checkpoint:
        state: dict[str, Any] = {}
        self.save(state)
        return partial(self.load, state)

    def save(self, state: dict[str, Any]) -> None:
        head = {
            name: self.model.ops.to_numpy(layer.get_param(name)).copy()
            for layer in self.model.layers[1:]
            for name in "Wb"
        }
        tok2vec = np.frombuffer(self.tok2vec.to_bytes(), np.uint8)
        state[self.name] = {"tok2vec": tok2vec, "head": head}

    def load(self, state: Mapping[str, Any]) -> None:
        self.tok2vec.from_bytes(state[self.name]["tok2vec"].tobytes())
        del self.model.layers[1:]
        if head := state[self.name]["head"]:
            layer: Any = self._output_layer(*head["W"].shape)
            for name, values in head.items():
                layer.get_param(name)[...] = self.model.ops.asarray(values)

    def _output_layer(self, n_tags: int, width: int) -> Model:
        """It is made on first use, when the width is known, and grows with the labels."""
        old: Any = self.model.layers[1] if len(self.model.layers) > 1 else None
        if old is None or old.get_dim("nO") < n_tags:
            layer: Any = Linear(n_tags, width, init_W=zero_init).initialize()
            for name in ("W", "b") if old else ():
                layer.get_param(name)[: old.get_dim("nO")] = old.get_param(name)
            self.model.layers[1:] = [layer]
        return self.model.layers[1]
