from libc.stdint cimport int8_t

from ...memory cimport Arena


cdef class IntegerMatrix:
    cdef const int8_t[::1] weights
    cdef const float[::1] steps, offsets
    cdef float lowest
    cdef int depth, width, most_bits

    cdef int multiply(self, const float* inputs, int n, float* out, Arena* arena) except -1 nogil
