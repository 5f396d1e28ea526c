"""Plain text: each line that is not blank is a document."""

import re
from collections.abc import Iterator

from ...files.input_file import InputFile
from ..format import Format
from ..record import Record

_LABELS = re.compile(r"""(?<![^\s,;|='"])[BI]-[A-Z]{3}|"(?:labels?|entities|spans|ents)"\s*:""")


def read(file: InputFile) -> Iterator[Record]:
    if file.options.needs_entities and any(map(_LABELS.search, file.sample[:100])):
        file.notes.add("Files that seem to hold labels, but are read as plain text", file.name)
    for number, line in file.lines():
        if line.strip():
            yield Record(file.at(number), text=line, annotated=False)


FORMAT = Format("text", read=read)
