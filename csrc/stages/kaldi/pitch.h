/* What process-kaldi-pitch-feats makes of Kaldi's raw pitch: a voicing feature, log F0 less its
 * local mean, its delta, and log F0 itself. */
#pragma once

#include "dsp/random.h"
#include "stages/kaldi/pitch_raw.h"

static const kv_option kaldi_pitch_options[] = {
    KV_FLAG("kaldi-pitch-add-pov-feature", true, "Give the warped NCCF"),
    KV_FLAG("kaldi-pitch-add-normalized-log-pitch", true, "Give log F0 less its local mean"),
    KV_FLAG("kaldi-pitch-add-delta-pitch", true, "Give the delta of log F0"),
    KV_FLAG("kaldi-pitch-add-raw-log-pitch", false, "Give log F0"),
    KV_REAL("kaldi-pitch-pov-scale", 2, -1e6, 1e6, "Scale on the warped NCCF"),
    KV_REAL("kaldi-pitch-pov-offset", 0, -1e6, 1e6, "Offset added to that"),
    KV_REAL("kaldi-pitch-pitch-scale", 2, -1e6, 1e6, "Scale on log F0 less its mean"),
    KV_WHOLE("kaldi-pitch-normalization-left-context", 75, 0, 5000, "Earlier frames in that mean"),
    KV_WHOLE("kaldi-pitch-normalization-right-context", 75, 0, 5000, "Later frames in that mean"),
    KV_REAL("kaldi-pitch-delta-pitch-scale", 10, -1e6, 1e6, "Scale on the delta"),
    KV_REAL("kaldi-pitch-delta-pitch-noise-stddev", 0.005, 0, 1000, "Noise added to the delta"),
    KV_WHOLE("kaldi-pitch-srand", 0, 0, 16777216, "Seed of that noise"),
    KV_WHOLE("kaldi-pitch-delta-window", 2, 1, 100, "Frames on each side in the delta"),
    KV_WHOLE("kaldi-pitch-delay", 0, 0, 1000, "Frames by which the rows are delayed"),
    KV_FLAG("kaldi-pitch-joint", false,
            "Process the first pass's changing path, as compute-and-process-kaldi-pitch-feats does"),
    KV_END,
};

enum { PITCH_COLUMNS = 4 };

typedef struct {
    search_params search; /* only if the path is this stage's own */
    bool wanted[PITCH_COLUMNS];
    float pov_scale, pov_offset, pitch_scale, delta_scale, noise;
    int32_t left, right, delta, delay;
    uint32_t seed;
} process_params;

/* The mean of `count` values, each weighted by its probability of voicing. */
static float weighted_mean(const float *values, const float *weights, int32_t count)
{
    vf sums = {0}, totals = {0};
    float sum = 0, total = 0;
    for (int32_t n = 0; n < count; n += LANES) {
        vi inside = lane_numbers() < count - n;
        sums += keep(inside, load(values + n) * load(weights + n));
        totals += keep(inside, load(weights + n));
    }
    for (int l = 0; l < LANES; l++)
        sum += sums[l], total += totals[l];
    return sum / total;
}

/* Row t of the run, from the values of its frame at at[v][0]. There are `before` frames before that
 * one, and `after` after it. */
static void process_frame(const kv_run *r, int32_t t, const float *const *at, int64_t before, int64_t after)
{
    const process_params *p = r->params;
    const float *logs = at[PATH_LOG_F0];
    int32_t left = KV_MIN(p->left, before), right = KV_MIN(p->right, after);
    float nccf = fminf(fmaxf(*at[PATH_NCCF], -1), 1), slope = 0;
    for (int32_t j = 1; j <= p->delta; j++)
        slope += j * (logs[KV_MIN(j, after)] - logs[-KV_MIN(j, before)]);
    slope *= 3.f / (p->delta * (p->delta + 1) * (2 * p->delta + 1));
    vu noise = generators(p->seed, r->offset + before);
    const float values[PITCH_COLUMNS] = {
        p->pov_scale * (powf(1.0001 - nccf, 0.15f) - 1) + p->pov_offset,
        p->pitch_scale * (*logs - weighted_mean(logs - left, at[PATH_VOICING] - left, left + 1 + right)),
        p->delta_scale * (slope + p->noise * next_normal(&noise)[0]),
        *logs,
    };
    for (int32_t v = 0, c = 0; v < PITCH_COLUMNS; v++)
        if (p->wanted[v])
            track(r->out, c++)[t] = values[v];
}

