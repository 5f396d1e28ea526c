/* The dense loops of prediction. Each sum is taken in one order, whatever the batch and the CPU,
 * which BLAS does not promise. */

#include "for_each_cpu.h"

#define DGM_BLOCK_ROWS 4
#define DGM_BLOCK_COLUMNS 16

#define DGM_ADD_ROW(R)                                   \
    for (int lane = 0; lane < DGM_BLOCK_COLUMNS; lane++) \
        sum##R[lane] += x[R * depth + k] * block[k * DGM_BLOCK_COLUMNS + lane];
#define DGM_STORE_ROW(R)                                 \
    for (int lane = 0; lane < DGM_BLOCK_COLUMNS; lane++) \
        out[(row + R) * width + column + lane] = sum##R[lane];

/* out (n, width) = inputs (n, depth) times weights, which are laid out as (width / 16, depth, 16).
 * Both inputs and out have room for n rounded up to a multiple of 4. */
DGM_FOR_EACH_CPU static void multiply(
    const float *inputs, Py_ssize_t n, Py_ssize_t depth, const float *weights, Py_ssize_t width,
    float *out
) {
    for (Py_ssize_t column = 0; column < width; column += DGM_BLOCK_COLUMNS)
        for (Py_ssize_t row = 0; row < n; row += DGM_BLOCK_ROWS) {
            const float *x = inputs + row * depth, *block = weights + column * depth;
            float sum0[DGM_BLOCK_COLUMNS] = {0}, sum1[DGM_BLOCK_COLUMNS] = {0};
            float sum2[DGM_BLOCK_COLUMNS] = {0}, sum3[DGM_BLOCK_COLUMNS] = {0};
            for (Py_ssize_t k = 0; k < depth; k++) {
                DGM_ADD_ROW(0) DGM_ADD_ROW(1) DGM_ADD_ROW(2) DGM_ADD_ROW(3)
            }
            DGM_STORE_ROW(0) DGM_STORE_ROW(1) DGM_STORE_ROW(2) DGM_STORE_ROW(3)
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
