import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ..training import recipe
from ..training.metadata import recorded_scores
from . import options
from .output import bracket_table, percent, say, score_table
from .roles import Role


def train(
    data: options.Data,
    output: options.OutputFolder,
    component: options.Component = "semicrf_ner",
    lang: options.Lang = None,
    dev: Annotated[
        Path | None,
        Role.INPUT,
        typer.Option(help="Annotated data for early stopping. Default: held out from DATA."),
    ] = None,
    base: options.Base = None,
    given: Annotated[
        bool,
        typer.Option("--given", help="Also learn from the file's tags and trees."),
    ] = False,
    clusters: options.Clusters = None,
    gazetteer: options.Gazetteers = None,
    encoder: options.Encoder = None,
    tune: options.Tune = False,
    device: options.Device = None,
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
    nlp = recipe.train(
        data,
        lang=lang,
        output=output,
        component=component,
        dev=dev,
        base=base,
        given=given,
        clusters=clusters,
        gazetteer=gazetteer or (),
        encoder=encoder,
        tune=tune,
        device=device,
        embeddings=embeddings,
        settings=_parse_settings(settings or []),
        refit=refit,
        seed=seed,
        **options.reading_arguments(format, encoding, labels, tag_names, fields),
    )
    if scores := recorded_scores(nlp):
        _show_scores(scores)
    say(f"\nSaved the pipeline to {output}")


def _show_scores(scores: dict[str, Any]) -> None:
    if "entities" in scores:
        score_table(scores["title"], scores["entities"])
        low, high = map(percent, scores["interval"])
        method = f", over {scores['folds']} folds" if scores["folds"] else ""
        say(f"\nThe 95% interval of the overall F1 is {low} to {high}{method}.")
    if "brackets" in scores:
        bracket_table(scores["brackets"])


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
    return parsed
