/* The dense loops of prediction. Each sum is taken in one order, whatever the batch and the CPU,
 * which BLAS does not promise. */

#include "for_each_cpu.h"

#define DGM_BLOCK_COLUMNS 16

/* Left to itself, GCC vectorises along the depth and shuffles, so the lanes are spelt out. */
#ifdef __GNUC__
#define DGM_LANES(BYTES) __attribute__((vector_size(BYTES), aligned(4), may_alias))
#else
#define DGM_LANES(BYTES)
#endif

/* Fill ROWS rows of `out` from `row` on, in tiles of BLOCKS blocks of columns from `column` on.
 * A tile's sums stay in registers. */
#define DGM_TILES(ROWS, BLOCKS)                                                                 \
    for (; column + BLOCKS * DGM_BLOCK_COLUMNS <= width; column += BLOCKS * DGM_BLOCK_COLUMNS)  \
        for (row = first; row + ROWS <= last; row += ROWS) {                                    \
            const float *x = inputs + row * depth;                                              \
            const Lanes *w = (const Lanes *)(weights + column * depth);                         \
            Lanes sums[ROWS][BLOCKS * PARTS] = {0};                                             \
            for (Py_ssize_t k = 0; k < depth; k++)                                              \
                for (int r = 0; r < ROWS; r++)                                                  \
                    for (int p = 0; p < BLOCKS * PARTS; p++)                                    \
                        sums[r][p] += x[r * depth + k] * w[(p / PARTS * depth + k) * PARTS + p % PARTS]; \
            for (int r = 0; r < ROWS; r++)                                                      \
                for (int p = 0; p < BLOCKS * PARTS; p++)                                        \
                    ((Lanes *)(out + (row + r) * width + column))[p] = sums[r][p];              \
        }

/* Define a product for vectors of BYTES bytes, with tiles of BLOCKS blocks for four rows. */
#define DGM_MULTIPLY(NAME, BYTES, BLOCKS)                                                       \
    static void NAME(                                                                           \
        const float *inputs, Py_ssize_t n, Py_ssize_t depth, const float *weights,              \
        Py_ssize_t width, float *out                                                            \
    ) {                                                                                         \
        typedef float Lanes DGM_LANES(BYTES);                                                   \
        enum { PARTS = DGM_BLOCK_COLUMNS * sizeof(float) / sizeof(Lanes) };                     \
        Py_ssize_t row, first = 0, last = n - n % 4, column = 0;                                \
        DGM_TILES(4, BLOCKS)                                                                    \
        DGM_TILES(4, 1)                                                                         \
        first = last, last = n, column = 0;                                                     \
        DGM_TILES(1, 2 * BLOCKS)                                                                \
        DGM_TILES(1, 1)                                                                         \
    }

DGM_MULTIPLY(multiply_portably, 16, 1)
#ifdef DGM_HAS_CPU_TARGETS
__attribute__((target("avx2"))) DGM_MULTIPLY(multiply_avx2, 32, 1)
__attribute__((target("avx512f"))) DGM_MULTIPLY(multiply_avx512, 64, 4)
#endif

/* out (n, width) = inputs (n, depth) times weights, which are laid out as (width / 16, depth, 16).
 * It uses the widest vectors that the CPU has, up to `most_bits`. */
static void multiply_with(
    int most_bits, const float *inputs, Py_ssize_t n, Py_ssize_t depth, const float *weights,
    Py_ssize_t width, float *out
) {
#ifdef DGM_HAS_CPU_TARGETS
    if (most_bits >= 512 && __builtin_cpu_supports("avx512f"))
        multiply_avx512(inputs, n, depth, weights, width, out);
    else if (most_bits >= 256 && __builtin_cpu_supports("avx2"))
        multiply_avx2(inputs, n, depth, weights, width, out);
    else
#endif
        multiply_portably(inputs, n, depth, weights, width, out);
}

/* Lambert's fraction, which gives tanh to within 0.0001. */
static inline float quick_tanh(float x) {
    x = x > 4.97f ? 4.97f : x;
    x = x < -4.97f ? -4.97f : x;
    float s = x * x;
    return x * (135135 + s * (17325 + s * (378 + s)))
        / (135135 + s * (62370 + s * (3150 + s * 28)));
}

/* out = GELU(bias + the sum of five rows) */
DGM_FOR_EACH_CPU static void activate(
    const float *bias, const float *const *rows, int width, float *__restrict out
) {
    const float *a = rows[0], *b = rows[1], *c = rows[2], *d = rows[3], *e = rows[4];
    for (int k = 0; k < width; k++) {
        float sum = bias[k] + a[k] + b[k] + c[k] + d[k] + e[k];
        out[k] = sum * (0.5f + 0.5f * quick_tanh(0.851f * sum));
    }
}

/* One step of an LSTM with so many units. Its gates are the sum of two rows, each in PyTorch's
 * order: input, forget, cell and output. The new state is also added to `total`. */
DGM_FOR_EACH_CPU static void advance(
    const float *__restrict a, const float *__restrict b, int units, float *__restrict cell,
    float *__restrict state, float *__restrict total
) {
#define DGM_GATE(G) (a[G * units + k] + b[G * units + k])
#define DGM_SIGMOID(X) (0.5f + 0.5f * quick_tanh(0.5f * X))
    for (int k = 0; k < units; k++) {
        cell[k] = DGM_SIGMOID(DGM_GATE(1)) * cell[k] + DGM_SIGMOID(DGM_GATE(0)) * quick_tanh(DGM_GATE(2));
        state[k] = DGM_SIGMOID(DGM_GATE(3)) * quick_tanh(cell[k]);
        total[k] += state[k];
    }
}
