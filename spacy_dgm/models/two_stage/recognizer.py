"""Buitinck and Marx's recogniser: one perceptron finds names, and a second gives each a type."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from thinc.api import Model

from ...arrays import Bools, Bytes, Floats, Ints, Keys, bounds_of, part, ranges
from ...features.batch import Batch
from ...features.featurizer import FeatureSet, Featurizer
from ...features.keys import Extractor, Features
from ...hashing.spelling import scramble
from ...lattice.tags import ANY_ROLE, INSIDE, LAST, UNIT
from ...lattice.types import Entities, Spans
from ...learning.calibration import Logistic
from ...scoring.tables import Table
from ..crf.model import CHUNK
from .averaging import Items, Perceptron, Stage
from .perceptron import Decisions

OUT, BEGINS, CONTINUES = range(3)
_FOLLOWS = np.array([[1, 1, 0], [1, 1, 1], [1, 1, 1]], np.uint8)
_LINKS = scramble(np.arange(3, dtype=np.uint64))
# The last decision, the one before it, and the two together.
_HISTORY = scramble(
    np.array([[3 + b, 6 + a, 9 + 3 * a + b] for a in range(3) for b in range(3)], np.uint64).ravel()
)
HISTORY_TEMPLATES = ["brief[0]", "brief[1]", "lower[-1]", "lower[0]", "habit[0]", "run_place[0]"]
# One sentence in so many is kept from the understudies.
FOLDS = 5
HELD_OUT_WORDS = 20_000
PRIOR = Logistic(np.array([1.0, 1.0, -4.0]))
Rows = Callable[[Keys], Ints]


class Exercise(NamedTuple):
    """Training text, with a row for each of its features."""

    batch: Batch
    names: Entities
    unknown: Bools
    tags: Ints
    finding: Decisions
    typing: Decisions


class _HeldOut(NamedTuple):
    """Part of an exercise, the place of its words there, and that exercise's gold."""

    batch: Batch
    words: Ints
    source: Entities
    unknown: Bools


