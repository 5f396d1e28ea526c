"""The bracket scores that `spacy-dgm evaluate` shows."""

from typing import Any

import numpy as np

from ..trees.parseval import SHORT, Tally
from .scores import Counts
from .significance import bootstrap


def summarise_brackets(ours: list[Tally], theirs: list[Tally] | None) -> dict[str, Any]:
    """The test against another parser is on the short sentences, as in the literature."""
    table = np.array(ours, np.int64).reshape(-1, 4)
    short = table[:, 0] <= SHORT

    def scores(rows: np.ndarray) -> dict[str, float]:
        return Counts(*rows[:, 1:].sum(axis=0).tolist()).as_dict()

    results: dict[str, Any] = {"all": scores(table), "short": scores(table[short])}
    if theirs and short.any():
        other = np.array(theirs, np.int64)[short]
        results["against"] = {
            "f1": scores(other)["f1"],
            **bootstrap(table[short, 1:], other[:, 1:]),
            "unit": "sentences",
            "units": int(short.sum()),
        }
    return results
