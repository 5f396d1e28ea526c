"""Columns that say how a text departs from tagged, well-cased prose. There, they have no value."""

from collections.abc import Collection

import numpy as np

from ...annotations.text import Text
from ...arrays import Hashes, Ints
from ...hashing.spelling import Kind
from .source import Bag, Columns, ColumnSource
from .spacing import spacing


class Style(ColumnSource):
    """The dot keeps these names apart from those of users' own columns."""

    names = ("text.spacing", "text.case", "text.untagged")
    bags = ("text.spacing",)

    def needs(self, name: str) -> tuple[str, ...]:
        return ("TAG",) if name == "text.untagged" else ()

    def columns(self, text: Text, names: Collection[str], is_train: bool) -> Columns:
        columns: dict[str, Hashes | Bag] = {}
        if "text.spacing" in names:
            kinds, tabs = (
                of_types.take(text.token_types)
                for of_types in (text.spellings.kinds, text.spellings.tabs)
            )
            spaces = np.ascontiguousarray(text.of_tokens("SPACY"), np.int64)
            bounds, values = spacing(text.token_bounds, kinds, tabs, spaces)
            columns["text.spacing"] = Bag(bounds[:-1], bounds[1:], values)
        if "text.case" in names:
            sentences = np.append(np.flatnonzero(text.layout.opens), len(text))
            columns["text.case"] = _single_case(text, sentences)
        if "text.untagged" in names:
            columns["text.untagged"] = (text.tags() == 0).astype(np.uint32)
        return columns


def _single_case(text: Text, bounds: Ints) -> Hashes:
    """1 in a run whose words all start in lower case, and 3 where they all start with capitals."""
    lower, capital = (
        np.logical_or.reduceat(text.kinds == int(kind), bounds[:-1])
        for kind in (Kind.LOWER, Kind.CAPITAL)
    )
    return np.repeat((lower != capital) * (1 + 2 * capital), np.diff(bounds)).astype(np.uint32)
