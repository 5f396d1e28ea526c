"""Hold a trained model to its earlier beliefs while it learns a new label.

The weights of the earlier labels stay as they are. The new label needs examples of what it is not,
and the training text is gone. So the new sentences are refilled with words from the vocabulary, as
often as that text had them, and the model labels the result before it changes.
"""

from collections.abc import Iterator
from itertools import cycle, islice
from typing import TYPE_CHECKING

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example

from ..annotations.gold import Gold
from ..annotations.text import Text
from ..arrays import Bools, Doubles

if TYPE_CHECKING:
    from .pipe import EntityPipe

N_WORDS, LONGEST_SENTENCE = 6000, 30
# `nlp.update` rehearses a part each time, and stops after so many.
PARTS, MOST_UPDATES = 4, 400
# The share of other words that become names, so that there are enough of those.
NAME_SHARE = 0.1


class Rehearsal:
    """Examples with the labels of the pipe as it is now. `text` and `gold` are the new data."""

    def __init__(self, pipe: "EntityPipe", text: Text, gold: Gold, n_earlier_labels: int) -> None:
        self._pipe, self._n_earlier_labels = pipe, n_earlier_labels
        self._unmarked_labels = set(range(n_earlier_labels))
        self._doc_lengths: dict[int, int] = {}
        self._updates = self._n_labels = 0
        docs = list(_refilled(pipe, text, gold))
        self.examples = list(map(Example, docs, pipe.annotate([doc.copy() for doc in docs])))

    def observe(self, text: Text, gold: Gold) -> bool:
        """Hold the earlier labels, unless the new data is enough to train them. Says which."""
        self._unmarked_labels -= set(gold.entities.labels.tolist())
        if sum(self._doc_lengths.values()) < N_WORDS:
            self._doc_lengths.update((hash(doc.text), len(doc)) for doc in text.docs)
        holds = bool(self._unmarked_labels) or sum(self._doc_lengths.values()) < N_WORDS
        if not holds or self._n_labels != len(self._pipe.labels):
            self._pipe.recognizer.hold_labels(self._n_earlier_labels * holds)
            self._n_labels = len(self._pipe.labels)
        return holds

    def next_part(self) -> list[Example]:
        self._updates += 1
        return self.examples[self._updates % PARTS :: PARTS] * (self._updates <= MOST_UPDATES)

    def unknown(self, text: Text, gold: Gold) -> Bools:
        """Data for a new label often marks no other. What the model finds of those is unknown."""
        if not self._unmarked_labels or not len(text):
            return gold.unknown
        found = self._pipe.decode(text)
        spared = found.select(np.isin(found.labels, list(self._unmarked_labels))).cover(len(text))
        return gold.unknown | (spared & ~gold.entities.cover(len(text)))


def _refilled(pipe: "EntityPipe", text: Text, gold: Gold) -> Iterator[Doc]:
    """Each keeps the tags and arcs of a new sentence, and has a name wherever that has one."""
    rng, covered = np.random.default_rng(0), gold.entities.cover(len(text))
    reserved = {text.strings[number].lower() for number in text.types[covered].tolist()}
    words = sorted(w for w in pipe.vocab.strings if w.split() == [w] and w.lower() not in reserved)
    frames = list(islice(_frames(text), N_WORDS))
    if not words or not frames:
        return
    as_word, as_name = _frequencies(pipe, words)
    drawn = rng.choice(len(words), N_WORDS, p=as_word), rng.choice(len(words), N_WORDS, p=as_name)
    is_name, used = rng.random(N_WORDS) < NAME_SHARE, 0
    for frame in cycle(frames):
        places = range(used, used := used + len(frame))
        if used > N_WORDS:
            return
        chosen = [drawn[int(is_name[k] or t.is_title)][k] for k, t in zip(places, frame)]
        doc = Doc(pipe.vocab, [words[number] for number in chosen])
        names = [*pipe.annotations, *["HEAD"] * ("DEP" in pipe.annotations)]
        yield doc.from_array(names, frame.to_array(names)) if names else doc


def _frames(text: Text) -> Iterator[Doc]:
    for doc in text.docs:
        for start in range(0, len(doc), LONGEST_SENTENCE):
            yield doc[start : start + LONGEST_SENTENCE].as_doc()


def _frequencies(pipe: "EntityPipe", words: list[str]) -> tuple[Doubles, Doubles]:
    """Of each word among all, and among names. Those are flatter, to reach the rare ones."""
    lower, capital = pipe.recognizer.features.context.counts(words) + 0.01
    starts_high = np.array([word[0].isupper() for word in words])
    is_title = np.array([word.istitle() for word in words])
    counts = np.where(starts_high, capital * (0.1 + is_title), lower)
    as_name = np.sqrt(counts) * (starts_high if starts_high.any() else 1)
    return counts / counts.sum(), as_name / as_name.sum()
