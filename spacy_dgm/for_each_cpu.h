/* A function with this mark is compiled twice, once with AVX2, and chosen when its module loads. */

#ifndef DGM_FOR_EACH_CPU
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define DGM_FOR_EACH_CPU __attribute__((target_clones("avx2", "default")))
#else
#define DGM_FOR_EACH_CPU
#endif
#endif
