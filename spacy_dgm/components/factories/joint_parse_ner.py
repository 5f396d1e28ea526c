"""`joint_parse_ner`: a CRF constituency parser with entities in its grammar."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.pipeline import TrainablePipe
from thinc.api import Model

from .settings import ENTITY_META, defaults


@Language.factory(
    "joint_parse_ner",
    assigns=[*ENTITY_META["assigns"], "span._.tree"],
    default_config=defaults(
        max_length=40,
        entities=True,
        spans_key=None,
        optimizer={"@misc": "spacy_dgm.AdaGrad.v1", "epochs": 6, "learn_rate": 0.1},
        scorer={"@scorers": "spacy_dgm.joint_scorer.v1"},
    ),
    default_score_weights={**ENTITY_META["default_score_weights"], "brackets_f": 1.0},
)
def make_joint_parse_ner(
    nlp: Language,
    name: str,
    model: Model,
    max_length: int,
    entities: bool,
    spans_key: str | None,
    optimizer: Any,
    scorer: Callable | None,
) -> TrainablePipe:
    from ...learning.adagrad import AdaGrad
    from ...models.joint.recognizer import JointRecognizer
    from ..joint import JointPipe
    from ..pipe import require_sparse

    if not isinstance(optimizer, AdaGrad):
        raise ValueError(f"'{name}' is trained by stochastic gradient: use spacy_dgm.AdaGrad.v1.")
    require_sparse(model, name, "Use spacy_dgm.SparseLinear.v1.")
    recognizer = JointRecognizer(model, max_length, entities, spans_key)
    return JointPipe(nlp.vocab, model, name, recognizer, optimizer, scorer)
