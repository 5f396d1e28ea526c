"""`fit`: train this package's components from gold Docs, with no config and no files."""

import random
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.training.batchers import minibatch_by_words
from spacy.util import fix_random_seed

from ..annotations.given import ANNOTATIONS, bare, give, has
from ..components.pipe import EntityPipe

DENSE_BATCH_WORDS = 1000


class Epoch(NamedTuple):
    """One pass over the training data. `dev_f` is None without dev data."""

    component: str
    number: int
    of: int
    loss: float
    dev_f: float | None


def fit(
    nlp: Language,
    train: Iterable[Doc],
    *,
    dev: Iterable[Doc] | None = None,
    seed: int = 0,
    components: Iterable[str] | None = None,
    given: bool = True,
    resume: bool = False,
    epochs: int | None = None,
    patience: int = 5,
    on_epoch: Callable[[Epoch], None] | None = None,
) -> list[Epoch]:
    """Train each of our components in the pipeline, in order. The gold Docs are not changed.

    Other components must be trained already. Those before ours run once, on the gold tokens.

    dev: if given, the best epoch on it is kept, and `patience` worse ones end the training.
    components: the names of those to train, if not all of ours.
    given: whether to use the gold Docs' tags and trees where no component sets any. A model that
        is trained with them needs them later. Gold sentence starts are used either way.
    resume: go on from the present weights. Otherwise training starts afresh.
    epochs: overrides the number that each component's optimizer would choose.
    on_epoch: called after each epoch.
    """
    ours = [name for name, component in nlp.pipeline if isinstance(component, EntityPipe)]
    chosen = ours if components is None else list(components)
    if unknown := [name for name in chosen if name not in ours]:
        raise ValueError(f"The pipeline has no spacy-dgm component named {unknown[0]!r}.")
    ours = [name for name in ours if name in chosen]
    if not ours:
        raise ValueError(
            "The pipeline has no spacy-dgm component to train. Add one, for example with "
            "nlp.add_pipe('semicrf_ner')."
        )
    if (epochs is not None and epochs < 1) or patience < 1:
        raise ValueError("`epochs` and `patience` must be 1 or more.")
    golds = _as_docs(train, "train")
    n_train = len(golds)
    if not n_train:
        raise ValueError("There are no training examples: `train` is empty.")
    golds += _as_docs(() if dev is None else dev, "dev")
    docs = [bare(gold, nlp.vocab) for gold in golds]
    history = []
    for name, component in nlp.pipeline:
        if isinstance(component, EntityPipe):
            _fill_gaps(docs, golds, list(ANNOTATIONS) if given else ["sentences"])
        if isinstance(component, EntityPipe) and name in ours:
            examples = list(map(Example, docs, golds))
            course = _Course(nlp, component, examples[:n_train], examples[n_train:])
            for epoch in course.run(seed, resume, epochs, patience):
                history.append(epoch)
                if on_epoch:
                    on_epoch(epoch)
            if name == ours[-1]:
                break
        docs = list(component.pipe(docs) if hasattr(component, "pipe") else map(component, docs))
    return history


def _as_docs(docs: Iterable[Doc], argument: str) -> list[Doc]:
    docs = list(docs)
    for doc in docs:
        if not isinstance(doc, Doc):
            raise TypeError(
                f"`{argument}` must be a list of Docs with gold entities, but it holds a "
                f"{type(doc).__name__}. Use spacy_dgm.read for a file, and example.reference "
                "for an Example."
            )
    return docs


def _fill_gaps(docs: list[Doc], golds: list[Doc], annotations: list[str]) -> None:
    unset = [name for name in annotations if not any(has(doc, name) for doc in docs)]
    for doc, gold in zip(docs, golds):
        give(doc, gold, unset)


class _Course(NamedTuple):
    nlp: Language
    component: EntityPipe
    train: list[Example]
    dev: list[Example]

    def run(self, seed: int, resume: bool, epochs: int | None, patience: int) -> Iterable[Epoch]:
        component = self.component
        key = component.spans_key
        references = [example.reference for example in self.train]
        has_entities = any(doc.ents or (key and doc.spans.get(key)) for doc in references)
        if component.finds_entities and not has_entities:
            raise component.no_entities()
        if component.model.has_ref("tok2vec"):
            fix_random_seed(seed)
        if not (resume and component.trained):
            component.initialize(lambda: self.train, nlp=self.nlp)
        component.rng = np.random.default_rng(seed)
        one_pass = (
            self._dense_pass(seed) if component.model.has_ref("tok2vec") else self._sparse_pass()
        )
        measure: Callable[[], float] | None = None
        n_epochs = epochs or component.optimizer.epochs_for(sum(map(len, self.train)))
        best_f, best_number, restore = 0.0, 0, None
        for number in range(1, n_epochs + 1):
            loss = one_pass()
            # Only now is it known which annotations a model with an encoder reads.
            measure = measure or (component.dev_measure(self.dev) if self.dev else None)
            dev_f = measure() if measure else None
            # Until something is found on dev, no epoch can be said to be worse than another.
            if dev_f is not None and dev_f >= best_f:
                best_f, best_number, restore = dev_f, number, component.checkpoint()
            yield Epoch(component.name, number, n_epochs, loss, dev_f)
            if restore and number - best_number >= patience:
                break
        (restore or component.checkpoint())()
        if self.dev:
            component.tune(self.dev)

    def _sparse_pass(self) -> Callable[[], float]:
        material = self.component.study(self.train)
        return lambda: self.component.learn([material])

    def _dense_pass(self, seed: int) -> Callable[[], float]:
        """A neural encoder's output changes, so each batch is encoded anew, as in `spacy train`."""
        examples, rng, optimizer = (
            list(self.train),
            random.Random(seed),
            self.nlp.create_optimizer(),
        )

        def one_pass() -> float:
            rng.shuffle(examples)
            losses: dict[str, float] = {}
            for batch in minibatch_by_words(examples, DENSE_BATCH_WORDS):
                self.component.update(
                    batch, drop=self.nlp.config["training"]["dropout"], sgd=optimizer, losses=losses
                )
            return losses[self.component.name]

        return one_pass
