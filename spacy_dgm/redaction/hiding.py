"""Decide which characters of a document to hide, and what to write in their place."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..corpus.verbatim.entries import spliced
from .evidence import Evidence
from .repeats import HiddenStrings, name_key

STYLES = ("label", "mask", "pseudonym")
_NOT_A_LINE_BREAK = re.compile(r"[^\r\n]")


class Hidden(NamedTuple):
    """A range of characters to hide.

    name: the entity's own string, without any doubtful words that are hidden with it. It is empty
        if the range has only doubtful words.
    """

    start: int
    end: int
    label: str
    name: str


def choose(
    document: Sequence[Evidence], threshold: float
) -> tuple[list[list[Hidden]], HiddenStrings]:
    """Return what to hide in each text of one document, and the strings that are hidden in it."""
    strings, chosen = HiddenStrings(), []
    for text, entities, words in document:
        found = [Hidden(*entity[:3], text[entity.start : entity.end]) for entity in entities]
        likely = [Hidden(*word[:3], "") for word in words if (word.confidence or 0) > threshold]
        chosen.append(_merged(text, [*found, *likely]))
        for start, end, label, _ in (*found, *chosen[-1]):
            strings.add(text[start:end], label)
    for (text, *_), ranges in zip(document, chosen):
        repeats = [Hidden(*place, text[place[0] : place[1]]) for place in strings.places(text)]
        ranges[:] = _merged(text, [*ranges, *filter(_Coverage(text, ranges).lacks, repeats)])
    return chosen, strings


class _Coverage:
    """The characters of a text that are hidden already."""

    def __init__(self, text: str, ranges: Iterable[Hidden]) -> None:
        self._is_hidden = bytearray(len(text))
        for start, end, *_ in ranges:
            self._is_hidden[start:end] = b"\1" * (end - start)

    def lacks(self, hidden: Hidden) -> bool:
        return self._is_hidden.find(0, hidden.start, hidden.end) >= 0


def _merged(text: str, ranges: Iterable[Hidden]) -> list[Hidden]:
    """Join ranges that overlap, and join doubtful words to their neighbours.

    A joined range has the label and the name of its longest entity.
    """
    merged: list[Hidden] = []
    for new in sorted(ranges, key=lambda hidden: (hidden.start, not hidden.name, -hidden.end)):
        if merged and _belong_together(text, merged[-1], new):
            named = max(merged[-1], new, key=lambda hidden: len(hidden.name))
            merged[-1] = named._replace(start=merged[-1].start, end=max(merged[-1].end, new.end))
        else:
            merged.append(new)
    return merged


def _belong_together(text: str, first: Hidden, second: Hidden) -> bool:
    is_adjacent = text[first.end : second.start] in ("", " ")
    return second.start < first.end or (is_adjacent and not (first.name and second.name))


def rewritten(texts: Sequence[str], hidden: Sequence[list[Hidden]], style: str) -> list[str]:
    """Return one document's texts with their hidden ranges replaced, in one of the `STYLES`."""
    pseudonyms: dict[tuple[str, ...], str] = {}
    n_named: Counter[str] = Counter()

    def replacement(text: str, part: Hidden) -> str:
        string = text[part.start : part.end]
        if style == "mask":
            return _NOT_A_LINE_BREAK.sub("*", string)
        if style == "label":
            return f"[{part.label}]"
        if (key := name_key(part.name or string)) not in pseudonyms:
            n_named[part.label] += 1
            pseudonyms[key] = f"[{part.label}_{n_named[part.label]}]"
        return pseudonyms[key]

    return [
        spliced(text, [(part.start, part.end, replacement(text, part)) for part in parts])
        for text, parts in zip(texts, hidden)
    ]
