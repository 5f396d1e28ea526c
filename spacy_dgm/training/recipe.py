"""The recipe: read the data, adapt the tokenizer, validate, refit, calibrate and record."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import dot_to_dict

from ..annotations.misaligned import misaligned_of
from ..components.pipe import EntityPipe
from ..corpus.labels import with_only_labels
from ..corpus.offsets import MISALIGNED
from ..corpus.reading import Reader
from ..corpus.record import entities_of
from ..evaluation.runner import PipelineRunner, spans_key_of
from ..files.atomic import replacing_folder
from ..files.notes import Notes
from ..pretrained.cache import caching
from ..tokenization.splits import learn_splits, retokenized
from .assembly import add_component, starting_pipeline
from .fit import Annotated, as_docs
from .metadata import forget_base, record_scores
from .pipelines import Knowledge
from .validation import Training

PathLike: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = PathLike | Iterable[PathLike | Annotated]

# With fewer examples than this, a label is seldom found half of the time.
FEWEST_EXAMPLES = 20

logger = logging.getLogger(__name__)


def train(
    data: Data = (),
    *,
    lang: str | None = None,
    output: PathLike | None = None,
    component: str | None = "semicrf_ner",
    dev: Data | None = None,
    base: PathLike | None = None,
    resume: bool = False,
    given: bool = False,
    clusters: PathLike | None = None,
    gazetteer: PathLike | Iterable[PathLike] = (),
    encoder: PathLike | None = None,
    tune: bool = False,
    device: str | None = None,
    embeddings: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    refit: bool = True,
    seed: int = 0,
    format: str | None = None,
    encoding: str | None = None,
    labels: Iterable[str] | None = None,
    tag_names: Sequence[str] = (),
    fields: Mapping[str, str] | None = None,
) -> Language:
    """Train a pipeline as `spacy-dgm train` does, and return it. The keywords are its options.

    The held-out scores are in `nlp.meta["performance"]`.

    data, dev: files or folders; or gold Docs, Examples or (text, annotations) pairs.
    output: a folder to save the pipeline in.
    component: with None, the base pipeline's own spacy-dgm components are trained again.
    resume: those components go on from their present weights.
    settings: what `--set` takes, as in {"optimizer.epochs": 20}.
    """
    knowledge = Knowledge(
        Path(clusters) if clusters else None,
        list(map(Path, _as_list(gazetteer))) or None,
        os.fspath(encoder) if encoder else None,
        os.fspath(embeddings) if embeddings else None,
        tune,
        device,
    )
    nlp = starting_pipeline(lang, base)
    if component is None:
        names = _own_components(nlp, is_changed=any(knowledge) or bool(settings))
    elif resume:
        raise ValueError("resume=True goes on from the base's components. Pass component=None.")
    else:
        names = add_component(nlp, component, dot_to_dict(dict(settings or {})), knowledge)
    if base:
        forget_base(nlp, keeps_components=resume or len(nlp.component_names) > len(names))

    kept_labels = None if labels is None else set(labels)
    reader = Reader(format, encoding, kept_labels, tag_names, fields or {})
    docs, dev_docs = _read(nlp, reader, data, "data"), _read(nlp, reader, dev or (), "dev")
    if not docs:
        raise ValueError("There is nothing to train on: `data` is empty.")
    docs, dev_docs = _adapt_tokenizer(nlp, docs, dev_docs, reader.notes)
    reader.notes.warn()

    given = given or (component == "dgm_ner" and not nlp.has_pipe("parser"))
    with caching():
        scores = Training(nlp, names, seed, given, resume, kept_labels).run(docs, dev_docs, refit)
    if scores:
        record_scores(nlp, scores, spans_key_of(nlp))
    _note_rare_labels(docs)
    _note_needed_annotations(nlp, names)
    if output is not None:
        with replacing_folder(Path(output)) as draft:
            nlp.to_disk(draft)
    return nlp


def _own_components(nlp: Language, is_changed: bool) -> list[str]:
    names = [name for name, pipe in nlp.pipeline if isinstance(pipe, EntityPipe)]
    if not names:
        raise ValueError("component=None needs a `base` pipeline that has a spacy-dgm component.")
    if is_changed:
        raise ValueError("With component=None, the base's components keep their settings.")
    return names


def _as_list(items: Any) -> list[Any]:
    return [items] if isinstance(items, str | os.PathLike) else list(items)


def _read(nlp: Language, reader: Reader, data: Data, argument: str) -> list[Doc]:
    items = _as_list(data)
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        return reader.annotated_docs(items[0] if len(items) == 1 else items, nlp)
    docs = as_docs(nlp, items, argument)
    if reader.labels is None:
        return docs
    return [with_only_labels(doc, reader.labels) for doc in docs]


def _adapt_tokenizer(
    nlp: Language, docs: list[Doc], dev: list[Doc], notes: Notes
) -> tuple[list[Doc], list[Doc]]:
    """Teach the tokenizer to split where entities start and end, and tokenize the Docs again."""
    patterns, before, after = learn_splits(nlp.tokenizer, docs)
    if not patterns:
        return docs, dev
    still_missed = set(after)
    mended = [f"{e.left[-20:]}|{e.right[:20]}" for e in before if e not in still_missed]
    logger.info(
        f"{len(before):,} edges of entities lay inside tokens. The pipeline's tokenizer has learnt "
        f"to split at {len(mended):,} of them, as in {', '.join(list(dict.fromkeys(mended))[:3])}."
    )
    docs, dev = retokenized(nlp.tokenizer, docs), retokenized(nlp.tokenizer, dev)  # type: ignore[arg-type]
    notes.remove(MISALIGNED)
    for doc in (*docs, *dev):
        for start, end, label in misaligned_of(doc):
            notes.add(MISALIGNED, f"{label} {doc.text[start:end][:80]!r}")
    return docs, dev


def _note_rare_labels(docs: list[Doc]) -> None:
    counts = Counter(span.label_ for doc in docs for span in entities_of(doc))
    rare = [f"{label} ({n})" for label, n in counts.most_common()[::-1] if n < FEWEST_EXAMPLES]
    if rare:
        logger.info(
            f"These labels have fewer than {FEWEST_EXAMPLES} examples, and will often be missed: "
            f"{', '.join(rare)}. Label more of them, or merge them into others."
        )


def _note_needed_annotations(nlp: Language, names: list[str]) -> None:
    pipes: list[Any] = list(map(nlp.get_pipe, names))
    needs = [name for name in PipelineRunner.choose(nlp).given if name != "sentences"]
    if needs and any(pipe.annotations != pipe.optional for pipe in pipes):
        logger.info(
            f"The pipeline needs Docs that have {' and '.join(needs)} already. To tag raw text, "
            "train with a --base pipeline that sets them."
        )
