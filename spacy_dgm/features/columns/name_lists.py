"""The files of a gazetteer: a name a line, a table of names and labels, or ruler patterns."""

import csv
import json
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from spacy.schemas import validate_token_pattern

from ...files.input_file import InputFile
from ...files.notes import Notes

_HEADERS = {"name", "names", "pattern", "text", "phrase", "term", "entity"}
_LABEL_HEADERS = {"label", "type", "class", "category"}
# So many rows of a table show which of its columns has the labels.
ROWS_TO_JUDGE = 1000
_NO_PATTERN = 'expected a JSON object with "label" and "pattern".'


class Entry(NamedTuple):
    """A name or a token pattern, with its label."""

    label: str
    pattern: str | list[dict[str, Any]]


def read_entries(path: Path) -> list[Entry]:
    """Read a gazetteer's file. A name that has no label is labelled with the file's name."""
    file = InputFile(path, Notes())
    name = path.name.lower().removesuffix(".gz")
    opening = "".join("".join(file.sample).split())
    if opening.startswith("[{"):
        entries = list(_array_of_patterns(file))
    elif opening.startswith("{") or name.endswith((".json", ".jsonl")):
        entries = list(_lines_of_patterns(file))
    else:
        entries = list(_names(file, name))
    if not entries:
        raise file.error(None, "there are no names in it.")
    file.notes.warn()
    return entries


def _array_of_patterns(file: InputFile) -> Iterator[Entry]:
    items = _parsed("\n".join(line for _, line in file.lines()), 1, file)
    for number, item in enumerate(items, 1):
        if fault := _fault_in(item):
            raise file.error(None, f"in item {number}, {fault}")
        yield Entry(str(item["label"]), item["pattern"])


def _lines_of_patterns(file: InputFile) -> Iterator[Entry]:
    for number, line in file.lines():
        if line.strip():
            item = _parsed(line, number, file)
            if fault := _fault_in(item):
                raise file.error(number, fault)
            yield Entry(str(item["label"]), item["pattern"])


def _parsed(text: str, first_line: int, file: InputFile) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise file.error(first_line + getattr(error, "lineno", 1) - 1, _NO_PATTERN) from None


def _fault_in(item: Any) -> str | None:
    if not isinstance(item, dict) or item.get("label") in (None, "") or "pattern" not in item:
        return _NO_PATTERN
    pattern = item["pattern"]
    if not pattern or not isinstance(pattern, str | list):
        return "a pattern must be a phrase or a list of token patterns."
    if isinstance(pattern, list) and (problems := validate_token_pattern(pattern)):
        return f"the token pattern is wrong: {problems[0]}."
    return None


def _lines_above_header(file: InputFile, delimiter: str) -> int:
    for count, line in enumerate(file.sample[:8]):
        cells = {cell.strip(' "').lower() for cell in line.split(delimiter)[:2]}
        if cells & _HEADERS and cells & _LABEL_HEADERS:
            return count
    return 0


def _names(file: InputFile, name: str) -> Iterator[Entry]:
    """Yield the entries of a list of names, or of a table of names and labels.

    In a .csv file, commas or semicolons may divide the cells. Elsewhere only tabs do.
    """
    sample = "".join(file.sample)
    delimiter = max("\t,;", key=sample.count) if name.endswith(".csv") else "\t"
    rows = _rows(file, delimiter)
    opening = list(islice(rows, ROWS_TO_JUDGE))
    header = [cell.lower() for cell in opening[0][1]] if opening else []
    if _HEADERS & set(header[:2]):
        place = 1 if header[0] in _LABEL_HEADERS else 0  # the cell that holds the name
        del opening[0]
    else:
        place = _column_of_names([cells for _, cells in opening])
    for number, cells in chain(opening, rows):
        cells += ["", ""]
        if not cells[place]:
            raise file.error(number, "the row has a label but no name.")
        yield Entry(cells[1 - place] or Path(file.path.name[: len(name)]).stem, cells[place])


def _rows(file: InputFile, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line that is no title, comment or blank."""
    for number, line in islice(file.lines(), _lines_above_header(file, delimiter), None):
        cells = line.split(delimiter)
        try:
            if '"' in line:
                cells = next(csv.reader([line], delimiter=delimiter, strict=True), [])
        except csv.Error as error:
            if delimiter != "\t":
                raise file.error(number, f"this is not a row of a table: {error}.") from None
        cells = [cell.strip() for cell in cells]
        if any(cells) and not cells[0].startswith("# ") and not line.startswith("sep="):
            yield number, cells


def _column_of_names(rows: list[list[str]]) -> int:
    """Return 1 if a table with no header has its labels first, and otherwise 0.

    Labels repeat and names seldom do. Where both repeat as often, labels are those in capitals.
    """
    if not rows or any(len(cells) < 2 or not cells[1] for cells in rows):
        return 0
    first, second = ({cells[k] for cells in rows} for k in (0, 1))
    if len(first) != len(second):
        is_label_first = 2 * len(first) <= len(second) or (
            len(first) < len(second) and not all(map(str.isupper, second))
        )
    else:
        is_label_first = all(map(str.isupper, first)) and not any(map(str.isupper, second))
    return 1 if is_label_first else 0
