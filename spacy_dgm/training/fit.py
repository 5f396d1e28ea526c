"""`fit`: train this package's components from gold Docs, with no config and no files."""

from collections.abc import Callable, Iterable

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from ..annotations.given import ANNOTATIONS, copy_annotations, has_annotation, tokens_only
from ..components.pipe import EntityPipe
from ..pretrained.cache import caching
from .epochs import Epoch, Schedule, run_epochs


@caching()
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

    Other components must be trained already. Those before names run once, on the gold tokens.

    dev: if given, the best epoch on it is kept, and `patience` worse ones end the training.
    components: the names of those to train, if not all of names.
    given: whether to use the gold Docs' tags and trees where no component sets any. A model that
        is trained with them needs them later. Gold sentence starts are used either way.
    resume: go on from the present weights. Otherwise training starts afresh.
    epochs: overrides the number that each component's optimizer would choose.
    on_epoch: called after each epoch.
    """
    names = [name for name, component in nlp.pipeline if isinstance(component, EntityPipe)]
    chosen = names if components is None else list(components)
    if unknown := [name for name in chosen if name not in names]:
        raise ValueError(f"The pipeline has no spacy-dgm component named {unknown[0]!r}.")
    names = [name for name in names if name in chosen]
    if not names:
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
    docs = [tokens_only(gold, nlp.vocab) for gold in golds]
    history = []
    for name, component in nlp.pipeline:
        if isinstance(component, EntityPipe):
            _fill_gaps(docs, golds, list(ANNOTATIONS) if given else ["sentences"])
        if isinstance(component, EntityPipe) and name in names:
            examples = list(map(Example, docs, golds))
            schedule = Schedule(seed, resume, epochs, patience)
            for epoch in run_epochs(
                nlp, component, examples[:n_train], examples[n_train:], schedule
            ):
                history.append(epoch)
                if on_epoch:
                    on_epoch(epoch)
            if name == names[-1]:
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
    unset = [name for name in annotations if not any(has_annotation(doc, name) for doc in docs)]
    for doc, gold in zip(docs, golds):
        copy_annotations(doc, gold, unset)
