"""A quick first pass without labels, which finds the regions where any entity may be.

With many labels, most of the time goes to scoring every tag of words that are plainly no entity.
A word's score for being outside is learnt from the entities of all labels, and is a single sum. If
it is below a limit, the word and its neighbours form a region. Only regions are scored in full and
decoded, so the result is not exact: all other words are taken to be outside.
"""

from collections.abc import Iterable

import numpy as np

from ...arrays import Floats

# With fewer labels than this, the first pass costs as much as it saves.
FEWEST_LABELS = 8
# The limit is taken from about so many words.
SAMPLE_WORDS = 60_000
# A word is a near thing if its best entity tag scores within this much of outside.
NEAR = 1.0
# The limit lets this fraction of the near things pass. It takes at least so many to tell.
PASSED_FRACTION, FEWEST_NEAR = 0.95, 200
# If more than this fraction of the words pass, their regions are most of the text.
MOST_PASSING = 0.15


def outside_limit(scores: Iterable[Floats]) -> float | None:
    """Return the limit for a model with these (n, K) scores on the chunks of a sample text.

    The result is None if a first pass would not pay.
    """
    outside, best = np.hstack([[own[:, 0], own[:, 1:].max(axis=1)] for own in scores])
    is_near = np.abs(best - outside) <= NEAR
    if is_near.sum() < FEWEST_NEAR:
        return None
    limit = float(np.quantile(outside[is_near], PASSED_FRACTION))
    return limit if (outside <= limit).mean() <= MOST_PASSING else None
