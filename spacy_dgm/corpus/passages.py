"""Shorter Docs from a long one, with all their annotation."""

from itertools import pairwise

from spacy.tokens import Doc, Span

from .record import entities_of, set_entities


def passages(doc: Doc, n_sentences: int) -> list[Doc]:
    """Cut a Doc into runs of sentences, but not inside an entity."""
    if not len(doc) or not doc.has_annotation("SENT_START"):
        return [doc]
    entities = entities_of(doc)
    inside = {i for span in entities for i in range(span.start + 1, span.end)}
    starts = [sentence.start for sentence in doc.sents if sentence.start not in inside]
    bounds = [*starts[::n_sentences], len(doc)]
    return [_passage(doc[start:end], entities) for start, end in pairwise(bounds)]


def _passage(span: Span, entities: list[Span]) -> Doc:
    doc, offset = span.as_doc(), span.start
    inside = [e for e in entities if offset <= e.start < span.end]
    ranges = [(e.start - offset, e.end - offset, e.label_) for e in inside]
    set_entities(doc, ranges, [token.i - offset for token in span if not token.ent_iob])
    for sentence in span.sents:
        if sentence._.tree is not None:
            doc[sentence.start - offset : sentence.end - offset]._.tree = sentence._.tree
    return doc
