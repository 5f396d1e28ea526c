"""Set some of the training data aside as dev data."""

import random
from collections.abc import Sequence

from spacy.tokens import Doc

from .passages import passages
from .record import entities_of, has_trees

DEV_SHARE = 0.1
FEWEST_PARTS = 10


def hold_out(docs: Sequence[Doc], seed: int) -> tuple[list[Doc], list[Doc]]:
    """Whole documents where there are ten, and otherwise runs of sentences.

    Dev is empty if the data is too small for both sides to have entities.
    """
    parts = list(docs)
    if len(docs) < FEWEST_PARTS:
        n_sentences = sum(int((doc.to_array("SENT_START") == 1).sum()) for doc in docs)
        size = max(n_sentences // (3 * FEWEST_PARTS), 1)
        parts = [passage for doc in docs for passage in passages(doc, size)]
    chosen = set(random.Random(seed).sample(range(len(parts)), int(DEV_SHARE * len(parts))))
    train = [part for i, part in enumerate(parts) if i not in chosen]
    dev = [part for i, part in enumerate(parts) if i in chosen]
    marked = entities_of if any(map(entities_of, docs)) else has_trees
    if all(any(map(marked, side)) for side in (train, dev)):
        return train, dev
    return list(docs), []
