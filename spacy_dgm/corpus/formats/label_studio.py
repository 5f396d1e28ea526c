"""Label Studio's JSON and JSON-MIN exports: one list of tasks."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ...files.input_file import BLOCK, MAX_LINE, InputFile
from ...files.notes import Notes
from ..format import Format
from ..record import Record
from . import jsonl

_OPENING = re.compile(r'\[\s*(\{\s*"|\]\s*$)')
_BETWEEN = re.compile(r"[\s,\ufeff]*")


def read(file: InputFile) -> Iterator[Record]:
    for line, task in _items(file):
        yield from jsonl.parse(_to_record, task, line, file)


def _items(file: InputFile) -> Iterator[tuple[int, Any]]:
    """The list's items, one at a time: an export is often one line, and can be very large."""
    pieces, decoder = file.pieces(BLOCK), json.JSONDecoder()
    text, at, line, opened, ended = "", 0, 1, False, False

    def advance(end: int) -> None:
        nonlocal at, line
        line, at = line + text.count("\n", at, end), end

    while True:
        advance(_BETWEEN.match(text, at).end())  # type: ignore[union-attr]
        if at < len(text) and not opened:
            if text[at] != "[":
                raise file.error(line, "expected a JSON list of tasks.")
            opened, at = True, at + 1
            continue
        if text[at : at + 1] == "]":
            if text[at + 1 :].strip() or any(piece.strip() for _, piece in pieces):
                raise file.error(line, "there is more text after the list of tasks.")
            return
        try:
            item, end = decoder.raw_decode(text, at)
        except RecursionError:
            raise file.error(line, "brackets are nested too deep.") from None
        except ValueError as error:
            if ended or len(text) - at > MAX_LINE:
                advance(getattr(error, "pos", at) if ended else at)
                cause = getattr(error, "msg", error) if ended else "or is longer than 10 MB"
                raise file.error(line, f"the task is not valid JSON ({cause}).") from None
            more, wanted = [text[at:]], max(BLOCK, len(text) - at)
            while wanted > 0 and not ended:
                more.append(next(pieces, (0, ""))[1])
                ended, wanted = not more[-1], wanted - len(more[-1])
            text, at = "".join(more), 0
            continue
        yield line, item
        advance(end)


def _to_record(task: Any, origin: str, notes: Notes) -> Record | None:
    if not isinstance(task, dict):
        raise ValueError("expected a task, which is an object")
    data = task.get("data")
    if isinstance(data, dict):
        done = task.get("annotations") or task.get("completions") or []
        done = [annotation for annotation in done if not annotation.get("was_cancelled")]
        if len(done) > 1:
            notes.add("Tasks with several annotations, of which the ground truth or last is read")
        chosen: dict = next((a for a in done if a.get("ground_truth")), done[-1] if done else {})
        values = [result.get("value") for result in chosen.get("result") or []]
        annotated = bool(done)
    else:
        data = task
        values = [item for value in task.values() if isinstance(value, list) for item in value]
        annotated = "annotation_id" in task
    regions = [v for v in values if isinstance(v, dict) and "labels" in v and "start" in v]
    if data is task and not regions and not annotated:
        return jsonl.to_record(task, origin, notes)  # a list of records from another tool
    record = Record(origin, annotated=annotated or bool(regions))
    record.id = None if task.get("id") is None else str(task["id"])
    record.marks = [
        jsonl.checked_mark(region["start"], region["end"], label, region.get("text"))
        for region in regions
        for label in region["labels"]
    ]
    # The project's set-up names the field that holds the text, and the export does not repeat it.
    texts = [value for value in data.values() if isinstance(value, str)]
    if not texts:
        raise ValueError("the task has no text")
    named = data.get("text")
    quoted = [mark.text for mark in record.marks if mark.text]
    best = max(texts, key=lambda text: (sum(q in text for q in quoted), text is named, len(text)))
    record.text = jsonl.checked_text(best)
    return record


FORMAT = Format("label-studio", 30, lambda preview: _OPENING.match(preview.text), read=read)
