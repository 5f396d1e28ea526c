"""The attributes that this package adds to spaCy's objects.

Their values lie in `doc.user_data` under spaCy's own keys, so they travel with the Doc.
"""

from spacy.tokens import Doc, Span

Key = tuple[str, str, int, int]
_AGREEMENT = ("agreed", "agreement_steps")


def confidence_key(start_char: int, end_char: int, label: str | None = None) -> Key:
    """Only a span's second and further labels are named in their keys."""
    return "._.", "confidence" if label is None else f"confidence:{label}", start_char, end_char


def agreement_keys() -> list[tuple[str, str, None, None]]:
    return [("._.", name, None, None) for name in _AGREEMENT]


def _key_of(span: Span) -> Key:
    labelled = confidence_key(span.start_char, span.end_char, span.label_)
    if labelled in span.doc.user_data:
        return labelled
    return confidence_key(span.start_char, span.end_char)


def get_confidence(span: Span) -> float | None:
    return span.doc.user_data.get(_key_of(span))


def set_confidence(span: Span, value: float | None) -> None:
    span.doc.user_data[_key_of(span)] = value


def register() -> None:
    if not Span.has_extension("confidence"):
        Span.set_extension("confidence", getter=get_confidence, setter=set_confidence)
    if not Span.has_extension("tree"):
        Span.set_extension("tree", default=None)
    for name in _AGREEMENT:
        if not Doc.has_extension(name):
            Doc.set_extension(name, default=None)
