"""JSON lines with character offsets, as Prodigy, doccano and `Doc.to_json` write them."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from spacy.tokens import Doc

from ...annotations.extensions import get_confidence, get_tree
from ...files.input_file import InputFile
from ...files.notes import Notes
from ..format import Format
from ..offsets import MarkedSpan
from ..record import ID_KEY, SPANS_KEY, Record, entities_of, has_trees

_ENTITY_KEYS = ("spans", "entities", "ents", "label", "labels")
_TOKEN_KEYS = {"tag": "tags", "pos": "pos", "lemma": "lemmas", "dep": "deps", "head": "heads"}

Parser = Callable[[Any, str, Notes], Record | None]


def read(file: InputFile) -> Iterator[Record]:
    for number, line in file.lines():
        if line.strip():
            with file.notes.one_record():
                yield from parse(to_record, _loads(line, number, file), number, file)


def _loads(line: str, number: int, file: InputFile) -> Any:
    try:
        return json.loads(line)
    except RecursionError:
        raise file.error(number, "brackets are nested too deep.") from None
    except ValueError as error:
        cause = getattr(error, "msg", error)
        raise file.error(number, f"this is not one JSON object on a line: {cause}.") from None


def parse(parser: Parser, data: Any, line: int, file: InputFile) -> Iterator[Record]:
    try:
        record = parser(data, file.at(line), file.notes)
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        is_explained = isinstance(error, ValueError)
        cause = error if is_explained else f"a field is missing or wrong: {error!r}"
        raise file.error(line, f"{cause}.") from None
    if record:
        yield record


def to_record(data: Any, origin: str, notes: Notes) -> Record | None:
    text = data.get("text", data.get("data")) if isinstance(data, dict) else None
    if not isinstance(text, str):
        raise ValueError('expected an object with a string under "text"')
    if data.get("answer") in ("reject", "ignore"):
        notes.add("Records that the annotator rejected or ignored, left out", origin)
        return None
    record = Record(
        origin, None if data.get("id") is None else str(data["id"]), text=checked_text(text)
    )
    lists = [data[key] for key in _ENTITY_KEYS if isinstance(data.get(key), list)]
    if isinstance(data.get("spans"), dict):
        lists.append(data["spans"].get(SPANS_KEY, []))
    # A list of strings under "label" classifies the whole text.
    items = [item for listed in lists for item in listed if not isinstance(item, str)]
    record.marks = list(map(_mark, items))
    record.annotated = bool(lists) or "answer" in data
    if data.get("tokens") and isinstance(data["tokens"][0], dict):
        _add_tokens(record, text, data["tokens"], data.get("sents") or [])
    return record


def checked_text(text: str) -> str:
    if not text.isascii() and len(text.encode(errors="ignore").decode()) != len(text):
        raise ValueError("a string holds half of a surrogate pair, which is no character")
    return text


def _mark(item: Any) -> MarkedSpan:
    if isinstance(item, list) and len(item) >= 3:
        return checked_mark(*item[:3])
    if not isinstance(item, dict):
        raise ValueError(f"expected an entity with start, end and label, but found {item!r:.80}")
    start, end = (item.get(key, item.get(f"{key}_offset")) for key in ("start", "end"))
    return checked_mark(start, end, item.get("label"), item.get("text"))


def checked_mark(start: Any, end: Any, label: Any, text: Any = None) -> MarkedSpan:
    # pandas writes whole numbers as 3.0.
    start, end = (int(x) if type(x) is float and x.is_integer() else x for x in (start, end))
    if not (type(start) is type(end) is int and 0 <= start <= end):
        raise ValueError(f"an entity has the offsets {start!r:.40} and {end!r:.40}")
    if not isinstance(label, str | int) or label == "":
        raise ValueError(f"the entity at {start}-{end} has no label")
    return MarkedSpan(start, end, checked_text(str(label)), text if isinstance(text, str) else None)


def _add_tokens(record: Record, text: str, tokens: list[dict], sentences: list[dict]) -> None:
    """Any text between the tokens, beyond one space, becomes a token too."""
    indices, starts, done = [], {}, 0

    def add(end: int) -> None:
        nonlocal done
        starts[done] = len(record.words)
        record.words.append(text[done:end])
        record.spaces.append(text[end : end + 1] == " " and end not in token_starts)
        done = end + record.spaces[-1]

    spans = _token_spans(text, tokens)
    token_starts = {start for start, _ in spans}
    for start, end in spans:
        if done < start:
            add(start)
        indices.append(len(record.words))
        add(end)
    if done < len(text):
        add(len(text))
    record.text = None
    for key, name in _TOKEN_KEYS.items():
        column = record.columns[name] = [None] * len(record.words)
        for i, token in zip(indices, tokens):
            value = token.get(key)
            if value is not None and value != "":
                column[i] = indices[value] if key == "head" else checked_text(str(value))
    record.unknown = [i for i, token in zip(indices, tokens) if token.get("unknown")]
    trees = {starts[sentence["start"]]: sentence.get("tree") for sentence in sentences}
    record.sentence_starts = sorted(trees.keys() | {0}) if trees else []
    record.trees = [checked_text(trees.get(i) or "") or None for i in record.sentence_starts]


def _token_spans(text: str, tokens: list[dict]) -> list[tuple[int, int]]:
    """A token's text is trusted before its offsets, which may count in other units."""
    spans: list[tuple[int, int]] = []
    done = 0
    for token in tokens:
        start, end, word = token.get("start"), token.get("end"), token.get("text")
        if word and not (type(start) is type(end) is int and text[start:end] == word):
            start = text.find(word, done)
            end = start + len(word)
        if not (type(start) is int and type(end) is int and done <= start < end <= len(text)):
            raise ValueError(f"token {len(spans)} ({word!r:.40}) is not at its place in the text")
        spans.append((start, end))
        done = end
    return spans


