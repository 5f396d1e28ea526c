"""Look behind a prediction: its runners-up, and the features that decided it."""

from typing import NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span

from ..annotations.entities import around, taken_tokens, token_ranges
from ..annotations.text import Text
from ..arrays import Bytes, part
from ..features.batch import Batch
from ..lattice.tags import permitted
from ..lattice.types import Entities
from ..models.crf import alternatives
from ..models.crf.attribution import contributions
from ..models.crf.recognizer import FlatRecognizer

MOST_ANALYSES = 1000


class Analysis(NamedTuple):
    """One way to label a whole sentence."""

    entities: list[Span]
    probability: float


class Candidate(NamedTuple):
    span: Span
    confidence: float


class Reason(NamedTuple):
    description: str
    weight: float


class Explanation(NamedTuple):
    """The weights of the reasons add up to `score`: the log odds of the span as this entity
    against its words being no entity, where its neighbours are none either.

    obstacle: why the model could not choose the span at any score, if it could not.
    """

    span: Span
    found: bool
    confidence: float
    score: float
    reasons: list[Reason]
    obstacle: str | None


class _View(NamedTuple):
    """A Doc as the component sees it."""

    component: FlatRecognizer
    text: Text
    batch: Batch
    roles: Bytes | None

    @classmethod
    def of(cls, nlp: Language, source: str | Doc) -> "_View":
        names = [name for name, own in nlp.pipeline if type(own) is FlatRecognizer]
        if not names:
            raise ValueError("This needs a pipeline with 'dgm_ner', 'semicrf_ner' or 'crf_ner'.")
        component = dict(nlp.pipeline)[names[-1]]
        assert isinstance(component, FlatRecognizer)
        component.require_training()
        doc = nlp.make_doc(source) if isinstance(source, str) else _without_predictions(source)
        text = component.read([nlp(doc, disable=nlp.pipe_names[nlp.pipe_names.index(names[-1]) :])])
        return cls(component, text, component.crf.encode(text), around(text, taken_tokens(text)))

    def spans(self, entities: Entities) -> list[Span]:
        starts, ends = token_ranges(self.text, entities)
        labels = [self.component.labels[label] for label in entities.labels]
        return [
            Span(self.text.docs[0], *own) for own in zip(starts.tolist(), ends.tolist(), labels)
        ]


def _without_predictions(doc: Doc) -> Doc:
    doc = doc.copy()
    if predicted := [span for span in doc.ents if (span._.confidence or 1) < 1]:
        doc.set_ents([], missing=predicted, default="unmodified")
    return doc


def k_best(nlp: Language, text: str | Doc, k: int = 5) -> list[list[Analysis]]:
    """The most probable analyses of each sentence, or of a whole Doc that marks none, in order."""
    if not 1 <= k <= MOST_ANALYSES:
        raise ValueError(f"k must be from 1 to {MOST_ANALYSES}, but it is {k}.")
    view, sentences = _View.of(nlp, text), []
    crf = view.component.crf
    for batch, words in view.batch.chunks(1):
        scores, candidates = crf.scores(batch, part(view.roles, words))
        [log_partition], _ = crf.structure.marginals(batch, scores, candidates)
        sentences.append(
            [
                Analysis(
                    view.spans(own.shifted(words.start)),
                    min(float(np.exp(score - log_partition)), 1),
                )
                for score, own in alternatives.k_best(crf.structure, scores, candidates, k)
            ]
        )
    return sentences


def spans_above(nlp: Language, text: str | Doc, confidence: float = 0.1) -> list[Candidate]:
    """Every labelled span with at least this confidence, in order. They may overlap."""
    if not 1e-4 <= confidence <= 1:
        raise ValueError(f"confidence must be from 0.0001 to 1, but it is {confidence}.")
    view = _View.of(nlp, text)
    component, tags = view.component, view.component.crf.structure.tags
    threshold = component.calibration.marginal_for(confidence)
    lattices = component.crf.lattices(view.batch, view.roles)
    found = Entities.join(
        [
            alternatives.spans_above(own, tags, threshold).shifted(words.start)
            for own, words in lattices
        ]
    )
    found = component.calibration.apply(found)
    return list(map(Candidate, view.spans(found), found.confidences.tolist()))


def explain(
    nlp: Language, text: str | Doc, span: tuple[int, int] | None = None, label: str | None = None
) -> list[Explanation]:
    """Explain each entity that is found in the text, or else the `span` of characters.

    label: what the span should be. By default, the label that scores best.
    """
    view = _View.of(nlp, text)
    component, found = view.component, view.component.find(view.text)
    if label is not None and (span is None or label not in component.labels):
        raise ValueError(f"A label needs a span, and must be one of {', '.join(component.labels)}.")
    if span is None:
        return [_explain(view, entity, True) for entity in sorted(found.triples())]
    tokens = view.text.docs[0].char_span(*span)
    start, end = np.searchsorted(
        view.text.layout.tokens, [tokens.start, tokens.end] if tokens else [0, 0]
    ).tolist()
    if start == end:
        raise ValueError(f"Characters {span[0]} to {span[1]} are not whole tokens of the text.")
    options = [(start, end, k) for k, own in enumerate(component.labels) if label in (None, own)]
    each = [_explain(view, entity, entity in found.triples()) for entity in options]
    return [max(each, key=lambda own: own.score)]


def _explain(view: _View, entity: tuple[int, int, int], found: bool) -> Explanation:
    crf, own = view.component.crf, Entities.certain([entity])
    first, last = view.batch.sequence_of(np.array([entity[0], entity[1] - 1]))
    batch, words = view.batch.take(np.arange(first, last + 1))
    local, roles = own.shifted(-int(words[0])), part(view.roles, words)
    parts = contributions(crf, batch, local, view.text, int(words[0]))
    reasons = sorted((Reason(*pair) for pair in parts if pair[1]), key=lambda r: -r.weight)
    scores, candidates = crf.scores(batch, roles)
    marginal = crf.structure.lattice(batch.bounds, scores, candidates).probabilities(local)
    obstacle = None
    if not permitted(roles, local)[0]:
        obstacle = "It overlaps a preset entity or a blocked token."
    elif first != last:
        obstacle = "It crosses a sentence boundary."
    elif not crf.reachable(batch, local)[0]:
        obstacle = "It is no candidate: it is too long, or does not fit the parse."
    confidence = view.component.calibration.apply(own._replace(confidences=marginal)).confidences[0]
    score = sum(reason.weight for reason in reasons)
    return Explanation(
        view.spans(own)[0], found, 0.0 if obstacle else float(confidence), score, reasons, obstacle
    )
