from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from spacy.language import Language
from spacy.vocab import Vocab

from ..corpus.writing import Writer
from ..tagging import Job, Work, batches, in_processes
from . import options
from .output import show_notes


def tag(
    model: options.Model,
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT",
            help="Text with a document a line, any supported file or folder, or - to read a pipe.",
        ),
    ],
    output: options.OutputFile = Path("-"),
    processes: Annotated[int, typer.Option(min=1, help="How many processes tag.")] = 1,
    collection: options.Collection = False,
    format: options.Format = None,
    encoding: options.Encoding = None,
    to: options.OutputFormat = None,
) -> None:
    """Find the entities in a stream of documents. Any that the input has are replaced."""
    options.refuse_overwriting(output, source)
    job = Job(model, Writer.for_path(output, to, brief=True), collection)
    nlp, reader = options.load_pipeline(model), options.reader_for(format, encoding)
    works = batches(reader.records(source, Language(Vocab())))
    if collection:
        works = iter([Work(0, [item for work in works for item in work.items])])
    if processes > 1:
        results = in_processes(job, works, processes)
    else:
        results = (job.run(nlp, work) for work in works)

    def outputs() -> Iterator[bytes]:
        for data, notes in results:
            reader.notes.update(notes)
            yield data

    job.writer.write(output, outputs())
    show_notes(reader.notes)
