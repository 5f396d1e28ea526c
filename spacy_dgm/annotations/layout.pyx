"""Find the words and the sentences of Docs that are laid end to end."""

from libc.stdint cimport int64_t

from typing import NamedTuple

import numpy as np

from ..hashing.spelling cimport CLOSER, PARAGRAPH, STOP, WIDE_STOP, is_space

Layout = NamedTuple(
    "Layout", [("tokens", object), ("documents", object), ("bounds", object), ("opens", object)]
)


def lay_out(
    const int[::1] doc_bounds,
    const unsigned char[::1] kinds,
    const int64_t[:] sentence_starts,
    const int64_t[:] spaces,
):
    """Drop the white space. What is left are the words, and everything else counts in words.

    tokens: the token of each word.
    documents: the bounds of the Docs.
    bounds: those of the lattice's sequences. These are the sentences of a Doc that marks any,
        and otherwise the whole Doc, since a guessed boundary must not rule out an entity.
    opens: whether a word opens a sentence, marked or guessed from punctuation. Features see this.
    """
    cdef int d, i, n = 0, n_sequences = 0, n_tokens = kinds.shape[0]
    cdef int n_docs = doc_bounds.shape[0] - 1
    if not (
        n_docs >= 0 and doc_bounds[0] == 0
        and doc_bounds[n_docs] == n_tokens == sentence_starts.shape[0] == spaces.shape[0]
        and all([doc_bounds[d] <= doc_bounds[d + 1] for d in range(n_docs)])
    ):
        raise ValueError("The bounds of the Docs do not fit their tokens.")
    layout = Layout(
        np.empty(n_tokens, np.int32), np.zeros(n_docs + 1, np.int32),
        np.empty(n_tokens + 1, np.int32), np.empty(n_tokens, np.uint8),
    )
    cdef int[::1] tokens = layout.tokens, documents = layout.documents, bounds = layout.bounds
    cdef unsigned char[::1] opens = layout.opens
    cdef bint marked, starts, stopped, gap, spaced, paragraph
    with nogil:
        for d in range(n_docs):
            marked = stopped = gap = spaced = paragraph = False
            for i in range(doc_bounds[d] + 1, doc_bounds[d + 1]):
                marked |= sentence_starts[i] != 0
            starts = True
            for i in range(doc_bounds[d], doc_bounds[d + 1]):
                starts |= sentence_starts[i] == 1
                if is_space(kinds[i]):
                    paragraph |= kinds[i] == PARAGRAPH
                    gap = spaced = True
                    continue
                tokens[n] = i
                opens[n] = starts or (
                    not marked and (paragraph or (stopped and gap and kinds[i] != STOP))
                )
                if kinds[i] == CLOSER and stopped and not spaced:
                    opens[n] = starts
                if starts:
                    bounds[n_sequences] = n
                    n_sequences += 1
                n += 1
                if kinds[i] != CLOSER or opens[n - 1]:
                    stopped = kinds[i] == STOP or kinds[i] == WIDE_STOP
                    gap = kinds[i] == WIDE_STOP
                spaced = spaces[i] != 0
                gap |= spaced
                starts = paragraph = False
            documents[d + 1] = n
        bounds[n_sequences] = n
    return Layout(
        layout.tokens[:n], layout.documents, layout.bounds[:n_sequences + 1], layout.opens[:n]
    )
