"""Relations that compete for the same entities."""

import numpy as np
import pytest
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_dgm.models.statements.combination import Cells, Combination, rivals
from spacy_dgm.models.statements.mentions import Mentions
from spacy_dgm.models.statements.relations import BACKWARD, FORWARD
from spacy_dgm.models.statements.schema import Schema
from spacy_dgm.text.docs.extensions import set_confidence
from spacy_dgm.text.docs.text import Text


def cells_of(labels, uses, confidences):
    """Return the cells of a Doc for each row of confidences, with a word for each of the labels."""
    docs, vocab, names = [], Vocab(), sorted(set(labels))
    for row in confidences:
        docs.append(Doc(vocab, list(labels), ents=[f"B-{label}" for label in labels]))
        for span, confidence in zip(docs[-1].ents, row):
            set_confidence(span, confidence)
    schema, mentions = Schema(names, neighbours=16).with_uses(uses), Mentions(Text(docs), names)
    pairs = schema.candidates(mentions)
    return Cells(schema, mentions, pairs, schema.allowed(mentions, pairs))


@pytest.mark.parametrize("seed", range(5))
def test_rivals_equal_a_count_over_all_other_relations(seed):
    rng = np.random.default_rng(seed)
    outputs = [(label, way) for label in "xy" for way in (FORWARD, BACKWARD)]
    uses = [(a, b, own) for a in (0, 1) for b in (0, 1) for own in outputs if rng.random() < 0.7]
    cells, relations = cells_of("ABAAB", uses, np.ones((2, 5))), []
    probabilities = rng.random(cells.allowed.sum()) ** 4
    for (row, column), probability in zip(np.argwhere(cells.allowed), probabilities):
        pair, (label, way) = [own[row] for own in cells.candidates], cells.schema.outputs[column]
        relations.append((*(pair if way == FORWARD else pair[::-1]), label, probability))
    expected = np.zeros((len(relations), 5))
    for number, (head, tail, label, _) in enumerate(relations):
        for h, t, other, chance in relations[:number] + relations[number + 1 :]:
            is_pair = {h, t} == {head, tail}
            kinds = [is_pair, (h, other) == (head, label), (t, other) == (tail, label)]
            kinds += [entity in (h, t) and not is_pair for entity in (head, tail)]
            expected[number] += chance * np.array(kinds)
    assert rivals(cells, probabilities) == pytest.approx(expected.clip(0, 1), abs=1e-4)


@pytest.mark.parametrize("is_exclusive", [True, False])
def test_a_likelier_rival_counts_against_a_relation_only_where_the_data_says_so(is_exclusive):
    rng, uses = np.random.default_rng(0), [(0, 1, ("lives in", FORWARD))]
    first = rng.random(1000) < 0.5
    right = np.column_stack([first, ~first if is_exclusive else rng.random(1000) < 0.5]).ravel()
    scores = rng.normal(2 * right - 1, 2**0.5)[:, None]
    cells = cells_of("ABB", uses, np.ones((1000, 3)))
    state = Combination.untrained(False).fitted(cells, scores, right).to_state()
    docs = cells_of("ABB", uses, [[1, 1, 1], [1, 1, 1], [1, 1, 0.1]])
    scores = np.array([[1.0], [3], [1], [-3], [1], [3]])
    contested, uncontested, by_doubtful = Combination.from_state(state, False)(docs, scores)[::2]
    if is_exclusive:
        assert contested < 0.3 and uncontested > by_doubtful > 0.8
    else:
        assert contested == pytest.approx(uncontested, abs=0.1)
