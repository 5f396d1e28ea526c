from collections.abc import Iterator
from pathlib import Path

from spacy.language import Language
from spacy.vocab import Vocab

from ..corpus.batches import RecordBatch, in_batches
from ..corpus.reading import Reader
from ..corpus.writing import Writer
from ..files.input_file import STANDARD_STREAM
from ..files.notes import Notes
from ..tagging.sharding import Shards
from ..tagging.stream import TaggingJob, results
from . import options
from .output import show_notes, warn
from .shards import shards_of


def tag(
    model: options.Model,
    source: options.Texts,
    output: options.OutputFile = Path("-"),
    processes: options.Processes = 1,
    scheduler: options.Scheduler = None,
    collection: options.Collection = False,
    format: options.InputFormat = None,
    encoding: options.Encoding = None,
    fields: options.Fields = None,
    to: options.OutputFormat = None,
) -> None:
    """Find the entities in a stream of documents. Any that the input has are replaced."""
    job = TaggingJob(model, Writer.for_path(output, to), collection)
    nlp, reader = options.load_pipeline(model), options.text_reader(format, encoding, fields)
    if scheduler is not None:
        if collection or processes > 1 or output == STANDARD_STREAM:
            raise ValueError(
                "--scheduler needs -o FILE, and excludes --processes and --collection."
            )
        _on_cluster(scheduler, job, nlp, reader, source, output)
        return
    batches = in_batches(reader.records(source, Language(Vocab())))
    if collection:
        batches = iter([RecordBatch(0, [item for batch in batches for item in batch.items])])

    def outputs() -> Iterator[bytes]:
        for data, notes in results(job, nlp, batches, processes):
            reader.notes.update(notes)
            yield data

    job.writer.write(output, outputs())
    show_notes(reader.notes)


def _on_cluster(
    address: str, job: TaggingJob, nlp: Language, reader: Reader, source: Path, output: Path
) -> None:
    def report(message: str) -> None:
        reader.notes.add("Bad records, left out")
        warn(message, "Skipped")

    reader.notes = Notes(on_fault=report)
    shards = Shards(shards_of(output), job, nlp, report)
    shards.tag_on(address, in_batches(reader.records(source, Language(Vocab()))))
    job.writer.write(output, (path.read_bytes() for path in shards.paths))
    reader.notes.update(shards.notes)
    show_notes(reader.notes)
    warn(f"{len(shards.paths):,} shards, {shards.n_skipped:,} of them done before", "Tagged")
