"""Relations as outputs of the classifier: a label, and which of the two entities is the head."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from spacy.tokens import Doc

from ...base.arrays import Floats
from ...text.docs.statements import MarkedRelation, marked_relations
from .mentions import Mentions
from .schema import Candidates, Fact, Schema

# The head is the earlier entity, or the later one, or each in turn.
FORWARD, BACKWARD, BOTH = "forward", "backward", "both"
_REVERSED = {FORWARD: BACKWARD, BACKWARD: FORWARD, BOTH: BOTH}
# A label is symmetric if more than this fraction of its relations are also marked the other way.
SYMMETRIC_FRACTION = 0.8


def default_threshold(f1: float) -> float:
    """Return the confidence that a relation must exceed, given the folds' F1 on gold entities.

    Half of the F1 gives the best F1 (Lipton et al., 2014), and from end to end the F1 is about
    the square of that on gold entities.
    """
    return max(f1**2 / 2, 0.15)


def relation_facts(
    schema: Schema, mentions: Mentions, golds: Sequence[Doc]
) -> tuple[Schema, list[Fact]]:
    """Return the gold relations, and the schema widened to hold them."""
    found = {
        (mentions.numbers[number, head], mentions.numbers[number, tail], label)
        for number, doc in enumerate(golds)
        for head, tail, label, _ in marked_relations(doc)
        if head != tail and all((number, own) in mentions.numbers for own in (head, tail))
    }
    counts = Counter(label for *_, label in found)
    mutual = Counter(label for head, tail, label in found if (tail, head, label) in found)
    is_symmetric = {label: mutual[label] > SYMMETRIC_FRACTION * counts[label] for label in counts}
    is_symmetric |= {label: direction == BOTH for label, direction in schema.outputs}
    facts = []
    for head, tail, label in sorted(found):
        direction = BOTH if is_symmetric[label] else FORWARD if head < tail else BACKWARD
        facts.append(Fact(min(head, tail), max(head, tail), (label, direction)))
    labels = mentions.entities.labels.tolist()
    uses = {(labels[first], labels[second], output) for first, second, output in facts}
    uses |= {(second, first, (name, _REVERSED[way])) for first, second, (name, way) in uses}
    return schema.with_uses(uses).reaching(mentions, facts), facts


def decoded_relations(
    schema: Schema, mentions: Mentions, pairs: Candidates, confidences: Floats, threshold: float
) -> list[list[MarkedRelation]]:
    """Return each Doc's relations whose confidence is above the threshold.

    A symmetric relation is given in both directions, as it was in the gold.
    """
    rows, columns = np.nonzero(confidences > threshold)
    found: list[list[MarkedRelation]] = [[] for _ in mentions.text.docs]
    chosen = *pairs.select(rows), columns, confidences[rows, columns]
    for first, second, column, confidence in zip(*(own.tolist() for own in chosen)):
        (label, direction), own = schema.outputs[column], found[mentions.documents[first]]
        earlier, later = mentions.marks[first], mentions.marks[second]
        if direction != BACKWARD:
            own.append(MarkedRelation(earlier, later, label, confidence))
        if direction != FORWARD:
            own.append(MarkedRelation(later, earlier, label, confidence))
    return found


def n_out_of_reach(schema: Schema, mentions: Mentions, golds: Sequence[Doc]) -> int:
    """Count the gold relations that no candidate could get, even with the gold entities."""
    pairs = schema.candidates(mentions)
    allowed = schema.allowed(mentions, pairs)
    reached = decoded_relations(schema, mentions, pairs, allowed.astype(np.float32), 0)
    return sum(
        len({own[:3] for own in marked_relations(doc)} - {own[:3] for own in possible})
        for doc, possible in zip(golds, reached)
    )
