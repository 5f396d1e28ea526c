"""Layers of labellers, of which each reads what those before it found."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from thinc.api import Model

from ...annotations.text import Text
from ...arrays import Bools, Bytes, Ints, part
from ...features.batch import Batch
from ...features.columns.layers import Found, LayerTemplates, mark_found
from ...lattice.nesting import Levels, outer_first, roles_around, roles_within
from ...lattice.tags import Constraints, permitted
from ...lattice.types import Entities
from ...learning.adagrad import Optimizer
from ...scoring.sparse import build_linear
from ...scoring.tables import together
from ..crf.model import CRF, TrainingSet
from ..crf.structures import Structure

ORDERS = ("inner_first", "outer_first")
MOST_LAYERS = 32
# The understudies train and label for so many passes. More gained nothing on dev.
REHEARSALS = 2


@dataclass(frozen=True)
class Design:
    """`later` and `templates` are for every layer but the first. With no `folds`, a layer is
    trained on the gold entities of those before it."""

    first: Structure
    later: Structure
    templates: LayerTemplates
    order: str
    max_layers: int | None
    folds: int

    def __post_init__(self) -> None:
        if self.order not in ORDERS:
            raise ValueError(f"order must be {' or '.join(ORDERS)}, but it is {self.order!r}.")
        if self.folds != 0 and not 2 <= self.folds <= 10:
            raise ValueError(f"folds must be 0, or from 2 to 10, but it is {self.folds}.")
        if self.max_layers is not None and not 1 <= self.max_layers <= MOST_LAYERS:
            raise ValueError(f"max_layers must be from 1 to {MOST_LAYERS}, or null.")

    def layers_of(self, levels: Levels) -> Ints:
        return levels.heights if self.order == "inner_first" else levels.depths


class Stage(NamedTuple):
    """The sequences that are still in play. `words` has the place of their words in the text."""

    batch: Batch
    words: Ints
    roles: Bytes | None

    def own(self, entities: Entities) -> Entities:
        """Those of the text's entities that lie here, counted in this stage's words."""
        starts = np.searchsorted(self.words, entities.starts).astype(np.int32)
        ends = starts + entities.ends - entities.starts
        here = np.append(self.words, -1)[np.minimum(ends - 1, len(self.words))] == entities.ends - 1
        return entities._replace(starts=starts, ends=ends).select(here)

    def sequences_with(self, entities: Entities) -> Bools:
        sequences = self.batch.sequence_of(entities.starts)
        return np.bincount(sequences, minlength=len(self.batch.bounds) - 1) > 0

    def placed(self, entities: Entities) -> Entities:
        """The inverse of `own`."""
        starts = self.words[entities.starts]
        return entities._replace(starts=starts, ends=starts + entities.ends - entities.starts)


@dataclass
class Syllabus:
    """Training data: each layer's gold entities, and the lessons that were last made of them."""

    batch: Batch
    targets: list[Entities]
    unknown: Bools
    lessons: list[TrainingSet] = field(default_factory=list)
    visits: int = 0


