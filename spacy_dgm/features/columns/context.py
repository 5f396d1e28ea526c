"""Columns from a word's other occurrences."""

from collections.abc import Collection, Mapping

import numpy as np

from ...annotations.text import Text
from ...arrays import Ints
from ...hashing.index import KeyIndex
from ...hashing.spelling import COLUMNS, Kind, Spellings, scramble, spell
from .document import Concordance
from .source import Bag, Columns, ColumnSource


class Context(ColumnSource):
    """How a word is written elsewhere: in its own document, and in the training text."""

    names = ("elsewhere", "habit", "echoes", "run_place", "run_first", "run_last")
    bags = ("echoes",)

    def __init__(self) -> None:
        self._words = KeyIndex()
        self._counts = np.zeros((2, 1), np.int32)  # lower case, capitalised; by word number

    def columns(self, text: Text, names: Collection[str], is_train: bool) -> Columns:
        concordance = Concordance(text)
        in_document, here = concordance.cases(), _cases(text)
        # The word's own case goes with the evidence: it is the contrast that tells.
        situation = 1 + text.kinds * 2 + text.layout.opens.astype(np.int32)
        lower, capital = in_document > here
        numbers = self._words.find(_type_keys(text.spellings)).take(text.types)
        in_corpus = self._counts.take(numbers, axis=1)
        if is_train:
            # New text is not in the counts, so a training word must not find itself there.
            own = in_document if text.origins is None else in_document[:, text.origins]
            in_corpus = np.maximum(in_corpus - own, 0)
        bounds, echoes = concordance.echoes()
        place, first, last = concordance.runs()
        return {
            "elsewhere": (situation * 4 + lower * 2 + capital).astype(np.uint32),
            "habit": (situation * 32 + _habit(*in_corpus)).astype(np.uint32),
            "echoes": Bag(bounds[:-1], bounds[1:], echoes),
            "run_place": place,
            "run_first": first,
            "run_last": last,
        }

    def learn(self, text: Text) -> None:
        self._words = KeyIndex()
        numbers = self._words.add(_type_keys(text.spellings)).take(text.types)
        size = len(self._words) + 1
        counts = [np.bincount(numbers[case], minlength=size) for case in _cases(text)]
        self._counts = np.array(counts, np.int32)

    def counts(self, words: list[str]) -> Ints:
        """(2, n): how often the training text has each in lower case, and capitalised."""
        return self._counts.take(self._words.find(_type_keys(spell(words))), axis=1)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {"words": self._words.keys, "counts": self._counts}

    def from_arrays(self, arrays: Mapping[str, np.ndarray]) -> None:
        words, counts = KeyIndex(arrays["words"]), arrays["counts"].astype(np.int32)
        if counts.shape != (2, len(words) + 1):
            raise ValueError("the counts of capitals do not fit their words")
        self._words, self._counts = words, counts


def _type_keys(spellings: Spellings) -> np.ndarray:
    return scramble(spellings.columns[COLUMNS.index("lower")].astype(np.uint64))


def _cases(text: Text) -> np.ndarray:
    """(2, n): whether each word is in lower case, and capitalised, mid-sentence."""
    cases = np.array([[Kind.LOWER], [Kind.CAPITAL]], np.uint8)
    return (text.kinds == cases) & (text.layout.opens == 0)


def _habit(lower: Ints, capital: Ints) -> Ints:
    """One of 32 classes, by the share of capitals and by how much evidence there is."""
    total = lower + capital
    share = (capital * np.float32(3.999) / np.maximum(total, 1).astype(np.float32)).astype(np.int32)
    return (share + (capital > 0) + (lower == 0)) * 4 + (total > 0) + (total > 2) + (total > 9)
