"""A component that revises the entities of the one before it, so that a word's uses agree."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from thinc.api import Model

from ..arrays import Bools, Bytes, Ints
from ..extensions import agreement_keys
from ..features.batch import Batch, cut_points
from ..features.text import Text
from ..lattice.nesting import outer_first
from ..lattice.tags import OUTSIDE
from ..lattice.types import Entities, Scores
from ..models.labeller import Lesson
from ..models.opinions import believing
from ..models.optimizers import Optimizer
from ..models.word_chains import (
    Chains,
    SentenceModel,
    WordChains,
    reconcile_scores,
    type_probabilities,
)
from .annotations import around
from .flat import FlatRecognizer
from .gold import Gold
from .revisions import Standing, earlier_ner, standing_entities, write_revision

# Docs are reconciled in groups of about so many words, which bounds memory.
GROUP = 8192


class Revision(NamedTuple):
    """`entities` replace those of `standing`. For each Doc: whether it agreed, and its steps."""

    text: Text
    standing: Standing
    entities: Entities
    agreed: Bools
    steps: Ints


class _Part(NamedTuple):
    """Some scopes. Everything is counted from their first word."""

    own: Batch
    theirs: Batch | None
    scopes: Ints
    entities: Entities
    roles: Bytes | None


class ConsistencyRecognizer(FlatRecognizer):
    def __init__(
        self,
        nlp: Language,
        model: Model,
        name: str,
        *,
        weight: float,
        optimizer: Optimizer,
        scorer: Callable[..., Any] | None,
    ) -> None:
        super().__init__(
            nlp.vocab, model, name, structure=WordChains(), optimizer=optimizer, scorer=scorer
        )
        if not 0 < weight <= 10:
            raise ValueError(f"weight must be above 0 and at most 10, but it is {weight}.")
        self.weight = weight
        self._nlp = nlp

    def initialize(
        self,
        get_examples: Callable,
        *,
        nlp: Language | None = None,
        labels: list[str] | None = None,
    ) -> None:
        self._nlp = nlp or self._nlp
        self._sentence_component()
        super().initialize(get_examples, nlp=nlp, labels=labels)

    def predict(self, docs: Iterable[Doc]) -> Revision:  # type: ignore[override]
        return self.revise(docs, together=False)

    def revise(self, docs: Iterable[Doc], together: bool) -> Revision:
        """`together` makes all the Docs one scope."""
        ner = self._sentence_component()
        self.require_training()
        return self._revise(self.read(docs, also=ner), together)

    def find(self, text: Text) -> Entities:
        revision = self.predict(text.docs)
        numbers = np.array(self._numbers_of(revision.standing.labels), np.int32)
        return revision.entities._replace(labels=numbers[revision.entities.labels])

    def set_annotations(self, docs: Iterable[Doc], scores: Revision) -> None:  # type: ignore[override]
        docs = list(docs)
        write_revision(docs, scores.text, scores.standing, scores.entities)
        for doc, *verdict in zip(docs, scores.agreed.tolist(), scores.steps.tolist()):
            doc.user_data.update(zip(agreement_keys(), verdict))

    def _sentence_component(self) -> FlatRecognizer | None:
        """The component before this one, if its lattice can be used."""
        ner = earlier_ner(self._nlp, self)
        return ner if type(ner) is FlatRecognizer else None

    def _revise(self, text: Text, together: bool) -> Revision:
        ner = self._sentence_component()
        labels = (ner or self).labels
        standing = standing_entities(text, labels, None if ner else self._nlp)
        roles = around(text, standing.kept)
        own = self.labeller.encoder.encode(text)
        theirs = ner and ner.labeller.encoder.encode(text)
        scopes = text.layout.documents[[0, -1]] if together else text.layout.documents
        agreed, steps = np.ones(len(scopes) - 1, bool), np.zeros(len(scopes) - 1, np.int32)
        found = []
        for first, last in pairwise(cut_points(scopes, GROUP)):
            words = slice(int(scopes[first]), int(scopes[last]))
            if words.start < words.stop:
                part = _Part(
                    own.cut(words),
                    theirs and theirs.cut(words),
                    scopes[first : last + 1] - scopes[first],
                    standing.entities.between(words),
                    None if roles is None else roles[words],
                )
                entities, agreed[first:last], steps[first:last] = self._reconcile(part, ner, labels)
                found.append(entities.shifted(words.start))
        agreed, steps = (np.broadcast_to(own, len(text.docs)) for own in (agreed, steps))
        return Revision(text, standing, Entities.join(found), agreed, steps)

    def _reconcile(
        self, part: _Part, ner: FlatRecognizer | None, labels: Sequence[str]
    ) -> tuple[Entities, Bytes, Ints]:
        free = None if part.roles is None else part.roles != OUTSIDE
        chains = Chains.of(part.own.fingerprints, part.scopes, free)
        chain_scores = self._chain_scores(part.own, chains, labels)
        if ner and part.theirs:
            scores, candidates = ner.labeller.scores(part.theirs, part.roles)
            model = SentenceModel(ner.labeller.structure, part.own.bounds, scores, candidates)
        else:
            model = believing(part.entities, part.own.sentences, len(labels), part.roles)
            probabilities = type_probabilities(chains, chain_scores, part.own.n_words)
        chain_scores = Scores(*(np.float32(self.weight) * own for own in chain_scores))
        entities, verdicts = reconcile_scores(model, chains, chain_scores, part.scopes)
        new = entities.without(part.entities)
        if not ner:
            new = new._replace(confidences=_mean_probabilities(new, probabilities))
        untouched = verdicts.moved[part.own.sequence_of(part.entities.starts)] == 0
        kept = part.entities.select(untouched | part.entities.among(entities))
        return outer_first(Entities.join([kept, new.uncertain()])), verdicts.agreed, verdicts.steps

    def _chain_scores(self, batch: Batch, chains: Chains, labels: Sequence[str]) -> Scores:
        """With the sentence model's labels. One that the chain model lacks scores as outside."""
        scores, _ = self.labeller.scores(batch, None)
        types = [0, *(1 + number for number in self._numbers_of(labels))]
        transitions = scores.transitions[np.ix_([*types, -1], [*types, -1])]
        tokens = scores.tokens.take(chains.words, axis=0).take(types, axis=1)
        return Scores(tokens, scores.spans, transitions)

    def _numbers_of(self, labels: Sequence[str]) -> list[int]:
        return [self.labels.index(label) if label in self.labels else -1 for label in labels]

    def _encode(self, text: Text, gold: Gold, references: Sequence[Doc]) -> Lesson:
        batch, constraints, *_ = super()._encode(text, gold, references)
        return Lesson.new(batch.split_at(np.unique(text.layout.documents)), constraints)


