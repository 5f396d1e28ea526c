"""`semicrf_ner`: a semi-Markov CRF over all spans up to a length."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.pipeline import TrainablePipe
from thinc.api import Model

from .settings import ENTITY_META, defaults


@Language.factory(
    "semicrf_ner",
    default_config=defaults(candidates={"@misc": "spacy_dgm.AllSpans.v1"}, recall_bias=0.0),
    **ENTITY_META,
)
def make_semicrf_ner(
    nlp: Language,
    name: str,
    model: Model,
    candidates: Any,
    recall_bias: float,
    optimizer: Any,
    scorer: Callable | None,
) -> TrainablePipe:
    from ...models.crf.recognizer import CRFRecognizer
    from ...models.crf.structures import SemiMarkov
    from ..pipe import EntityPipe

    recognizer = CRFRecognizer(model, SemiMarkov(candidates))
    return EntityPipe(nlp.vocab, model, name, recognizer, optimizer, scorer, recall_bias)
