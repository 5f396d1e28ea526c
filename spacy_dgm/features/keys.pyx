"""Apply templates to a batch: one 64-bit key for each feature of each word or span."""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from typing import NamedTuple

import numpy as np

from ..hashing.mixing cimport mix

cdef enum:
    FIRST, LAST, BEFORE, AFTER, BEFORE2, AFTER2, HEAD, ALL, EACH, LENGTH

cdef enum:
    EDGE = 2  # what any column holds beyond the sentence
    LONG = 12  # longer spans have the same length feature
    BLOCK = 64  # words that one template is applied to at a time

Features = NamedTuple("Features", [("keys", object), ("bounds", object)])


cdef struct Output:
    uint64_t* keys
    int64_t* bounds  # of the latest item
    uint64_t* block  # (templates, BLOCK)


cdef class Extractor:
    """Applies a plan's templates to a batch, and gives the hashed keys of their features."""

    cdef const uint64_t[::1] seeds
    cdef const int[::1] atom_bounds, bags, groups, sections, offsets
    cdef const int[:, ::1] atoms
    cdef const uint32_t[:, ::1] values
    cdef const uint32_t[::1] pool
    cdef const unsigned char[::1] opens
    cdef const int[::1] heads
    cdef int[::1] back, ahead  # how many words of its sentence lie on each side of a word
    cdef int n, n_templates

    def __init__(self, plan, batch):
        self.seeds, self.atom_bounds, self.atoms, self.bags, self.groups = plan[:5]
        self.sections, self.offsets = plan[5:]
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
        """The keys of every word, or of the `chosen`. O(nA) for A atoms.

        Word i skips the templates whose groups are in hidden[i].
        """
        cdef const int[::1] words = np.arange(self.n, dtype=np.int32) if chosen is None else chosen
        cdef int k, count = words.shape[0]
        if hidden is not None and hidden.shape[0] != self.n:
            raise ValueError("`hidden` needs one entry for each word.")
        for k in range(count):
            if not 0 <= words[k] < self.n:
                raise ValueError("A chosen word lies outside the text.")
        self.find_sentence_edges()
        cdef int[::1] sections = np.array([0, self.n_templates], np.int32)
        return self.extract(words, np.array([0, count], np.int32), sections, hidden)

    def of_words_and_types(self, const int[::1] types):
        """The same keys, without repeating those that depend on one word's spelling alone.

        Each section of the plan but the first reads only the word at one offset, so it is applied
        once for each type that occurs there. `types` numbers the words' spellings from 1.
        Returns the features of all these items, and (n, sections): the items of each word.
        """
        cdef int i, j, section, type_id, count = 0, n_sections = self.offsets.shape[0]
        if types.shape[0] != self.n:
            raise ValueError("Each word needs a type.")
        for i in range(self.n):
            if not 0 < types[i] <= self.n:
                raise ValueError("Types must be numbered from 1, without gaps.")
        self.find_sentence_edges()
        links = np.empty((self.n, n_sections), np.int32)
        cdef int[:, ::1] link = links
        cdef int[:, ::1] item_of = np.zeros((n_sections, self.n + 1), np.int32)  # plus 1
        cdef int[::1] words = np.empty(self.n * n_sections + 1, np.int32)
        cdef int[::1] firsts = np.zeros(n_sections + 1, np.int32)
        cdef bint new
        with nogil:
            for section in range(n_sections):
                j = self.offsets[section]
                for i in range(self.n):
                    type_id = types[i + j] if -self.back[i] <= j <= self.ahead[i] else 0
                    new = section == 0 or item_of[section, type_id] == 0
                    words[count] = i
                    count += new
                    item_of[section, type_id] = count if new else item_of[section, type_id]
                    link[i, section] = item_of[section, type_id] - 1
                firsts[section + 1] = count
        return self.extract(words, firsts, self.sections, None), links

    cdef find_sentence_edges(self):
        self.back, self.ahead = np.zeros((2, self.n + 1), np.int32)
        cdef int i
        for i in range(1, self.n):
            self.back[i] = 0 if self.opens[i] else self.back[i - 1] + 1
        for i in range(self.n - 1, 0, -1):
            self.ahead[i - 1] = 0 if self.opens[i] else self.ahead[i] + 1

    cdef extract(
        self, const int[::1] words, const int[::1] firsts, const int[::1] sections,
        const int[::1] hidden,
    ):
        """Apply the templates of section s to the words from firsts[s] to firsts[s + 1]."""
        cdef int s, k, n_sections = sections.shape[0] - 1
        cdef int64_t room = 1
        for s in range(n_sections):
            room += self.room_for(words[firsts[s]:firsts[s + 1]], sections[s], sections[s + 1])
        features = Features(np.empty(room, np.uint64), np.zeros(firsts[n_sections] + 1, "i8"))
        cdef uint64_t[::1] keys = features.keys
        cdef uint64_t[::1] block = np.empty(BLOCK * self.n_templates + 1, np.uint64)
        cdef int64_t[::1] bounds = features.bounds
        cdef Output output = Output(&keys[0], &bounds[0], &block[0])
        cdef const int* hides = NULL
        if hidden is not None and self.n:
            hides = &hidden[0]
        with nogil:
            for s in range(n_sections):
                k = firsts[s]
                while k < firsts[s + 1]:
                    self.block_keys(
                        &words[k], min(BLOCK, firsts[s + 1] - k), &sections[s], hides, &output
                    )
                    k += BLOCK
        return Features(features.keys[:output.bounds[0]], features.bounds)

    cdef int64_t room_for(self, const int[::1] words, int first, int last) except -1:
        cdef int64_t room = <int64_t>words.shape[0] * (last - first)
        cdef int t, k, j, row
        for t in range(first, last):
            if self.bags[t]:
                row = self.atoms[self.atom_bounds[t], 0]
                for k in range(words.shape[0]):
                    j = min(max(words[k] + self.atoms[self.atom_bounds[t], 1], 0), self.n - 1)
                    if not self.values[row, j] <= self.values[row + 1, j] <= self.pool.shape[0]:
                        raise ValueError("A bag's values lie outside the pool.")
                    room += self.values[row + 1, j] - self.values[row, j]
        return room

    cdef void block_keys(
        self, const int* words, int count, const int* section, const int* hidden, Output* output
    ) noexcept nogil:
        """Hash template by template, which needs no branch, and then gather word by word."""
        cdef int t, k, hides, first = section[0], last = section[1]
        cdef int64_t size = output.bounds[0]
        cdef uint64_t key
        cdef uint64_t* keys = output.keys
        cdef uint64_t* block = output.block
        cdef const int* groups = &self.groups[0] if last else NULL
        cdef const int* bags = &self.bags[0] if last else NULL
        for t in range(first, last):
            if not bags[t]:
                self.template_keys(t, words, count, block + t * BLOCK)
        for k in range(count):
            hides = hidden[words[k]] if hidden else 0
            for t in range(first, last):
                if not bags[t]:
                    keys[size] = key = block[t * BLOCK + k]
                    size += (key != 0) & (groups[t] & hides == 0)
                elif not groups[t] & hides:
                    size += self.bag_keys(t, words[k], keys + size)
            output.bounds[k + 1] = size
        output.bounds += count

    cdef inline void template_keys(
        self, int t, const int* words, int count, uint64_t* keys
    ) noexcept nogil:
        """A key of 0 says that the template does not fire."""
        cdef int a, k, offset, distance
        cdef uint64_t value, key, seed = self.seeds[t]
        cdef const uint32_t* column
        cdef const int* room
        for k in range(count):
            keys[k] = seed
        for a in range(self.atom_bounds[t], self.atom_bounds[t + 1]):
            column, offset = &self.values[self.atoms[a, 0], 0], self.atoms[a, 1]
            room, distance = &self.back[0] if offset < 0 else &self.ahead[0], abs(offset)
            for k in range(count if offset else 0):
                value = column[words[k] + offset] if room[words[k]] >= distance else EDGE
                keys[k] = mix(keys[k], value) if value and keys[k] else 0
            for k in range(0 if offset else count):
                value, key = column[words[k]], keys[k]
                keys[k] = mix(key, value) & -<uint64_t>((value != 0) & (key != 0))

    cdef inline int bag_keys(self, int t, int i, uint64_t* keys) noexcept nogil:
        cdef int k, row = self.atoms[self.atom_bounds[t], 0]
        cdef int offset = self.atoms[self.atom_bounds[t], 1]
        if not -self.back[i] <= offset <= self.ahead[i]:
            return 0
        cdef uint32_t start = self.values[row, i + offset], end = self.values[row + 1, i + offset]
        for k in range(<int>(end - start)):
            keys[k] = mix(self.seeds[t], self.pool[start + k])
        return end - start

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
