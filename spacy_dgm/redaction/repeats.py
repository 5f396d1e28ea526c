"""Find the other places of strings that are hidden, in time linear in the text."""

import re
from collections.abc import Iterator
from typing import Any

from ..annotations.scripts import UNSPACED
from .plain import PlainText

# Strings are compared by units: a number, a word, or one character of any other kind.
_UNIT = re.compile(rf"\d+|(?:(?!{UNSPACED.pattern})[^\W\d_])+|\S")
MOST_UNITS = 50
# A hidden word of up to so many letters does not hide its lower case: "Will" is not "will".
_SHORT = 4
_END = ""


def name_key(string: str) -> tuple[str, ...]:
    """Return a key that all spellings of a name share, whatever their case, spacing or markup."""
    return _key(PlainText(string).text) or _key(string)


def _key(string: str) -> tuple[str, ...]:
    return tuple(map(_folded, _UNIT.findall(string)))


def _folded(unit: str) -> str:
    return "'" if unit == "\N{RIGHT SINGLE QUOTATION MARK}" else unit.casefold()


class HiddenStrings:
    """A trie of strings by their units. Each string has a label."""

    def __init__(self) -> None:
        self._root: dict[str, Any] = {}

    def add(self, string: str, label: str) -> None:
        """Add a string, unless it has no letter or digit, or over `MOST_UNITS` units."""
        self._add(string, label)
        if (plain := PlainText(string)).differs:
            self._add(plain.text.strip(), label)

    def _add(self, string: str, label: str) -> None:
        key, node = _key(string), self._root
        if len(key) > MOST_UNITS or not any(map(str.isalnum, key)):
            return
        for unit in key:
            node = node.setdefault(unit, {})
        is_short = len(key) == 1 and len(string) <= _SHORT
        for spelling in (string, string.upper(), string.capitalize()) if is_short else (None,):
            node.setdefault(_END, {}).setdefault(spelling, label)

    def places(self, text: str) -> Iterator[tuple[int, int, str]]:
        """Yield the start, end and label of each place, also inside markup or disguised by it."""
        if not self._root:
            return
        yield from self._places(text)
        if (plain := PlainText(text)).differs:
            for start, end, label in self._places(plain.text):
                yield *plain.raw_range(start, end), label

    def _places(self, text: str) -> Iterator[tuple[int, int, str]]:
        """Yield the start, end and label of the longest string that starts at each unit."""
        units = list(_UNIT.finditer(text))
        keys = [_folded(unit[0]) for unit in units]
        for first in (k for k, key in enumerate(keys) if key in self._root):
            node, longest = self._root, None
            for last in range(first, len(keys)):
                if keys[last] not in node:
                    break
                node = node[keys[last]]
                labels = node.get(_END, {})
                if label := labels.get(None) or labels.get(units[last][0]):
                    longest = units[first].start(), units[last].end(), label
            if longest:
                yield longest
