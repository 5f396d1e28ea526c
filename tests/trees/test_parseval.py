import spacy
from spacy.tokens import Doc

from spacy_dgm.trees.parseval import Tally, tallies
from spacy_dgm.trees.tree import flat_tree


def test_brackets_are_counted_by_evalbs_conventions():
    def doc(tree):
        result = Doc(spacy.blank("xx").vocab, ["He", ",", "gave", "up", "."])
        result[:]._.tree = tree
        return result

    gold = doc("(ROOT (S (NP-SBJ (PRP He)) (, ,) (VP (VBD gave) (PRT (RP up))) (. .)))")
    predicted = doc("(TOP (S (NP (NP (NN He) (NN ,))) (VP (VBD gave) (ADVP (RB up) (X (. .))))))")
    assert tallies(gold, predicted) == [Tally(n_words=5, correct=4, predicted=5, gold=4)]
    assert tallies(gold, doc(str(flat_tree([t.text for t in gold])))) == [Tally(5, 0, 0, 4)]
