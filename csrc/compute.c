/* The entry points that run kernels: check the arguments, lay out the scratch memory, go. */
#include "core.h"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif
#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)0)
#endif

enum { MAX_BLOCK_FRAMES = 1 << 15 };

/* Filters that decay in digital silence reach denormals, which x86 handles very slowly. */
static unsigned flush_denormals(void)
{
#if defined(__x86_64__)
    unsigned saved = _mm_getcsr();
    _mm_setcsr(saved | 0x8040);
    return saved;
#else
    return 0;
#endif
}

static void restore_denormals(unsigned saved)
{
#if defined(__x86_64__)
    _mm_setcsr(saved);
#else
    (void)saved;
#endif
}

typedef struct {
    char *base; /* NULL: only count */
    size_t used;
} arena;

/* Room for `count` 4-byte values, then a gap in which AddressSanitizer catches overruns. */
static void *take(arena *a, size_t count, size_t skip)
{
    char *start = a->base ? a->base + a->used : NULL;
    a->used += KV_ROUND_UP(4 * count, KV_ALIGN) + KV_ALIGN;
    if (!start)
        return NULL;
    ASAN_POISON_MEMORY_REGION(a->base + a->used - KV_ALIGN, KV_ALIGN);
    return start + 4 * skip;
}

static void lay_out(const kv_plan *p, kv_work *w, arena *a)
{
    const kv_resampler *r = &p->resampler;
    size_t stride = w->stride = KV_ROUND_UP(w->frames, KV_MAX_LANES) + 2 * KV_PAD;
    size_t signal = (size_t)w->length + 8 * KV_MAX_LANES;
    size_t staged = (size_t)(KV_RESAMPLE_CHUNK + 8 * KV_MAX_LANES) * r->down / r->up + r->taps + 2;
    int32_t temporary = KV_MAX(2 * KV_CANDIDATES + 2, KV_MAX(2 * KV_MAX_POLES, p->width[KV_FBANK]));
    w->centre = take(a, stride, 0);
    w->signal = take(a, signal, 0);
    w->filtered = take(a, kv_needs(p, KV_PITCH) ? signal : 0, 0);
    w->staging = take(a, 2 * (staged + KV_MAX_LANES), 0);
    w->tile = take(a, (size_t)p->tile * KV_MAX_LANES, 0);
    w->line = take(a, 2 * (stride + 2 * KV_MAX(p->level_frames, p->foreground_half)), 0);
    w->temporary = take(a, temporary * stride, KV_PAD);
    for (kv_feature f = 0; f < KV_NUM_FEATURES; f++)
        w->track[f] = p->width[f] ? take(a, p->width[f] * stride, KV_PAD) : NULL;
}

size_t kv_scratch_bytes(const kv_plan *plan, int32_t num_frames)
{
    int64_t begin, end;
    kv_work w = {.frames = KV_MIN(KV_MAX(num_frames, 1), MAX_BLOCK_FRAMES) + 2 * plan->halo};
    arena a = {NULL, KV_ALIGN};
    kv_signal_range(plan, 0, w.frames, &begin, &end);
    w.length = (int32_t)KV_MIN(end - begin + 2, INT32_MAX);
    lay_out(plan, &w, &a);
    return a.used;
}

kv_status kv_compute(const kv_plan *plan, const kv_audio *audio, int64_t first_frame,
                     int32_t num_frames, float *out, void *scratch, size_t scratch_bytes)
{
    int64_t total = kv_num_frames(plan, audio->total), begin, end;
    if (first_frame < 0 || num_frames < 0 || num_frames > MAX_BLOCK_FRAMES ||
        first_frame + num_frames > total || scratch_bytes < kv_scratch_bytes(plan, num_frames))
        return KV_ERROR_ARGUMENT;
    if (num_frames == 0)
        return KV_OK;
    kv_sample_range(plan, first_frame, num_frames, &begin, &end);
    if (audio->count < 1 || audio->first > KV_MAX(begin, 0) ||
        audio->first + audio->count < KV_MIN(end, audio->total))
        return KV_ERROR_ARGUMENT;

    int64_t first = KV_MAX(first_frame - plan->halo, 0);
    int64_t last = KV_MIN(first_frame + num_frames + plan->halo, total) - 1;
    kv_signal_range(plan, first, last, &begin, &end);
    if (end - begin > INT32_MAX / 2)
        return KV_ERROR_ARGUMENT;
    kv_work w = {.frames = (int32_t)(last - first + 1), .skip = (int32_t)(first_frame - first),
                 .keep = num_frames, .origin = begin, .length = (int32_t)(end - begin)};
    arena a = {scratch, -(uintptr_t)scratch % KV_ALIGN};
    lay_out(plan, &w, &a);
    /* Lanes past the last frame repeat it. */
    for (int32_t t = 0; t < w.stride; t++)
        w.centre[t] = t < w.frames ? (int32_t)(kv_frame_centre(plan, first + t) - begin)
                                   : w.centre[t - 1];
    unsigned saved = flush_denormals();
    plan->kernels->features(plan, audio, &w, out);
    restore_denormals(saved);
    ASAN_UNPOISON_MEMORY_REGION(scratch, scratch_bytes);
    return KV_OK;
}

kv_status kv_mixture_scores(kv_isa isa, const float *inputs, int64_t num_frames, int32_t dim,
                            const float *weights, const float *bias, const int32_t *offsets,
                            int32_t num_pdfs, float *out)
{
    const kv_kernels *kernels = kv_select_kernels(isa);
    if (!kernels)
        return KV_ERROR_ISA;
    if (num_frames < 0 || dim < 1 || num_pdfs < 1 || offsets[0] < 0)
        return KV_ERROR_ARGUMENT;
    for (int32_t p = 0; p < num_pdfs; p++)
        if (offsets[p + 1] <= offsets[p])
            return KV_ERROR_ARGUMENT;
    kv_mixture_job job = {inputs, weights, bias, offsets, num_frames, dim, num_pdfs, out};
    unsigned saved = flush_denormals();
    kv_status status = kernels->mixture_scores(&job);
    restore_denormals(saved);
    return status;
}
