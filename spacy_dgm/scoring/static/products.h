/* The dense loops of prediction. Each sum is taken in one order, whatever the batch and the CPU,
 * which BLAS does not promise. */

#include "for_each_cpu.h"

#define DGM_BLOCK_ROWS 4
#define DGM_BLOCK_COLUMNS 16

/* Left to itself, GCC vectorises along the depth and shuffles, so the lanes are spelt out. */
#ifdef __GNUC__
typedef float Lanes __attribute__((vector_size(32), aligned(4), may_alias));
#else
typedef float Lanes;
#endif
#define DGM_PARTS (int)(DGM_BLOCK_COLUMNS * sizeof(float) / sizeof(Lanes))

/* out (n, width) = inputs (n, depth) times weights, which are laid out as (width / 16, depth, 16).
 * Both inputs and out have room for n rounded up to a multiple of 4. */
DGM_FOR_EACH_CPU static void multiply(
    const float *inputs, Py_ssize_t n, Py_ssize_t depth, const float *weights, Py_ssize_t width,
    float *out
) {
    for (Py_ssize_t column = 0; column < width; column += DGM_BLOCK_COLUMNS)
        for (Py_ssize_t row = 0; row < n; row += DGM_BLOCK_ROWS) {
            const float *x = inputs + row * depth;
            const Lanes *block = (const Lanes *)(weights + column * depth);
            Lanes sums[DGM_BLOCK_ROWS][DGM_PARTS] = {0};
            for (Py_ssize_t k = 0; k < depth; k++)
                for (int r = 0; r < DGM_BLOCK_ROWS; r++)
                    for (int part = 0; part < DGM_PARTS; part++)
                        sums[r][part] += x[r * depth + k] * block[k * DGM_PARTS + part];
            for (int r = 0; r < DGM_BLOCK_ROWS; r++)
                for (int part = 0; part < DGM_PARTS; part++)
                    ((Lanes *)(out + (row + r) * width + column))[part] = sums[r][part];
        }
}

/* out = GELU(bias + the sum of five rows). Lambert's fraction gives tanh to within 0.0001. */
DGM_FOR_EACH_CPU static void activate(
    const float *bias, const float *const *rows, int width, float *__restrict out
) {
    const float *a = rows[0], *b = rows[1], *c = rows[2], *d = rows[3], *e = rows[4];
    for (int k = 0; k < width; k++) {
        float sum = bias[k] + a[k] + b[k] + c[k] + d[k] + e[k], x = 0.851f * sum;
        x = x > 4.97f ? 4.97f : x;
        x = x < -4.97f ? -4.97f : x;
        float s = x * x;
        float tanh = x * (135135 + s * (17325 + s * (378 + s)))
            / (135135 + s * (62370 + s * (3150 + s * 28)));
        out[k] = sum * (0.5f + 0.5f * tanh);
    }
}
