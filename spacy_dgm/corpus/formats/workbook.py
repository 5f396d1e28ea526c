"""Excel workbooks. Each sheet is read as it would be if it were saved as CSV."""

import csv
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...extras import require
from ...files.input_file import InputFile, suffix
from ..columns.dialects import Dialect
from ..format import Format, Preview
from ..iob import parse_tag
from ..plausibility import checked
from ..record import Record
from . import conll, table

MOST_BYTES = 2**29
MOST_COLUMNS = 256
SKIPPED = "Sheets that are taken for notes, and skipped"
_OLD_MARK = b"\xd0\xcf\x11\xe0"  # of .xls, and of an .xlsx that has a password


def read(file: InputFile) -> Iterator[Record]:
    if file.head.startswith(_OLD_MARK):
        raise file.error(None, "this is an .xls file, or has a password. Save it as plain .xlsx.")
    openpyxl = require("openpyxl", extra="excel", purpose="An Excel workbook")
    sheets: dict[InputFile, Format] = {}
    with TemporaryDirectory() as folder:
        try:
            with file.seekable() as stream:
                saved = list(_save_sheets(openpyxl, stream, Path(folder)))
        except Exception as error:  # zipfile, the XML parser and openpyxl each have several kinds
            raise file.error(None, f"this cannot be read as a workbook: {error}.") from error
        for title, path in saved:
            sheet = InputFile(path, file.notes, "utf-8", file.options)
            sheet.name = f"{file.name}, sheet {title}"
            fitting = (
                m.FORMAT for m in (table, conll) if m.FORMAT.recognise(Preview(sheet, False))
            )
            sheets[sheet] = next(fitting, _TEXTS)
        data = [
            own for own in sheets if sheets[own] is not _TEXTS and not _is_notes(own, sheets[own])
        ]
        for sheet, format in sheets.items():
            if data and sheet not in data:
                file.notes.add(SKIPPED, sheet.name, 1 if sheet.head.strip() else 0)
            elif format.read:
                yield from checked(format.read(sheet), sheet, format.name, FORMAT.name)


def _is_notes(sheet: InputFile, format: Format) -> bool:
    """Tell whether a sheet only explains the tags: in one column of prose, or in a row for each."""
    rows = [cells for *_, cells in Dialect(",").rows(enumerate(sheet.sample[:200], 1)) if cells]
    if format is not conll.FORMAT:
        return False
    if all(len(row) == 1 for row in rows):
        return any(len(row[0].split()) > 5 for row in rows)
    tags = [cell for row in rows for cell in row if parse_tag(cell)]
    has_prose = any(len(cell.split()) > 1 for row in rows for cell in row)
    return has_prose and len(set(tags)) == len(tags) > 1


def _texts(sheet: InputFile) -> Iterator[Record]:
    """Yield each row of a sheet in no known layout as a text, with tabs between its cells."""
    for number, _, cells in Dialect(",").rows(sheet.lines(), strip=False):
        if cells:
            yield Record(sheet.at(number), text="\t".join(cells), annotated=False)


def _save_sheets(openpyxl: Any, stream: Any, folder: Path) -> Iterator[tuple[str, Path]]:
    if sum(member.file_size for member in zipfile.ZipFile(stream).infolist()) > MOST_BYTES:
        raise ValueError("it unpacks to more than the limit of 512 MB. Save it as CSV")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which are not read
        workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    with closing(workbook):
        for number, sheet in enumerate(workbook.worksheets):
            sheet.reset_dimensions()  # many programs write wrong ones
            path = folder / f"{number}.csv"
            with path.open("w", encoding="utf-8", newline="") as output:
                rows = sheet.iter_rows(values_only=True)
                csv.writer(output).writerows(_cells(row[:MOST_COLUMNS]) for row in rows)
            yield sheet.title, path


def _cells(row: tuple[Any, ...]) -> list[Any]:
    """Return a row's values, with no time after a date, or [] if the row is empty."""
    cells = [v.date() if isinstance(v, datetime) and v.time() == time() else v for v in row]
    return cells if any(cell is not None for cell in cells) else []


def recognise(preview: Preview) -> bool:
    file = preview.file
    is_zip = file.head.startswith(b"PK\x03\x04")
    is_old = file.head.startswith(_OLD_MARK) and suffix(file.path) == ".xls"
    return (is_zip and b"xl/" in file.head) or is_old or suffix(file.path) in FORMAT.suffixes


_TEXTS = Format("text", read=_texts)
FORMAT = Format("excel", 12, recognise, (".xlsx", ".xlsm"), read, checks_itself=True)
