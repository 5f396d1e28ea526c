"""What the rest of its document says about a word. O(n)."""

from libc.stdint cimport uint32_t

from typing import NamedTuple

import numpy as np

from ...hashing.mixing cimport fold, mix
from ...hashing.spelling cimport CAPITAL, LOWER

cdef enum:
    # How many occurrences on each side of a word lend it their neighbours.
    REACH = 4

Occurrences = NamedTuple(
    "Occurrences", [("first", object), ("previous", object), ("following", object)]
)


def link(const int[::1] groups, const int[::1] documents):
    """For each word, the first, previous and next word of its group in its document, or -1."""
    cdef int d, i, before, n = groups.shape[0]
    if n and (np.min(groups) < 0 or np.min(documents) < 0 or np.max(documents) > n):
        raise ValueError("Groups and document bounds must fit the words.")
    links = Occurrences(*np.full((3, n), -1, np.int32))
    cdef int[::1] first = links.first, previous = links.previous, following = links.following
    cdef int[::1] latest = np.full(np.max(groups, initial=0) + 1, -1, np.int32)
    with nogil:
        for d in range(documents.shape[0] - 1 if n else 0):
            for i in range(documents[d], documents[d + 1]):
                before = latest[groups[i]]
                latest[groups[i]] = first[i] = i
                if before >= documents[d]:
                    first[i], previous[i], following[before] = first[before], before, i
    return links


cdef class Concordance:
    """The occurrences of each word, in any case, within its document."""

    cdef const int[::1] first, previous, following
    cdef const unsigned char[::1] kinds, opens
    cdef const uint32_t[::1] lower
    cdef int n

    def __init__(self, text):
        self.first, self.previous, self.following = link(
            text.groups("lower"), text.layout.documents
        )
        self.kinds, self.opens, self.lower = text.kinds, text.layout.opens, text.spelling("lower")
        self.n = len(text)

    def cases(self):
        """(2, n): how often each word's document has it in lower case, and capitalised
        mid-sentence. Words that open a sentence count as neither."""
        counts = np.zeros((2, self.n), np.int32)
        cdef int[:, ::1] count = counts
        cdef int i
        with nogil:
            for i in range(self.n):
                if not self.opens[i]:
                    count[0, self.first[i]] += self.kinds[i] == LOWER
                    count[1, self.first[i]] += self.kinds[i] == CAPITAL
            for i in range(self.n):
                count[0, i], count[1, i] = count[0, self.first[i]], count[1, self.first[i]]
        return counts

    def echoes(self):
        """The words beside a capitalised word's nearest capitalised uses: bounds, values."""
        bounds = np.zeros(self.n + 1, np.int32)
        values = np.empty(4 * REACH * np.count_nonzero(np.equal(self.kinds, CAPITAL)), np.uint32)
        cdef int[::1] bound = bounds
        cdef uint32_t[::1] value = values
        cdef int i, side, other, _, end = 0
        with nogil:
            for i in range(self.n):
                for side in range(2 if self.kinds[i] == CAPITAL else 0):
                    other = i
                    for _ in range(REACH):
                        other = self.following[other] if side else self.previous[other]
                        if other < 0:
                            break
                        if self.kinds[other] != CAPITAL:
                            continue
                        if not self.opens[other]:
                            end = add_once(value, bound[i], end, fold(self.lower[other - 1]))
                        if other + 1 < self.n and not self.opens[other + 1]:
                            end = add_once(value, bound[i], end, fold(~self.lower[other + 1]))
                bound[i + 1] = end
        return bounds, values[:end]

    def runs(self):
        """(3, n): a capitalised word's place in the longest capitalised run that holds it
        anywhere in the document, and that run's first and last words."""
        columns = np.zeros((3, self.n), np.uint32)
        cdef uint32_t[:, ::1] column = columns
        cdef int[:, ::1] best = np.zeros((self.n, 3), np.int32)  # length, start, place
        cdef int i, length, start = 0, end
        cdef int* run
        with nogil:
            while start < self.n:
                end = start + 1
                if self.kinds[start] == CAPITAL:
                    while end < self.n and self.kinds[end] == CAPITAL and not self.opens[end]:
                        end += 1
                    for i in range(start, end):
                        run = &best[self.first[i], 0]
                        if end - start > run[0]:
                            run[0], run[1], run[2] = end - start, start, i - start
                start = end
            for i in range(self.n):
                run = &best[self.first[i], 0]
                length = run[0]
                if self.kinds[i] == CAPITAL:
                    column[0, i] = fold(
                        mix(min(length, 4), 8 * (run[2] == 0) + 16 * (run[2] == length - 1))
                    )
                    if length > 1:
                        column[1, i] = self.lower[run[1]]
                        column[2, i] = self.lower[run[1] + length - 1]
        return columns


cdef inline int add_once(uint32_t[::1] values, int start, int end, uint32_t value) noexcept nogil:
    cdef int k
    for k in range(start, end):
        if values[k] == value:
            return end
    values[end] = value
    return end + 1
