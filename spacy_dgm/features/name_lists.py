"""The files of a gazetteer: a name a line, a table of names and labels, or ruler patterns."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from spacy.schemas import validate_token_pattern

from ..files.notes import Notes
from ..files.source import Source

_HEADERS = {"name", "names", "pattern", "text", "phrase", "term", "entity"}
_LABEL_HEADERS = {"label", "type", "class", "category"}


class Entry(NamedTuple):
    label: str
    pattern: str | list[dict[str, Any]]


def read_entries(path: Path) -> list[Entry]:
    """A name with no label of its own gets the name of the file."""
    source = Source(path, Notes())
    opening = next((line.strip() for line in source.sample if line.strip()), "")
    entries = list(_patterns(source) if opening.startswith("{") else _names(source))
    if not entries:
        raise source.error(None, "there are no names in it.")
    source.notes.warn()
    return entries


def _patterns(source: Source) -> Iterator[Entry]:
    for number, line in source.lines():
        if not line.strip():
            continue
        try:
            item = json.loads(line)
            label, pattern = item["label"], item["pattern"]
        except (ValueError, LookupError, TypeError, RecursionError):
            raise source.error(
                number, 'expected a JSON object with "label" and "pattern".'
            ) from None
        if not pattern or not isinstance(pattern, str | list):
            raise source.error(number, "a pattern must be a phrase or a list of token patterns.")
        if isinstance(pattern, list) and (problems := validate_token_pattern(pattern)):
            raise source.error(number, f"the token pattern is wrong: {problems[0]}.")
        yield Entry(str(label), pattern)


def _names(source: Source) -> Iterator[Entry]:
    """In a .csv file, commas or semicolons divide cells. Elsewhere only tabs do."""
    name, sample = source.path.name.lower().removesuffix(".gz"), "".join(source.sample)
    delimiter = max("\t,;", key=sample.count) if name.endswith(".csv") else "\t"
    place, is_first = 0, True
    for number, line in source.lines():
        try:
            cells = [
                cell.strip()
                for cell in next(csv.reader([line], delimiter=delimiter, strict=True), [])
            ]
        except csv.Error as error:
            if delimiter != "\t":
                raise source.error(number, f"this is no row of a table: {error}.") from None
            cells = [cell.strip() for cell in line.split("\t")]
        if not any(cells) or cells[0].startswith("# ") or line.startswith("sep="):
            continue
        lowered = [cell.lower() for cell in cells]
        if is_first and _HEADERS & set(lowered[:2]):
            place = int(lowered[0] in _LABEL_HEADERS)
        else:
            cells += ["", ""]
            if not cells[place]:
                raise source.error(number, "the row has a label but no name.")
            yield Entry(cells[1 - place] or Path(name).stem, cells[place])
        is_first = False
