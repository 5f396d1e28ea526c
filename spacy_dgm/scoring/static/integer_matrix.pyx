"""A matrix in 8-bit integers, whose products are quicker than those of floats.

    input[i, k] ≈ lowest + level[i, k] · (the step of row i)
    matrix[k, c] ≈ weight[k, c] · (the step of column c)

Each row is rounded alone, so its product does not depend on the batch.
"""

from libc.stdint cimport uint8_t

import numpy as np

from ...memory cimport allot, release


cdef extern from "integer_products.h" nogil:
    ctypedef struct IntegerWeights:
        const int8_t* weights
        const float* steps
        const float* offsets
        Py_ssize_t depth
        Py_ssize_t width

    void round_to_levels(
        const float* inputs, Py_ssize_t n, Py_ssize_t depth, float lowest, uint8_t* levels,
        float* steps,
    ) noexcept
    void multiply_levels(
        int most_bits, const uint8_t* levels, const float* steps, Py_ssize_t n,
        IntegerWeights matrix, float* out,
    ) noexcept


cdef class IntegerMatrix:
    """Computes inputs · matrix + bias, for inputs that are at least `lowest`, which is negative.

    most_bits: the width of the widest vector instructions that may be used.
    """

    def __init__(self, matrix, bias, float lowest, int most_bits=512):
        self.depth, self.width = matrix.shape
        if not matrix.size or self.depth % 4 or self.width % 16 or len(bias) != self.width:
            raise ValueError("The matrix needs rows in fours, and columns and biases in sixteens.")
        steps = np.abs(matrix).max(axis=0).clip(1e-20).astype(np.float32) / np.float32(127)
        weights = np.rint(matrix / steps).astype(np.int8)
        blocks = weights.reshape(self.depth // 4, 4, self.width // 16, 16)
        self.weights, self.steps = blocks.transpose(2, 0, 3, 1).ravel(), steps
        self.offsets = (bias + lowest * steps * weights.sum(axis=0)).astype(np.float32)
        self.lowest, self.most_bits = lowest, most_bits

    def product(self, const float[:, ::1] inputs):
        """Return the (n, width) result for n rows of inputs."""
        if not inputs.shape[0] or inputs.shape[1] != self.depth:
            raise ValueError("The inputs do not fit the matrix.")
        result = np.empty((inputs.shape[0], self.width), np.float32)
        cdef float[:, ::1] out = result
        cdef Arena arena = Arena(NULL)
        self.multiply(&inputs[0, 0], inputs.shape[0], &out[0, 0], &arena)
        return result

    cdef int multiply(self, const float* inputs, int n, float* out, Arena* arena) except -1 nogil:
        """Write the result for n rows of inputs to `out`, (n, width)."""
        cdef void* before = arena.latest
        cdef float* steps = <float*>allot(arena, n, sizeof(float) + self.depth)
        cdef uint8_t* levels = <uint8_t*>(steps + n)
        cdef IntegerWeights matrix = IntegerWeights(
            &self.weights[0], &self.steps[0], &self.offsets[0], self.depth, self.width
        )
        round_to_levels(inputs, n, self.depth, self.lowest, levels, steps)
        multiply_levels(self.most_bits, levels, steps, n, matrix, out)
        release(arena, before)
        return 0
