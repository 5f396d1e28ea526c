"""A hash table that numbers well-mixed 64-bit keys."""

from libc.stdint cimport int64_t, uint64_t

import numpy as np

from .prefetch cimport prefetch

# A slot holds the top bits of a key above its number, so that a probe reads one word.
cdef enum:
    NUMBER_BITS = 28
    NUMBER_MASK = (1 << NUMBER_BITS) - 1
    LOOK_AHEAD = 24
    SLOTS_PER_KEY = 3


cdef inline uint64_t probe(const uint64_t* slots, uint64_t mask, uint64_t key) noexcept nogil:
    """The slot of the key, or the empty one where it belongs."""
    cdef uint64_t at = key & mask
    # One rarely taken branch: whether a key is there at all cannot be predicted.
    while min(slots[at], (slots[at] ^ key) >> NUMBER_BITS):
        at = (at + 1) & mask
    return at


cdef class KeyIndex:
    """A hash table that numbers keys 1, 2, 3... in the order of adding. 0 means unknown."""

    cdef uint64_t[::1] slots, stored
    cdef int size

    def __init__(self, keys=None):
        self.slots = np.zeros(16, np.uint64)
        self.stored = np.zeros(1, np.uint64)
        if keys is not None:
            self.add(keys)

    def __len__(self):
        return self.size

    def __reduce__(self):
        return KeyIndex, (self.keys,)

    @property
    def keys(self):
        """The key of number i is at i - 1."""
        return np.asarray(self.stored)[:self.size]

    def find(self, const uint64_t[::1] keys):
        numbers = np.empty(keys.shape[0], np.int32)
        cdef int[::1] number = numbers
        cdef const uint64_t* slots = &self.slots[0]
        cdef uint64_t mask = self.slots.shape[0] - 1
        cdef int64_t k, n = keys.shape[0]
        with nogil:
            for k in range(n):
                prefetch(&slots[keys[min(k + LOOK_AHEAD, n - 1)] & mask])
                number[k] = slots[probe(slots, mask, keys[k])] & NUMBER_MASK
        return numbers

    def add(self, const uint64_t[::1] keys):
        """Like `find`, but a new key gets the next number."""
        numbers = np.empty(keys.shape[0], np.int32)
        cdef int[::1] number = numbers
        cdef int64_t k = 0
        while k < keys.shape[0]:
            if self.size == self.stored.shape[0]:
                self.grow(min(keys.shape[0] - k, 4096))
            with nogil:
                while k < keys.shape[0] and self.size < self.stored.shape[0]:
                    number[k] = self.insert(keys[k])
                    k += 1
        return numbers

    cdef inline int insert(self, uint64_t key) noexcept nogil:
        cdef uint64_t at = probe(&self.slots[0], self.slots.shape[0] - 1, key)
        if not self.slots[at]:
            self.stored[self.size] = key
            self.size += 1
            self.slots[at] = (key >> NUMBER_BITS << NUMBER_BITS) | <uint64_t>self.size
        return self.slots[at] & NUMBER_MASK

    cdef grow(self, int64_t wanted):
        cdef int64_t k, n_slots = 2 * self.slots.shape[0]
        while n_slots < (self.size + wanted) * SLOTS_PER_KEY:
            n_slots *= 2
        if n_slots // SLOTS_PER_KEY > NUMBER_MASK:
            raise MemoryError(f"One table cannot hold more than {self.size} features.")
        cdef const uint64_t[::1] old = self.keys
        slots, stored = np.zeros(n_slots, np.uint64), np.empty(n_slots // SLOTS_PER_KEY, np.uint64)
        self.slots, self.stored, self.size = slots, stored, 0
        with nogil:
            for k in range(old.shape[0]):
                self.insert(old[k])