def _mean_probabilities(entities: Entities, probabilities: np.ndarray) -> np.ndarray:
    """Of each entity's type, over its chained words. With none, nothing speaks for or against."""
    means = []
    for start, end, label in zip(entities.starts, entities.ends, entities.labels):
        own = probabilities[start:end, 1 + label]
        means.append(0.5 if np.isnan(own).all() else np.nanmean(own))
    return np.array(means, np.float32)


def reconcile(nlp: Language, docs: Iterable[Doc]) -> list[Doc]:
    """Run a pipeline so that its `doc_consistency` sees all the Docs as one document.

    This is the scope of Chieu and Teow's paper. The Docs, or texts, are held in memory.
    """
    return run_together(nlp, docs, ())


def run_together(nlp: Language, docs: Iterable[Doc | str], skipped: Sequence[str]) -> list[Doc]:
    if not any(isinstance(component, ConsistencyRecognizer) for _, component in nlp.pipeline):
        raise ValueError("Agreement across a collection needs 'doc_consistency' in the pipeline.")
    results = [nlp.make_doc(doc) if isinstance(doc, str) else doc for doc in docs]
    for name, component in nlp.pipeline:
        if isinstance(component, ConsistencyRecognizer):
            component.set_annotations(results, component.revise(results, together=True))
        elif name not in skipped:
            others = [other for other in nlp.pipe_names if other != name]
            results = list(nlp.pipe(results, disable=others))
    return results
