"""Warn when a component comes after spaCy's own recognizer, which then takes the names first."""

import warnings
import weakref
from typing import Any

from spacy.language import Language
from spacy.pipeline import EntityRecognizer


class Placement:
    """Remembers a component's pipeline until `check` has looked at it. A pickle forgets it."""

    def __init__(self, nlp: Language | None = None) -> None:
        self._nlp = nlp and weakref.ref(nlp)

    def __reduce__(self) -> tuple[Any, ...]:
        return Placement, ()

    def check(self, component: Any) -> None:
        nlp, self._nlp = self._nlp and self._nlp(), None
        earlier = []
        for name, other in nlp.pipeline if nlp else ():
            if isinstance(other, EntityRecognizer):
                earlier.append(name)
            elif other is component and earlier:
                warnings.warn(
                    f"'{name}' comes after '{earlier[0]}', whose entities it cannot change, so it "
                    f"will miss the names that '{earlier[0]}' takes first. Put it before that one: "
                    f'nlp.add_pipe(..., before="{earlier[0]}"), or `spacy-dgm train --keep-ner`.',
                    stacklevel=4,
                )
