"""Shorter Docs from a long one, with all their annotation."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np
from spacy.tokens import Doc, Span

from ..annotations.anchored_group import AnchoredGroup
from ..annotations.extensions import get_tree, set_tree
from ..annotations.given import has_annotation
from ..annotations.misaligned import misaligned_of, set_misaligned, with_all_entities
from ..annotations.text import Text
from .record import entities_of

# Text with no sign of sentences is cut at its lines, or else after so many tokens.
UNBROKEN_TOKENS = 20


def passages(doc: Doc, n_sentences: int) -> list[Doc]:
    """Cut a Doc into runs of its marked sentences, but not inside an entity."""
    if not len(doc) or not doc.has_annotation("SENT_START"):
        return [doc]
    return cut(doc, outside_entities(doc, [sent.start for sent in doc.sents])[::n_sentences])


def likely_starts(doc: Doc, wanted: int) -> list[int]:
    """Where the Doc can be cut: at its marked sentences, or else at the best places that give the
    wanted number."""
    if not len(doc) or has_annotation(doc, "sentences"):
        return outside_entities(doc, [sent.start for sent in doc.sents] if len(doc) else [0])
    layout = Text([doc]).layout
    starts = {0, *layout.tokens[layout.opens != 0][1:].tolist()}
    if len(starts) < wanted:
        starts.update(token.i + 1 for token in doc[:-1] if "\n" in token.text)
    if len(starts) < wanted:
        starts.update(range(0, len(doc), UNBROKEN_TOKENS))
    return outside_entities(doc, sorted(starts))


def outside_entities(doc: Doc, starts: list[int]) -> list[int]:
    inside = np.zeros(len(doc.text) + 1, bool)
    for span in entities_of(with_all_entities(doc)):
        inside[span.start_char + 1 : span.end_char] = True
    return [start for start in starts if not start or not inside[doc[start].idx]]


def cut(doc: Doc, starts: list[int]) -> list[Doc]:
    """The passages that start at these tokens."""
    if len(starts) < 2:
        return [doc]
    names, marks = doc._get_array_attrs(), misaligned_of(doc)  # type: ignore[attr-defined]
    array = doc.to_array(names)
    groups = {key: sorted(group, key=_start) for key, group in doc.spans.items()}
    parts = []
    for start, end in pairwise([*starts, len(doc)]):
        span = doc[start:end]
        part, first = span.as_doc(array_head=names, array=array), span.start_char  # type: ignore[call-arg]
        for key, spans in groups.items():
            inside = spans[slice(*(bisect_left(spans, i, key=_start) for i in (start, end)))]
            moved = [
                Span(part, s.start - start, s.end - start, s.label) for s in inside if s.end <= end
            ]
            part.spans[key] = AnchoredGroup(part, name=key, spans=moved)
        here = marks[bisect_left(marks, (first,)) : bisect_left(marks, (span.end_char,))]
        set_misaligned(part, [(a - first, b - first, label) for a, b, label in here])
        for sentence in span.sents if doc.has_annotation("SENT_START") else ():
            if (tree := get_tree(sentence)) is not None:
                set_tree(part[sentence.start - start : sentence.end - start], tree)
        parts.append(part)
    return parts


def _start(span: Span) -> int:
    return span.start
