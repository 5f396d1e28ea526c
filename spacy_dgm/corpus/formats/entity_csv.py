"""CSV with one entity a row, for a spreadsheet."""

import csv
import io
from itertools import chain

from spacy.tokens import Doc

from ...annotations.extensions import get_confidence
from ...files.notes import Notes
from ..format import Format
from ..record import ID_KEY, entities_of

# Excel reads a file as UTF-8 only if it starts with a byte-order mark.
_HEADER = "\ufeffdocument,start,end,label,text,confidence\r\n"
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def as_spreadsheet_text(value: str) -> str:
    """Put an apostrophe before a value that a spreadsheet would otherwise run as a formula."""
    risky = value.lstrip().startswith(_FORMULA_STARTS) or value[:1] in ("\t", "\r", "\n")
    return f"'{value}" if risky else value


def render(doc: Doc, number: int, notes: Notes) -> str:
    output = io.StringIO()
    # Text is always quoted, so that a spreadsheet that splits at semicolons finds no new cell.
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC)
    name = as_spreadsheet_text(str(doc.user_data.get(ID_KEY, number + 1)))
    for span in entities_of(doc):
        confidence = "" if (value := get_confidence(span)) is None else round(value, 6)
        label, text = as_spreadsheet_text(span.label_), as_spreadsheet_text(span.text)
        writer.writerow([name, span.start_char, span.end_char, label, text, confidence])
    return output.getvalue()


FORMAT = Format(
    "csv",
    rank=90,
    output_suffixes=(".csv",),
    render=render,
    join=lambda batches: chain([_HEADER.encode()], batches),
    holds=frozenset(),
    title="CSV",
)
