"""What a component has to say about its training data."""

import warnings

from spacy.util import logger

from ..annotations.gold import Gold
from ..arrays import Bools

# Below this share of the gold entities, coverage is a warning and not just a line in the log.
EXPECTED_COVERAGE = 0.99


class Diagnostics:
    """Gives each kind of warning once, under the component's name."""

    def __init__(self, component: str) -> None:
        self.component = component
        self.given: set[str] = set()

    def warn(self, kind: str, message: str) -> None:
        if kind not in self.given:
            self.given.add(kind)
            warnings.warn(f"'{self.component}': {message}", stacklevel=2)

    def alignment(self, gold: Gold) -> None:
        if gold.n_misaligned:
            self.warn(
                "misaligned",
                f"{gold.n_misaligned} of {gold.n_misaligned + len(gold.entities.starts)} gold "
                "entities do not start and end on the edges of tokens. Their tokens count as "
                "unknown. Correct the offsets, or let `spacy-dgm train` adjust the tokenizer.",
            )

    def coverage(self, reachable: Bools) -> None:
        if reachable.all():
            return
        message = (
            f"its candidates cover {reachable.sum()} of {len(reachable)} gold entities "
            f"({reachable.mean():.1%}). The others cross a sentence boundary, are too "
            "long, or do not fit the parse, and count as unknown. See the setting `candidates`."
        )
        if reachable.sum() < EXPECTED_COVERAGE * len(reachable):
            self.warn("coverage", message)
        else:
            logger.info("'%s': %s", self.component, message)
