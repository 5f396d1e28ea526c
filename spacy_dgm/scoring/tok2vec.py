"""A neural encoder whose scores for each word's tags are added to the sparse ones."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc
from thinc.api import Linear, Model, zero_init

from ..annotations.text import Text
from ..arrays import Floats
from ..features.featurizer import FeatureSet
from .sparse import build_linear

# What dev data chooses among, with the default first. On new text an encoder is surer than it
# should be, and repeats much of the sparse features' evidence.
ENCODER_WEIGHTS = (0.5, 0.25, 0.375, 0.75, 1.0)


def build_with_encoder(features: FeatureSet, tok2vec: Model) -> Model:
    """tok2vec: any layer from Docs to a vector for each token, or a listener to one."""
    model = build_linear(features)
    model.attrs["encoder_weight"] = ENCODER_WEIGHTS[0]
    model.layers.append(tok2vec)
    model.set_ref("tok2vec", tok2vec)
    return model


class Dense:
    """The encoder of a model, and the linear layer that turns its vectors into scores."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @property
    def tok2vec(self) -> Model:
        return self.model.get_ref("tok2vec")

    def reset(self, docs: Sequence[Doc]) -> None:
        self.tok2vec.initialize(X=[doc[:20].as_doc() for doc in docs if len(doc)][:5])
        del self.model.layers[1:]

    def _head(self, n_tags: int, width: int) -> Model:
        """It is made on first use, when the width is known, and grows with the labels."""
        old: Any = self.model.layers[1] if len(self.model.layers) > 1 else None
        if old is None or old.get_dim("nO") < n_tags:
            head: Any = Linear(n_tags, width, init_W=zero_init).initialize()
            for name in ("W", "b") if old else ():
                head.get_param(name)[: old.get_dim("nO")] = old.get_param(name)
            self.model.layers[1:] = [head]
        return self.model.layers[1]

    def scores(
        self, text: Text, n_tags: int, is_train: bool
    ) -> tuple[Floats, Callable[[Floats], None]]:
        """(n, K), and the function that sends their gradient back."""
        if not len(text):
            return np.zeros((0, n_tags), np.float32), lambda _: None
        ops, words = self.model.ops, text.layout.tokens
        vectors, to_encoder = self.tok2vec(text.docs, is_train)
        if list(map(len, vectors)) != list(map(len, text.docs)):
            raise ValueError(
                "The encoder gave no vectors. A listener needs a tok2vec or transformer before it."
            )
        flat = ops.xp.concatenate([own for own in vectors if len(own)])
        scores, to_vectors = self._head(n_tags, flat.shape[1])(flat, is_train)

        def send_back(d_scores: Floats) -> None:
            d_tokens: Any = np.zeros(scores.shape, np.float32)
            d_tokens[words] = d_scores
            d_flat = to_vectors(ops.asarray2f(d_tokens))
            to_encoder(ops.xp.split(d_flat, text.token_bounds[1:-1].tolist()))

        weight = np.float32(1 if is_train else self.model.attrs["encoder_weight"])
        return weight * ops.to_numpy(scores)[words], send_back

    def to_state(self) -> dict[str, Any]:
        head = {
            n: self.model.ops.to_numpy(own.get_param(n)).copy()
            for own in self.model.layers[1:]
            for n in "Wb"
        }
        return {"tok2vec": np.frombuffer(self.tok2vec.to_bytes(), np.uint8), "head": head}

    def from_state(self, state: Mapping[str, Any]) -> None:
        self.tok2vec.from_bytes(state["tok2vec"].tobytes())
        del self.model.layers[1:]
        if state["head"]:
            head: Any = self._head(*state["head"]["W"].shape)
            for name, values in state["head"].items():
                head.get_param(name)[...] = self.model.ops.asarray(values)
