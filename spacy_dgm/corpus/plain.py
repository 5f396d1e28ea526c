"""Plain text: each line that is not blank is a document."""

from collections.abc import Iterator

from ..files.input_file import InputFile
from .record import Record


def read(source: InputFile) -> Iterator[Record]:
    for number, line in source.lines():
        if line.strip():
            yield Record(source.at(number), text=line, annotated=False)