class Cascade:
    def __init__(self, model: Model, design: Design) -> None:
        self.design = design
        self.features = model.attrs["features"].plus(*design.templates, {"found": Found()})
        self.layers = [CRF(model, design.first, self.features)]
        self._understudies: dict[tuple[int, int], CRF] = {}
        self._n_labels = 0
        self._annotations: Collection[str] = ()

    def reset(self, n_labels: int, text: Text | None = None) -> None:
        del self.layers[1:]
        self._understudies = {}
        self.layers[0].reset(n_labels, text)

    def adapt(self, n_labels: int, annotations: Collection[str]) -> None:
        self._n_labels, self._annotations = n_labels, annotations
        for crf in (*self.layers, *self._understudies.values()):
            crf.adapt(n_labels, annotations)

    def deepen(self, n_layers: int) -> None:
        while len(self.layers) < min(n_layers, self.design.max_layers or MOST_LAYERS):
            self.layers.append(CRF(build_linear(self.features), self.design.later))
            self.layers[-1].adapt(self._n_labels, self._annotations)

    def decode(self, batch: Batch, roles: Bytes | None, bias: float) -> Entities:
        stage = Stage(batch, np.arange(batch.n_words, dtype=np.int32), roles)
        found: list[Entities] = []
        for crf in self.layers:
            entities = self._new(crf.decode(stage.batch, stage.roles, bias), stage, found)
            found.append(stage.placed(entities))
            if not len(entities.starts) or crf is self.layers[-1]:
                break
            stage = self._next(stage, entities)
        return outer_first(Entities.join(found))

    def improve(self, syllabus: Syllabus, optimizer: Optimizer, rng: np.random.Generator) -> float:
        if syllabus.visits < (REHEARSALS if self.design.folds else 1):
            self._prepare(syllabus, optimizer, rng)
        syllabus.visits += 1
        return sum(optimizer.improve(*own, rng) for own in zip(self.layers, syllabus.lessons))

    def first_lesson(self, syllabus: Syllabus) -> TrainingSet:
        words = np.arange(syllabus.batch.n_words, dtype=np.int32)
        return self._lesson(0, Stage(syllabus.batch, words, None), syllabus, [])

    def _prepare(self, syllabus: Syllabus, optimizer: Optimizer, rng: np.random.Generator) -> None:
        stage = Stage(syllabus.batch, np.arange(syllabus.batch.n_words, dtype=np.int32), None)
        found: list[Entities] = []
        del syllabus.lessons[1:]
        for layer in range(len(self.layers)):
            if layer == len(syllabus.lessons):
                syllabus.lessons.append(self._lesson(layer, stage, syllabus, found))
            if layer + 1 == len(self.layers):
                break
            entities = stage.own(syllabus.targets[layer])
            if self.design.folds:
                guesses = self._rehearse(layer, syllabus.lessons[layer], optimizer, rng)
                # A sequence with no guess would be lost to the next layer, and small data has few.
                guessed = stage.sequences_with(guesses)[stage.batch.sequence_of(entities.starts)]
                entities = outer_first(Entities.join([guesses, entities.select(~guessed)]))
            entities = self._new(entities, stage, found)
            if not len(entities.starts):
                break
            found.append(stage.placed(entities))
            stage = self._next(stage, entities)

    def _lesson(
        self, layer: int, stage: Stage, syllabus: Syllabus, found: list[Entities]
    ) -> TrainingSet:
        """A gold entity that the earlier layers have ruled out counts as unknown."""
        targets = stage.own(syllabus.targets[layer].without(Entities.join(found)))
        reachable = self.layers[layer].reachable(stage.batch, targets)
        reachable &= permitted(stage.roles, targets)
        unknown = syllabus.unknown[stage.words] | targets.select(~reachable).cover(len(stage.words))
        gold = Constraints.exactly(targets.select(reachable), unknown)
        return TrainingSet.new(stage.batch, gold, stage.roles)

    def _rehearse(
        self, layer: int, lesson: TrainingSet, optimizer: Optimizer, rng: np.random.Generator
    ) -> Entities:
        """Jackknife: each sequence is labelled by a copy of the layer that never trains on it."""
        folds, parts = lesson.batch.folds(self.design.folds), []
        for fold in range(self.design.folds):
            if (layer, fold) not in self._understudies:
                self._understudies[layer, fold] = self.layers[layer].twin()
            understudy = self._understudies[layer, fold]
            understudy.structure = self.layers[layer].structure
            seen, unseen = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
            if len(seen):
                optimizer.improve(understudy, lesson.take(seen), rng)
            batch, words = lesson.batch.take(unseen)
            held_out = Stage(batch, words, part(lesson.roles, words))
            parts.append(held_out.placed(understudy.decode(batch, held_out.roles)))
        return outer_first(Entities.join(parts))

    @staticmethod
    def _new(entities: Entities, stage: Stage, found: list[Entities]) -> Entities:
        """Drop repeats. BIO tags cannot rule out every crossing in the lattice: drop those too."""
        if not found:
            return entities
        entities = entities.select(permitted(stage.roles, entities))
        return entities.without(stage.own(Entities.join(found)))

    def _next(self, stage: Stage, entities: Entities) -> Stage:
        """Only a sequence in which a layer found something goes on to the next."""
        batch, words = stage.batch.take(np.flatnonzero(stage.sequences_with(entities)))
        entities = Stage(batch, words, None).own(entities)
        mark_found(batch, self.layers[-1].encoder.rows, entities)
        leaves_open = roles_around if self.design.order == "inner_first" else roles_within
        roles = leaves_open(entities, len(words))
        if stage.roles is not None:
            roles &= stage.roles[words]
        return Stage(batch, stage.words[words], roles)

    def checkpoint(self) -> Callable[[], None]:
        forget = partial(setattr, self, "_understudies", {})
        return together([forget, *(crf.checkpoint() for crf in self.layers)])

    def to_state(self) -> dict[str, Any]:
        return {"order": self.design.order, "layers": [own.to_state() for own in self.layers]}

    def from_state(
        self, state: Mapping[str, Any], n_labels: int, annotations: Collection[str]
    ) -> None:
        self.reset(n_labels)
        self.adapt(n_labels, annotations)
        self.deepen(len(state["layers"]))
        if state["order"] != self.design.order or len(self.layers) != len(state["layers"]):
            raise ValueError("it was trained with other layers than the config names")
        for crf, own in zip(self.layers, state["layers"]):
            crf.from_state(own, n_labels, annotations)
