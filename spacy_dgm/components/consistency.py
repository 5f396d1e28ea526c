"""A component that revises the entities of the one before it, so that a word's uses agree."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from thinc.api import Model

from ..annotations.entities import around
from ..annotations.extensions import agreement_keys
from ..annotations.gold import Gold
from ..annotations.revisions import Revisable, earlier_ner, revisable_entities, write_revision
from ..annotations.text import Text
from ..arrays import Bools, Bytes, Ints
from ..features.batch import Batch, cut_points
from ..hashing.spelling import Kind
from ..lattice.nesting import outer_first
from ..lattice.tags import OUTSIDE
from ..lattice.types import Entities, Scores
from ..learning.adagrad import LBFGS, Optimizer
from ..models.consistency.surrogate import believing
from ..models.consistency.word_chains import (
    Chains,
    Emphasis,
    SentenceModel,
    WordChains,
    reconcile_scores,
    type_probabilities,
)
from ..models.crf.model import TrainingSet
from ..models.crf.recognizer import FlatRecognizer
from ..models.nested.cascade import Stage

# Docs are reconciled in groups of about so many words, which bounds memory.
GROUP = 16_384
_OFF = Emphasis(0, 0, True)
# What dev data chooses among, with the default first. Our own components have read the same
# features of each word already, so the chains need to add only their transitions.
AFTER_OURS = [Emphasis(0, 1, True), Emphasis(0, 1, False), Emphasis(0, 0.5, True), _OFF]
AFTER_OTHERS = [Emphasis(weight, weight, False) for weight in (0.5, 1, 0.25)] + [_OFF]


class Revision(NamedTuple):
    """`entities` replace those of `revisable`. For each Doc: whether it agreed, and its steps."""

    text: Text
    revisable: Revisable
    entities: Entities
    agreed: Bools
    steps: Ints


class _Part(NamedTuple):
    """Some scopes. Everything is counted from their first word.

    own, theirs: the words as the chain model and the sentence model read them.
    free: the words that may be in a chain.
    """

    own: Batch
    theirs: Batch
    scopes: Ints
    entities: Entities
    roles: Bytes | None
    free: Bools


class ConsistencyRecognizer(FlatRecognizer):
    def __init__(
        self,
        nlp: Language,
        model: Model,
        name: str,
        *,
        weight: float | None,
        train_together: bool,
        optimizer: Optimizer,
        scorer: Callable[..., Any] | None,
    ) -> None:
        super().__init__(nlp.vocab, model, name, WordChains(), optimizer, scorer)
        if weight is not None and not 0 < weight <= 10:
            raise ValueError(f"weight must be above 0 and at most 10, or null, not {weight}.")
        if train_together and not isinstance(optimizer, LBFGS):
            raise ValueError(
                "train_together makes the corpus one example, which needs the optimizer "
                "spacy_dgm.LBFGS.v1."
            )
        self.weight, self.train_together = weight, train_together
        self._chosen: Emphasis | None = None
        if model.has_ref("tok2vec"):
            raise ValueError(
                f"'{name}' cannot use a neural encoder. Give it to the component before."
            )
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
        self._chosen = None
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
        numbers = np.array(self._numbers_of(revision.revisable.labels), np.int32)
        return revision.entities._replace(labels=numbers[revision.entities.labels])

    def set_annotations(self, docs: Iterable[Doc], scores: Revision) -> None:  # type: ignore[override]
        docs = list(docs)
        write_revision(docs, scores.text, scores.revisable, scores.entities)
        for doc, *verdict in zip(docs, scores.agreed.tolist(), scores.steps.tolist()):
            doc.user_data.update(zip(agreement_keys(), verdict))

    def tune(self, examples: Sequence[Example]) -> None:
        if self.weight is None:
            measure, scores = self.dev_measure(examples), {}
            for emphasis in AFTER_OURS if self._sentence_component() else AFTER_OTHERS:
                self._chosen = emphasis
                scores[emphasis] = measure()
            self._chosen = max(scores, key=scores.__getitem__)

    @property
    def tuning(self) -> dict[str, Any]:
        return {"emphasis": self._chosen}

    @tuning.setter
    def tuning(self, state: Mapping[str, Any]) -> None:
        self._chosen = state["emphasis"] and Emphasis(*state["emphasis"])
        if self._chosen and not all(0 <= own <= 10 for own in self._chosen):
            raise ValueError("the weights of its chains are damaged")

    def _emphasis(self, after_ours: bool) -> Emphasis:
        if self.weight is not None:
            return Emphasis(self.weight, self.weight, False)
        choices = AFTER_OURS if after_ours else AFTER_OTHERS
        return self._chosen if self._chosen and self._chosen in choices else choices[0]

    def _sentence_component(self) -> FlatRecognizer | None:
        """The component before this one, if its lattice can be used."""
        ner = earlier_ner(self._nlp, self)
        return ner if type(ner) is FlatRecognizer else None

    def _revise(self, text: Text, together: bool) -> Revision:
        ner = self._sentence_component()
        labels = (ner or self).labels
        revisable = revisable_entities(text, labels, None if ner else self._nlp)
        roles = around(text, revisable.kept)
        emphasis = self._emphasis(ner is not None)
        theirs = (ner or self).crf.encode(text)
        own = self.crf.encode(text) if ner and emphasis.words else theirs
        free = text.kinds != Kind.LOWER if emphasis.only_capitals else np.ones(len(text), bool)
        if roles is not None:
            free &= roles != OUTSIDE
        scopes = _scopes(text, together)
        agreed, steps = np.ones(len(scopes) - 1, bool), np.zeros(len(scopes) - 1, np.int32)
        found = []
        for first, last in pairwise(cut_points(scopes, GROUP)):
            words = slice(int(scopes[first]), int(scopes[last]))
            if words.start < words.stop:
                part = _Part(
                    own.cut(words),
                    theirs.cut(words),
                    scopes[first : last + 1] - scopes[first],
                    revisable.entities.between(words),
                    None if roles is None else roles[words],
                    free[words],
                )
                entities, agreed[first:last], steps[first:last] = self._reconcile(part, ner, labels)
                found.append(entities.shifted(words.start))
        agreed, steps = (np.broadcast_to(own, len(text.docs)) for own in (agreed, steps))
        return Revision(text, revisable, Entities.join(found), agreed, steps)

    def _reconcile(
        self, part: _Part, ner: FlatRecognizer | None, labels: Sequence[str]
    ) -> tuple[Entities, Bytes, Ints]:
        """Only the sentences that have a chained word are decoded again."""
        emphasis = self._emphasis(ner is not None)
        chains = Chains.of(part.theirs.fingerprints, part.scopes, part.free)
        if not len(chains.words) or emphasis == _OFF:
            return part.entities, np.ones(1, np.uint8), np.zeros(1, np.int32)
        chain_scores = self._chain_scores(part.own if emphasis.words else None, chains, labels)
        involved = np.flatnonzero(np.bincount(part.theirs.sequence_of(chains.words)))
        batch, words = part.theirs.take(involved)
        stage = Stage(batch, words, None if part.roles is None else part.roles[words])
        revisable = stage.own(part.entities)
        chains = chains._replace(words=np.searchsorted(words, chains.words).astype(np.int32))
        if ner:
            scores, candidates = ner.crf.scores(batch, stage.roles)
            scores = ner.crf.biased(scores, ner.recall_bias) if ner.recall_bias else scores
            model = SentenceModel(ner.crf.structure, batch.bounds, scores, candidates)
        else:
            model = believing(revisable, batch.sentences, len(labels), stage.roles)
        scopes = np.searchsorted(words, part.scopes).astype(np.int32)
        entities, verdicts = reconcile_scores(model, chains, emphasis.applied(chain_scores), scopes)
        new = entities.without(revisable)
        if ner:
            new = ner.calibration.apply(new)
        else:
            probabilities = type_probabilities(chains, chain_scores, batch.n_words)
            new = new._replace(confidences=_mean_probabilities(new, probabilities)).uncertain()
        gone = revisable.select(verdicts.moved[batch.sequence_of(revisable.starts)] != 0)
        kept = part.entities.without(stage.placed(gone.without(entities)))
        revised = outer_first(Entities.join([kept, stage.placed(new)]))
        return revised, verdicts.agreed, verdicts.steps

    def _chain_scores(self, batch: Batch | None, chains: Chains, labels: Sequence[str]) -> Scores:
        """With the sentence model's labels. One that the chain model lacks scores as outside.

        With no batch, the words score nothing.
        """
        types = [0, *(1 + number for number in self._numbers_of(labels))]
        transitions = self.crf.transitions()[np.ix_([*types, -1], [*types, -1])]
        tokens = np.zeros((len(chains.words), len(types)), np.float32)
        if batch:
            tokens[:] = self.crf.scores(batch, None)[0].tokens[chains.words][:, types]
        return Scores(tokens, np.zeros((0, len(labels)), np.float32), transitions)

    def _numbers_of(self, labels: Sequence[str]) -> list[int]:
        return [self.labels.index(label) if label in self.labels else -1 for label in labels]

    def _encode(self, text: Text, gold: Gold, references: Sequence[Doc]) -> TrainingSet:
        batch, constraints, *_ = super()._encode(text, gold, references)
        scopes = _scopes(text, self.train_together)
        return TrainingSet.new(batch.split_at(np.unique(scopes)), constraints)


def _scopes(text: Text, together: bool) -> Ints:
    return text.layout.documents[[0, -1]] if together else text.layout.documents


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
