"""Lists of names as features. They are read when training starts, and saved in the model."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from spacy.matcher import Matcher
from spacy.vocab import Vocab

from ...annotations.text import Text
from ...arrays import Ints, Keys, bounds_of, ranges
from ...hashing.index import KeyIndex
from ...hashing.normal_forms import normalized
from ...hashing.spelling import scramble
from ...lattice.types import Entities
from ..featurizer import Extra
from .name_lists import Entry, read_entries
from .source import Bag, Columns, ColumnSource

LONGEST_NAME = 10
MOST_LABELS = 64
_FIRST_KEY = 1  # the Matcher does not accept 0 as a key
_BASE = np.uint64(0x9E3779B97F4A7C15)


class Gazetteer(ColumnSource):
    """Which words are in a listed name.

    `listed` has a value for each name that covers the word: its list, the word's place in it, and
    whether the word is capitalised. Names match in any case, however they are cut into tokens.
    """

    names = bags = ("listed",)
    reads_docs = True

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths
        self._index, self._lists = KeyIndex(), np.zeros(1, np.uint64)
        self._patterns: list[tuple[int, list[dict[str, Any]]]] = []
        self._matcher: Matcher | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_matcher": None}

    def learn(self, text: Text) -> None:
        entries: list[Entry] = [entry for path in self.paths for entry in read_entries(path)]
        numbers = {label: k for k, label in enumerate(sorted({entry.label for entry in entries}))}
        if not 0 < len(numbers) <= MOST_LABELS:
            names = ", ".join(map(str, self.paths))
            raise ValueError(
                f"A gazetteer needs 1 to {MOST_LABELS} labels, but {names} has {len(numbers)}."
            )
        phrases = [(name, numbers[label]) for label, name in entries if isinstance(name, str)]
        self._index = KeyIndex()
        rows = self._index.add(scramble(_polynomial_hashes([phrase for phrase, _ in phrases])[0]))
        self._lists = np.zeros(len(self._index) + 1, np.uint64)
        np.bitwise_or.at(self._lists, rows, np.array([1 << k for _, k in phrases], np.uint64))
        self._patterns = [
            (numbers[label], pattern) for label, pattern in entries if isinstance(pattern, list)
        ]
        self._matcher = None

    def columns(self, text: Text, names: Collection[str], is_train: bool) -> Columns:
        starts, ends, lists, _ = Entities.join([*self._phrases(text), self._matches(text)])
        words, lengths = ranges(starts, ends), ends - starts
        # A value packs the list, whether the word ends or starts the name, and its capital.
        places = (words == np.repeat(starts, lengths)) + 2 * (words == np.repeat(ends - 1, lengths))
        values = 8 * np.repeat(1 + lists, lengths) + 2 * places + text.sentences.capitalised[words]
        codes = np.unique(words.astype(np.int64) << 32 | values)
        bounds = bounds_of(np.bincount(codes >> 32, minlength=len(text)))
        return {"listed": Bag(bounds[:-1], bounds[1:], codes.astype(np.uint32))}

    def _phrases(self, text: Text) -> Iterator[Entities]:
        """Yield the runs of words that are listed names, for one length at a time.

        A run's hash is that of its letters end to end, so its tokenisation does not matter.
        """
        hashes, shifts = (part.take(text.types) for part in _polynomial_hashes(text.strings))
        starts, keys = np.arange(len(text), dtype=np.int32), hashes
        goes_on = np.append(text.layout.opens == 0, False)
        for length in range(1, LONGEST_NAME + 1):
            lists = self._lists[self._index.find(scramble(keys))]
            hits = np.flatnonzero(lists)
            rows, bits = np.nonzero(
                lists[hits, None] >> np.arange(MOST_LABELS, dtype=np.uint64) & np.uint64(1)
            )
            yield Entities.certain(
                np.column_stack([starts[hits[rows]], starts[hits[rows]] + length, bits])
            )
            longer = goes_on[starts + length]
            starts = starts[longer]
            keys = keys[longer] * shifts[starts + length] + hashes[starts + length]

    def _matches(self, text: Text) -> Entities:
        """Return the matches of the token patterns, labelled with the numbers of their lists."""
        rows: list[tuple[int, int, int]] = []
        for doc, offset in zip(text.docs if self._patterns else (), text.token_bounds.tolist()):
            found = self._matcher_for(doc.vocab)(doc)
            rows += [(offset + start, offset + end, key - _FIRST_KEY) for key, start, end in found]
        table: Ints = np.array(rows, np.int32).reshape(-1, 3)
        table[:, :2] = np.searchsorted(text.layout.tokens, table[:, :2])
        return Entities.certain(table)

    def _matcher_for(self, vocab: Vocab) -> Matcher:
        matcher = self._matcher
        if matcher is None or matcher.vocab is not vocab:  # type: ignore[attr-defined]
            matcher = Matcher(vocab, validate=False)
            for number, pattern in self._patterns:
                matcher.add(_FIRST_KEY + number, [pattern])
            self._matcher = matcher
        return matcher

    def to_arrays(self) -> dict[str, np.ndarray]:
        patterns = np.frombuffer(json.dumps(self._patterns).encode(), np.uint8)
        return {"keys": self._index.keys, "lists": self._lists, "patterns": patterns}

    def from_arrays(self, arrays: Mapping[str, np.ndarray]) -> None:
        index, lists = KeyIndex(arrays["keys"]), arrays["lists"].astype(np.uint64)
        if lists.shape != (len(index) + 1,):
            raise ValueError("its gazetteer is damaged")
        patterns = json.loads(arrays["patterns"].tobytes())
        self._patterns = [(int(k), list(pattern)) for k, pattern in patterns]
        self._index, self._lists, self._matcher = index, lists, None


def _polynomial_hashes(strings: list[str]) -> tuple[Keys, Keys]:
    """Return each string's letters as a number in base `_BASE`, and `_BASE` to its length.

    The hash of `a + b` is then `hashes[a] * shifts[b] + hashes[b]`.
    """
    plain = ["".join(normalized("NFKC", string).casefold().split()) for string in strings]
    lengths = np.array([len(string) for string in plain], np.int64)
    letters = np.frombuffer("".join(plain).encode("utf-32-le", "replace"), np.uint32)
    powers = np.full(1 + lengths.max(initial=0), _BASE, np.uint64)
    powers[0] = 1
    np.cumprod(powers, out=powers)
    ends = lengths.cumsum()
    terms = letters * powers[np.repeat(ends - 1, lengths) - np.arange(len(letters))]
    totals = np.append(np.uint64(0), terms.cumsum())
    return totals[ends] - totals[ends - lengths], powers[lengths]


def gazetteer_features(paths: str | Path | Sequence[str | Path]) -> Extra:
    """Return features of the names in these files, which are lists or `entity_ruler` patterns."""
    files = [paths] if isinstance(paths, str | Path) else paths
    return Extra(["listed[-1]", "listed[0]", "listed[1]"], [], Gazetteer(list(map(Path, files))))
