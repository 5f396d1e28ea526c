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
    from ...models.two_stage.averaging import Perceptron
    from ..pipe import EntityPipe

    if "recognizer" not in model.attrs or not isinstance(optimizer, Perceptron):
        raise ValueError(
            f"'{name}' needs the architecture spacy_dgm.TwoStage.v1 and the optimizer "
            "spacy_dgm.Perceptron.v1."
        )
    return EntityPipe(nlp.vocab, model, name, model.attrs["recognizer"], optimizer, scorer)
