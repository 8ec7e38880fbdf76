/* Seeded noise that depends on the frame's number alone, one frame per lane. */
#pragma once

#include "dsp/frames.h"

/* A generator for each of the frames from `frame` on. */
INLINE vu generators(uint32_t seed, int64_t frame)
{
    vu x = ((vu)lane_numbers() + (uint32_t)frame) * 0x9e3779b9u + seed * 0x85ebca6bu + 1;
    x = (x ^ x >> 16) * 0x7feb352du;
    x = (x ^ x >> 15) * 0x846ca68bu;
    return (x ^ x >> 16) | 1; /* xorshift never leaves 0 */
}

/* Nearly Gaussian, with unit variance: the sum of the four bytes of Marsaglia's xorshift. */
INLINE vf next_normal(vu *state)
{
    vu x = *state;
    x ^= x << 13, x ^= x >> 17, *state = x ^= x << 5;
    vu pairs = (x & 0x00ff00ff) + (x >> 8 & 0x00ff00ff);
    return to_float((vi)((pairs & 0xffff) + (pairs >> 16)) - 510) * (1 / 147.8005f);
}

static void add_noise(vf *x, int32_t length, float deviation, uint32_t seed, int64_t frame)
{
    vu even = generators(2 * seed, frame), odd = generators(2 * seed + 1, frame);
    for (int32_t n = 0; n < length; n += 2) { /* an odd length spills one vector */
        x[n] += deviation * next_normal(&even);
        x[n + 1] += deviation * next_normal(&odd);
    }
}
