"""`doc_consistency`: a word-chain CRF that is made to agree with the NER component before it."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.pipeline import TrainablePipe
from thinc.api import Model

from .settings import ENTITY_META, defaults


@Language.factory(
    "doc_consistency",
    requires=["doc.ents"],
    default_config=defaults(weight=None, train_together=False),
    **ENTITY_META,
)
def make_doc_consistency(
    nlp: Language,
    name: str,
    model: Model,
    weight: float | None,
    train_together: bool,
    optimizer: Any,
    scorer: Callable | None,
) -> TrainablePipe:
    from ...models.consistency.recognizer import ConsistencyRecognizer
    from ..consistency import ConsistencyPipe
    from ..pipe import require_sparse

    require_sparse(model, name, "Give it to the component before.")
    recognizer = ConsistencyRecognizer(model, weight, train_together)
    return ConsistencyPipe(nlp, model, name, recognizer, optimizer, scorer)
