"""Set some of the training data aside: a tenth of it, or each fold in turn."""

import random
from collections.abc import Sequence
from typing import NamedTuple

from spacy.tokens import Doc

from .passages import cut, likely_starts
from .record import entities_of, has_trees

DEV_SHARE = 0.1
FEWEST_PARTS = 10


class Split(NamedTuple):
    """Docs to train on, and Docs that this training does not see."""

    train: list[Doc]
    dev: list[Doc]


def hold_out(docs: Sequence[Doc], seed: int) -> Split:
    """Dev is empty if the data is too small for both sides to have entities."""
    parts = _parts(docs)
    chosen = random.Random(seed).sample(range(len(parts)), int(DEV_SHARE * len(parts)))
    split = _split(parts, set(chosen))
    return split if all(_is_marked(side, docs) for side in split) else Split(list(docs), [])


def folds(docs: Sequence[Doc], n_folds: int, seed: int) -> list[Split]:
    """Each part is in the dev side of one split. There are none if the data is too small."""
    parts = _parts(docs)
    order = random.Random(seed).sample(range(len(parts)), len(parts))
    splits = [_split(parts, set(order[k::n_folds])) for k in range(n_folds)]
    usable = len(parts) >= FEWEST_PARTS and all(_is_marked(train, docs) for train, _ in splits)
    return splits if usable else []


def _parts(docs: Sequence[Doc]) -> list[Doc]:
    """Whole documents where there are ten, and otherwise runs of sentences."""
    if len(docs) >= FEWEST_PARTS:
        return list(docs)
    starts = [likely_starts(doc, FEWEST_PARTS // len(docs) + 1) for doc in docs]
    size = max(sum(map(len, starts)) // (3 * FEWEST_PARTS), 1)
    return [passage for doc, places in zip(docs, starts) for passage in cut(doc, places[::size])]


def _split(parts: list[Doc], dev: set[int]) -> Split:
    return Split(
        [part for i, part in enumerate(parts) if i not in dev],
        [part for i, part in enumerate(parts) if i in dev],
    )


def _is_marked(side: list[Doc], docs: Sequence[Doc]) -> bool:
    return any(map(entities_of if any(map(entities_of, docs)) else has_trees, side))
