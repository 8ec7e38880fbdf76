/* The arguments of kv_mixture_scores. */
#pragma once

#include <stdint.h>

typedef struct {
    const float *inputs, *weights, *bias;
    const int32_t *offsets;
    int64_t num_frames;
    int32_t dim, num_pdfs;
    float *out;
} kv_mixture_job;
