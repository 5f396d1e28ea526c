import spacy

from spacy_dgm.annotations.text import Text

nlp = spacy.blank("en")


def test_evidence_of_case_stays_within_its_document():
    text = Text([nlp("Apple said an apple is an Apple"), nlp("eat Apple")])
    lower, capital = Concordance(text).cases()
    assert (lower[0], capital[0], lower[-1], capital[-1]) == (1, 1, 0, 1)
