"""Copies of annotated Docs that keep only some of their entities."""

from collections.abc import Collection

import numpy as np
from spacy.tokens import Doc, Span

from ..annotations.anchored_group import AnchoredGroup
from ..annotations.misaligned import SPANS_KEY, misaligned_of, set_misaligned
from ..arrays import Bools
from .record import entities_of, set_entities, tiers


def with_only_labels(doc: Doc, labels: Collection[str], spans_key: str = SPANS_KEY) -> Doc:
    """Return a copy without the entities of other labels. Those inside them move up a level."""
    copy = doc.copy()
    kept = [(s.start, s.end, s.label_) for s in entities_of(doc, spans_key) if s.label_ in labels]
    if doc.has_annotation("ENT_IOB"):
        copy.set_ents([], outside=list(copy.ents), default="unmodified")
        outermost = tiers(kept)[0] if kept else []
        copy.set_ents([Span(copy, *entity) for entity in outermost], default="unmodified")
    if spans_key in doc.spans:
        group = copy.spans[spans_key]
        chosen = np.array([span.label_ in labels for span in group], bool)
        attrs = (
            {"scores": np.asarray(group.attrs["scores"])[chosen]} if "scores" in group.attrs else {}
        )
        spans = [span for span in group if span.label_ in labels]
        copy.spans[spans_key] = AnchoredGroup(copy, name=spans_key, attrs=attrs, spans=spans)
    set_misaligned(copy, [mark for mark in misaligned_of(doc) if mark[2] in labels])
    return copy


def with_hidden_labels(gold: Doc, hidden: Bools) -> Doc:
    """Return a copy in which nothing is known about the hidden tokens."""
    doc, unknown = gold.copy(), hidden | (gold.to_array("ENT_IOB") == 0)
    kept = [(s.start, s.end, s.label_) for s in entities_of(gold) if not hidden[s.start]]
    set_entities(doc, kept, np.flatnonzero(unknown).tolist())
    marks = misaligned_of(gold)
    tokens = np.searchsorted(gold.to_array("IDX"), [mark[0] for mark in marks], side="right") - 1
    set_misaligned(doc, [mark for mark, token in zip(marks, tokens) if not hidden[token]])
    return doc
