"""Read the texts of a file, and write it again with only those texts changed."""

import re
from collections.abc import Sequence
from pathlib import Path

from ...files.input_file import InputFile, suffix
from .delimited import DelimitedFile
from .entries import VerbatimFile, usual_text_field
from .json_lines import JsonLinesFile
from .parquet import ParquetFile
from .text_lines import DocumentFile, PlainTextFile

KINDS: dict[str, type[VerbatimFile]] = {
    "text": PlainTextFile,
    "document": DocumentFile,
    "jsonl": JsonLinesFile,
    "table": DelimitedFile,
    "parquet": ParquetFile,
}
_BY_SUFFIX = {
    ".txt": "text",
    **dict.fromkeys([".jsonl", ".ndjson", ".json"], "jsonl"),
    **dict.fromkeys([".csv", ".tsv"], "table"),
    ".parquet": "parquet",
}
# These are the first bytes of Office files, PDF files and Arrow files.
_OTHER_KINDS = (b"PK\3\4", b"\xd0\xcf\x11\xe0", b"%PDF-", b"ARROW1")


def kind_by_name(path: Path) -> str | None:
    return _BY_SUFFIX.get(suffix(path))


def open_verbatim(file: InputFile, kind: str | None, fields: Sequence[str]) -> VerbatimFile:
    """Open a file as one of `KINDS`, which by default is found from its name or its content."""
    if kind not in (None, *KINDS):
        raise ValueError(f"--format must be one of {', '.join(KINDS)}, but it is {kind!r}.")
    if file.path.is_dir():
        raise file.error(None, "this is a folder. Name one file at a time.")
    if file.head.startswith(_OTHER_KINDS):
        raise file.error(None, "save it as text, JSON lines, CSV or Parquet first.")
    return KINDS[kind or _detected(file, bool(fields))](file, fields)


def _detected(file: InputFile, has_fields: bool) -> str:
    if file.head.startswith(b"PAR1\x15"):
        return "parquet"
    if re.match(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:', "\n".join(file.sample[:20])):
        return "jsonl"
    by_name = kind_by_name(file.path)
    if by_name not in (None, "text"):
        return by_name
    cells = [cell.strip('"') for cell in re.split("[,;\t]", file.sample[0])]
    has_header = len(cells) > 1 and usual_text_field(cells) and not any(" " in c for c in cells)
    return "table" if has_fields or has_header else "text"
