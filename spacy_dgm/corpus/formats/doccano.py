"""JSON lines as doccano imports them. They are read as `jsonl`."""

import json

from spacy.tokens import Doc

from ...annotations.carried import fields_of
from ...files.notes import Notes
from ..format import Format
from ..record import entities_of


def render(doc: Doc, number: int, notes: Notes) -> str:
    labels = [[span.start_char, span.end_char, span.label_] for span in entities_of(doc)]
    data = fields_of(doc) | {"text": doc.text, "label": labels}
    return json.dumps(data, ensure_ascii=False) + "\n"


FORMAT = Format(
    "doccano",
    rank=31,
    render=render,
    holds=frozenset({"text", "spacing", "fields"}),
    title="doccano's JSON lines",
)
