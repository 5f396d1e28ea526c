import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import dot_to_dict
from tqdm import tqdm

from ..components.tuning import set_tuning, tuning_of
from ..corpus.holdout import hold_out
from ..evaluation.assessment import Assessment
from ..evaluation.runner import PipelineRunner
from ..files.atomic import replacing_folder
from ..training.fit import Epoch, fit
from . import options
from .output import bracket_table, percent, say, score_table, show_notes, warn
from .pipelines import assemble, feature_settings


def train(
    data: options.Data,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to save it in.")],
    component: options.Component = "semicrf_ner",
    lang: options.Lang = None,
    dev: Annotated[
        Path | None, typer.Option(help="Data to stop early on. Default: a tenth of DATA.")
    ] = None,
    base: options.Base = None,
    given: Annotated[
        bool,
        typer.Option("--given", help="Also learn from the file's tags and trees, and need them."),
    ] = False,
    clusters: options.Clusters = None,
    gazetteer: options.Gazetteers = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", help="A setting of the component, as in optimizer.epochs=20."),
    ] = None,
    refit: Annotated[
        bool, typer.Option(help="After holding data out, train once more on all of it.")
    ] = True,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    format: options.InputFormat = None,
    encoding: options.Encoding = None,
    labels: options.Labels = None,
) -> None:
    """Train a pipeline on annotated data, and save it."""
    _check_output(output, data, dev, clusters, *gazetteer or ())
    nlp, added = assemble(
        component,
        lang,
        base,
        _parse_settings(settings or []),
        feature_settings(clusters, gazetteer),
    )
    reader = options.reader_for(format, encoding, labels)
    docs = reader.annotated_docs(data, nlp)
    train_docs, dev_docs = (docs, reader.annotated_docs(dev, nlp)) if dev else hold_out(docs, seed)
    show_notes(reader.notes)
    if not dev_docs:
        warn("There is too little data to hold any out, so there are no scores.", "Note")
    given = given or (component == "dgm_ner" and not nlp.has_pipe("parser"))
    run = partial(_fit_with_bar, nlp, seed=seed, given=given, components=added)
    history = run(train_docs, "Training", dev=dev_docs)
    if dev_docs:
        _show_scores(nlp, dev_docs, "Dev" if dev else "Held out")
    if dev_docs and refit and not dev:
        pipes: list[Any] = list(map(nlp.get_pipe, added))
        tunings = list(map(tuning_of, pipes))
        run(docs, "Training on all data", epochs=max(epoch.number for epoch in history))
        for pipe, tuning in zip(pipes, tunings):
            set_tuning(pipe, tuning)
    with replacing_folder(output) as draft:
        nlp.to_disk(draft)
    if needs := [name for name in PipelineRunner.choose(nlp).given if name != "sentences"]:
        warn(
            f"The pipeline needs Docs that have {' and '.join(needs)} already. To tag raw text, "
            "train with a --base pipeline that sets them.",
            "Note",
        )
    say(f"\nSaved the pipeline to {output}")


def _check_output(output: Path, *inputs: Path | None) -> None:
    """The folder is replaced whole, so it must hold nothing but an earlier pipeline."""
    if not output.exists() or (output.is_dir() and not any(output.iterdir())):
        return
    is_pipeline = (output / "meta.json").is_file() and (output / "config.cfg").is_file()
    expected = {"meta.json", "config.cfg", "tokenizer", "vocab"}
    if is_pipeline:
        meta = json.loads((output / "meta.json").read_text(encoding="utf-8"))
        expected.update(meta.get("components", []))
    holds_input = any(output.resolve() in path.resolve().parents for path in inputs if path)
    if (
        not is_pipeline
        or holds_input
        or any(path.name not in expected for path in output.iterdir())
    ):
        raise ValueError(f"{output} exists and is not just a pipeline. Choose another folder.")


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


def _fit_with_bar(nlp: Language, docs: list[Doc], title: str, **settings: Any) -> list[Epoch]:
    with tqdm(desc=title, unit="epoch", mininterval=1) as bar:

        def show(epoch: Epoch) -> None:
            if epoch.number == 1:
                bar.total, bar.n = epoch.of, 0
            if epoch.dev_f is not None:
                bar.set_postfix_str(f"dev F1 {percent(epoch.dev_f)}", refresh=False)
            bar.update()

        history = fit(nlp, docs, on_epoch=show, **settings)
        bar.total = bar.n
    return history


def _show_scores(nlp: Language, docs: list[Doc], title: str) -> None:
    assessment = Assessment(nlp, docs, PipelineRunner.choose(nlp))
    results = assessment.results()
    if assessment.has_entities:
        nested = assessment.has_nesting and assessment.spans_key in assessment.predictions[0].spans
        score_table(title, results["nested" if nested else "flat"])
    if assessment.has_trees:
        bracket_table(results["brackets"])