class TwoStage:
    def __init__(
        self, features: FeatureSet, history: Sequence[str], name: Sequence[str] | None
    ) -> None:
        token, span = ([t.text for t in own] for own in (features.token, features.span))
        name = token if name is None else name
        self.features = features.plus([*history, *name])
        lists = [(token, []), (history, []), (name, span)]
        self._sets = [FeatureSet(*own, features.sources) for own in lists]
        self.reset()
        self.adapt(0, ())

    def reset(self) -> None:
        self.finder, self.typer = Stage(Table.empty(3)), Stage(Table.empty(1))
        self._trust: Logistic | None = PRIOR
        self._held_out: list[_HeldOut] = []

    def adapt(self, n_labels: int, annotations: Collection[str]) -> None:
        self.encoder, self._linked, self._names = (
            Featurizer(own, annotations, self.features) for own in self._sets
        )
        if n_labels > self.typer.width:
            self.typer.widen(n_labels)

    def decode(self, batch: Batch, roles: Bytes | None) -> Entities:
        finder, typer, found = self.finder.settled, self.typer.settled, []
        for chunk, words in batch.chunks(CHUNK):
            finding = self._finding(chunk, part(roles, words), finder.index.find)
            names, margins = self._read(
                chunk, finding, finder.weights, typer.index.find, typer.weights
            )
            found.append(names._replace(confidences=self.trust(margins)).shifted(words.start))
        return Entities.join(found)

    def exercise(self, batch: Batch, names: Entities, unknown: Bools) -> Exercise:
        tags = np.where(names.cover(batch.n_words), CONTINUES, -unknown.astype(np.int32))
        tags[names.starts] = BEGINS
        finding = self._finding(batch, None, self.finder.add)
        typing = self._typing(batch, Spans(names.starts, names.ends), self.typer.add)
        return Exercise(batch, names, unknown, tags.astype(np.int32), finding, typing)

    def improve(self, exercise: Exercise, rule: Perceptron, rng: np.random.Generator) -> int:
        """One pass for each stage. Returns the number of updates."""
        batch, names = exercise.batch, exercise.names
        held_out, updates = batch.folds(FOLDS) == 0, 0
        for stage, decisions, gold, hidden in [
            (self.finder, exercise.finding, exercise.tags, held_out),
            (self.typer, exercise.typing, names.labels, held_out[batch.sequence_of(names.starts)]),
        ]:
            main, understudy = stage.learners()
            order, seed = rng.permutation(len(hidden)), int(rng.integers(2**62))
            updates += decisions.learn(main, gold, order, rule, seed)
            decisions.learn(understudy, gold, order[~hidden[order]], rule, seed)
            stage.unsettle()
        self._hold_out(exercise, np.flatnonzero(held_out))
        return updates

    def mistakes(self, exercise: Exercise) -> int:
        """How many words and names the weights in training get wrong."""
        tags, _ = exercise.finding.decide(self.finder.learners()[0].weights)
        labels, _ = exercise.typing.decide(self.typer.learners()[0].weights)
        wrong = (tags != exercise.tags) & (exercise.tags >= 0)
        return int(wrong.sum() + (labels != exercise.names.labels).sum())

    def _hold_out(self, exercise: Exercise, sequences: np.ndarray) -> None:
        """Remember the latest text that the understudies did not see."""
        self._trust = None
        if len(sequences) and not any(own.source is exercise.names for own in self._held_out):
            batch, words = exercise.batch.take(sequences)
            self._held_out.append(_HeldOut(batch, words, exercise.names, exercise.unknown))
            while sum(own.batch.n_words for own in self._held_out[1:]) > HELD_OUT_WORDS:
                del self._held_out[0]

    def _finding(self, batch: Batch, roles: Bytes | None, rows_of: Rows) -> Decisions:
        def both(chunk: Batch) -> tuple[np.ndarray, ...]:
            plain, linked = (
                Extractor(e.token_plan, chunk).of_words() for e in (self.encoder, self._linked)
            )
            rows = rows_of((linked.keys[:, None] ^ _LINKS).ravel()).reshape(-1, 3)
            return rows_of(plain.keys), np.diff(plain.bounds), rows, np.diff(linked.bounds)

        rows, sizes, linked, linked_sizes = map(
            np.concatenate, zip(*(both(own) for own, _ in batch.chunks(CHUNK)))
        )
        roles = np.full(batch.n_words, ANY_ROLE, np.uint8) if roles is None else roles
        allowed = (roles[:, None] & np.array([ANY_ROLE, UNIT, INSIDE | LAST]) != 0).view(np.uint8)
        history = rows_of(_HISTORY).reshape(3, 3, -1)
        bounds, linked_bounds = (np.append(0, own.cumsum()) for own in (sizes, linked_sizes))
        return Decisions(
            Items(rows, bounds, linked, linked_bounds, history, batch.bounds, allowed, _FOLLOWS)
        )

    def _typing(self, batch: Batch, names: Spans, rows_of: Rows) -> Decisions:
        """A name has the token features of all its words, and its span features."""
        words = ranges(names.starts, names.ends)
        own = Extractor(self._names.token_plan, batch).of_words(chosen=words)
        bounds = own.bounds[bounds_of(names.ends - names.starts)]
        spans: Features = Extractor(self._names.span_plan, batch).of_spans(names)
        n, width = len(names.starts), self.typer.width
        return Decisions(
            Items(
                rows_of(own.keys),
                bounds,
                rows_of(spans.keys)[:, None],
                spans.bounds,
                np.zeros((1, 1, 0), np.int32),
                np.arange(n + 1, dtype=np.int32),
                np.ones((n, width), np.uint8),
                np.ones((1, width), np.uint8),
            )
        )

    def _read(
        self, batch: Batch, finding: Decisions, finder: Floats, rows_of: Rows, typer: Floats
    ) -> tuple[Entities, Floats]:
        """The names, and for each the logarithms of its two margins.

        The first is the narrowest decision from its first word to the word after it.
        """
        tags, margins = finding.decide(finder)
        starts = np.flatnonzero(tags == BEGINS).astype(np.int32)
        breaks = np.append(np.flatnonzero(tags != CONTINUES), len(tags)).astype(np.int32)
        ends = breaks[np.searchsorted(breaks, starts, side="right")]
        reach = np.minimum(ends + 1, batch.bounds[batch.sequence_of(starts) + 1])
        narrowest = np.minimum.reduceat(
            margins[ranges(starts, reach)], bounds_of(reach - starts)[:-1]
        )
        labels, leads = self._typing(batch, Spans(starts, ends), rows_of).decide(typer)
        evidence = np.log1p(np.minimum(np.stack([narrowest, leads], axis=1), 1e4))
        return Entities(starts, ends, labels, np.ones(len(starts), np.float32)), evidence

    @property
    def trust(self) -> Logistic:
        """From margins to probabilities, fitted to the understudies' record on held-out text."""
        if self._trust is None:
            finder, typer = (own.learners()[1].average() for own in (self.finder, self.typer))
            cases = [np.zeros((0, 3))]
            for batch, words, gold, unknown in self._held_out:
                finding = self._finding(batch, None, self.finder.find)
                names, evidence = self._read(batch, finding, finder, self.typer.find, typer)
                names = names._replace(starts=words[names.starts], ends=words[names.ends - 1] + 1)
                known = ~(unknown[names.starts] | unknown[names.ends - 1])
                cases.append(np.column_stack([evidence, names.among(gold)])[known])
            table = np.concatenate(cases)
            self._trust = PRIOR.fitted(table[:, :2], table[:, 2])
        return self._trust

    def checkpoint(self) -> Callable[[], None]:
        kept = self.finder.settled, self.typer.settled, self.trust

        def restore() -> None:
            self.reset()
            self.finder, self.typer, self._trust = Stage(kept[0]), Stage(kept[1]), kept[2]

        return restore

    def to_state(self) -> dict[str, Any]:
        return {
            "templates": [own.texts for own in self._sets],
            "finder": self.finder.settled.to_arrays(),
            "typer": self.typer.settled.to_arrays(),
            "trust": self.trust.weights,
        }

    def from_state(
        self, state: Mapping[str, Any], n_labels: int, annotations: Collection[str]
    ) -> None:
        if state["templates"] != [own.texts for own in self._sets]:
            raise ValueError("it was trained with other features than the config names")
        self.reset()
        self.finder = Stage(Table.from_arrays(state["finder"], 3))
        self.typer = Stage(Table.from_arrays(state["typer"], max(n_labels, 1)))
        self._trust = PRIOR.loaded(state["trust"])
        self.adapt(n_labels, annotations)


def build_two_stage(
    features: FeatureSet,
    history_templates: Sequence[str] | None = None,
    name_templates: Sequence[str] | None = None,
) -> Model[tuple[Batch, Bytes | None], Entities]:
    """The first stage has the set's token templates, and the second its span templates.

    history_templates: token templates that the first stage conjoins with its last decision.
    name_templates: those that the second applies to each word of a name. By default, the set's.
    """
    history = HISTORY_TEMPLATES if history_templates is None else history_templates
    stages = TwoStage(features, history, name_templates)
    return Model("two_stage", _forward, attrs={"features": stages.features, "stages": stages})


def _forward(
    model: Model, inputs: tuple[Batch, Bytes | None], is_train: bool
) -> tuple[Entities, Callable]:
    return model.attrs["stages"].decode(*inputs), lambda _: None
