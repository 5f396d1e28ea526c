"""What models that never saw a sentence's labels believe of it."""

import random
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..annotations.entities import Prediction, character_ranges, token_ranges
from ..annotations.given import copy_annotations, tokens_only
from ..arrays import Bools
from ..components.pipe import EntityPipe
from ..corpus.passages import likely_starts
from ..corpus.record import entities_of, set_entities
from ..evaluation.matching import Mention
from ..files.progress import progress_bar
from ..training.fit import fit

N_FOLDS = 5
LEAST_PROBABILITY = 1e-4


class Beliefs(NamedTuple):
    """For each Doc: the best entities, and all spans that have any chance."""

    best: list[list[Mention]]
    possible: list[list[Mention]]


def sentence_bounds(doc: Doc) -> list[tuple[int, int]]:
    return list(pairwise([*likely_starts(doc, 1), len(doc)])) if len(doc) else []


def cross_validate(nlp: Language, pipe: EntityPipe, docs: Sequence[Doc], seed: int) -> Beliefs:
    """A fold's sentences stay in their Docs with their labels hidden. So every model has the
    context, and the other uses of a name, and an encoder reads each Doc only once."""
    folds = _folds(docs, seed)
    beliefs = Beliefs([[] for _ in docs], [[] for _ in docs])
    with progress_bar("Training on each fold", " folds", N_FOLDS) as bar:
        for fold in range(N_FOLDS):
            masked = [_masked(doc, of_tokens == fold) for doc, of_tokens in zip(docs, folds)]
            is_held_out = np.concatenate(folds) == fold
            if is_held_out.any() and any(doc.ents for doc in masked):
                fit(nlp, masked, seed=seed, given=False)
                inputs = [_words(doc) for doc in docs]
                found = pipe.predict_stepwise(inputs), pipe.spans_above(inputs, LEAST_PROBABILITY)
                for lists, prediction in zip(beliefs, found):
                    for number, mention in _mentions(prediction, is_held_out, pipe.labels):
                        lists[number].append(mention)
            bar.update()
    return beliefs


def _folds(docs: Sequence[Doc], seed: int) -> list[np.ndarray]:
    """Of each token. Copies of a sentence share a fold, or one would give the other away."""
    bounds = list(map(sentence_bounds, docs))
    texts = [[doc[a:b].text for a, b in pairs] for doc, pairs in zip(docs, bounds)]
    distinct = sorted({text for of_doc in texts for text in of_doc})
    if len(distinct) < 2:
        raise ValueError("An audit needs at least two different sentences, and is best with 100.")
    random.Random(seed).shuffle(distinct)
    fold_of = {text: k % N_FOLDS for k, text in enumerate(distinct)}
    return [
        np.repeat([fold_of[text] for text in of_doc], [b - a for a, b in pairs])
        for of_doc, pairs in zip(texts, bounds)
    ]


def _words(doc: Doc) -> Doc:
    return copy_annotations(tokens_only(doc, doc.vocab), doc, ["sentences"])


def _masked(gold: Doc, hidden: Bools) -> Doc:
    doc, unknown = _words(gold), hidden | (gold.to_array("ENT_IOB") == 0)
    kept = [(s.start, s.end, s.label_) for s in entities_of(gold) if not hidden[s.start]]
    set_entities(doc, kept, np.flatnonzero(unknown).tolist())
    return doc


def _mentions(
    prediction: Prediction, wanted: Bools, labels: Sequence[str]
) -> Iterator[tuple[int, Mention]]:
    text, entities = prediction
    entities = entities.select(wanted[token_ranges(text, entities)[0]])
    starts, ends = token_ranges(text, entities)
    names = [labels[label] for label in entities.labels.tolist()]
    rows = zip(*character_ranges(text, starts, ends), names, entities.confidences.tolist())
    return zip(text.doc_of(starts), (Mention(*row) for row in rows))
