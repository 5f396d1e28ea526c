"""For `spacy train`: calibrate our components on the dev data whenever the pipeline is saved."""

from collections.abc import Callable

from spacy.language import Language
from spacy.training import Example
from spacy.util import registry

from ..components.pipe import EntityPipe


def create_calibrate() -> Callable[[Language], Language]:
    examples: list[Example] = []

    def calibrate(nlp: Language) -> Language:
        if not examples:
            config = nlp.config.interpolate()
            corpora = registry.resolve({"corpora": config["corpora"]})["corpora"]
            examples.extend(corpora[config["training"]["dev_corpus"].split(".")[-1]](nlp))
        frozen, references = (
            nlp.config["training"]["frozen_components"],
            [own.reference for own in examples],
        )
        docs = [example.predicted.copy() for example in examples]
        ours = [name for name, own in nlp.pipeline if isinstance(own, EntityPipe) and own.trained]
        for name, component in nlp.pipeline:
            if name in ours and name not in frozen:
                component.tune(list(map(Example, docs, references)))  # type: ignore[attr-defined]
            if not ours or name == ours[-1]:
                break
            docs = list(
                nlp.pipe(docs, disable=[other for other in nlp.pipe_names if other != name])
            )
        return nlp

    return calibrate
