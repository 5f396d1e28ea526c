"""Split the score of an entity among the features that make it up."""

from collections.abc import Iterator

import numpy as np

from ...annotations.text import Text
from ...features.batch import Batch
from ...features.descriptions import describe_span, describe_word
from ...features.featurizer import FeatureSet, Featurizer
from ...features.keys import Extractor
from ...lattice.types import Entities, Spans
from .model import CRF
from .structures import SemiMarkov


def contributions(
    crf: CRF, batch: Batch, entity: Entities, text: Text, offset: int
) -> Iterator[tuple[str, float]]:
    """What each feature adds to one entity, against its words being outside, between outside words.

    The batch starts at word `offset` of the text.
    """
    [(start, end, label)], structure = entity.triples(), crf.structure
    words, tags = np.arange(start, end, dtype=np.int32), structure.tags.spell(end - start, label)
    token_table, span_table, _ = crf.weights.settled
    layout, annotations = crf.features, text.attributes

    def gains(scores: np.ndarray) -> list[float]:
        return (scores[np.arange(len(words)), tags] - scores[:, 0]).tolist()

    for template in crf.encoder.token:
        plan = Featurizer(
            FeatureSet([template.text], [], layout.sources), annotations, layout
        ).token_plan
        scores = token_table.score(Extractor(plan, batch).of_words(chosen=words))
        for word, gain in zip(words.tolist(), gains(scores)):
            yield describe_word(template, text, offset + word), gain
    if batch.dense is not None:
        yield "the neural encoder", sum(gains(batch.dense[words]))
    if isinstance(structure, SemiMarkov):
        tags = [1 + label]
        for template in crf.encoder.span:
            plan = Featurizer(
                FeatureSet([], [template.text], layout.sources), annotations, layout
            ).span_plan
            scores = span_table.score(
                Extractor(plan, batch).of_spans(Spans(entity.starts, entity.ends))
            )
            yield (
                describe_span(template, text, offset + start, offset + end),
                float(scores[0, label]),
            )
    transitions = crf.transitions()
    before, after = (-int(edge in batch.bounds) for edge in (start, end))
    paths = [[before, *tags, after], [before, *[0] * len(words), after]]
    inside, outside = (transitions[path[:-1], path[1:]].sum() for path in paths)
    yield "how often such an entity starts and ends", float(inside - outside)
