"""Read one span of an object, in any of the layouts that `layouts.py` lists."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..offsets import MarkedSpan
from . import layouts

_OURS = {"token_start", "token_end", "confidence", "length", "answer", *layouts.EDGE_PAIRS}


def first_key(data: Mapping[str, Any], keys: Sequence[str], kind: Any) -> str | None:
    """Return the first of the keys whose value in `data` is of this type, or None."""
    return next((key for key in keys if isinstance(data.get(key), kind)), None)


def is_span(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return len(item) >= 3 and sum(type(_whole(part)) in (int, float) for part in item[:3]) >= 2
    places = [
        key for key in _OURS - {"answer", "confidence"} if isinstance(item, dict) and key in item
    ]
    return isinstance(item, dict) and bool(
        _edge_keys(item) or any(not isinstance(item[key], str) for key in places)
    )


def marks_of(item: Any, text: str | None) -> Iterator[MarkedSpan]:
    """Yield a MarkedSpan for each label of a span.

    If the span's quoted text shows that its end is inclusive, the end is made exclusive.
    """
    if isinstance(item, list | tuple) and len(item) >= 3:
        start, end, label = (
            (*item[1:3], item[0])
            if isinstance(_whole(item[2]), int) and isinstance(_whole(item[0]), str)
            else item[:3]
        )
        yield checked_mark(start, end, label)
        return
    if not isinstance(item, dict):
        raise ValueError(f"expected an entity with start, end and label, but found {item!r:.80}")
    label_key = first_key(item, layouts.LABEL, str | int | list)
    labels = item[label_key] if label_key else None
    for place, (start, end), used in _places(item):
        quote_key = first_key(place, [key for key in layouts.QUOTE if key != label_key], str)
        quote = place[quote_key] if quote_key else None
        others = {k: v for k, v in item.items() if k not in {*_OURS, *used, label_key, quote_key}}
        for label in labels if isinstance(labels, list) else [labels]:
            mark = checked_mark(start, end, label, quote)._replace(fields=others or None)
            is_short = bool(text and quote and text[mark.start : mark.end + 1] == quote)
            is_short = is_short and mark.end - mark.start < len(quote or "")
            is_inclusive = "points" in item and layouts.DATATURKS.inclusive
            yield mark._replace(end=mark.end + 1) if is_short or is_inclusive else mark


def named_strings(value: Any) -> list[tuple[str, str]]:
    """Return the (string, label) of entities that have no offsets, or [] for any other value.

    They are objects, or pairs; or lists of strings under each label; or a label under each string.
    """
    if isinstance(value, dict) and all(isinstance(own, str) for own in value.values()):
        is_by_label = all(map(str.isupper, value)) and not all(map(str.isupper, value.values()))
        value = [pair[::-1] if is_by_label else pair for pair in value.items()]
    elif isinstance(value, dict) and all(isinstance(own, list) for own in value.values()):
        value = [(string, label) for label, strings in value.items() for string in strings]
    if not isinstance(value, list) or any(map(is_span, value)):
        return []
    pairs = [_string_and_label(item) if isinstance(item, dict) else item for item in value]
    for pair in pairs:
        if not (isinstance(pair, list | tuple) and [type(part) for part in pair] == [str, str]):
            return []
    return [(string, checked_text(label.strip())) for string, label in pairs if label.strip()]


def _string_and_label(item: dict) -> tuple[Any, Any]:
    if any(type(value) is int for key, value in item.items() if "id" not in str(key).lower()):
        return None, None  # these may be offsets under other names
    label_key = first_key(item, layouts.LABEL, str)
    keys = [key for key in (*layouts.QUOTE, "value", "string", "span") if key != label_key]
    return item.get(first_key(item, keys, str)), item.get(label_key)


def _edge_keys(item: dict) -> tuple[str, str] | None:
    return next((pair for pair in layouts.EDGES if pair[0] in item and pair[1] in item), None)


def _places(item: dict) -> Iterator[tuple[dict, tuple[Any, Any], tuple[str, ...]]]:
    """Yield each place of a span: the object that describes it, its offsets, and their keys."""
    if keys := _edge_keys(item):
        yield item, (item[keys[0]], item[keys[1]]), keys
    elif key := first_key(item, layouts.EDGE_PAIRS, list | dict):
        value = item[key]
        for part in (
            value if value and isinstance(value, list) and type(value[0]) is not int else [value]
        ):
            keys = _edge_keys(part) if isinstance(part, dict) else None
            edges = (part[keys[0]], part[keys[1]]) if keys else (part[0], part[-1])
            yield part if key == "points" else item, edges, ()
    elif "length" in item and (key := first_key(item, ("offset", "start"), int)):
        yield item, (item[key], item[key] + item["length"]), (key,)
    else:
        yield item, (item.get("start"), item.get("end")), ()


def checked_text(text: str) -> str:
    """Return the text, or raise a ValueError if it holds half of a surrogate pair."""
    if not text.isascii() and len(text.encode(errors="ignore").decode()) != len(text):
        raise ValueError("a string holds half of a surrogate pair, which is no character")
    return text


def checked_mark(start: Any, end: Any, label: Any, text: Any = None) -> MarkedSpan:
    """Return a MarkedSpan, or raise a ValueError if the offsets or the label are not valid."""
    start, end = map(_whole, (start, end))
    if not (type(start) is type(end) is int and 0 <= start <= end):
        raise ValueError(f"an entity has the offsets {start!r:.40} and {end!r:.40}")
    if not isinstance(label, str | int) or not str(label).strip():
        raise ValueError(f"the entity at {start}-{end} has no label")
    quote = text if isinstance(text, str) else None
    return MarkedSpan(start, end, checked_text(str(label).strip()), quote)


def _whole(value: Any) -> Any:
    """Turn 3.0, as pandas writes it, or "3", as a table does, into 3. Leave other values alone."""
    is_digits = isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 12
    return int(value) if is_digits or (type(value) is float and value.is_integer()) else value
