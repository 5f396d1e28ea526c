"""Apply templates to a batch: one 64-bit key for each feature of each word or span."""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from typing import NamedTuple

import numpy as np

from .hashing cimport mix

cdef enum:
    FIRST, LAST, BEFORE, AFTER, BEFORE2, AFTER2, HEAD, ALL, EACH, LENGTH

cdef enum:
    EDGE = 2  # what any column holds beyond the sentence
    LONG = 12  # longer spans have the same length feature

Features = NamedTuple("Features", [("keys", object), ("bounds", object)])


cdef class Extractor:
    cdef const uint64_t[::1] seeds
    cdef const int[::1] atom_bounds, bags, groups
    cdef const int[:, ::1] atoms
    cdef const uint32_t[:, ::1] values
    cdef const uint32_t[::1] pool
    cdef const unsigned char[::1] opens
    cdef const int[::1] heads
    cdef int n, n_templates

    def __init__(self, plan, batch):
        self.seeds, self.atom_bounds, self.atoms, self.bags, self.groups = plan
        self.values, self.pool, self.opens = batch.values, batch.pool, batch.opens
        self.heads = batch.sentences.heads
        self.n, self.n_templates = self.opens.shape[0], self.seeds.shape[0]
        if not self.n == self.values.shape[1] == self.heads.shape[0]:
            raise ValueError("A batch needs one value of each column for each word.")
        cdef int t, a
        for t in range(self.n_templates):
            for a in range(self.atom_bounds[t], self.atom_bounds[t + 1]):
                if not 0 <= self.atoms[a, 0] < self.values.shape[0] - self.bags[t]:
                    raise ValueError("A template reads a column that the batch does not have.")

    def of_words(self, const int[::1] hidden=None, chosen=None):
        """The keys of every word, or of the `chosen`, which are in order. O(nA) for A atoms.

        Word i skips the templates whose groups are in hidden[i].
        """
        cdef const int[::1] words = np.arange(self.n, dtype=np.int32) if chosen is None else chosen
        if hidden is not None and hidden.shape[0] != self.n:
            raise ValueError("`hidden` needs one entry for each word.")
        features = Features(
            np.empty(self.room_for(words), np.uint64), np.zeros(words.shape[0] + 1, "i8")
        )
        cdef uint64_t[::1] keys = features.keys
        cdef int64_t[::1] bounds = features.bounds
        cdef int k, i, start = 0, end = 0
        cdef bint hides = hidden is not None
        with nogil:
            for k in range(words.shape[0]):
                i = words[k]
                if not start <= i < end:
                    start, end = i, i + 1
                    while start and not self.opens[start]:
                        start -= 1
                    while end < self.n and not self.opens[end]:
                        end += 1
                bounds[k + 1] = bounds[k] + self.word_keys(
                    i, start, end, hidden[i] if hides else 0, &keys[bounds[k]]
                )
        return Features(features.keys[:bounds[words.shape[0]]], features.bounds)

    cdef int64_t room_for(self, const int[::1] words) except -1:
        cdef int64_t room = <int64_t>words.shape[0] * self.n_templates + 1
        cdef int t, k, j, row
        for k in range(words.shape[0]):
            if not 0 <= words[k] < self.n:
                raise ValueError("A chosen word lies outside the text.")
        for t in range(self.n_templates):
            if self.bags[t]:
                row = self.atoms[self.atom_bounds[t], 0]
                for k in range(words.shape[0]):
                    j = min(max(words[k] + self.atoms[self.atom_bounds[t], 1], 0), self.n - 1)
                    if not self.values[row, j] <= self.values[row + 1, j] <= self.pool.shape[0]:
                        raise ValueError("A bag's values lie outside the pool.")
                    room += self.values[row + 1, j] - self.values[row, j]
        return room

    cdef inline int word_keys(
        self, int i, int start, int end, int hidden, uint64_t* keys
    ) noexcept nogil:
        cdef int t, a, j, row, count = 0
        cdef uint32_t value, k
        cdef uint64_t key
        cdef bint present
        for t in range(self.n_templates):
            key, present = self.seeds[t], not self.groups[t] & hidden
            if self.bags[t]:
                a = self.atom_bounds[t]
                row, j = self.atoms[a, 0], i + self.atoms[a, 1]
                if present and start <= j < end:
                    for k in range(self.values[row, j], self.values[row + 1, j]):
                        keys[count] = mix(key, self.pool[k])
                        count += 1
                continue
            for a in range(self.atom_bounds[t], self.atom_bounds[t + 1]):
                j = i + self.atoms[a, 1]
                value = self.values[self.atoms[a, 0], j] if start <= j < end else EDGE
                present &= value != 0
                key = mix(key, value)
            keys[count] = key
            count += present
        return count

    def of_spans(self, spans, const int[::1] hidden=None):
        """A span skips the groups that its first word does. Spans in a lattice's order cost O(A)
        each, since the hash of [all] grows leftward from one to the next."""
        cdef const int[::1] starts = spans.starts, ends = spans.ends
        cdef int64_t e, covered = 0, n_spans = starts.shape[0]
        if ends.shape[0] != n_spans or (hidden is not None and hidden.shape[0] != self.n):
            raise ValueError("Each span needs an end, and `hidden` an entry for each word.")
        for e in range(n_spans):
            if not 0 <= starts[e] < ends[e] <= self.n:
                raise ValueError(f"Candidate ({starts[e]}, {ends[e]}) lies outside the text.")
            covered += ends[e] - starts[e]
        cdef int a, n_atoms = self.atoms.shape[0], end = -1, reached = 0
        cdef int64_t room = n_spans * self.n_templates + 1
        for a in range(n_atoms):
            room += covered if self.atoms[a, 1] == EACH else 0
        features = Features(np.empty(room, np.uint64), np.zeros(n_spans + 1, "i8"))
        cdef uint64_t[::1] keys = features.keys, whole = np.empty(n_atoms + 1, np.uint64)
        cdef int64_t[::1] bounds = features.bounds
        cdef bint hides = hidden is not None
        with nogil:
            for e in range(n_spans):
                if ends[e] != end or starts[e] > reached:
                    end = reached = ends[e]
                    for a in range(n_atoms):
                        whole[a] = 1
                while reached > starts[e]:
                    reached -= 1
                    for a in range(n_atoms):
                        whole[a] = mix(whole[a], self.values[self.atoms[a, 0], reached])
                bounds[e + 1] = bounds[e] + self.span_keys(
                    reached, end, hidden[reached] if hides else 0, &whole[0], &keys[bounds[e]]
                )
        return Features(features.keys[:bounds[n_spans]], features.bounds)

    cdef inline int span_keys(
        self, int start, int end, int hidden, const uint64_t* whole, uint64_t* keys
    ) noexcept nogil:
        cdef int t, a, i, place, count = 0
        cdef uint64_t key, value
        cdef bint present
        cdef const uint32_t* column
        for t in range(self.n_templates):
            key, present = self.seeds[t], not self.groups[t] & hidden
            for a in range(self.atom_bounds[t], self.atom_bounds[t + 1] if present else 0):
                column, place = &self.values[self.atoms[a, 0], 0], self.atoms[a, 1]
                if place == ALL:
                    value = whole[a]
                elif place == LENGTH:
                    value = min(end - start, LONG)
                elif place == FIRST:
                    value = column[start]
                elif place == LAST:
                    value = column[end - 1]
                elif place == BEFORE:
                    value = EDGE if start == 0 or self.opens[start] else column[start - 1]
                elif place == AFTER:
                    value = EDGE if end == self.n or self.opens[end] else column[end]
                elif place == BEFORE2:
                    i = start - 2
                    value = EDGE if i < 0 or self.opens[start] or self.opens[i + 1] else column[i]
                elif place == AFTER2:
                    i = end + 1
                    value = EDGE if i >= self.n or self.opens[end] or self.opens[i] else column[i]
                elif place == HEAD:
                    value = column[self.head_of(start, end)]
                else:
                    value = 0
                    for i in range(start, end):
                        keys[count] = mix(mix(key, i - start + 1), column[i])
                        count += column[i] != 0
                present &= value != 0
                key = mix(key, value)
            keys[count] = key
            count += present
        return count

    cdef inline int head_of(self, int start, int end) noexcept nogil:
        """The first word that is a root or whose head lies outside the span."""
        cdef int i = start
        while i < end - 1 and self.heads[i] and start <= i + self.heads[i] < end:
            i += 1
        return i


def drop(features, double rate, uint64_t seed):
    """Remove each feature with probability `rate`, in place."""
    cdef uint64_t[::1] keys = features.keys
    cdef int64_t[::1] bounds = features.bounds
    cdef int64_t item, k = 0, kept = 0
    cdef uint64_t threshold = <uint64_t>(rate * 4294967296.0)
    with nogil:
        for item in range(1, bounds.shape[0]):
            while k < min(bounds[item], keys.shape[0]):
                keys[kept] = keys[k]
                kept += mix(mix(seed, k), seed) >> 32 >= threshold
                k += 1
            bounds[item] = kept
    return Features(features.keys[:kept], features.bounds)
