"""Plain text, in which either each line or the whole file is one record."""

from collections.abc import Iterator
from functools import partial

from .entries import Entry, VerbatimFile


class PlainTextFile(VerbatimFile):
    def entries(self) -> Iterator[Entry]:
        self._refuse_fields()
        for number, line in self.raw_lines():
            text = line.rstrip("\r\n")
            yield Entry(self.file.at(number), [text], [], partial(_with_end, line[len(text) :]))

    def _refuse_fields(self) -> None:
        if self.fields:
            raise self.file.error(None, "plain text has no fields, so leave --fields out.")


class DocumentFile(PlainTextFile):
    """A letter or the like, whose names can run over a line's end and recur on other lines."""

    def entries(self) -> Iterator[Entry]:
        self._refuse_fields()
        yield Entry(self.file.name, [self.file.text()], [], "".join)


def _with_end(end: str, texts: list[str]) -> str:
    return texts[0] + end
