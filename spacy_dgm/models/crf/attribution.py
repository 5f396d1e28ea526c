"""Split the score of an entity among the features that make it up."""

from collections.abc import Iterator

import numpy as np

from ...annotations.text import Text
from ...arrays import Floats
from ...features.batch import Batch
from ...lattice.types import Entities
from ...scoring.token_scorer import remaining_share
from .model import CRF
from .structures import SemiMarkov


def contributions(
    crf: CRF, batch: Batch, entity: Entities, text: Text, offset: int
) -> Iterator[tuple[str, float]]:
    """What each feature adds to one entity, against its words being outside, between outside words.

    The batch starts at word `offset` of the text.
    """
    [(start, end, label)] = entity.triples()
    words, tags = (
        np.arange(start, end, dtype=np.int32),
        crf.structure.tags.of_entity(end - start, label),
    )

    def gains(scores: Floats) -> Floats:
        return scores[np.arange(len(words)), tags] - scores[:, 0]

    share = remaining_share(crf.scorers)
    for scorer in crf.scorers:
        parts = scorer.explain(batch, words, gains, text, offset)
        yield from _scaled(parts, scorer.share.value if scorer.share else share)
    states = tags
    if isinstance(crf.structure, SemiMarkov):
        states = [1 + label]
        yield from _scaled(crf.span_scorer.explain(batch, entity, text, offset), share)
    transitions = crf.span_scorer.transitions()
    before, after = (-int(edge in batch.bounds) for edge in (start, end))
    paths = [[before, *states, after], [before, *[0] * len(words), after]]
    inside, outside = (transitions[path[:-1], path[1:]].sum() for path in paths)
    yield "how often such an entity starts and ends", share * float(inside - outside)


def _scaled(parts: Iterator[tuple[str, float]], share: float) -> Iterator[tuple[str, float]]:
    return ((description, share * gain) for description, gain in parts)