static void piped_pitch_run(const kv_run *r)
{
    const process_params *p = r->params;
    for (int32_t t = 0; t < r->count; t++) {
        int64_t frame = KV_MAX(r->first + t - p->delay, 0);
        const float *at[PATH_VALUES];
        for (int v = 0; v < PATH_VALUES; v++)
            at[v] = track(r->in[0], v) + (frame - r->first);
        process_frame(r, t, at, frame, r->total - 1 - frame);
    }
}

static void joint_pitch_run(const kv_run *r)
{
    const process_params *p = r->params;
    search s = open_search(r, &p->search);
    for (int32_t t = 0; t < r->count; t++) {
        int64_t frame = KV_MAX(r->first + t - p->delay, 0);
        while (!s.state->finished &&
               (frame >= s.state->ready || r->first + t - p->delay + p->right >= s.state->ready))
            advance_search(&s);
        int64_t oldest = KV_MAX(frame - KV_MAX(p->left, p->delta), 0);
        const float *at[PATH_VALUES];
        for (int v = 0; v < PATH_VALUES; v++)
            at[v] = s.values[v] + oldest % s.ring + (frame - oldest);
        int64_t after = s.state->ready - 1 - frame;
        process_frame(r, t, at, frame, p->search.frames.live ? KV_MIN(after, p->right) : after);
    }
}

static const char *const pitch_columns[PITCH_COLUMNS][2] = {
    {"kaldi-pitch-add-pov-feature", "kaldi-pov"},
    {"kaldi-pitch-add-normalized-log-pitch", "kaldi-normalized-log-pitch"},
    {"kaldi-pitch-add-delta-pitch", "kaldi-delta-pitch"},
    {"kaldi-pitch-add-raw-log-pitch", "kaldi-log-pitch"},
};

static void kaldi_pitch_plan(kv_node *n)
{
    process_params *p = kv_params(n, sizeof *p);
    const pitch_frames frames = plan_pitch_frames(n);
    kv_require(n, n->columns, "Kaldi's pitch needs at least one of its add- options");
    for (int v = 0; v < PITCH_COLUMNS; v++)
        p->wanted[v] = kv_get(n, pitch_columns[v][0]);
    p->pov_scale = pitch_option(n, "pov-scale"), p->pov_offset = pitch_option(n, "pov-offset");
    p->pitch_scale = pitch_option(n, "pitch-scale"), p->delta_scale = pitch_option(n, "delta-pitch-scale");
    p->noise = pitch_option(n, "delta-pitch-noise-stddev"), p->seed = ~(uint32_t)pitch_option(n, "srand");
    p->left = pitch_option(n, "normalization-left-context");
    p->right = pitch_option(n, "normalization-right-context");
    p->delta = pitch_option(n, "delta-window"), p->delay = pitch_option(n, "delay");
    int32_t behind = KV_MAX(p->left, p->delta) + p->delay;
    if (frames.live)
        p->right = KV_MIN(p->right, kv_lookahead(n));
    if (frames.live || (frames.first_pass && pitch_option(n, "joint"))) {
        plan_search(n, &p->search, behind, p->right);
        n->run = joint_pitch_run;
    } else {
        kv_use(n, &kaldi_pitch_raw_stage, behind, KV_MAX(p->right, p->delta));
        n->overlap = 300 + KV_MAX(behind, p->right);
        n->run = piped_pitch_run;
    }
}

static void kaldi_pitch_columns(const kv_options *options, kv_names *names)
{
    for (int v = 0; v < PITCH_COLUMNS; v++)
        if (kv_value(options, pitch_columns[v][0]))
            kv_name(names, pitch_columns[v][1]);
}

static const kv_stage kaldi_pitch_stage = {"kaldi-pitch", kaldi_pitch_plan, kaldi_pitch_columns,
                                           kaldi_pitch_options};
