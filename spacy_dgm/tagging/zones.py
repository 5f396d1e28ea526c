"""Keep spaCy's vocabulary from growing with every new word."""

from collections.abc import Callable
from typing import TypeVar

from spacy.language import Language

Result = TypeVar("Result")


def in_zone(nlp: Language, work: Callable[[], Result]) -> Result:
    """The words that `work` meets are forgotten after it, so its result must hold no Doc."""
    with nlp.memory_zone():
        try:
            return work()
        except Exception as error:
            # In early releases of spaCy 3.8, an error that leaves a zone corrupts the vocab.
            failure = error
    raise failure
