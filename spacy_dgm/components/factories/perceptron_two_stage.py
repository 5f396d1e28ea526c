"""`perceptron_two_stage`: two averaged perceptrons, the smallest and quickest model."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.pipeline import TrainablePipe
from thinc.api import Model

from .settings import ENTITY_META, defaults


@Language.factory(
    "perceptron_two_stage",
    default_config=defaults(
        model={
            "@architectures": "spacy_dgm.TwoStage.v1",
            "features": {"@misc": "spacy_dgm.DefaultFeatures.v1"},
        },
        optimizer={"@misc": "spacy_dgm.Perceptron.v1"},
    ),
    **ENTITY_META,
)
def make_perceptron_two_stage(
    nlp: Language, name: str, model: Model, optimizer: Any, scorer: Callable | None
) -> TrainablePipe:
    from ..perceptron import PerceptronRecognizer

    return PerceptronRecognizer(nlp.vocab, model, name, optimizer=optimizer, scorer=scorer)
