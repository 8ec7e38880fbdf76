/* Kaldi's frame grid, and where its frames fall in a signal. */
#include "base/plan.h"

enum { LOWEST_RATE = 1000, HIGHEST_RATE = 768000, KALDI_RATE = 16000 };

const kv_option kv_grid_options[] = {
    KV_REAL("frame-length", 25, 0, 10000, "Frame length in ms; sets only the grid"),
    KV_REAL("frame-shift", 10, 0, 1000, "Frame shift in ms"),
    KV_FLAG("snip-edges", true, "Output only the frames that fit completely in the audio"),
    KV_OPTIONAL("sample-frequency", NAN, 1000, 768000,
                "Rate of the audio. Unset: 16000 with a --config, as in Kaldi; else the audio's own"),
    KV_FLAG("allow-downsample", false, "Accept audio at a rate above --sample-frequency"),
    KV_FLAG("allow-upsample", false, "Accept audio at a rate below --sample-frequency"),
    KV_END,
};

static kv_status choose_rate(const kv_options *options, double rate, kv_grid *grid, kv_error *error)
{
    double wanted = kv_value(options, "sample-frequency");
    if (!(rate >= LOWEST_RATE && rate <= HIGHEST_RATE) || rate != floor(rate))
        return kv_fail(error, KV_ERROR_AUDIO,
                       "the sample rate, %g Hz, is not a whole number from %d to %d", rate,
                       LOWEST_RATE, HIGHEST_RATE);
    bool down = rate > (isnan(wanted) ? KALDI_RATE : wanted);
    bool allowed = kv_value(options, down ? "allow-downsample" : "allow-upsample");
    if (isnan(wanted)) /* where Kaldi would refuse the audio, it keeps its own rate */
        wanted = allowed ? KALDI_RATE : rate;
    if (wanted != floor(wanted))
        return kv_fail(error, KV_ERROR_OPTION, "--sample-frequency=%g must be a whole number", wanted);
    if (rate != wanted && !allowed)
        return kv_fail(error, KV_ERROR_AUDIO,
                       "the audio is at %g Hz but --sample-frequency is %g; correct that, or pass "
                       "--allow-%ssample=true", rate, wanted, down ? "down" : "up");
    grid->rate = (int32_t)wanted;
    return KV_OK;
}

/* Round down as Kaldi does, from its single-precision options. */
static int32_t kaldi_samples(int32_t rate, double milliseconds)
{
    return (int32_t)(rate * 0.001 * (float)milliseconds);
}

kv_status kv_make_grid(const kv_options *options, double sample_rate, kv_grid *grid, kv_error *error)
{
    kv_status status = choose_rate(options, sample_rate, grid, error);
    if (status != KV_OK)
        return status;
    grid->snip_edges = kv_value(options, "snip-edges");
    grid->length = options->length;
    grid->shift = options->shift;
    if (!options->in_samples) {
        grid->length = kaldi_samples(grid->rate, kv_value(options, "frame-length"));
        grid->shift = kaldi_samples(grid->rate, kv_value(options, "frame-shift"));
    }
    if (grid->length < 1 || grid->length > 1 << 24 || grid->shift < 1 || grid->shift > grid->rate)
        return kv_fail(error, KV_ERROR_OPTION, "a frame must be at least one sample long, and its "
                                               "shift between one sample and one second");
    return KV_OK;
}

kv_grid kv_plan_grid(const kv_plan *plan)
{
    return plan->grid;
}

int64_t kv_num_frames(const kv_plan *plan, int64_t num_samples)
{
    const kv_grid *g = &plan->grid;
    /* Kaldi's resampler makes every sample whose time lies inside the recording. */
    int64_t n = (num_samples * g->rate + plan->sample_rate - 1) / plan->sample_rate;
    if (!g->snip_edges)
        return (n + g->shift / 2) / g->shift;
    return n < g->length ? 0 : 1 + (n - g->length) / g->shift;
}

int64_t kv_frame_centre(const kv_grid *grid, int32_t rate, int64_t frame)
{
    int64_t first = frame * grid->shift;
    if (!grid->snip_edges)
        first += grid->shift / 2 - grid->length / 2;
    int64_t twice_centre = 2 * first + grid->length;
    return kv_floor_div(twice_centre * rate + grid->rate, 2 * (int64_t)grid->rate);
}

int32_t kv_half_span(const kv_node *node, const char *option)
{
    double frames = floor(kv_get(node, option) / 2000 * node->grid.rate / node->grid.shift + 0.5);
    kv_require(node, frames <= KV_MAX_WINDOW, "--%s spans too many frames at this shift", option);
    return (int32_t)frames;
}

int32_t kv_lookahead(const kv_node *node)
{
    double frames = kv_get(node, "online-lookahead") * node->grid.rate / (1000.0 * node->grid.shift);
    return node->online ? (int32_t)KV_MIN(frames, KV_MAX_WINDOW) : 0;
}
