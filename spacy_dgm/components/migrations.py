"""Turn what an earlier release saved into today's form. No other module knows of earlier releases.

A component's saved state is rewritten as it is loaded. A registered name that only a saved config
can hold is listed in setup.cfg with a function here, which calls today's with the right settings.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokenizer import Tokenizer

from ..models import architectures
from ..models.two_stage.averaging import Perceptron
from ..scorers.sparse.adagrad import AdaGrad
from ..structures.candidates.generators import CandidateGenerator, all_spans
from ..text.features import papers, sets
from ..text.features.featurizer import FeatureSet
from ..text.tokenizers.characters import INFIXES

State = dict[str, Any]

# Saved state.

_KINDS = {
    "FlatRecognizer": "crf",
    "NestedRecognizer": "cascade",
    "ConsistencyRecognizer": "consistency",
    "PerceptronRecognizer": "two_stage",
    "JointRecognizer": "joint",
}
_PARTS = {
    "two_stage": {"finder": "detector", "typer": "classifier", "trust": "margin_calibration"},
    "joint": {"entities": "entity_crf", "chain": "fallback"},
}
_DEV_CHOICES = {"encoder_weight": "tok2vec_share", "emphasis": "chain_weights"}


def upgraded(state: State, version: int) -> State:
    """Return a component's state in today's format, given the version that it was saved in."""
    if version < 4:
        state = {"untrained_labels": [], "word_shapes": {}, "optional": [], **state}
        state["kind"] = _KINDS[state["kind"]]
        state["model"] = _renamed(state["model"], _PARTS.get(state["kind"], {}))
        state["dev_choices"] = _renamed(state.pop("tuning"), _DEV_CHOICES)
        for crf in list(_parts_with("dense", state["model"])):
            if tok2vec := crf.pop("dense"):
                crf["tok2vec"] = tok2vec
    if "f1" in (classifier := state.get("classifier") or {}):  # statements, early in format 4
        threshold = max(0.45 * classifier.pop("f1"), 0.15)
        classifier |= {"threshold": threshold, "rivals": None, "entity_power": 0.7}
    return state


def upgraded_terms(state: State, version: int) -> State:
    """Return a term list's state in today's format. Its hashes cannot be made again."""
    if version < 4:
        state = {"ignored": np.zeros(0, np.uint64), **state}
        state |= {"is_lenient": False, "longest": [24, 8, 0]}
    return state


def _renamed(part: State, names: Mapping[str, str]) -> State:
    return {names.get(key, key): value for key, value in part.items()}


def _parts_with(key: str, part: Any) -> Iterator[State]:
    """Yield each dict that has the key, at any depth of a saved state."""
    if isinstance(part, dict) and key in part:
        yield part
    elif isinstance(part, dict | list):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from _parts_with(key, inner)


# Registered names. spaCy checks a config's settings against these signatures.

_NO_VARIATION: dict[str, Any] = {"uppercase": 0.0, "unmarked": 0.0, "untagged": 0.0}


def adagrad_v1(
    learn_rate: float = 0.05,
    epochs: int | None = None,
    batch_words: int = 1000,
    dropout: float = 0.15,
    word_dropout: float = 0.25,
    syntax_dropout: float = 0.1,
    wrong_cost: float = 1.0,
    miss_cost: float = 2.0,
    lowercase: float = 0.0,
    threads: int = 1,
) -> AdaGrad:
    return AdaGrad(**locals(), **_NO_VARIATION)


def perceptron_v1(
    epochs: int = 10, margin: float = 30.0, dropout: float = 0.15, lowercase: float = 0.0
) -> Perceptron:
    return Perceptron(**locals(), **_NO_VARIATION)


def all_spans_v1(max_length: int | None = None) -> CandidateGenerator:
    return all_spans(max_length, first_pass=False)


def default_features_v1(own_tag: bool = True, extra: Mapping[str, Any] | None = None) -> FeatureSet:
    return _without_style(sets.default_features(own_tag)).with_extras(extra)


def phrase_features_v1(own_tag: bool = True, extra: Mapping[str, Any] | None = None) -> FeatureSet:
    return _without_style(sets.phrase_features(own_tag)).with_extras(extra)


def _without_style(features: FeatureSet) -> FeatureSet:
    token = [own.text for own in features.token if own.text not in sets.STYLE + sets.PHRASE_STYLE]
    return FeatureSet(token, [own.text for own in features.span])


def chieu_features_v1() -> FeatureSet:
    *token, elsewhere = (t.text for t in papers.chieu_features().token if t.text != "ngrams[0]")
    return FeatureSet([*token, *sets.affixes([1, 2, 3, 4]), "pieces[0]", elsewhere])


def frozen_encoder_v1(
    name: str | None, features: FeatureSet | None = None, threads: int | None = None
) -> architectures.ScoringModel:
    return architectures.build_frozen_encoder(name, features, threads, context="document")


def static_vectors_v1(
    name: str | None, features: FeatureSet | None = None
) -> architectures.ScoringModel:
    return architectures.build_static_vectors(name, features)


def character_tokenizer_v1() -> Callable[[Language], Tokenizer]:
    return lambda nlp: Tokenizer(nlp.vocab, rules={}, infix_finditer=INFIXES.finditer)
