"""The paired bootstrap: is one model's F1 really above another's?"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from spacy.tokens import Doc

from .matching import Match, Mention
from .scores import count_by

N_SAMPLES = 2000
# Errors in one document go together, so documents are drawn if there are this many.
ENOUGH_DOCUMENTS = 20


def bootstrap(ours: np.ndarray, theirs: np.ndarray, seed: int = 0) -> dict[str, Any]:
    """Each array has a row of (correct, predicted, gold) for each unit that is drawn."""

    def gain(weights: np.ndarray) -> float:
        (a, b, c), (x, y, z) = weights @ ours, weights @ theirs
        return float(2 * a / max(b + c, 1) - 2 * x / max(y + z, 1))

    rng, n = np.random.default_rng(seed), len(ours)
    gains = np.array(
        [gain(np.bincount(rng.integers(n, size=n), minlength=n)) for _ in range(N_SAMPLES)]
    )
    difference = gain(np.ones(n))
    # Two-sided: how often does sampling alone move the difference by its own size?
    as_large = np.count_nonzero(np.abs(gains - difference) >= abs(difference) - 1e-12)
    return {
        "difference": difference,
        "interval": np.quantile(gains, [0.025, 0.975]).tolist(),
        "p": (int(as_large) + 1) / (N_SAMPLES + 1),
    }


def paired_test(
    golds: Sequence[Doc], ours: Sequence[Match], theirs: Sequence[Match]
) -> dict[str, Any]:
    by_sentence = len(golds) < ENOUGH_DOCUMENTS and all(
        doc.has_annotation("SENT_START") for doc in golds
    )
    starts = [[s.start_char for s in doc.sents] if by_sentence else [0] for doc in golds]
    firsts = [0, *accumulate(map(len, starts))]

    def unit(document: int, mention: Mention) -> int:
        return firsts[document] + bisect_right(starts[document], mention.start) - 1

    tables = np.zeros((2, firsts[-1], 3))
    for table, matches in zip(tables, (ours, theirs)):
        for row, counts in count_by(matches, unit).items():
            table[row] = counts.correct, counts.predicted, counts.gold
    name = "sentences" if by_sentence else "documents"
    return {**bootstrap(tables[0], tables[1]), "unit": name, "units": firsts[-1]}
