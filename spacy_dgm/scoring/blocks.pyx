"""Kernels over tables for many labels, in which a feature has weights only for some of them.

A row has `shared` weights: one for outside if the table has that column, and one for each of the
P places in an entity. Each of its blocks has P more, for one label:

    score[label, place] = Σ_rows shared[row, place] + block[row, label][place]
"""

from libc.math cimport fabsf, sqrtf
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

import numpy as np

from ..memory cimport Arena, allot
from .sums cimport TableView

cdef enum:
    MOST_PLACES = 4
    SHARED = 5  # the width of a row's shared weights: the places, and then outside
    # A row or a block in training has four of these, each of SHARED floats.
    WEIGHTS = 0
    GRADIENT = SHARED
    SQUARES = 2 * SHARED
    DRIFT = 3 * SHARED


cdef extern from "row_sums.h" nogil:
    void add_to(float* sums, const float* row, int width) noexcept


cdef inline void add_shared(float* sums, const float* shared, int first, int places, int width) noexcept nogil:
    cdef int t, p
    if first:
        sums[0] = shared[MOST_PLACES]
    if places == MOST_PLACES:
        for t in range((width - first) // MOST_PLACES):
            for p in range(MOST_PLACES):
                sums[first + MOST_PLACES * t + p] += shared[p]
    else:
        for t in range(first, width):
            sums[t] += shared[0]


cdef class BlockView(TableView):
    """Points into a `BlockTable`. Row r has the blocks from starts[r] to starts[r + 1]."""

    cdef const float[:, ::1] blocks
    cdef const int[::1] starts, labels
    cdef int first, places, n_labels

    def __init__(self, table):
        self.index, self.weights, self.width = table.index, table.shared, table.width
        self.blocks, self.starts, self.labels = table.blocks, table.starts, table.labels
        self.first, self.places = table.layout
        self.n_labels, self.stride = (self.width - self.first) // self.places, (self.width + 3) & -4

    def sum(self, const int[::1] rows, const int64_t[::1] bounds):
        """(items, width)"""
        check(rows, bounds, len(self.weights))
        sums = np.empty((len(bounds) - 1, self.width), np.float32)
        cdef float[:, ::1] out = sums
        cdef Py_ssize_t item
        with nogil:
            for item in range(out.shape[0]):
                self.sum_item(&rows[0] if rows.shape[0] else NULL, &bounds[item], &out[item, 0])
        return sums

    cdef int sum_keys(
        self, const uint64_t* keys, const int64_t* bounds, int count, float* sums, int width,
        Arena* arena,
    ) except -1 nogil:
        cdef int* rows = <int*>allot(arena, bounds[count], sizeof(int))
        cdef Py_ssize_t item
        self.index.find_all(keys, bounds[count], rows)
        for item in range(count):
            memset(sums + item * width + self.width, 0, (width - self.width) * sizeof(float))
            self.sum_item(rows, bounds + item, sums + item * width)
        return 0

    cdef void sum_item(self, const int* rows, const int64_t* bounds, float* sums) noexcept nogil:
        cdef float[SHARED] shared = [0, 0, 0, 0, 0]
        cdef float* of_labels = sums + self.first
        cdef int b, p, row, start, end
        cdef int64_t k
        memset(sums, 0, self.width * sizeof(float))
        for k in range(bounds[0], bounds[1]):
            row = rows[k]
            start, end = self.starts[row], self.starts[row + 1]
            for p in range(SHARED):
                shared[p] += self.weights[row, p]
            if end - start == self.n_labels:
                add_to(of_labels, &self.blocks[start, 0], self.n_labels * self.places)
            elif self.places == MOST_PLACES:
                for b in range(start, end):
                    for p in range(MOST_PLACES):
                        of_labels[MOST_PLACES * self.labels[b] + p] += self.blocks[b, p]
            else:
                for b in range(start, end):
                    of_labels[self.labels[b]] += self.blocks[b, 0]
        add_shared(sums, shared, self.first, self.places, self.width)


cdef int check(const int[::1] rows, const int64_t[::1] bounds, Py_ssize_t n_rows) except -1:
    edges = np.asarray(bounds)
    if (
        not len(edges) or edges[0] or edges[len(edges) - 1] != len(rows) or (np.diff(edges) < 0).any()
        or not 0 <= np.min(rows, initial=0) <= np.max(rows, initial=0) < n_rows
    ):
        raise ValueError("The features do not fit the table.")


cdef class BlockTrainer:
    """A row's blocks are a list: `links` has each one's label and the next, and 0 ends it.

    The fifth square of a block is that of its label, which AdaGrad also moves as one.
    """

    cdef public object rows, blocks, heads, links, waiting
    cdef public int n_blocks
    cdef float[:, ::1] row, block
    cdef int[::1] head
    cdef int[:, ::1] link
    cdef unsigned char[::1] is_waiting
    cdef int first, places, width

    def __init__(self, layout, int width):
        (self.first, self.places), self.width, self.n_blocks = layout, width, 1
        self.rows, self.blocks = np.zeros((2, 0, 4 * SHARED), np.float32)
        self.heads, self.links = np.zeros(0, np.int32), np.zeros((0, 2), np.int32)
        self.waiting = np.zeros(0, np.uint8)
        self.make_room(1, 1)

    def __reduce__(self):
        arrays = self.rows, self.blocks, self.heads, self.links, self.waiting, self.n_blocks
        return BlockTrainer, ((self.first, self.places), self.width), arrays

    def __setstate__(self, state):
        self.rows, self.blocks, self.heads, self.links, self.waiting, self.n_blocks = state
        self.make_room(0, 0)

    def make_room(self, Py_ssize_t n_rows, Py_ssize_t n_blocks):
        for size, names in [(n_rows, ("rows", "heads", "waiting")), (n_blocks, ("blocks", "links"))]:
            for name in names:
                old = getattr(self, name)
                if size > len(old):
                    grown = np.zeros((size * 3 // 2, *old.shape[1:]), old.dtype)
                    grown[:len(old)] = old
                    setattr(self, name, grown)
        self.row, self.block, self.head, self.link = self.rows, self.blocks, self.heads, self.links
        self.is_waiting = self.waiting

    def sum(self, const int[::1] rows, const int64_t[::1] bounds):
        check(rows, bounds, len(self.rows))
        sums = np.zeros((len(bounds) - 1, self.width), np.float32)
        cdef float[:, ::1] out = sums
        cdef float[SHARED] shared
        cdef float* target
        cdef int b, p
        cdef int64_t item, k
        with nogil:
            for item in range(out.shape[0]):
                memset(shared, 0, sizeof(shared))
                for k in range(bounds[item], bounds[item + 1]):
                    for p in range(SHARED):
                        shared[p] += self.row[rows[k], WEIGHTS + p]
                    b = self.head[rows[k]]
                    while b:
                        target = &out[item, self.first + self.places * self.link[b, 0]]
                        for p in range(self.places):
                            target[p] += self.block[b, WEIGHTS + p]
                        b = self.link[b, 1]
                add_shared(&out[item, 0], shared, self.first, self.places, self.width)
        return sums

    def add_gradient(self, const int[::1] rows, const int64_t[::1] bounds, d_sums, sparsity):
        """An item gives its rows a block for each label whose gradient reaches `grow`.

        Returns the rows that were not yet waiting for a step.
        """
        check(rows, bounds, len(self.rows))
        if d_sums.shape != (len(bounds) - 1, self.width):
            raise ValueError("The gradient does not fit the table.")
        cdef const float[:, ::1] gradient = d_sums
        n_needed = np.count_nonzero(np.abs(d_sums) >= sparsity.grow, axis=1) @ np.diff(bounds)
        self.make_room(0, self.n_blocks + n_needed)
        touched = np.empty(len(rows) + 1, np.int32)
        cdef int[::1] new = touched, needed = np.empty(self.width, np.int32)
        cdef float[SHARED] shared
        cdef float grow = sparsity.grow, touch = sparsity.touch, largest, top
        cdef const float* of_labels
        cdef int t, p, n_labels = (self.width - self.first) // self.places, n_new, count = 0
        cdef int64_t item, k
        with nogil:
            for item in range(gradient.shape[0]):
                of_labels, n_new = &gradient[item, self.first], 0
                memset(shared, 0, sizeof(shared))
                shared[MOST_PLACES] = gradient[item, 0] * self.first
                top = fabsf(shared[MOST_PLACES])
                for t in range(n_labels):
                    largest = 0
                    for p in range(self.places):
                        shared[p] += of_labels[self.places * t + p]
                        largest = max(largest, fabsf(of_labels[self.places * t + p]))
                    needed[n_new], top = t, max(top, largest)
                    n_new += largest >= grow
                for k in range(bounds[item], bounds[item + 1] if top >= touch else 0):
                    if rows[k]:
                        self.add_to_row(rows[k], shared, of_labels, &needed[0], n_new)
                        new[count] = rows[k]
                        count += not self.is_waiting[rows[k]]
                        self.is_waiting[rows[k]] = True
        return touched[:count]

    cdef void add_to_row(
        self, int row, const float* shared, const float* of_labels, const int* needed, int n_needed
    ) noexcept nogil:
        cdef int k, p, b
        for k in range(n_needed):
            b = self.head[row]
            while b and self.link[b, 0] != needed[k]:
                b = self.link[b, 1]
            if not b:
                b = self.n_blocks
                self.link[b, 0], self.link[b, 1], self.head[row] = needed[k], self.head[row], b
                self.n_blocks += 1
        for p in range(SHARED):
            self.row[row, GRADIENT + p] += shared[p]
        b = self.head[row]
        while b:
            for p in range(self.places):
                self.block[b, GRADIENT + p] += of_labels[self.places * self.link[b, 0] + p]
            b = self.link[b, 1]

    def adagrad(self, const int[::1] rows, float rate, float damping, float elapsed):
        check(rows, np.array([0, len(rows)], np.int64), len(self.rows))
        cdef Py_ssize_t k
        cdef int b
        with nogil:
            for k in range(rows.shape[0]):
                step(&self.row[rows[k], 0], SHARED, False, rate, damping, elapsed)
                b, self.is_waiting[rows[k]] = self.head[rows[k]], False
                while b:
                    step(&self.block[b, 0], self.places, self.places > 1, rate, damping, elapsed)
                    b = self.link[b, 1]

    def owners(self):
        """The row of each block."""
        owners = np.zeros(self.n_blocks, np.int32)
        cdef int[::1] owner = owners
        cdef int row, b
        for row in range(self.head.shape[0]):
            b = self.head[row]
            while b:
                owner[b], b = row, self.link[b, 1]
        return owners


cdef inline void step(
    float* state, int count, bint as_one, float rate, float damping, float elapsed
) noexcept nogil:
    cdef int p
    cdef float move, together = 0
    if as_one:
        for p in range(count):
            together += state[GRADIENT + p]
        state[SQUARES + count] += together * together
        together *= -rate / sqrtf(state[SQUARES + count] + damping)
    for p in range(count):
        state[SQUARES + p] += state[GRADIENT + p] * state[GRADIENT + p]
        move = together - rate * state[GRADIENT + p] / sqrtf(state[SQUARES + p] + damping)
        state[WEIGHTS + p] += move
        state[DRIFT + p] += elapsed * move
        state[GRADIENT + p] = 0
