"""Read files and folders in any supported format."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import Doc

from ..files.input_file import STANDARD_STREAM, InputFile, suffix
from ..files.notes import CorpusError, Notes
from .formats import bracketed_trees, detect, readable
from .record import Record, build, has_trees

_NOT_DATA = re.compile(r"(?i)(readme|licen[sc]e|copying|thumbs\.db|desktop\.ini)|.*\.(md|conf)$")
_TREE_SUFFIXES = bracketed_trees.FORMAT.suffixes

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def read(
    paths: Paths,
    nlp: Language | str = "xx",
    *,
    format: str | None = None,
    encoding: str | None = None,
    labels: Iterable[str] | None = None,
) -> list[Doc]:
    """Read files or folders as Docs. Repairs and guesses are reported as warnings.

    Entities go to `doc.spans["sc"]`, and the outermost also to `doc.ents`.

    nlp: a pipeline or a language code. Only its vocabulary and its tokenizer are used.
    format, encoding: override what is found from the content.
    labels: keep only entities with these labels.
    """
    reader = Reader(format, encoding, None if labels is None else set(labels))
    docs = list(reader.docs(paths, spacy.blank(nlp) if isinstance(nlp, str) else nlp))
    reader.notes.warn()
    return docs


@dataclass
class Reader:
    """Streams what `read` returns at once, and gathers its notes."""

    format: str | None = None
    encoding: str | None = None
    labels: set[str] | None = None
    notes: Notes = field(default_factory=Notes)
    formats_seen: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.format not in (None, *readable()):
            raise CorpusError(f"Unknown format {self.format!r}. Use {', '.join(readable())}.")

    def docs(self, paths: Paths, nlp: Language) -> Iterator[Doc]:
        for item in self.records(paths, nlp):
            yield item if isinstance(item, Doc) else build(item, nlp, self.notes, self.labels)

    def annotated_docs(self, paths: Paths, nlp: Language) -> list[Doc]:
        """The Docs that say something about entities or trees. It is an error if there are none."""
        docs = list(self.docs(paths, nlp))
        kept = [
            doc for doc in docs if len(doc) and (doc.has_annotation("ENT_IOB") or has_trees(doc))
        ]
        if not kept:
            raise CorpusError(
                f"{paths}: found no entity annotation"
                + (f" when read as {', '.join(sorted(self.formats_seen))}" if docs else "")
                + f". If the format is another, set --format to one of {', '.join(readable())}."
            )
        self.notes.add("Documents with no entity annotation, left out", count=len(docs) - len(kept))
        return kept

    def records(self, paths: Paths, nlp: Language) -> Iterator[Record | Doc]:
        for path, companions in self._files(paths):
            file = InputFile(path, self.notes, self.encoding)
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

    def texts(
        self, source: str | os.PathLike[str] | Iterable[str | Doc], nlp: Language
    ) -> Iterator[Record | Doc]:
        """From a file or a folder, or from texts and Docs."""
        if isinstance(source, str | os.PathLike):
            yield from self.records(source, nlp)
            return
        for number, item in enumerate(source, 1):
            if not isinstance(item, str | Doc):
                raise TypeError(f"Item {number} is a {type(item).__name__}, not a text or a Doc.")
            yield Record(f"text {number}", text=item, annotated=False) if isinstance(item, str) else item

    def _files(self, paths: Paths) -> list[tuple[Path, list[Path]]]:
        """Each file to read, and the files that complete it."""
        named = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
        files = [file for path in named for file in self._expand(path)]
        for format in readable().values():
            if format.companion_stands_in and self.format in (None, format.name):
                listed, ending = set(files), format.suffixes[0]
                mains = [
                    _beside(f, ending) if suffix(f) == format.companion else None for f in files
                ]
                files = [main or file for file, main in zip(files, mains) if main not in listed]
        trees = {_stem(file): file for file in files if suffix(file) in _TREE_SUFFIXES}
        companions = {file: self._companions(file, trees) for file in files}
        taken = {other for others in companions.values() for other in others}
        return [(file, companions[file]) for file in files if file not in taken]

    def _expand(self, path: Path) -> list[Path]:
        if path != STANDARD_STREAM and not path.exists():
            raise CorpusError(f"{path}: there is no such file or folder.")
        if path == STANDARD_STREAM or not path.is_dir():
            return [path]
        files = [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file()
            and not any(part.startswith((".", "__MACOSX")) for part in file.relative_to(path).parts)
            and not _NOT_DATA.match(file.name)
        ]
        if not files:
            raise CorpusError(f"{path}: the folder has no files to read.")
        return files

    def _companions(self, file: Path, trees: dict[str, Path]) -> list[Path]:
        """They go by the file's name, because its format is not known yet."""
        formats, ending = readable(), suffix(file)
        named = next((f for f in formats.values() if ending in f.suffixes[:1]), None)
        if not named or (named.joins_trees and not formats[self.format or named.name].joins_trees):
            return []
        found = [trees.get(_stem(file)) or _beside(file, ".ptb")] if named.joins_trees else []
        found += [_beside(file, named.companion)] if named.companion else []
        return [other for other in found if other]


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _beside(file: Path, ending: str) -> Path | None:
    names = [_stem(file) + ending, f"{_stem(file)}{ending}.gz"]
    return next((other for name in names if (other := file.with_name(name)).is_file()), None)
