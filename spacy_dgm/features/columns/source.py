"""Columns: the named values, one for each word, that templates combine."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ...annotations.text import Text
from ...arrays import Hashes, Ints
from ...hashing.index import KeyIndex
from ...hashing.spelling import COLUMNS, Kind, scramble
from .document import Concordance

# What the head columns hold at a root.
ROOT = 4
# The attributes that some component must have set.
ANNOTATED = ("TAG", "POS", "DEP", "LEMMA", "MORPH")


class Bag(NamedTuple):
    """A column with any number of values for a word: values[start:end]."""

    starts: Ints
    ends: Ints
    values: Hashes


Columns = Mapping[str, Hashes | Bag]


class ColumnSource:
    """Computes some columns. A value of 0 is no value: no feature that uses it fires."""

    names: tuple[str, ...] = ()
    bags: tuple[str, ...] = ()
    is_spelt = False  # whether words that are spelt alike always have the same values

    def needs(self, name: str) -> tuple[str, ...]:
        """The annotations that a column reads: "TAG" stands for a tag of either kind."""
        return ()

    def columns(self, text: Text, names: Collection[str], in_training: bool) -> Columns:
        """At least the named columns. `in_training` says that `learn` has seen this text."""
        raise NotImplementedError

    def learn(self, text: Text) -> None:
        """Take what is needed from the training text."""

    def to_arrays(self) -> dict[str, np.ndarray]:
        """What must be saved with the model."""
        return {}

    def from_arrays(self, arrays: Mapping[str, np.ndarray]) -> None:
        """The inverse of `to_arrays`."""


class Spelling(ColumnSource):
    names = (*COLUMNS, "pieces")
    bags = ("pieces",)
    is_spelt = True

    def columns(self, text: Text, names: Collection[str], in_training: bool) -> Columns:
        columns: dict[str, Hashes | Bag] = {
            name: text.spelling(name) for name in COLUMNS if name in names
        }
        if "pieces" in names:
            bounds = text.spellings.bounds
            columns["pieces"] = Bag(
                bounds.take(text.types), bounds[1:].take(text.types), text.spellings.pieces
            )
        return columns


class Attributes(ColumnSource):
    """spaCy's own token attributes, under their own names. A flag that is false is no value."""

    names = (
        "ORTH", "LOWER", "NORM", "SHAPE", "PREFIX", "SUFFIX", "LENGTH", "SPACY", *ANNOTATED,
        "IS_ALPHA", "IS_ASCII", "IS_DIGIT", "IS_LOWER", "IS_UPPER", "IS_TITLE", "IS_PUNCT",
        "IS_STOP", "IS_BRACKET", "IS_QUOTE", "IS_CURRENCY", "LIKE_NUM", "LIKE_URL", "LIKE_EMAIL",
    )  # fmt: skip

    def needs(self, name: str) -> tuple[str, ...]:
        return (name,) if name in ANNOTATED else ()

    def columns(self, text: Text, names: Collection[str], in_training: bool) -> Columns:
        return {name: text.hashed(name) for name in self.names if name in names}


class Syntax(ColumnSource):
    names = ("tag", "dep", "head_word", "head_lower", "head_tag", "head_dep", "head_side")

    def needs(self, name: str) -> tuple[str, ...]:
        return {"tag": ("TAG",), "head_tag": ("TAG", "DEP")}.get(name, ("DEP",))

    def columns(self, text: Text, names: Collection[str], in_training: bool) -> Columns:
        return {name: self._column(text, name) for name in self.names if name in names}

    def _column(self, text: Text, name: str) -> Hashes:
        if name == "tag":
            return text.tags()
        if name == "dep":
            return text.hashed("DEP")
        if name == "head_side":
            return (np.clip(text.heads, -2, 2) + 8).view(np.uint32)
        if name.startswith("head_"):
            of_head = self._column(text, name.removeprefix("head_"))
            heads = np.arange(len(text)) + text.heads
            return np.where(text.heads == 0, np.uint32(ROOT), of_head.take(heads))
        return text.spelling(name)


class Context(ColumnSource):
    """How a word is written elsewhere: in its own document, and in the training text."""

    names = ("elsewhere", "habit", "echoes", "run_place", "run_first", "run_last")
    bags = ("echoes",)

    def __init__(self) -> None:
        self._words = KeyIndex()
        self._counts = np.zeros((2, 1), np.int32)  # lower case, capitalised; by word number

    def columns(self, text: Text, names: Collection[str], in_training: bool) -> Columns:
        survey = Concordance(text)
        in_document, own = survey.cases(), _cases(text)
        # The word's own case goes with the evidence: it is the contrast that tells.
        situation = 1 + text.kinds * 2 + text.layout.opens.astype(np.int32)
        lower, capital = in_document > own
        in_corpus = self._counts.take(self._words.find(_type_keys(text)).take(text.types), axis=1)
        if in_training:
            # New text is not in the counts, so a training word must not find itself there.
            in_corpus = np.maximum(in_corpus - in_document, 0)
        bounds, echoes = survey.echoes()
        place, first, last = survey.runs()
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
        numbers = self._words.add(_type_keys(text)).take(text.types)
        size = len(self._words) + 1
        counts = [np.bincount(numbers[case], minlength=size) for case in _cases(text)]
        self._counts = np.array(counts, np.int32)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {"words": self._words.keys, "counts": self._counts}

    def from_arrays(self, arrays: Mapping[str, np.ndarray]) -> None:
        words, counts = KeyIndex(arrays["words"]), arrays["counts"].astype(np.int32)
        if counts.shape != (2, len(words) + 1):
            raise ValueError("the counts of capitals do not fit their words")
        self._words, self._counts = words, counts


def _type_keys(text: Text) -> np.ndarray:
    return scramble(text.spellings.columns[COLUMNS.index("lower")].astype(np.uint64))


def _cases(text: Text) -> np.ndarray:
    """(2, n): whether each word is in lower case, and capitalised, mid-sentence."""
    cases = np.array([[Kind.LOWER], [Kind.CAPITAL]], np.uint8)
    return (text.kinds == cases) & (text.layout.opens == 0)


def _habit(lower: Ints, capital: Ints) -> Ints:
    """One of 32 classes, by the share of capitals and by how much evidence there is."""
    total = lower + capital
    share = (capital * np.float32(3.999) / np.maximum(total, 1).astype(np.float32)).astype(np.int32)
    return (share + (capital > 0) + (lower == 0)) * 4 + (total > 0) + (total > 2) + (total > 9)
