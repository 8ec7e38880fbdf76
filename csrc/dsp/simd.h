/* Vectors of LANES floats. The only file that names an instruction. */
#pragma once

#include "base/stage.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

typedef float vf __attribute__((vector_size(4 * LANES)));
typedef int32_t vi __attribute__((vector_size(4 * LANES))); /* also a comparison: -1 or 0 */
typedef uint32_t vu __attribute__((vector_size(4 * LANES)));
typedef int16_t vs __attribute__((vector_size(2 * LANES)));
typedef float vh __attribute__((vector_size(2 * LANES)));  /* half of the lanes */
typedef double vd __attribute__((vector_size(4 * LANES))); /* half of the lanes, as doubles */

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")

/* NATIVE(name) is the x86 intrinsic; ZIP(n) interleaves two vectors from lane n on. */
#define ZIP2(n) n, n + LANES, n + 1, n + 1 + LANES
#if LANES == 16
#define NATIVE(name) _mm512_##name##_ps
#define ESTIMATE(name) _mm512_##name##14_ps
#define ZIP(n) ZIP2(n), ZIP2(n + 2), ZIP2(n + 4), ZIP2(n + 6)
#elif LANES == 8
#define NATIVE(name) _mm256_##name##_ps
#define ESTIMATE(name) NATIVE(name)
#define ZIP(n) ZIP2(n), ZIP2(n + 2)
#else
#define ZIP(n) ZIP2(n)
#if defined(__x86_64__)
#define NATIVE(name) _mm_##name##_ps
#define ESTIMATE(name) NATIVE(name)
#endif
#endif

#if defined(__clang__)
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (vi){__VA_ARGS__})
#endif

INLINE vf splat(float x) { return x - (vf){0}; }
INLINE vf load(const float *p) { vf v; memcpy(&v, p, sizeof v); return v; }
INLINE void store(float *p, vf v) { memcpy(p, &v, sizeof v); }
INLINE vf to_float(vi v) { return __builtin_convertvector(v, vf); }
INLINE vf vabs(vf a) { return (vf)((vi)a & 0x7fffffff); }

#if LANES == 16
INLINE vf pick(vi when, vf yes, vf no)
{
    return (vf)_mm512_ternarylogic_epi32((__m512i)when, (__m512i)yes, (__m512i)no, 0xca);
}
#else
INLINE vf pick(vi when, vf yes, vf no) { return (vf)((when & (vi)yes) | (~when & (vi)no)); }
#endif
INLINE vf keep(vi when, vf value) { return (vf)(when & (vi)value); }
INLINE vf flag(vi when) { return keep(when, splat(1)); }

#if defined(NATIVE)
INLINE vf vmin(vf a, vf b) { return NATIVE(min)(a, b); }
INLINE vf vmax(vf a, vf b) { return NATIVE(max)(a, b); }
INLINE vf rough_inverse(vf a) { return ESTIMATE(rcp)(a); } /* 11 bits or more */
INLINE vf inverse(vf a)
{
    vf y = rough_inverse(a);
    return y + y * (1 - a * y);
}
INLINE vf inverse_sqrt(vf a)
{
    vf y = ESTIMATE(rsqrt)(a);
    return y + 0.5f * y * (1 - a * y * y);
}
#else
#if defined(__aarch64__)
INLINE vf vmin(vf a, vf b) { return vminnmq_f32(a, b); }
INLINE vf vmax(vf a, vf b) { return vmaxnmq_f32(a, b); }
INLINE vf inverse_sqrt(vf a) { return 1 / (vf)vsqrtq_f32(a); }
#else
INLINE vf vmin(vf a, vf b) { return pick(a < b, a, b); }
INLINE vf vmax(vf a, vf b) { return pick(a > b, a, b); }
INLINE vf inverse_sqrt(vf a)
{
    for (int l = 0; l < LANES; l++)
        a[l] = 1 / sqrtf(a[l]);
    return a;
}
#endif
INLINE vf rough_inverse(vf a) { return 1 / a; }
INLINE vf inverse(vf a) { return 1 / a; }
#endif

