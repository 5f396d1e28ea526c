cdef extern from "products.h" nogil:
    void multiply_with(
        int most_bits, const float* inputs, Py_ssize_t n, Py_ssize_t depth, const float* weights,
        Py_ssize_t width, float* out,
    ) noexcept
    void activate(const float* bias, const float** rows, int width, float* out) noexcept
    void advance(
        const float* a, const float* b, int units, float* cell, float* state, float* total
    ) noexcept


cdef inline void multiply(
    const float* inputs, Py_ssize_t n, Py_ssize_t depth, const float* weights, Py_ssize_t width,
    float* out,
) noexcept nogil:
    multiply_with(512, inputs, n, depth, weights, width, out)
