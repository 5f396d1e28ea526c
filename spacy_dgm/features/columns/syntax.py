"""Columns from tags and dependency arcs."""

from collections.abc import Collection

import numpy as np

from ...annotations.text import Text
from ...arrays import Hashes
from .source import Columns, ColumnSource

# What the head columns hold at a root.
ROOT = 4


class Syntax(ColumnSource):
    """A word's tag and relation, and what its head is and where."""

    names = ("tag", "dep", "head_word", "head_lower", "head_tag", "head_dep", "head_side")

    def needs(self, name: str) -> tuple[str, ...]:
        return {"tag": ("TAG",), "head_tag": ("TAG", "DEP")}.get(name, ("DEP",))

    def columns(self, text: Text, names: Collection[str], is_train: bool) -> Columns:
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
