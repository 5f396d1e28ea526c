"""The component that finds relations between entities."""

from collections.abc import Iterable, Sequence
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc

from ..base.arrays import Floats
from ..models.statements.mentions import Mentions
from ..models.statements.relations import (
    BOTH,
    decoded_relations,
    n_out_of_reach,
    relation_facts,
)
from ..models.statements.schema import Candidates, Fact, Schema
from ..text.docs.misaligned import with_all_entities
from ..text.docs.statements import (
    MarkedRelation,
    has_relations,
    marked_relations,
    set_marked_relations,
)
from ..text.docs.text import Text
from .statement_pipe import StatementPipe


class EntityRelations(StatementPipe):
    """Sets `doc._.relations`, in place of any that the Doc has.

    threshold: the confidence that a relation must exceed. That includes its entities' confidences.
        With None, it follows from how well training has gone.
    """

    subject = "relations"

    def __init__(
        self, nlp: Language, name: str, use_encoder: bool, threshold: float | None
    ) -> None:
        if threshold is not None and not 0 <= threshold <= 1:
            raise ValueError(f"The threshold of '{name}' must be from 0 to 1, not {threshold}.")
        super().__init__(nlp, name, use_encoder)
        self.threshold = threshold

    @property
    def symmetric(self) -> tuple[str, ...]:
        """The labels that the training data marks in both directions, as predictions then do."""
        return tuple(label for label, direction in self.schema.outputs if direction == BOTH)

    def n_out_of_reach(self, golds: Iterable[Doc]) -> int:
        """Count the gold relations that are no candidates, by their distance or their labels."""
        docs = list(map(with_all_entities, golds))
        return n_out_of_reach(self.schema, Mentions(Text(docs), self.schema.entity_labels), docs)

    def is_annotated(self, doc: Doc) -> bool:
        return has_relations(doc)

    def statements(self, doc: Doc) -> set[tuple[Any, ...]]:
        return {(own.label, own.head, own.tail) for own in marked_relations(doc)}

    def facts(
        self, schema: Schema, mentions: Mentions, golds: Sequence[Doc]
    ) -> tuple[Schema, list[Fact]]:
        return relation_facts(schema, mentions, golds)

    def decoded(self, mentions: Mentions, candidates: Candidates, probabilities: Floats) -> list:
        assert self._classifier
        least = self._classifier.threshold if self.threshold is None else self.threshold
        trust = self._classifier.combination.trust(mentions, candidates)[:, None]
        return decoded_relations(self.schema, mentions, candidates, probabilities * trust, least)

    def set_annotations(self, docs: Sequence[Doc], scores: Sequence[list[MarkedRelation]]) -> None:
        for doc, relations in zip(docs, scores):
            set_marked_relations(doc, relations)
