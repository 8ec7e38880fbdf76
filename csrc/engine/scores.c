/* The entry point of the mixture scores. */
#include "engine/engine.h"

kv_status kv_mixture_scores(kv_isa isa, const float *inputs, int64_t num_frames, int32_t dim,
                            const float *weights, const float *bias, const int32_t *offsets,
                            int32_t num_pdfs, float *out)
{
    const kv_kernels *kernels = kv_select_kernels(isa);
    if (!kernels)
        return KV_ERROR_OPTION;
    if (num_frames < 0 || dim < 1 || num_pdfs < 1 || offsets[0] < 0)
        return KV_ERROR_ARGUMENT;
    for (int32_t p = 0; p < num_pdfs; p++)
        if (offsets[p + 1] <= offsets[p])
            return KV_ERROR_ARGUMENT;
    kv_mixture_job job = {inputs, weights, bias, offsets, num_frames, dim, num_pdfs, out};
    unsigned saved = kv_flush_denormals();
    kv_status status = kernels->mixture_scores(&job);
    kv_restore_denormals(saved);
    return status;
}
