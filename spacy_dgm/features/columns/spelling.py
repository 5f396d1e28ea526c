"""Columns from a word's letters."""

from collections.abc import Collection

from ...annotations.text import Text
from ...arrays import Hashes
from ...hashing.spelling import COLUMNS
from .source import Bag, Columns, ColumnSource


class Spelling(ColumnSource):
    """A word's form, shape and affixes. `pieces` has the letter n-grams inside it."""

    names = (*COLUMNS, "pieces")
    bags = ("pieces",)
    is_spelt = True

    def columns(self, text: Text, names: Collection[str], is_train: bool) -> Columns:
        columns: dict[str, Hashes | Bag] = {
            name: text.spelling(name) for name in COLUMNS if name in names
        }
        if "pieces" in names:
            bounds = text.spellings.bounds
            columns["pieces"] = Bag(
                bounds.take(text.types), bounds[1:].take(text.types), text.spellings.pieces
            )
        return columns
