"""Plain text: each line that is not blank is a document."""

from collections.abc import Iterator

from ..files.source import Source
from .record import Record


def read(source: Source) -> Iterator[Record]:
    for number, line in source.lines():
        if line.strip():
            yield Record(source.at(number), text=line, annotated=False)
