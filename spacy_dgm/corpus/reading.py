"""Read files and folders in any supported format."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import Doc

from ..files.input_file import STANDARD_STREAM, InputFile
from ..files.notes import CorpusError, Notes
from . import brackets, brat, conll, conllu, docbin, jsonl, label_studio, pku, plain
from .detection import detect, stem, suffix
from .record import Record, build, has_trees

READERS: dict[str, Callable[..., Iterator[Record]]] = {
    "conll": conll.read,
    "conllu": conllu.read,
    "brat": brat.read,
    "jsonl": jsonl.read,
    "label-studio": label_studio.read,
    "pku": pku.read,
    "trees": brackets.read,
    "text": plain.read,
}
FORMATS = (*READERS, "docbin")
_NOT_DATA = re.compile(r"(?i)(readme|licen[sc]e|copying|thumbs\.db|desktop\.ini)|.*\.(md|conf)$")
_TREE_SUFFIXES = (".ptb", ".mrg", ".trees")

PathLike = str | os.PathLike[str]


def read(
    paths: PathLike | Iterable[PathLike],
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
        if self.format not in (None, *FORMATS):
            raise CorpusError(f"Unknown format {self.format!r}. Use {', '.join(FORMATS)}.")

    def docs(self, paths: PathLike | Iterable[PathLike], nlp: Language) -> Iterator[Doc]:
        for item in self.records(paths, nlp):
            yield self.build(item, nlp)

    def annotated_docs(self, paths: PathLike | Iterable[PathLike], nlp: Language) -> list[Doc]:
        """The Docs that say something about entities or trees. It is an error if there are none."""
        docs = list(self.docs(paths, nlp))
        kept = [
            doc for doc in docs if len(doc) and (doc.has_annotation("ENT_IOB") or has_trees(doc))
        ]
        if not kept:
            raise CorpusError(
                f"{paths}: found no entity annotation"
                + (f" when read as {', '.join(sorted(self.formats_seen))}" if docs else "")
                + f". If the format is another, set --format to one of {', '.join(FORMATS)}."
            )
        self.notes.add("Documents with no entity annotation, left out", count=len(docs) - len(kept))
        return kept

    def build(self, item: Record | Doc, nlp: Language) -> Doc:
        return item if isinstance(item, Doc) else build(item, nlp, self.notes, self.labels)

    def records(
        self, paths: PathLike | Iterable[PathLike], nlp: Language
    ) -> Iterator[Record | Doc]:
        for source, name, companions in self.files(paths):
            with self.notes.one_record():
                yield from self._records_of(source, name, companions, nlp)

    def _records_of(
        self, source: InputFile, name: str, companions: list[Path], nlp: Language
    ) -> Iterator[Record | Doc]:
        if name == "docbin":
            return docbin.read(source, nlp.vocab, self.labels)
        trees = [file for file in companions if suffix(file) in _TREE_SUFFIXES]
        others = [source.beside(file) for file in companions if file not in trees]
        records = READERS[name](source, *others[: name in ("brat", "conllu")])
        return brackets.attach(records, source.beside(trees[0])) if trees else records

    def files(
        self, paths: PathLike | Iterable[PathLike]
    ) -> Iterator[tuple[InputFile, str, list[Path]]]:
        """Each file to read, its format, and the files that complete it."""
        named = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
        files = [file for path in named for file in self._expand(path)]
        if self.format in (None, "brat"):
            # A brat text stands for its annotations.
            annotations = [_beside(f, ".ann") if suffix(f) == ".txt" else None for f in files]
            listed = set(files)
            files = [a or f for f, a in zip(files, annotations) if a not in listed]
        trees = {stem(file): file for file in files if suffix(file) in _TREE_SUFFIXES}
        companions = {file: self._companions(file, trees) for file in files}
        taken = {other for others in companions.values() for other in others}
        for file in files:
            if file not in taken:
                source = InputFile(file, self.notes, self.encoding)
                with self.notes.one_record():
                    name = self.format or detect(source)
                    self.formats_seen.add(name)
                    yield source, name, companions[file]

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
        own = suffix(file)
        if own == ".ann":
            found = [_beside(file, ".txt")]
        elif own in (".conllu", ".conll") and self.format in (None, "conllu", "conll"):
            found = [trees.get(stem(file)) or _beside(file, ".ptb")]
            found += [_beside(file, ".iob2") if own == ".conllu" else None]
        else:
            found = []
        return [other for other in found if other]


def _beside(file: Path, ending: str) -> Path | None:
    names = [stem(file) + ending, f"{stem(file)}{ending}.gz"]
    return next((other for name in names if (other := file.with_name(name)).is_file()), None)
