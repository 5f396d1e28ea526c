"""`nested_ner`: layers of CRFs, for entities inside entities."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.pipeline import TrainablePipe
from thinc.api import Model

from .settings import ENTITY_META, defaults


@Language.factory(
    "nested_ner",
    assigns=["doc.spans", *ENTITY_META["assigns"]],
    default_config=defaults(
        "spacy_dgm.PhraseFeatures.v1",
        spans_key="sc",
        candidates={"@misc": "spacy_dgm.Subtrees.v1"},
        later_candidates=None,
        later_templates={"@misc": "spacy_dgm.LayerTemplates.v1"},
        order="inner_first",
        max_layers=None,
        folds=2,
        recall_bias=0.0,
        scorer={"@scorers": "spacy_dgm.nested_scorer.v1"},
    ),
    default_score_weights={"spans_sc_f": 1.0, "spans_sc_p": 0.0, "spans_sc_r": 0.0, "ents_f": 0.0},
)
def make_nested_ner(
    nlp: Language,
    name: str,
    model: Model,
    spans_key: str,
    candidates: Any,
    later_candidates: Any,
    later_templates: Any,
    order: str,
    max_layers: int | None,
    folds: int,
    recall_bias: float,
    optimizer: Any,
    scorer: Callable | None,
) -> TrainablePipe:
    from ...models.crf.structures import structure_of
    from ...models.nested.cascade import CascadeSettings
    from ...models.nested.recognizer import CascadeRecognizer
    from ..pipe import EntityPipe

    first, later = structure_of(candidates), structure_of(later_candidates or candidates)
    settings = CascadeSettings(first, later, later_templates, order, max_layers, folds)
    recognizer = CascadeRecognizer(model, settings, spans_key)
    return EntityPipe(nlp.vocab, model, name, recognizer, optimizer, scorer, recall_bias)