def render(doc: Doc, number: int, notes: Notes) -> str:
    """Everything that a reader gives, in the fields that Prodigy uses."""
    data = _text_and_spans(doc)
    annotated = doc.has_annotation("ENT_IOB")
    data["tokens"] = []
    for token in doc:
        fields = {"text": token.text, "start": token.idx, "end": token.idx + len(token)}
        fields |= {"id": token.i, "ws": bool(token.whitespace_)}
        values = {"tag": token.tag_, "pos": token.pos_, "lemma": token.lemma_, "dep": token.dep_}
        fields |= {key: value for key, value in values.items() if value}
        if token.has_dep():
            fields["head"] = token.head.i
        if annotated and not token.ent_iob:
            fields["unknown"] = True
        data["tokens"].append(fields)
    if doc.has_annotation("SENT_START"):
        data["sents"] = _sentences(doc)
    return json.dumps(data, ensure_ascii=False) + "\n"


def render_briefly(doc: Doc, number: int, notes: Notes) -> str:
    """The text and its entities, and any constituency trees."""
    data = _text_and_spans(doc)
    if has_trees(doc):
        data["sents"] = _sentences(doc)
    return json.dumps(data, ensure_ascii=False) + "\n"


def _sentences(doc: Doc) -> list[dict[str, Any]]:
    return [
        {"start": s.start_char, "end": s.end_char, **({"tree": t} if (t := get_tree(s)) else {})}
        for s in (doc.sents if doc.has_annotation("SENT_START") else [doc[:]])
    ]


def _text_and_spans(doc: Doc) -> dict[str, Any]:
    data: dict[str, Any] = {"id": doc.user_data[ID_KEY]} if ID_KEY in doc.user_data else {}
    text = data["text"] = doc.text
    if doc.has_annotation("ENT_IOB") or SPANS_KEY in doc.spans:
        data["spans"] = []
        for span in entities_of(doc):
            start, end, confidence = span.start_char, span.end_char, get_confidence(span)
            fields = {"start": start, "end": end, "label": span.label_, "text": text[start:end]}
            fields |= {"token_start": span.start, "token_end": span.end - 1}
            if confidence is not None:
                fields["confidence"] = round(confidence, 6)
            data["spans"].append(fields)
    return data


FORMAT = Format(
    "jsonl",
    rank=20,
    recognise=lambda preview: re.match(r'\{\s*"[^"\n]*"\s*:', preview.text),
    suffixes=(".jsonl", ".json"),
    read=read,
    output_suffixes=(".jsonl",),
    render=render,
    render_briefly=render_briefly,
)
