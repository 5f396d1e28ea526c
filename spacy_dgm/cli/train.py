import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import dot_to_dict

from ..annotations.misaligned import misaligned_of
from ..components.tuning import set_tuning, tuning_of
from ..corpus.holdout import Split, folds, hold_out
from ..corpus.offsets import MISALIGNED
from ..evaluation.assessment import Assessment
from ..evaluation.runner import PipelineRunner
from ..files.atomic import replacing_folder
from ..files.notes import Notes
from ..pretrained.cache import caching
from ..tokenization.splits import learn_splits, retokenized
from ..training.cross_validation import N_FOLDS, CrossValidation, Fit, is_little
from ..training.pipelines import Knowledge
from . import options
from .output import say, show_notes, warn
from .pipelines import assemble
from .progress import fit_with_bar, show_scores
from .roles import Role


def train(
    data: options.Data,
    output: options.OutputFolder,
    component: options.Component = "semicrf_ner",
    lang: options.Lang = None,
    dev: Annotated[
        Path | None, Role.INPUT, typer.Option(help="Data to stop early on. Default: parts of DATA.")
    ] = None,
    base: options.Base = None,
    given: Annotated[
        bool,
        typer.Option("--given", help="Also learn from the file's tags and trees."),
    ] = False,
    clusters: options.Clusters = None,
    gazetteer: options.Gazetteers = None,
    encoder: options.Encoder = None,
    embeddings: options.Embeddings = None,
    settings: Annotated[
        list[str] | None,
        Role.SETTING,
        typer.Option("--set", help="A setting of the component, as in optimizer.epochs=20."),
    ] = None,
    refit: Annotated[
        bool, typer.Option(help="After holding data out, train once more on all of it.")
    ] = True,
    seed: options.Seed = 0,
    format: options.InputFormat = None,
    encoding: options.Encoding = None,
    labels: options.Labels = None,
    tag_names: options.TagNames = None,
    fields: options.Fields = None,
) -> None:
    """Train a pipeline on annotated data, and save it."""
    knowledge = Knowledge(clusters, gazetteer, encoder, embeddings)
    nlp, added = assemble(component, lang, base, _parse_settings(settings or []), knowledge)
    reader = options.reader_for(format, encoding, labels, tag_names, fields)
    docs = reader.annotated_docs(data, nlp)
    dev_docs = reader.annotated_docs(dev, nlp) if dev else []
    docs, dev_docs = _adapt_tokenizer(nlp, docs, dev_docs, reader.notes)
    show_notes(reader.notes)
    given = given or (component == "dgm_ner" and not nlp.has_pipe("parser"))
    run = partial(fit_with_bar, nlp, seed=seed, given=given, components=added)
    with caching():
        if dev:
            run("Training", docs, dev=dev_docs)
            show_scores("Dev", Assessment(nlp, dev_docs, PipelineRunner.choose(nlp)))
        elif refit and is_little(docs) and (splits := folds(docs, N_FOLDS, seed)):
            validation = CrossValidation(nlp, added, splits, partial(run, "Training on a fold"))
            show_scores("Held out", validation.assessment, f", over {N_FOLDS} folds")
            validation.fit_all(docs, partial(run, "Training on all data"))
        else:
            _train_with_holdout(nlp, added, docs, hold_out(docs, seed), run, refit)
    with replacing_folder(output) as draft:
        nlp.to_disk(draft)
    pipes: list[Any] = list(map(nlp.get_pipe, added))
    needs = [name for name in PipelineRunner.choose(nlp).given if name != "sentences"]
    if needs and any(pipe.annotations != pipe.optional for pipe in pipes):
        warn(
            f"The pipeline needs Docs that have {' and '.join(needs)} already. To tag raw text, "
            "train with a --base pipeline that sets them.",
            "Note",
        )
    say(f"\nSaved the pipeline to {output}")


def _adapt_tokenizer(
    nlp: Language, docs: list[Doc], dev: list[Doc], notes: Notes
) -> tuple[list[Doc], list[Doc]]:
    patterns, before, after = learn_splits(nlp.tokenizer, docs)
    if not patterns:
        return docs, dev
    mended = [f"{edge.left[-20:]}|{edge.right[:20]}" for edge in before if edge not in after]
    warn(
        f"{len(before):,} edges of entities lay inside tokens. The pipeline's tokenizer has learnt "
        f"to split at {len(mended):,} of them, as in {', '.join(list(dict.fromkeys(mended))[:3])}.",
        "Note",
    )
    docs, dev = retokenized(nlp.tokenizer, docs), retokenized(nlp.tokenizer, dev)  # type: ignore[arg-type]
    notes.remove(MISALIGNED)
    for doc in (*docs, *dev):
        for start, end, label in misaligned_of(doc):
            notes.add(MISALIGNED, f"{label} {doc.text[start:end][:80]!r}")
    return docs, dev


def _train_with_holdout(
    nlp: Language, added: list[str], docs: list[Doc], split: Split, run: Fit, refit: bool
) -> None:
    if not split.dev:
        warn("There is too little data to hold any out, so there are no scores.", "Note")
    history = run("Training", split.train, dev=split.dev)
    if split.dev:
        show_scores("Held out", Assessment(nlp, split.dev, PipelineRunner.choose(nlp)))
    if split.dev and refit:
        pipes: list[Any] = list(map(nlp.get_pipe, added))
        tunings = list(map(tuning_of, pipes))
        run("Training on all data", docs, epochs=max(epoch.number for epoch in history))
        for pipe, tuning in zip(pipes, tunings):
            set_tuning(pipe, tuning)


def _parse_settings(settings: list[str]) -> dict[str, Any]:
    parsed = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise ValueError(f"--set takes NAME=VALUE, but got {setting!r}.")
        try:
            parsed[name] = json.loads(value)
        except ValueError:
            parsed[name] = value
    return dot_to_dict(parsed)
