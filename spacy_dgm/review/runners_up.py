"""What else a component considered: whole analyses, and single spans."""

from typing import NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span

from ..annotations.entities import Prediction
from ..arrays import part
from ..models.crf.alternatives import best_analyses
from .inputs import input_of, reviewed_pipe, spans_of

MOST_ANALYSES = 1000


class Analysis(NamedTuple):
    """One way to label a whole sentence."""

    entities: list[Span]
    probability: float


class Candidate(NamedTuple):
    """A span that may be an entity."""

    span: Span
    confidence: float


def k_best(nlp: Language, text: str | Doc, k: int = 5) -> list[list[Analysis]]:
    """The most probable analyses of each sentence, or of a whole Doc that marks none, in order."""
    if not 1 <= k <= MOST_ANALYSES:
        raise ValueError(f"k must be from 1 to {MOST_ANALYSES}, but it is {k}.")
    pipe = reviewed_pipe(nlp, needs_lattice=True)
    crf, arrays = pipe.recognizer.sentence_crf, pipe.read([input_of(nlp, pipe, text)])
    assert crf is not None
    roles, sentences = pipe.roles(arrays), []
    for batch, words in crf.encode(arrays).chunks(1):
        potentials, analyses = crf.potentials(batch, part(roles, words)), []
        [log_partition], _ = potentials.lattice().marginals()
        for score, entities in best_analyses(potentials, k):
            spans = spans_of(Prediction(arrays, entities.shifted(words.start)), pipe)
            analyses.append(Analysis(spans, min(float(np.exp(score - log_partition)), 1)))
        sentences.append(analyses)
    return sentences


def spans_above(nlp: Language, text: str | Doc, confidence: float = 0.1) -> list[Candidate]:
    """Every labelled span with at least this confidence, in order. They may overlap."""
    if not 1e-4 <= confidence <= 1:
        raise ValueError(f"confidence must be from 0.0001 to 1, but it is {confidence}.")
    pipe = reviewed_pipe(nlp, needs_lattice=False)
    prediction = pipe.marginals([input_of(nlp, pipe, text)], confidence)
    confidences = prediction.entities.confidences.tolist()
    return list(map(Candidate, spans_of(prediction, pipe), confidences))
