/* The voicing distance of each mel channel (Jancovic and Kokuer, section 2). */
#pragma once

#include "dsp/median.h"
#include "stages/papers/fbank.h"

static const kv_option distance_options[] = {
    KV_WHOLE("mask-peak-width", 3, 1, 16,
             "M: bins compared on each side of a peak (the paper has 2)"),
    KV_WHOLE("mask-peak-radius", 3, 1, 16,
             "A peak is the largest within this many bins (the paper has 1)"),
    KV_WHOLE("mask-bin-median-frames", 5, 1, 9, "Frames in the bins' median (odd)"),
    KV_WHOLE("mask-bin-median-bins", 9, 1, 21, "Bins in the bins' median (odd)"),
    KV_WHOLE("mask-channel-median-frames", 3, 1, 9, "Frames in the channels' median (odd)"),
    KV_WHOLE("mask-channel-median-channels", 3, 1, 21, "Channels in that median (odd)"),
    KV_END,
};

enum { MAX_REACH = 16 }; /* bins that a peak's shape is followed past the spectrum's ends */

typedef struct {
    int32_t width, radius;
    float lobe[MAX_REACH + 1]; /* |W(m)| / |W(0)| */
} peaks_params;

/* Eq. 1 at each peak, and straight lines between the peaks. A peak is the largest bin within
 * `radius`. `spare` holds 2 * bins vectors. */
INLINE void bin_distances(const float *lobe, const vf *magnitude, int32_t bins, int width, int radius,
                          vf *restrict spare, kv_view out, int32_t t)
{
    const float none = -1e9f; /* so far away that the other peak's value is held */
    vf value = splat(1), place = splat(none);
    for (int32_t k = 0; k < bins; k++) {
        const vf *here = magnitude + k;
        vf rival = splat(TINY), scale = inverse(here[0] + TINY), sum = {0};
        UNROLL for (int m = 1; m <= radius; m++)
            rival = vmax(rival, vmax(here[-m], here[m]));
        UNROLL for (int m = 1; m <= width; m++) {
            vf below = here[-m] * scale - lobe[m], above = here[m] * scale - lobe[m];
            sum += below * below;
            sum += above * above;
        }
        vi peak = here[0] >= rival;
        spare[2 * k] = value = pick(peak, vsqrt(sum * (1.f / (2 * width + 1))), value);
        spare[2 * k + 1] = place = pick(peak, splat(k), place);
    }
    place = splat(bins);
    for (int32_t k = bins - 1; k >= 0; k--) {
        vf last_value = spare[2 * k], last_place = spare[2 * k + 1];
        vf share = (place - (float)k) * inverse(place - last_place);
        put(out, k, t, value + share * (last_value - value));
        vi peak = last_place == (float)k;
        value = pick(peak, last_value, value);
        place = pick(peak, last_place, place);
    }
}

static void peaks_run(const kv_run *r)
{
    const peaks_params *p = r->params;
    const kv_view power = r->in[0];
    int32_t bins = r->node->width;
    vf *magnitude = (vf *)r->scratch + MAX_REACH, *end = magnitude + bins - 1;
    vf *spare = end + MAX_REACH + 1;
    EACH_TILE(t, r) {
        for (int32_t k = 0; k < bins; k++)
            magnitude[k] = vsqrt(get(power, k, t));
        for (int32_t m = 1; m <= MAX_REACH; m++)
            magnitude[-m] = magnitude[m], end[m] = end[-m];
        if (p->width == 3 && p->radius == 3) /* the default, unrolled */
            bin_distances(p->lobe, magnitude, bins, 3, 3, spare, r->out, t);
        else
            bin_distances(p->lobe, magnitude, bins, p->width, p->radius, spare, r->out, t);
    }
}

static void peaks_plan(kv_node *n)
{
    peaks_params *p = kv_params(n, sizeof *p);
    const spectrum_params *s = kv_use(n, &spectrum_stage, 0, 0)->params;
    p->width = kv_get(n, "mask-peak-width");
    p->radius = kv_get(n, "mask-peak-radius");
    double centre = 0;
    for (int32_t m = 0; m <= p->width; m++) {
        double sum = 0;
        for (int32_t i = 0; i < s->window; i++)
            sum += s->hamming[i] * cos(2 * KV_PI * m * (i - (s->window - 1) / 2.0) / s->fft.size);
        centre = m ? centre : sum;
        p->lobe[m] = fabs(sum) / centre;
    }
    n->width = s->fft.bins;
    n->scratch = 3 * n->width + 2 * MAX_REACH;
    n->run = peaks_run;
}

static const kv_stage peaks_stage = {"bin distances", peaks_plan, NULL, NULL};

/* ---- The two median filters, with eq. 2 between them */

typedef struct {
    int32_t frames, rows;
} median_size;

/* Make a stage the first source, to be filtered by the median that these options give. */
static const kv_node *use_median(kv_node *n, const kv_stage *source, const char *frames,
                                 const char *rows)
{
    median_size *size = kv_params(n, sizeof *size);
    *size = (median_size){odd_option(n, frames), odd_option(n, rows)};
    const kv_node *image = kv_use(n, source, size->frames / 2, size->frames / 2);
    n->scratch = image->width + 3;
    return image;
}

static const vf *median_tile(const kv_run *r, int32_t t)
{
    const median_size *size = r->params;
    median_filter(r->in->at + t, (int32_t)r->in->stride, r->node->links->source->width, size->frames,
                  size->rows, r->scratch);
    return r->scratch;
}

static void channel_distances_run(const kv_run *r)
{
    const kv_bank bank = *(const kv_bank *)r->node->links[2].source->params;
    const kv_view power = r->in[1], mel = r->in[2];
    EACH_TILE(t, r) {
        const vf *smooth = median_tile(r, t);
        for (int32_t b = 0; b < bank.bands; b++) {
            vf energy = get(mel, b, t), sum = band_sum(&bank, b, power.at + t, power.stride, smooth);
            put(r->out, b, t, pick(energy > TINY, sum / vmax(energy, splat(TINY)), splat(1)));
        }
    }
}

static void channel_distances_plan(kv_node *n)
{
    use_median(n, &peaks_stage, "mask-bin-median-frames", "mask-bin-median-bins");
    kv_use(n, &spectrum_stage, 0, 0);
    n->width = kv_use(n, &mel_stage, 0, 0)->width;
    n->run = channel_distances_run;
}

static const kv_stage channel_distances_stage = {"channel distances", channel_distances_plan, NULL, NULL};

static void distance_run(const kv_run *r)
{
    EACH_TILE(t, r) {
        const vf *smooth = median_tile(r, t);
        for (int32_t b = 0; b < r->node->width; b++)
            put(r->out, b, t, smooth[b]);
    }
}

static void distance_plan(kv_node *n)
{
    use_median(n, &channel_distances_stage, "mask-channel-median-frames", "mask-channel-median-channels");
    n->run = distance_run;
}

static const kv_stage distance_stage = {"distance", distance_plan, channel_columns, distance_options};
