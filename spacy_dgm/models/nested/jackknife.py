"""Label training text with the mistakes that new text would bring."""

from collections.abc import Collection

import numpy as np

from ...features.subset import Subset
from ...lattice.nesting import outer_first
from ...lattice.types import Entities
from ...learning.optimizer import Optimizer
from ...learning.training_set import TrainingSet
from ...scoring.sparse import build_linear
from ..crf.model import CRF


class Jackknife:
    """For each layer and fold, a copy of the layer that never trains on that fold."""

    def __init__(self, n_folds: int) -> None:
        self.n_folds = n_folds
        self._copies: dict[tuple[int, int], CRF] = {}

    def clear(self) -> None:
        self._copies = {}

    def resize(self, n_labels: int, annotations: Collection[str]) -> None:
        for copy in self._copies.values():
            copy.resize(n_labels, annotations)

    def label(
        self,
        layer: int,
        crf: CRF,
        data: TrainingSet,
        optimizer: Optimizer,
        rng: np.random.Generator,
    ) -> Entities:
        """Train each copy for an epoch, and decode its fold."""
        folds, found = data.batch.folds(self.n_folds), []
        for fold in range(self.n_folds):
            if (layer, fold) not in self._copies:
                copy = CRF(build_linear(crf.features), crf.structure, crf.featurizer.batch_features)
                copy.resize(crf.structure.n_labels, crf.featurizer.annotations)
                self._copies[layer, fold] = copy
            copy = self._copies[layer, fold]
            copy.structure = crf.structure
            if (folds != fold).any():
                optimizer.run_epoch(copy, data.take(np.flatnonzero(folds != fold)), rng)
            held_out = Subset.of(data.batch, np.flatnonzero(folds == fold), data.roles)
            found.append(held_out.to_global(copy.decode(held_out.batch, held_out.roles)))
        return outer_first(Entities.join(found))