INLINE bool any(vi when)
{
#if LANES == 16
    return _mm512_test_epi32_mask((__m512i)when, (__m512i)when);
#elif defined(NATIVE)
    return NATIVE(movemask)((vf)when);
#else
    return when[0] | when[1] | when[2] | when[3];
#endif
}

INLINE vf load_int16(const int16_t *p)
{
    vs v;
    memcpy(&v, p, sizeof v);
#if LANES == 16
    return to_float((vi)_mm512_cvtepi16_epi32((__m256i)v));
#elif LANES == 8
    return to_float((vi)_mm256_cvtepi16_epi32((__m128i)v));
#else
    return to_float(__builtin_convertvector(v, vi));
#endif
}

/* 2 * LANES bytes, as a pair of 16-bit numbers in each lane. */
INLINE vi load_byte_pairs(const int8_t *p)
{
#if LANES == 16
    return (vi)_mm512_cvtepi8_epi16(_mm256_loadu_si256((const __m256i *)p));
#elif LANES == 8
    return (vi)_mm256_cvtepi8_epi16(_mm_loadu_si128((const __m128i *)p));
#elif defined(NATIVE)
    const __m128i bytes = _mm_loadl_epi64((const __m128i *)p);
    return (vi)_mm_srai_epi16(_mm_unpacklo_epi8(bytes, bytes), 8);
#else
    int8_t bytes __attribute__((vector_size(2 * LANES)));
    memcpy(&bytes, p, sizeof bytes);
    return (vi)__builtin_convertvector(bytes, int16_t __attribute__((vector_size(4 * LANES))));
#endif
}

/* In each lane, the sum of the products of two pairs of 16-bit numbers. */
INLINE vi pair_products(vi a, vi b)
{
#if LANES == 16
    return (vi)_mm512_madd_epi16((__m512i)a, (__m512i)b);
#elif LANES == 8
    return (vi)_mm256_madd_epi16((__m256i)a, (__m256i)b);
#elif defined(NATIVE)
    return (vi)_mm_madd_epi16((__m128i)a, (__m128i)b);
#elif defined(__aarch64__)
    const int16x8_t x = (int16x8_t)a, y = (int16x8_t)b;
    return vpaddq_s32(vmull_s16(vget_low_s16(x), vget_low_s16(y)), vmull_high_s16(x, y));
#else
    return ((vi)((vu)a << 16) >> 16) * ((vi)((vu)b << 16) >> 16) + (a >> 16) * (b >> 16);
#endif
}

/* The sum, and the greatest, of the lanes. */
INLINE float lane_sum(vf v)
{
    float sum = v[0];
    UNROLL for (int l = 1; l < LANES; l++)
        sum += v[l];
    return sum;
}

INLINE float lane_max(vf v)
{
    float most = v[0];
    UNROLL for (int l = 1; l < LANES; l++)
        most = KV_MAX(most, v[l]);
    return most;
}

INLINE vd widen(vh v)
{
#if LANES == 16
    return _mm512_cvtps_pd(v);
#elif LANES == 8
    return _mm256_cvtps_pd(v);
#else
    return __builtin_convertvector(v, vd);
#endif
}

INLINE void transpose(vf *v)
{
    UNROLL for (int pass = 1; pass < LANES; pass *= 2) {
        vf next[LANES];
        UNROLL for (int i = 0; i < LANES / 2; i++) {
            next[2 * i] = SHUFFLE(v[i], v[i + LANES / 2], ZIP(0));
            next[2 * i + 1] = SHUFFLE(v[i], v[i + LANES / 2], ZIP(LANES / 2));
        }
        UNROLL for (int i = 0; i < LANES; i++)
            v[i] = next[i];
    }
}
