import nltk
import numpy as np
import pytest
import spacy
from spacy.tokens import Doc

from spacy_dgm.models.joint.grammar import Grammar
from spacy_dgm.trees import augmentation, repairs
from spacy_dgm.trees.parseval import Tally, sentence_trees, tallies
from spacy_dgm.trees.tree import flat_tree, parse_tree

from ..conftest import needs_corpora, sample
from ..test_real_corpora import load

PP = "(PP (IN of) (NP (NNP Columbia)))"


@pytest.mark.parametrize(
    ("step", "before", "entity", "after"),
    [
        (
            repairs.normalise,
            "(NP-SBJ=2 (-LRB- -LRB-) (NN x))",
            None,
            "(ROOT (NP (-LRB- -LRB-) (NN x)))",
        ),
        (repairs.normalise, "(UH Hi)", None, "(ROOT (UH Hi))"),
        (
            repairs.free_modifiers,
            f"(NP (NP (DT the) (NNP District)) {PP})",
            (1, 4),
            f"(NP (DT the) (NNP District) {PP})",
        ),
        (
            repairs.free_modifiers,
            f"(NP (NP (DT a) (JJ new) (NNP District)) {PP})",
            (2, 5),
            f"(NP (DT a) (JJ new) (NP (NNP District)) {PP})",
        ),
        (
            repairs.mark_possessives,
            "(NP (NNP A) (NNP B) (POS 's))",
            None,
            "(PossNP (NP (NNP A) (NNP B)) (POS 's))",
        ),
        (
            augmentation.add_entity_nodes,
            "(NP (DT a) (NNP B) (NNP C))",
            (1, 3),
            "(NP (DT a) (NamedEntity (NNP B) (NNP C)))",
        ),
        (
            augmentation.binarise,
            "(S (A a) (B b) (C c) (D d))",
            None,
            "(S (A a) (@_S (B b) (@_S (C c) (D d))))",
        ),
    ],
)
def test_a_step_does_what_the_paper_shows_and_can_be_undone(step, before, entity, after):
    tree = parse_tree(before)
    undo = step(tree, [(*entity, 0)] if entity else [])
    assert str(tree) == after
    undo()
    assert str(tree) == before


def test_a_final_period_leaves_the_entity_and_a_crossing_entity_is_dropped():
    tree = parse_tree(
        "(S (NP (NNP North) (CC and)) (VP (VB see) (NP (NNP Acme) (NNP Corp))) (. .))"
    )
    entities = [(1, 3, 0), (3, 6, 1)]
    augmentation.prepare(tree, entities)
    marks = {node.word or node.label: node.mark for node in tree.nodes() if node.mark}
    assert marks == {"NP": (1, True), "Acme": (1, False), "Corp": (1, False)}
    assert augmentation.take_entities(tree) == [(3, 5, 1)]


def assert_round_trips(docs):
    grammar, count = Grammar(), 0
    for doc in docs:
        for sentence, tree in sentence_trees(doc):
            spans = [
                span for span in doc.spans["sc"] if sentence.start <= span.start < sentence.end
            ]
            entities = [
                (s.start - sentence.start, s.end - sentence.start, s.label % 99) for s in spans
            ]
            history = []
            for step in augmentation.STEPS:
                history.append((str(tree), list(entities), step(tree, entities)))
            rows = sorted(grammar.derive(tree).tolist(), key=lambda row: (row[0], -row[1]))
            words = [leaf.word for leaf in tree.leaves()]
            assert str(grammar.tree(np.array(rows), words)) == str(tree)
            for text, earlier, undo in reversed(history):
                undo()
                assert (str(tree), entities) == (text, earlier)
            count += 1
    return count


def test_every_step_round_trips_on_the_sample():
    assert assert_round_trips(sample(20)) == 120


@needs_corpora
def test_every_step_round_trips_on_all_of_gum():
    assert assert_round_trips(doc for split in load("gum") for doc in split) > 13_000


def test_the_grammar_is_augmented_as_in_the_paper():
    grammar = Grammar()
    tree = parse_tree("(ROOT (S (NML (NNP A) (NNP B)) (VP (VB see) (NP (NN it)))))")
    augmentation.prepare(tree, [(0, 2, 0)])
    grammar.derive(tree)
    allowed, names = (
        grammar.allowed(n_types=2, nested=False),
        [*grammar.phrases, *reversed(grammar.tags)],
    )
    rules = {names[rule[0]]: own.tolist() for rule, own in zip(grammar.binary, allowed["binary"])}
    assert rules == {"NML": [True] * 3, "VP": [True, False, False], "S": [True, False, False]}
    assert {name for name, own in zip(names, allowed["roots"]) if own.all()} == {"NML", "NP"}
    assert {name for name, own in zip(names, allowed["symbols"]) if own.all()} == {"NML", "NNP"}


def test_nltk_reads_a_tree_whose_words_are_brackets():
    words = ["(", ":-)", "a b"]
    assert nltk.Tree.fromstring(str(flat_tree(words))).leaves() == ["-LRB-", ":--RRB-", "a_b"]


def test_brackets_are_counted_by_evalbs_conventions():
    def doc(tree):
        own = Doc(spacy.blank("xx").vocab, ["He", ",", "gave", "up", "."])
        own[:]._.tree = tree
        return own

    gold = doc("(ROOT (S (NP-SBJ (PRP He)) (, ,) (VP (VBD gave) (PRT (RP up))) (. .)))")
    ours = doc("(TOP (S (NP (NP (NN He) (NN ,))) (VP (VBD gave) (ADVP (RB up) (X (. .))))))")
    assert tallies(gold, ours) == [Tally(n_words=5, correct=4, predicted=5, gold=4)]
    assert tallies(gold, doc(str(flat_tree([t.text for t in gold])))) == [Tally(5, 0, 0, 4)]
