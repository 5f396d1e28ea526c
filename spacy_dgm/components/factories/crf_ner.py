"""`crf_ner`: a linear-chain CRF."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.pipeline import TrainablePipe
from thinc.api import Model

from .settings import ENTITY_META, defaults


@Language.factory(
    "crf_ner",
    default_config=defaults(scheme="BILUO", recall_bias=0.0),
    **ENTITY_META,
)
def make_crf_ner(
    nlp: Language,
    name: str,
    model: Model,
    scheme: str,
    recall_bias: float,
    optimizer: Any,
    scorer: Callable | None,
) -> TrainablePipe:
    from ...models.crf.recognizer import CRFRecognizer
    from ...models.crf.structures import LinearChain
    from ..pipe import EntityPipe

    recognizer = CRFRecognizer(model, LinearChain(scheme))
    return EntityPipe(nlp.vocab, model, name, recognizer, optimizer, scorer, recall_bias)
