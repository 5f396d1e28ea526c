"""A margin between an entity's label and the others.

A tuned encoder soon gets its few training sentences right, and then stops learning. With users'
own types, the label is harder than the edges, so a margin there keeps it learning what matters.
"""

from collections import Counter

import numpy as np

from ....base.arrays import Floats
from ....structures.lattice.tags import ANY_LABEL, TagSet
from ...losses.targets import Targets

# The right label has to win by this much more than the optimizer's own margin. With fewer labels,
# the edges are the harder part, and the margin costs accuracy.
MARGIN, FEWEST_LABELS = 6.0, 5
# Between these mean numbers of examples of a label, the margin falls to zero. With more, the data
# is hard enough, and a margin makes the encoder miss the entities whose label is in doubt.
FEW_EXAMPLES, MANY_EXAMPLES = 200, 800


def margin_for(tags: TagSet, label_counts: Counter[int]) -> float:
    n_labels = tags.labels.max() + 1
    if n_labels < FEWEST_LABELS:
        return 0.0
    n_examples = max(label_counts.total() / n_labels, 1)
    # The fall is gradual, so that a trial on most of the data learns nearly the same margin.
    return float(np.interp(np.log(n_examples), np.log([FEW_EXAMPLES, MANY_EXAMPLES]), [MARGIN, 0]))


def label_margins(margin: float, tags: TagSet, targets: Targets) -> Floats:
    """Return (n, K): the margin for the tags of other labels on a gold entity's words, else zero.

    No right analysis has those tags, so adding this to the scores makes a softmax-margin loss.
    """
    labels = targets.constraints.labels
    is_gold_entity = (labels != ANY_LABEL) & ~targets.doubts.trusts.astype(bool)
    has_other_label = (tags.labels != labels[:, None]) & (tags.labels >= 0)
    return np.where(is_gold_entity[:, None] & has_other_label, np.float32(margin), np.float32(0))
