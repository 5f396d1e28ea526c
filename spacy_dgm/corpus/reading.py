"""Read files and folders in any supported format."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import Doc

from ..files.input_file import InputFile, ReadOptions, suffix
from ..files.notes import CorpusError, Notes
from ..hashing.normal_forms import normalized
from .folders import files_among
from .formats import bracketed_trees, detect, readable
from .record import SPANS_KEY, Record, build, has_trees

_TREE_SUFFIXES = bracketed_trees.FORMAT.suffixes

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Texts = str | os.PathLike[str] | Iterable[str | Doc | os.PathLike[str]]


def read(
    paths: Paths,
    nlp: Language | str = "xx",
    *,
    format: str | None = None,
    encoding: str | None = None,
    labels: Iterable[str] | None = None,
    tag_names: Sequence[str] = (),
    fields: Mapping[str, str] | None = None,
) -> list[Doc]:
    """Read files or folders as Docs. Repairs and guesses are reported as warnings.

    Entities go to `doc.spans["sc"]`, and the outermost also to `doc.ents`.

    nlp: a pipeline or a language code. Only its vocabulary and its tokenizer are used.
    format, encoding: override what is found from the content.
    labels: keep only entities with these labels.
    tag_names: the names of numbered tags, in order.
    fields: where a file could mean two things, the key or column of its "text" or "entities".
    """
    reader = Reader(
        format, encoding, None if labels is None else set(labels), tag_names, fields or {}
    )
    docs = list(reader.docs(paths, spacy.blank(nlp) if isinstance(nlp, str) else nlp))
    reader.notes.warn()
    return docs


@dataclass
class Reader:
    """Reads files one document at a time, and gathers notes. Its settings are those of `read`."""

    format: str | None = None
    encoding: str | None = None
    labels: set[str] | None = None
    tag_names: Sequence[str] = ()
    fields: Mapping[str, str] = field(default_factory=dict)
    needs_entities: bool = True
    notes: Notes = field(default_factory=Notes)
    formats_seen: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.format not in (None, *readable()):
            raise CorpusError(f"Unknown format {self.format!r}. Use {', '.join(readable())}.")
        ends = self.fields.get("ends", "inclusive")
        if set(self.fields) - {"text", "entities", "ends"} or ends not in (
            "inclusive",
            "exclusive",
        ):
            raise CorpusError(
                "Fields are text=NAME, entities=NAME, and ends=inclusive or exclusive."
            )

    def docs(self, paths: Paths, nlp: Language) -> Iterator[Doc]:
        labels: set[str] = set()
        for item in self.records(paths, nlp):
            doc = item if isinstance(item, Doc) else build(item, nlp, self.notes, self.labels)
            labels.update(span.label_ for span in doc.spans.get(SPANS_KEY, ()))
            yield doc
        _note_similar_labels(labels, self.notes)

    def annotated_docs(self, paths: Paths, nlp: Language) -> list[Doc]:
        """Return the Docs that are annotated with entities or trees. Raise an error if none is."""
        docs = list(self.docs(paths, nlp))
        kept = [
            doc for doc in docs if len(doc) and (doc.has_annotation("ENT_IOB") or has_trees(doc))
        ]
        if not kept:
            raise CorpusError(
                f"{paths}: found no entity annotation"
                + (f" when read as {', '.join(sorted(self.formats_seen))}" if docs else "")
                + f". If the format is another, set --format to one of {', '.join(readable())}."
                + "".join(f" {message}." for message in self.notes.messages())
            )
        self.notes.add("Documents with no entity annotation, left out", count=len(docs) - len(kept))
        return kept

    def records(self, paths: Paths, nlp: Language) -> Iterator[Record | Doc]:
        """Yield each document as its format gives it: a Record, or a Doc from a DocBin."""
        named = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
        options = ReadOptions(self.labels, self.tag_names, self.fields, self.needs_entities)
        for path, companions in files_among(named, self.format, self.notes).items():
            file = InputFile(path, self.notes, self.encoding, options)
            with self.notes.one_record():
                format = readable()[self.format] if self.format else detect(file)
                self.formats_seen.add(format.name)
                trees = [other for other in companions if suffix(other) in _TREE_SUFFIXES]
                others = [file.beside(other) for other in companions if other not in trees]
                if format.read_docs:
                    yield from format.read_docs(file, nlp.vocab, self.labels)
                elif format.read:
                    records = format.read(file, *others if format.companion else ())
                    if trees:
                        records = bracketed_trees.attach(records, file.beside(trees[0]))
                    yield from records

    def texts(self, source: Texts, nlp: Language) -> Iterator[Record | Doc]:
        """Yield the documents of a file or a folder, or of an iterable of texts, Docs and Paths."""
        if isinstance(source, str | os.PathLike):
            yield from self.records(source, nlp)
            return
        for number, item in enumerate(source, 1):
            if isinstance(item, str):
                yield Record(f"text {number}", text=item, annotated=False)
            elif isinstance(item, Doc):
                yield item
            elif isinstance(item, os.PathLike):
                yield from self.records(item, nlp)
            else:
                raise TypeError(f"Item {number} is a {type(item).__name__}, not a text or a Doc.")


def _note_similar_labels(labels: set[str], notes: Notes) -> None:
    """Note labels that differ only in case, in a final period, or in how a letter is encoded."""
    first: dict[str, str] = {}
    for label in sorted(labels):
        other = first.setdefault(normalized("NFKC", label).casefold().rstrip(". "), label)
        if other != label:
            notes.add("Labels that look alike, but are kept apart", f"{other!a} and {label!a}")
