"""Plain text, in which each line is a record."""

from collections.abc import Iterator
from functools import partial

from .entries import Entry, VerbatimFile


class PlainTextFile(VerbatimFile):
    def entries(self) -> Iterator[Entry]:
        if self.fields:
            raise self.file.error(None, "plain text has no fields, so leave --fields out.")
        for number, line in self.raw_lines():
            text = line.rstrip("\r\n")
            yield Entry(self.file.at(number), [text], [], partial(_with_end, line[len(text) :]))


def _with_end(end: str, texts: list[str]) -> str:
    return texts[0] + end
