"""Options that several commands share, and the pipelines that they name."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import spacy
import typer
from spacy.language import Language

from ..corpus.folders import is_read_with
from ..corpus.formats import readable, writable
from ..corpus.reading import Reader
from ..tokenization.characters import blank_pipeline as blank_pipeline

COMPONENTS = (
    "semicrf_ner",
    "dgm_ner",
    "crf_ner",
    "nested_ner",
    "perceptron_two_stage",
    "doc_consistency",
    "joint_parse_ner",
)
_OUTPUTS = [format.output_suffixes[0] for format in writable().values() if format.output_suffixes]
_SUFFIXES = f"{', '.join(_OUTPUTS[:-1])} or {_OUTPUTS[-1]}"

Data = Annotated[Path, typer.Argument(help="An annotated file, or a folder of them.")]
Texts = Annotated[
    Path,
    typer.Argument(
        metavar="INPUT",
        help="Text with a document a line, any supported file or folder, or - to read a pipe.",
    ),
]
Model = Annotated[str, typer.Argument(help="The folder or package name of a spaCy pipeline.")]
Component = Annotated[str, typer.Option("--component", "-c", help=f"{', '.join(COMPONENTS)}.")]
Lang = Annotated[
    str | None,
    typer.Option("--lang", "-l", help="The language whose tokenizer splits text. Default: xx."),
]
Base = Annotated[
    str | None, typer.Option(help="A trained pipeline to build on, with its tagger and parser.")
]
InputFormat = Annotated[
    str | None, typer.Option(help=f"{', '.join(readable())}. Default: found from the content.")
]
Encoding = Annotated[str | None, typer.Option(help="Default: found from the content.")]
Labels = Annotated[str | None, typer.Option(help="Keep only these labels, as in PER,ORG.")]
TagNames = Annotated[
    str | None, typer.Option(help="The names of tags that are numbers, as in O,B-PER,I-PER.")
]
Fields = Annotated[
    str | None,
    typer.Option(help="Where a file is ambiguous: text=NAME,entities=NAME,ends=inclusive."),
]
OutputFile = Annotated[
    Path, typer.Option("--output", "-o", help=f"A {_SUFFIXES} file, or - to print.")
]
OutputFormat = Annotated[
    str | None, typer.Option("--to", help=f"{', '.join(writable())}. Default: by the name.")
]
Collection = Annotated[
    bool,
    typer.Option(
        "--collection", help="Let doc_consistency work across all documents, held in memory."
    ),
]
Clusters = Annotated[
    Path | None, typer.Option(help="Word clusters: from `spacy-dgm clusters`, or Brown's.")
]
Gazetteers = Annotated[
    list[Path] | None, typer.Option(help="A list of names, or entity_ruler patterns. Repeatable.")
]
Encoder = Annotated[
    str | None,
    typer.Option(help="A pretrained encoder: a Hugging Face name or a folder. Needs an extra."),
]
Embeddings = Annotated[
    str | None,
    typer.Option(help="Static vectors: a Hugging Face model, a spaCy pipeline or a vectors file."),
]
Processes = Annotated[int, typer.Option(min=1, help="How many processes tag.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Tag on this Dask cluster, and keep OUTPUT.shards."),
]
Seed = Annotated[int, typer.Option(min=0)]
OutputFolder = Annotated[Path, typer.Option("--output", "-o", help="The folder to save it in.")]
JsonFile = Annotated[Path | None, typer.Option("--json", help="Also write the figures here.")]


def reader_for(
    format: str | None,
    encoding: str | None,
    labels: str | None = None,
    tag_names: str | None = None,
    fields: str | None = None,
) -> Reader:
    pairs = dict(item.partition("=")[::2] for item in _items(fields))
    return Reader(format, encoding, set(_items(labels)) or None, _items(tag_names), pairs)


def text_reader(format: str | None, encoding: str | None, fields: str | None = None) -> Reader:
    return replace(reader_for(format, encoding, fields=fields), needs_entities=False)


def _items(value: str | None) -> list[str]:
    return [item.strip() for item in value.split(",")] if value else []


def load_pipeline(name: str) -> Language:
    try:
        return spacy.load(name)
    except Exception as error:  # each component raises its own kind when its files are damaged
        raise ValueError(f"Cannot load the pipeline {name}: {error}") from error


def refuse_reports(
    json_file: Path | None, report: Path | None, *inputs: Path | None, model: str = ""
) -> None:
    for path in (json_file, report):
        refuse_overwriting(path, *inputs, model=model)
    if json_file and report and json_file.resolve() == report.resolve():
        raise ValueError("--json and --report name the same file.")


def refuse_overwriting(output: Path | None, *inputs: Path | None, model: str = "") -> None:
    for path in inputs:
        if output and path and is_read_with(output, path):
            raise ValueError(
                f"{output} is also an input, lies among the inputs, or belongs to one: {path}. "
                "Choose another place for the output."
            )
    if output and model and output.exists() and Path(model).resolve() in output.resolve().parents:
        is_on_top = output.resolve().parent == Path(model).resolve()
        if not is_on_top or output.name in ("meta.json", "config.cfg", "tokenizer"):
            raise ValueError(f"{output} is part of the pipeline {model}. Choose another place.")


def check_output_folder(output: Path, *inputs: Path | None) -> None:
    """The folder is replaced whole, so it must hold nothing but an earlier pipeline."""
    refuse_overwriting(output, *inputs)
    if not output.exists() or (output.is_dir() and not any(output.iterdir())):
        return
    is_pipeline = (output / "meta.json").is_file() and (output / "config.cfg").is_file()
    expected = {"meta.json", "config.cfg", "tokenizer", "vocab"}
    if is_pipeline:
        meta = json.loads((output / "meta.json").read_text(encoding="utf-8"))
        expected.update(meta.get("components", []))
    holds_input = any(path.resolve().is_relative_to(output.resolve()) for path in inputs if path)
    if holds_input:
        raise ValueError(f"{output} is or holds an input of this command. Choose another folder.")
    if not is_pipeline or any(path.name not in expected for path in output.iterdir()):
        raise ValueError(f"{output} exists and is not just a pipeline. Choose another folder.")
