"""Write Docs in the format that a file's name asks for."""

import gzip
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from spacy.tokens import Doc, DocBin

from ..files.atomic import replacing_file
from ..files.input_file import STANDARD_STREAM
from ..files.notes import CorpusError, Notes
from . import conll, conllu, entity_table, jsonl
from .detection import suffix

Render = Callable[[Doc, int, Notes], str]

_BY_SUFFIX = {
    ".spacy": "docbin",
    ".jsonl": "jsonl",
    ".conllu": "conllu",
    **dict.fromkeys([".conll", ".iob", ".iob2", ".bio", ".tsv"], "conll"),
    ".csv": "csv",
}
_RENDERERS: dict[str, Render] = {
    "jsonl": jsonl.render,
    "conllu": conllu.render,
    "conll": conll.render,
    "csv": entity_table.render,
}
OUTPUT_FORMATS = ("docbin", *_RENDERERS)


@dataclass(frozen=True)
class Writer:
    """Turns batches of Docs into bytes, perhaps in other processes, and joins them in a file.

    `brief` leaves the tokens out of JSON lines.
    """

    format: str
    brief: bool = False

    @classmethod
    def for_path(cls, path: Path, format: str | None = None, brief: bool = False) -> "Writer":
        name = format or ("jsonl" if path == STANDARD_STREAM else _BY_SUFFIX.get(suffix(path)))
        if name not in OUTPUT_FORMATS:
            raise CorpusError(
                f"Cannot tell how to write {path}. End its name with {', '.join(_BY_SUFFIX)}, or "
                f"set --to to one of {', '.join(OUTPUT_FORMATS)}."
            )
        return cls(name or "", brief)

    def encode(self, docs: Iterable[Doc], first_number: int, notes: Notes) -> bytes:
        if self.format == "docbin":
            return DocBin(store_user_data=True, docs=docs).to_bytes()
        is_brief = self.brief and self.format == "jsonl"
        render = jsonl.render_briefly if is_brief else _RENDERERS[self.format]
        return "".join(render(doc, n, notes) for n, doc in enumerate(docs, first_number)).encode()

    def write(self, path: Path, batches: Iterable[bytes]) -> None:
        """A file appears whole or not at all."""
        with _output(path) as file:
            if self.format == "docbin":
                whole = DocBin(store_user_data=True)
                for batch in batches:
                    whole.merge(DocBin(store_user_data=True).from_bytes(batch))
                batches = [whole.to_bytes()]
            elif self.format == "csv":
                file.write(entity_table.HEADER.encode())
            for batch in batches:
                file.write(batch)
                if path == STANDARD_STREAM:
                    file.flush()


@contextmanager
def _output(path: Path) -> Iterator[IO[bytes]]:
    if path == STANDARD_STREAM:
        yield sys.stdout.buffer
        return
    with replacing_file(path) as file:
        if path.suffix.lower() != ".gz":
            yield file
            return
        with gzip.GzipFile("", "wb", 6, file, mtime=0) as zipped:
            yield cast(IO[bytes], zipped)
