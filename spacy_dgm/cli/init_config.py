from pathlib import Path
from typing import Annotated, Any

import typer

from . import options
from .output import say, warn, write_text
from .pipelines import assemble, knowledge

# An update shuffles the sentences of its batch, so large batches learn best.
TRAINING = {"max_epochs": 30, "eval_frequency": 4, "patience": 24}
BATCHER = {
    "@batchers": "spacy.batch_by_words.v1",
    "size": 50_000,
    "tolerance": 0.2,
    "discard_oversize": False,
}


def init_config(
    file: Annotated[Path, typer.Argument(help="The config to write, or - to print it.")],
    component: options.Component = "semicrf_ner",
    lang: options.Lang = None,
    base: options.Base = None,
    clusters: options.Clusters = None,
    gazetteer: options.Gazetteers = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write a config for `spacy train`."""
    if file.exists() and not force:
        raise ValueError(f"{file} exists. Choose another name, or replace it with --force.")
    nlp, added = assemble(component, lang, base, {}, knowledge(clusters, gazetteer))
    frozen = [name for name in nlp.pipe_names if name not in added]
    config = options.blank_pipeline(nlp.lang).config
    config["nlp"].update(pipeline=nlp.pipe_names, tokenizer=nlp.config["nlp"]["tokenizer"])
    config["components"] = {
        name: {"source": base} if name in frozen else nlp.config["components"][name]
        for name in nlp.pipe_names
    }
    given = [] if {"parser", "senter", "sentencizer"} & set(frozen) else ["sentences"]
    if component == "dgm_ner" and "parser" not in frozen:
        given += ["tags", "trees"]
        warn("With no parser, the model will need Docs that have tags and trees.", "Note")

    def corpus(split: str) -> dict[str, Any]:
        return {"@readers": "spacy_dgm.Corpus.v1", "path": f"${{paths.{split}}}", "given": given}

    parsed = {"@readers": "spacy_dgm.ParsedOnce.v1", "corpus": corpus("train")}
    config["corpora"] = {"train": parsed if base else corpus("train"), "dev": corpus("dev")}
    weights = nlp.get_factory_meta(component).default_score_weights or {}
    unused = dict.fromkeys(nlp.config["training"]["score_weights"])
    config["training"].update(
        TRAINING, batcher=BATCHER, frozen_components=frozen, score_weights={**unused, **weights}
    )
    config["training"]["before_to_disk"] = {"@callbacks": "spacy_dgm.Calibrate.v1"}
    if base:
        copy = {"@callbacks": "spacy.copy_from_base_model.v1", "tokenizer": base, "vocab": base}
        config["initialize"]["before_init"] = copy
    if str(file) == "-":
        say(config.to_str(interpolate=False))
        return
    write_text(file, config.to_str(interpolate=False) + "\n")
    say(f"Wrote {file}. To train:")
    say(f"python -m spacy train {file} --output DIR --paths.train DATA --paths.dev DATA")
