"""Excel workbooks. Each sheet is read as it would be if it were saved as CSV."""

import csv
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...extras import require
from ...files.input_file import InputFile, suffix
from ..format import Format, Preview
from ..plausibility import checked
from ..record import Record
from . import conll, plain_text, table

MOST_BYTES = 2**29
MOST_COLUMNS = 256


def read(file: InputFile) -> Iterator[Record]:
    openpyxl = require("openpyxl", extra="excel", purpose="An Excel workbook")
    with TemporaryDirectory() as folder:
        try:
            with file.seekable() as stream:
                sheets = list(_save_sheets(openpyxl, stream, Path(folder)))
        except Exception as error:  # zipfile, the XML parser and openpyxl each have several kinds
            raise file.error(None, f"this cannot be read as a workbook: {error}.") from error
        for title, path in sheets:
            sheet = InputFile(path, file.notes, "utf-8", file.options)
            sheet.name, preview = f"{file.name}, sheet {title}", Preview(sheet, False)
            fitting = (own.FORMAT for own in (table, conll) if own.FORMAT.recognise(preview))
            format: Any = next(fitting, plain_text.FORMAT)
            records = format.read(sheet)
            yield from (
                checked(records, sheet, format.name) if file.options.needs_entities else records
            )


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
                csv.writer(output).writerows(_trimmed(row[:MOST_COLUMNS]) for row in rows)
            yield sheet.title, path


def _trimmed(row: tuple[Any, ...]) -> tuple[Any, ...]:
    return row if any(cell is not None for cell in row) else ()


def recognise(preview: Preview) -> bool:
    file = preview.file
    is_zip = file.head.startswith(b"PK\x03\x04")
    return (is_zip and b"xl/" in file.head) or suffix(file.path) in FORMAT.suffixes


FORMAT = Format("excel", 12, recognise, (".xlsx", ".xlsm"), read)
