"""List the valid spans of each sequence. O(nL) for n tokens and a length limit L."""

import numpy as np

from ..lattice.types import Spans


cdef struct Rule:
    int free_length
    bint arcs
    bint chains
    bint capitals


cdef inline int starts_before(
    const Rule* rule, const int* heads, const unsigned char* capitalised,
    int first, int last, unsigned char* reached, int* starts,
) noexcept nogil:
    """Write the start of each valid span that ends on token `last`, nearest first.

    Jie, Muis and Lu call a span valid if a chain of undirected arcs leads from its first word to
    its last, always to the right. So, walking left, a word is reached if it has an arc to a word
    that is: either its head was reached, or a reached dependent has marked it.
    """
    cdef int word, head, count = 0
    cdef bint linked, run = rule.capitals
    for word in range(first, last + 1):
        reached[last - word] = word == last
    for word in range(last, first - 1, -1):
        linked = False
        if rule.arcs:
            head = word + heads[word]
            linked = reached[last - word] or (
                word < head <= last and reached[last - head] and (rule.chains or head == last)
            )
            reached[last - word] = linked
            if linked and first <= head < word and (rule.chains or word == last):
                reached[last - head] = True
        run = run and capitalised[word]
        starts[count] = word
        count += linked or run or last - word < rule.free_length
    return count


def valid_spans(
    sentences, int max_length, *, int free_length=1, arcs=False, chains=False, capitals=False
):
    """Spans of up to `max_length` tokens that are of one of these kinds.

    free_length: any span of up to so many tokens.
    arcs: a span under one arc; with `chains`, under a chain of arcs.
    capitals: a run of capitalised words, or part of one.
    """
    cdef const int[::1] bounds = sentences.bounds, heads = sentences.heads
    cdef const unsigned char[::1] capitalised = sentences.capitalised
    cdef int s, last, k, count, total = 0, longest = 1, n = heads.shape[0]
    cdef Py_ssize_t room = 1
    if max_length < 1 or capitalised.shape[0] != n:
        raise ValueError("Spans need a length limit of 1 or more, and a head for each token.")
    for s in range(bounds.shape[0] - 1):
        if not 0 <= bounds[s] <= bounds[s + 1] <= n:
            raise ValueError(f"Sentence bounds must rise from 0 to {n}.")
        count = min(max_length, bounds[s + 1] - bounds[s])
        room += <Py_ssize_t>count * (bounds[s + 1] - bounds[s])
        longest = max(longest, count)
    if room >= 2**31:
        raise ValueError(f"{room} candidate spans are too many. Lower max_length.")
    cdef Rule rule = Rule(free_length, arcs, chains, capitals)
    spans = np.empty((2, room), np.int32)
    cdef int[:, ::1] span = spans
    cdef unsigned char[::1] reached = np.empty(longest, np.uint8)
    with nogil:
        for s in range(bounds.shape[0] - 1):
            for last in range(bounds[s], bounds[s + 1]):
                count = starts_before(
                    &rule, &heads[0], &capitalised[0], max(bounds[s], last - max_length + 1),
                    last, &reached[0], &span[0, total],
                )
                for k in range(total, total + count):
                    span[1, k] = last + 1
                total += count
    return Spans(spans[0, :total], spans[1, :total])


def find_cycle(const int[::1] heads):
    """A token that is its own ancestor, or -1. Heads are relative, and 0 at a root. O(n)."""
    cdef int start, word, n = heads.shape[0]
    cdef int[::1] visitor = np.full(n, -1, np.int32)
    for start in range(n):
        word = start
        while visitor[word] < 0 and heads[word]:
            visitor[word] = start
            word += heads[word]
            if not 0 <= word < n:
                raise ValueError("A head lies outside the text.")
        if visitor[word] == start:
            return word
    return -1
