"""The token scorer for a frozen pretrained encoder."""

import warnings
from collections import deque
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from ..annotations.text import Text
from ..arrays import BFloats
from ..features.featurizer import FeatureSet
from ..features.sets import default_features_v2
from ..pretrained.cache import Cache, is_caching, open_cache
from ..pretrained.encoder import Encoder, ExportedEncoder, available_cores
from ..pretrained.sources import Source
from .network import Layers
from .network_scorer import NetworkScorer
from .sparse import build_linear
from .token_scorer import Hyperparameter, ScoringModel, parse_share
from .word_vectors import WordVectors

# The network's share of the scores, beside the sparse features'. The default is first.
SHARES = (0.8, 0.5, 0.25)


def build_frozen_encoder(
    name: str | None, features: FeatureSet | None = None, threads: int | None = None
) -> ScoringModel:
    """name: a Hugging Face name or a folder. It is read when training starts, and saved.

    threads: how many windows are encoded at once. By default, one for each core.
    """
    if threads is not None and threads < 1:
        raise ValueError(f"threads must be 1 or more, or null, but it is {threads}.")
    model = build_linear(features or default_features_v2())
    model.attrs["scorers"].append(EncoderScorer(name, threads))
    return model


class EncoderScorer(NetworkScorer):
    """Runs the encoder for its own network, and for those of any later layers."""

    source: Source
    reads_docs = True
    requirements = ("onnxruntime>=1.18", "tokenizers>=0.19,<1")

    def __init__(self, name: str | None, threads: int | None) -> None:
        share = Hyperparameter("encoder_share", SHARES[0], SHARES, parse_share)
        super().__init__("encoder", "the pretrained encoder", share)
        self.source, self.threads, self.hyperparameters = Source("encoder", name), threads, [share]
        self.encoder: Encoder | None = None
        self._recent: deque[dict[bytes, WordVectors]] = deque(maxlen=0)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_recent": deque(maxlen=0)}

    def _use(self, layers: Layers | None) -> None:
        super()._use(layers)
        self._in_training = False

    def reset(self, text: Text | None) -> None:
        super().reset(text)
        self.hyperparameters[0].value = SHARES[0]
        if text is None:
            return
        if self.encoder is None or (self.source.named.full and not self.source.is_in_use):
            try:
                self._read_named_encoder()
            except (ValueError, ImportError) as error:
                if not self.source.may_be_lost_folder:
                    raise
                # The saved encoder is probably the named one, and needs no files and no PyTorch.
                warnings.warn(f"Training keeps the saved encoder. {error}", stacklevel=2)

    def _read_named_encoder(self) -> None:
        from ..pretrained.export import exported_encoder

        if not (name := self.source.name_to_read()):
            raise ValueError("spacy_dgm.FrozenEncoder.v1 needs a `name` to be trained.")
        self.encoder = Encoder(exported_encoder(name))
        self.source.mark_used()
        self._recent.clear()

    def expect_rereading(self) -> None:
        """A later component's batch can overlap two of ours."""
        self._recent = deque(self._recent, maxlen=2)

    def encode(self, text: Text, is_train: bool) -> WordVectors:
        if self.encoder is None:
            raise ValueError("The encoder is not loaded yet. Call nlp.initialize before training.")
        self._in_training |= is_train
        vectors = WordVectors.of(self._runs(text, is_train), len(text), self.encoder.exported.width)
        if self._recent.maxlen:
            bounds = pairwise(text.layout.documents.tolist())
            self._recent.append({k: vectors[a:b] for k, (a, b) in zip(_keys(text), bounds)})
        return vectors

    def _runs(self, text: Text, is_train: bool) -> Iterator[BFloats]:
        assert self.encoder is not None
        recent = {key: rows for batch in list(self._recent) for key, rows in batch.items()}
        if recent and all(key in recent for key in _keys(text)):
            return (run for key in _keys(text) for run in recent[key].runs())
        return self.encoder.encode(text, self.threads or available_cores(), self._cache(is_train))

    def _cache(self, is_train: bool) -> Cache | None:
        """Text that is only tagged is never written to the cache."""
        if is_train or is_caching():
            return open_cache()
        # The evaluations between the updates of `spacy train` read what its calibration has kept.
        return open_cache(read_only=True) if self._in_training else None

    def save(self, state: dict[str, Any]) -> None:
        super().save(state)
        state[self.name]["exported"] = self.encoder and self.encoder.exported._asdict()
        self.source.save(state[self.name])

    def load(self, state: Mapping[str, Any]) -> None:
        super().load(state)
        exported, layers = state[self.name]["exported"], self.layers
        self._recent.clear()
        self.encoder = Encoder(ExportedEncoder(**exported)) if exported else None
        self.source.load(state[self.name], has_weights=bool(exported))
        if layers and (not self.encoder or self.encoder.exported.width != len(layers.mean)):
            raise ValueError("its network does not fit its encoder")


def _keys(text: Text) -> list[bytes]:
    """Each Doc's words."""
    words = text.of_words("ORTH")
    return [words[start:end].tobytes() for start, end in pairwise(text.layout.documents.tolist())]
