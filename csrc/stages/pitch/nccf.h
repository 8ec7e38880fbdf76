/* The nccf tracker: peaks of the normalised cross-correlation of the low band are candidates, the
 * band's level sets the price of voicing, and path.h picks among them. */
#pragma once

#include "stages/pitch/band.h"

static const kv_option nccf_options[] = {
    KV_REAL("pitch-window", 10, 2, 250, "Window of the pitch correlation, in ms"),
    KV_REAL("pitch-lowpass", 1000, 100, KV_ANY, "Upper edge of the band tracked, in Hz"),
    KV_REAL("pitch-threshold", 0.38, -2, 2, "Correlation that voicing must beat"),
    KV_REAL("pitch-octave-cost", 0.05, 0, 1, "Cost per octave below the highest F0"),
    KV_REAL("pitch-jump-cost", 0.8, 0, 100, "Cost per octave of change in F0"),
    KV_REAL("pitch-switch-cost", 0.45, 0, 100, "Cost of starting or ending voicing"),
    KV_REAL("pitch-level-window", 2000, 0, 10000,
            "Span searched for the loudest and quietest frame, in ms"),
    KV_REAL("pitch-quiet-margin", 18, 0, 200, "dB below the loudest frame that is free"),
    KV_REAL("pitch-quiet-cost", 0.05, 0, 1, "Cost of voicing per dB below that"),
    KV_REAL("pitch-floor-margin", 10, 0, 200, "dB above the quietest frame that is free"),
    KV_REAL("pitch-floor-cost", 0.01, 0, 1, "Cost of voicing per dB short of that"),
    KV_END,
};

/* The candidates' tracks: their scores, log2 of their F0s, and the frame's level in dB. */
enum { CANDIDATES = 5, OCTAVE_TRACKS = CANDIDATES, LEVEL_TRACK = 2 * CANDIDATES };

typedef struct {
    kv_lags lags;
    int32_t length; /* of the span that is correlated */
    float rate, *handicap;
} candidates_params;

/* Subtract a moving mean over the longest period: hum and rumble go, every F0 stays. */
static void remove_rumble(vf *x, int32_t length, int32_t period)
{
    vf sum = {0};
    float scale = 1.f / period;
    for (int32_t n = 0; n < period; n++)
        sum += x[n];
    for (int32_t n = 0; n < length; n++) {
        vf change = x[n + period] - x[n];
        x[n] = x[n + period / 2] - sum * scale;
        sum += change;
    }
}

/* nccf[i] for lag min_lag - 1 + i. Each pair of windows is centred on the frame, to within two
 * samples. cumulative[n] is the energy of x[0..n). */
static void normalised_correlation(const kv_lags *l, const vf *x, int32_t length,
                                   const vf *cumulative, vf *restrict nccf)
{
    vf floor = cumulative[length] * 1e-4f + TINY; /* above the rounding of the running sum */
    for (int32_t lag = l->min_lag - 1; lag <= l->max_lag + 1; lag += KV_LAG_BLOCK) {
        int32_t start = (length - l->window - lag - KV_LAG_BLOCK / 2) / 2;
        const vf *sums = cumulative + start;
        vf r[KV_LAG_BLOCK], first = inverse_sqrt(sums[l->window] - sums[0] + floor);
        correlate(x + start, x + start + lag, l->window, r);
        UNROLL for (int m = 0; m < KV_LAG_BLOCK; m++)
            *nccf++ = r[m] * first * inverse_sqrt(sums[lag + m + l->window] - sums[lag + m] + floor);
    }
}

/* The best peaks, by height less a cost per octave below the highest F0. */
static void store_candidates(const candidates_params *p, const vf *nccf, kv_view out, int32_t t)
{
    const kv_lags *l = &p->lags;
    const float none = -10;
    vf best[CANDIDATES], period[CANDIDATES];
    UNROLL for (int k = 0; k < CANDIDATES; k++)
        best[k] = splat(none), period[k] = splat(l->max_lag);
    for (int32_t i = 0; i <= l->max_lag - l->min_lag; i++) {
        vf offset, height;
        vi peak = (nccf[i + 1] > vmax(nccf[i], splat(0))) & (nccf[i + 1] >= nccf[i + 2]);
        refine_peak(nccf[i], nccf[i + 1], nccf[i + 2], &offset, &height);
        vf value = pick(peak, height - p->handicap[i], splat(none));
        vf lag = offset + (float)(l->min_lag + i);
        UNROLL for (int k = 0; k < CANDIDATES; k++) {
            vi swap = value > best[k];
            vf lower = vmin(value, best[k]), other = pick(swap, period[k], lag);
            best[k] = vmax(value, best[k]), period[k] = pick(swap, lag, period[k]);
            value = lower, lag = other;
        }
    }
    UNROLL for (int k = 0; k < CANDIDATES; k++) {
        put(out, k, t, best[k]);
        put(out, OCTAVE_TRACKS + k, t, vlog(p->rate / period[k]) * (1 / LN2));
    }
}

