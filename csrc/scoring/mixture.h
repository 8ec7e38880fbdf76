/* Log-likelihoods of Gaussian mixtures: a matrix product, one frame per lane, fused with the
 * log-sum-exp of each pdf so that the Gaussians' scores never leave the cache. */
#pragma once

#include "dsp/functions.h"
#include "scoring/job.h"

enum {
    GROUP = LANES == 16 ? 3 : 2,     /* vectors of frames, and ... */
    GAUSSIANS = LANES == 16 ? 8 : 6, /* ... Gaussians, whose sums fill the registers */
    CHUNK = 4 * GAUSSIANS
};

/* Scores of Gaussians first.. on the frames in x[dim][GROUP]; `last` repeats to fill the block. */
INLINE void score_gaussians(const kv_mixture_job *job, const vf *x, int32_t first, int32_t last,
                            vf (*restrict scores)[GROUP])
{
    const float *weights[GAUSSIANS];
    vf sum[GAUSSIANS][GROUP];
    UNROLL for (int g = 0; g < GAUSSIANS; g++) {
        size_t index = KV_MIN(first + g, last);
        weights[g] = job->weights + index * job->dim;
        UNROLL for (int k = 0; k < GROUP; k++)
            sum[g][k] = splat(job->bias[index]);
    }
    for (int32_t d = 0; d < job->dim; d++)
        UNROLL for (int g = 0; g < GAUSSIANS; g++)
            UNROLL for (int k = 0; k < GROUP; k++)
                sum[g][k] += weights[g][d] * x[d * GROUP + k];
    UNROLL for (int g = 0; g < GAUSSIANS; g++)
        UNROLL for (int k = 0; k < GROUP; k++)
            scores[g][k] = sum[g][k];
}

/* Add scores to a running log-sum-exp, which is peak + log(total). */
INLINE void accumulate(vf (*scores)[GROUP], int32_t count, vf *restrict peak, vf *restrict total)
{
    vf top[GROUP];
    UNROLL for (int k = 0; k < GROUP; k++)
        top[k] = peak[k];
    for (int32_t g = 0; g < count; g++)
        UNROLL for (int k = 0; k < GROUP; k++)
            top[k] = vmax(top[k], scores[g][k]);
    UNROLL for (int k = 0; k < GROUP; k++)
        total[k] *= vexp(peak[k] - top[k]), peak[k] = top[k];
    for (int32_t g = 0; g < count; g++)
        UNROLL for (int k = 0; k < GROUP; k++)
            total[k] += vexp(scores[g][k] - top[k]);
}

static void score_frames(const kv_mixture_job *job, const vf *x, int32_t frames, float *out)
{
    int32_t last = job->offsets[job->num_pdfs] - 1, first = 0, end = 0; /* scores has first..end */
    vf scores[CHUNK][GROUP];
    for (int32_t pdf = 0; pdf < job->num_pdfs; pdf++) {
        vf peak[GROUP], total[GROUP] = {{0}};
        UNROLL for (int k = 0; k < GROUP; k++)
            peak[k] = splat(-1e30f);
        for (int32_t g = job->offsets[pdf]; g < job->offsets[pdf + 1];) {
            if (g >= end) {
                first = g;
                for (end = g; end < first + CHUNK && end <= last; end += GAUSSIANS)
                    score_gaussians(job, x, end, last, scores + (end - first));
            }
            int32_t count = KV_MIN(job->offsets[pdf + 1], end) - g;
            accumulate(scores + (g - first), count, peak, total);
            g += count;
        }
        float result[GROUP * LANES];
        UNROLL for (int k = 0; k < GROUP; k++)
            store(result + k * LANES, peak[k] + vlog(total[k]));
        for (int32_t t = 0; t < frames; t++)
            out[(size_t)t * job->num_pdfs + pdf] = result[t];
    }
}

static kv_status mixture_scores(const kv_mixture_job *job)
{
    enum { FRAMES = GROUP * LANES };
    size_t dim = job->dim;
    float *x = aligned_alloc(KV_ALIGN, KV_ROUND_UP(dim * FRAMES * sizeof *x, KV_ALIGN));
    if (!x)
        return KV_ERROR_MEMORY;
    for (int64_t first = 0; first < job->num_frames; first += FRAMES) {
        int32_t frames = (int32_t)KV_MIN(FRAMES, job->num_frames - first);
        for (int32_t t = 0; t < FRAMES; t++) {
            const float *row = job->inputs + (first + KV_MIN(t, frames - 1)) * dim;
            for (size_t d = 0; d < dim; d++)
                x[d * FRAMES + t] = row[d];
        }
        score_frames(job, (const vf *)x, frames, job->out + first * job->num_pdfs);
    }
    free(x);
    return KV_OK;
}
