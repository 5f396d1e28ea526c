import itertools

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc

from spacy_dgm.annotations.text import Text
from spacy_dgm.candidates.generators import all_spans
from spacy_dgm.features.columns.document import Concordance
from spacy_dgm.features.featurizer import FeatureSet, Featurizer
from spacy_dgm.features.keys import Extractor
from spacy_dgm.hashing.index import KeyIndex
from spacy_dgm.hashing.spelling import scramble

nlp = spacy.blank("en")
WORDS = ["The", "cat", "saw", "THE", "Cat", "and", "the", "cat", "saw", "4", "Ärzte", "or", "ärzte"]


def keys(template, words, of_spans=False):
    encoder = Featurizer(FeatureSet([], [template]) if of_spans else FeatureSet([template]), ())
    batch = encoder.encode(Text([Doc(nlp.vocab, words)]))
    spans = all_spans().spans(batch.sentences, 3)
    if of_spans:
        found = Extractor(encoder.span_plan, batch).of_spans(spans)
    else:
        found = Extractor(encoder.token_plan, batch).of_words()
    return [frozenset(own.tolist()) for own in np.split(found.keys, found.bounds[1:-1])], spans


def at(i):
    return WORDS[i] if 0 <= i < len(WORDS) else "<edge>"


def assert_same_partition(found, expected):
    for (a, x), (b, y) in itertools.combinations(zip(found, expected, strict=True), 2):
        assert (a == b) == (x == y), (x, y)


@pytest.mark.parametrize(
    ("template", "meaning"),
    [
        ("word[0]", at),
        ("lower[-1] lower[0]", lambda i: (at(i - 1).lower(), at(i).lower())),
        ("shape[1]", lambda i: nlp.vocab[at(i + 1)].shape_),
        ("suffix3[0]", lambda i: at(i).lower()[-3:] if len(at(i)) >= 3 else None),
        ("lower[1..2]", lambda i: {at(i + 1).lower(), at(i + 2).lower()}),
        ("pieces[0]", lambda i: {at(i).lower()[k : k + 3] for k in range(1, len(at(i)) - 3)}),
    ],
)
def test_words_share_keys_exactly_when_the_template_reads_the_same(template, meaning):
    assert_same_partition(keys(template, WORDS)[0], list(map(meaning, range(len(WORDS)))))


@pytest.mark.parametrize(
    ("template", "meaning"),
    [
        ("lower[all]", lambda s, e: " ".join(WORDS[s:e]).lower()),
        ("word[each]", lambda s, e: WORDS[s:e]),
        ("length word[after]", lambda s, e: (e - s, at(e))),
        ("word[before] lower[last]", lambda s, e: (at(s - 1), at(e - 1).lower())),
    ],
)
def test_spans_share_keys_exactly_when_the_template_reads_the_same(template, meaning):
    found, spans = keys(template, WORDS, of_spans=True)
    assert_same_partition(found, list(map(meaning, *spans)))


@pytest.mark.parametrize("template", ["", "lower", "lower[x]", "lower[2..1]", "pieces[0] word[0]"])
def test_a_malformed_template_is_an_error(template):
    with pytest.raises(ValueError, match="emplate"):
        FeatureSet([template])


def test_unmarked_sentences_are_guessed_for_features_but_do_not_cut_the_lattice():
    doc = nlp('He left. "Why?" she asked\n\nNo one\nknew')
    text = Text([doc])
    opening = [doc[int(i)].text for i in text.layout.tokens[text.layout.opens == 1]]
    assert opening == ["He", '"', "she", "No"]
    assert text.layout.bounds.tolist() == [0, len(text)]


def test_evidence_of_case_stays_within_its_document():
    text = Text([nlp("Apple said an apple is an Apple"), nlp("eat Apple")])
    lower, capital = Concordance(text).cases()
    assert (lower[0], capital[0], lower[-1], capital[-1]) == (1, 1, 0, 1)


def test_a_cycle_is_an_error_that_names_a_token():
    doc = Doc(nlp.vocab, ["a", "b", "c"], heads=[1, 2, 0], deps=["dep"] * 3)
    with pytest.raises(ValueError, match="cycle through token"):
        Text([doc], ["DEP"]).sentences  # noqa: B018


def test_the_index_numbers_keys_as_a_dict_would():
    values = np.random.default_rng(0).integers(20_000, size=50_000).astype(np.uint64)
    numbers, index = {}, KeyIndex()
    expected = [numbers.setdefault(value, len(numbers) + 1) for value in values.tolist()]
    assert index.add(scramble(values)).tolist() == expected
    found = index.find(scramble(np.arange(30_000, dtype=np.uint64)))
    assert found.tolist() == [numbers.get(value, 0) for value in range(30_000)]