static void candidates_run(const kv_run *r)
{
    const candidates_params *p = r->params;
    const kv_lags *l = &p->lags;
    int32_t length = p->length, loaded = length + l->max_lag;
    vf *x = r->scratch, *cumulative = x + length, *nccf = cumulative + length + 1;
    EACH_TILE(t, r) {
        load_tile(r->in, t, loaded, x);
        remove_mean(x, loaded);
        remove_rumble(x, length, l->max_lag);
        vf sum = cumulative[0] = splat(0);
        for (int32_t n = 0; n < length; n++)
            cumulative[n + 1] = sum += x[n] * x[n];
        normalised_correlation(l, x, length, cumulative, nccf);
        store_candidates(p, nccf, r->out, t);
        const vf *centred = cumulative + (length - l->window) / 2;
        vf energy = centred[l->window] - centred[0] + sum * 1e-4f;
        put(r->out, LEVEL_TRACK, t, log_energy(energy) * KV_DB_PER_NEPER);
    }
}

static void candidates_plan(kv_node *n)
{
    candidates_params *p = kv_params(n, sizeof *p);
    kv_lags l = p->lags = pitch_lags(n, "pitch-window");
    double octave_cost = kv_get(n, "pitch-octave-cost");
    p->length = l.window + l.max_lag + 2 * KV_LAG_BLOCK;
    p->rate = analysis_rate(n);
    p->handicap = kv_floats(n, l.max_lag - l.min_lag + 1);
    for (int32_t lag = l.min_lag; lag <= l.max_lag; lag++)
        p->handicap[lag - l.min_lag] = octave_cost * log2f((float)lag / l.min_lag);
    use_low_band(n, p->length + l.max_lag);
    n->width = LEVEL_TRACK + 1;
    n->scratch = 3 * p->length + KV_MAX_LANES;
    n->run = candidates_run;
}

static const kv_stage candidates_stage = {"nccf candidates", candidates_plan, NULL, nccf_options};

/* ---- The score of calling a frame unvoiced. It rises for a frame far below the loudest one
 * nearby, and for one close to the quietest. */

typedef struct {
    int32_t behind, ahead;
    float threshold, quiet_margin, quiet_cost, floor_margin, floor_cost;
} unvoiced_params;

typedef struct {
    bool known;
    float high, low;
} level_range;

static void unvoiced_run(const kv_run *r)
{
    const unvoiced_params *p = r->params;
    const float *levels = track(r->in[0], LEVEL_TRACK);
    level_range *inherited = r->state, *latest = r->levels; /* the last utterance's, and this one's */
    if (r->first == 0)
        *inherited = *latest;
    EACH_TILE(t, r) {
        vf level = load(levels + t), high = level, low = level;
        for (int32_t n = -p->behind; n <= p->ahead; n++)
            high = vmax(high, load(levels + t + n)), low = vmin(low, load(levels + t + n));
        if (inherited->known && r->first + t < p->behind) {
            vi early = lane_numbers() < (int32_t)(p->behind - r->first - t);
            high = pick(early, vmax(high, splat(inherited->high)), high);
            low = pick(early, vmin(low, splat(inherited->low)), low);
        }
        vf quiet = vmax(high - level - p->quiet_margin, splat(0));
        vf floor = vmax(low + p->floor_margin - level, splat(0));
        put(r->out, 0, t, p->threshold + p->quiet_cost * quiet + p->floor_cost * floor);
        int32_t last = KV_MIN(LANES, r->count - t) - 1;
        *latest = (level_range){true, high[last], low[last]};
    }
}

/* The part of the look-ahead that the levels take; the path has the rest. */
static int32_t unvoiced_lookahead(const kv_node *n)
{
    int32_t half = kv_half_span(n, "pitch-level-window");
    return n->online ? KV_MIN(half, kv_lookahead(n) * 3 / 4) : half;
}

static void unvoiced_plan(kv_node *n)
{
    unvoiced_params *p = kv_params(n, sizeof *p);
    int32_t ahead = unvoiced_lookahead(n);
    *p = (unvoiced_params){2 * kv_half_span(n, "pitch-level-window") - ahead, ahead,
                           kv_get(n, "pitch-threshold"),
                           kv_get(n, "pitch-quiet-margin"), kv_get(n, "pitch-quiet-cost"),
                           kv_get(n, "pitch-floor-margin"), kv_get(n, "pitch-floor-cost")};
    kv_use(n, &candidates_stage, p->behind, p->ahead);
    n->width = 1;
    n->state = n->levels = sizeof(level_range);
    n->run = unvoiced_run;
}

static const kv_stage unvoiced_stage = {"nccf unvoiced", unvoiced_plan, NULL, NULL};
