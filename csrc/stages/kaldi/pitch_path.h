/* The search of Kaldi's pitch tracker: the cheapest path through finely spaced lags, brought up to
 * date a chunk at a time. The stages that give rows look at the path as it then stands. */
#pragma once

#include "dsp/trellis.h"
#include "stages/kaldi/pitch_nccf.h"

static const kv_option kaldi_path_options[] = {
    KV_REAL("kaldi-pitch-soft-min-f0", 10, 0, 4000, "A soft floor under F0, in Hz"),
    KV_REAL("kaldi-pitch-penalty-factor", 0.1, 0, 1000, "Cost of a change in F0"),
    KV_REAL("kaldi-pitch-delta-pitch", 0.005, 0.0005, 1, "Relative step between the F0s searched"),
    KV_REAL("kaldi-pitch-nccf-ballast", 7000, 0, 1e9, "More makes quiet frames count for less"),
    KV_WHOLE("kaldi-pitch-recompute-frame", 500, 0, 10000, "With chunks: where ballast is revised"),
    KV_WHOLE("kaldi-pitch-max-frames-latency", 0, 0, 1000, "With chunks: frames that rows may wait"),
    KV_END,
};

/* What is kept of each frame on the path: its two raw values, then what processing needs. */
enum { PATH_NCCF, PATH_F0, PATH_LOG_F0, PATH_VOICING, PATH_VALUES };

typedef struct {
    pitch_frames frames;
    trellis trellis;
    int32_t taps, *first_tap; /* a state's NCCF is a weighted sum of this many whole lags' */
    float *weights, *lag, *soft_cost;
    float *shared_weights; /* for each LANES states, a row for each lag that any of them reads */
    float ballast; /* times a variance: the root of what is added under the NCCF's root */
    int32_t revise_at, most_latency;
    int32_t ring; /* frames kept, or 0 for all */
} search_params;

typedef struct {
    int64_t done, ready; /* frames on the path, and those of them that may be used */
    bool finished;
} search_state;

/* Frame f is at f % ring. Values stand twice, a ring apart, so that any window is in one piece. */
typedef struct {
    const kv_run *run;
    const search_params *p;
    search_state *state;
    int32_t ring, *states;
    float *costs, *values[PATH_VALUES];
    float *local, *spare; /* the local costs of frames local_first.. */
    vf *nccf;
    int64_t local_first, local_end;
} search;

static size_t floats_kept_per_frame(const search_params *p)
{
    return p->trellis.row + 1 + 2 * PATH_VALUES;
}

static search open_search(const kv_run *r, const search_params *p)
{
    search s = {r, p, r->state, .ring = p->ring ? p->ring : r->count, .nccf = r->scratch};
    s.local = (float *)(s.nccf + p->frames.lags + p->taps);
    s.spare = s.local + LANES * p->trellis.row;
    s.costs = p->ring ? (float *)((char *)r->state + KV_ALIGN) : s.spare + trellis_scratch(&p->trellis) + p->trellis.row;
    s.states = (int32_t *)(s.costs + (size_t)s.ring * p->trellis.row);
    for (int v = 0; v < PATH_VALUES; v++)
        s.values[v] = (float *)(s.states + s.ring) + (size_t)2 * v * s.ring;
    return s;
}

static float *costs_at(const search *s, int64_t frame)
{
    return s->costs + frame % s->ring * s->p->trellis.row;
}

/* The factor by which Kaldi rescales frames whose ballast was `old`, once it knows `revised`. */
static vf revision(const search *s, int32_t t, vf old, float revised)
{
    int32_t lags = s->p->frames.lags;
    vf unit = 1 / vmax(old, splat(fmaxf(revised, 1e-15f))), mean = {0}; /* keeps squares in range */
    for (int32_t m = 0; m < lags; m++) {
        vf norm = vmin(get(s->run->in[0], lags + m, t) * unit, splat(1e17f));
        mean += norm * norm * (1.f / lags);
    }
    return vsqrt((old * unit * old * unit + mean) / (revised * unit * revised * unit + mean + TINY));
}

/* The costs of the states of frames `frame`.., a row each. `revised` is a ballast, or negative. */
static void make_local_costs(search *s, int64_t frame, float revised)
{
    const search_params *p = s->p;
    const kv_run *r = s->run;
    const int32_t t = (int32_t)(frame - r->first), lags = p->frames.lags, row = p->trellis.row;
    vf ballast = p->ballast * get(r->in[1], 0, t);
    vf scale = revised < 0 ? splat(1) : revision(s, t, ballast, revised);
    for (int32_t m = 0; m < lags; m++) {
        vf ratio = vmin(ballast / (get(r->in[0], lags + m, t) + TINY), splat(1e17f));
        s->nccf[m] = get(r->in[0], m, t) * inverse_sqrt(1 + ratio * ratio) * scale;
    }
    clear(s->nccf + lags, p->taps);
    const float *weights = p->shared_weights;
    for (int32_t first = 0; first < p->trellis.states; first += LANES) {
        vf cost[LANES] = {{0}};
        const int32_t last = KV_MIN(first + LANES, p->trellis.states) - 1;
        for (int32_t m = p->first_tap[first]; m < p->first_tap[last] + p->taps; m++, weights += LANES)
            UNROLL for (int k = 0; k < LANES; k++)
                cost[k] += weights[k] * s->nccf[m];
        transpose(cost);
        vi inside = lane_numbers() + first < p->trellis.states;
        UNROLL for (int l = 0; l < LANES; l++)
            store(s->local + l * row + first,
                  pick(inside, (1 - cost[l]) + load(p->soft_cost + first) * cost[l], splat(UNREACHABLE)));
    }
    s->local_first = frame, s->local_end = frame + LANES;
}

static void take_frame(search *s, int64_t frame, float revised)
{
    const trellis *g = &s->p->trellis;
    if (frame < s->local_first || frame >= s->local_end)
        make_local_costs(s, frame, revised);
    float *next = costs_at(s, frame), *before = frame ? costs_at(s, frame - 1) : s->spare + trellis_scratch(g);
    for (int32_t i = 0; !frame && i < g->row; i++)
        before[i] = i < g->states ? 0 : UNREACHABLE;
    trellis_step(g, before, s->local + (frame - s->local_first) * g->row, s->spare, next);
    s->states[frame % s->ring] = -1;
}

/* Search the frames so far again with the latest ballast, unless it has hardly changed. */
static void revise(search *s)
{
    const float *power = s->run->in[1].at - s->run->first, latest = power[s->state->done - 1];
    bool changed = false;
    for (int64_t f = 0; f < s->state->done; f++)
        changed |= fabsf(power[f] - latest) > 0.01f * (power[f] + latest);
    s->local_end = 0;
    for (int64_t f = 0; changed && f < s->state->done; f++)
        take_frame(s, f, s->p->ballast * latest);
    s->local_end = 0;
}

/* The probability of voicing that Kaldi fitted to the NCCF. */
static float voicing_of(float nccf)
{
    float n = fminf(fabsf(nccf), 1);
    float odds = -5.2f + 5.4f * expf(7.5f * (n - 1)) + 4.8f * n - 2 * expf(-10 * n) + 4.2f * expf(20 * (n - 1));
    return 1 / (1 + expf(-odds));
}

static void set_state(const search *s, int64_t frame, int32_t state)
{
    const search_params *p = s->p;
    int32_t first = p->first_tap[state], place = frame % s->ring;
    float nccf = 0, f0 = 1 / p->lag[state];
    for (int32_t j = 0; j < KV_MIN(p->taps, p->frames.lags - first); j++)
        nccf += p->weights[j * p->trellis.row + state] * track(s->run->in[0], first + j)[frame - s->run->first];
    const float values[PATH_VALUES] = {nccf, f0, logf(f0), voicing_of(nccf)};
    for (int v = 0; v < PATH_VALUES; v++)
        s->values[v][place] = s->values[v][place + s->ring] = values[v];
    s->states[place] = state;
}

/* Follow the best path back until it joins the one that was best before. */
static void trace_back(const search *s)
{
    int64_t frame = s->state->done - 1, oldest = KV_MAX(s->state->done - s->ring, 0);
    for (int32_t state = -1; frame >= oldest; frame--) {
        state = trellis_source(&s->p->trellis, costs_at(s, frame), state);
        if (state == s->states[frame % s->ring])
            break;
        set_state(s, frame, state);
    }
}

/* The last frames, on which the paths to the lowest and the highest state still differ. */
static int32_t undecided_frames(const search *s)
{
    const trellis *g = &s->p->trellis;
    int32_t low = 0, high = g->states - 1, count = 0;
    for (int64_t frame = s->state->done - 1; frame >= 0 && count < s->p->most_latency; frame--, count++)
        if (frame > 0 && !s->p->frames.live) {
            low = trellis_source(g, costs_at(s, frame - 1), low);
            high = trellis_source(g, costs_at(s, frame - 1), high);
            if (low == high)
                break;
        }
    return count;
}

/* Take in the next chunk: one frame if live, and all of them unless the first pass is wanted. */
static void advance_search(search *s)
{
    const search_params *p = s->p;
    const kv_run *r = s->run;
    search_state *state = s->state;
    int64_t end = p->frames.live ? KV_MIN(state->done + 1, r->total) : r->total;
    if (p->frames.first_pass) {
        int64_t audio = chunk_end(r, &p->frames, state->done), made = samples_made(r, &p->frames, audio);
        for (end = state->done + 1; pitch_frame_end(r, &p->frames, end) <= made;)
            end++;
        end = audio < r->audio->total ? KV_MIN(end, r->total) : r->total;
    }
    while (state->done < end) {
        take_frame(s, state->done, -1);
        if (++state->done == KV_MIN(p->revise_at, r->total))
            revise(s);
    }
    trace_back(s);
    state->finished = end == r->total;
    state->ready = end - (state->finished ? 0 : undecided_frames(s));
}

/* Lags from the shortest up by a fixed ratio, each a Hann-windowed sinc over the whole lags. */
static void place_states(const kv_node *n, search_params *p)
{
    const pitch_frames *f = &p->frames;
    const double ratio = 1 + pitch_option(n, "delta-pitch"), width = pitch_option(n, "upsample-filter-width");
    const float shortest = 1 / pitch_option(n, "max-f0"), longest = 1 / pitch_option(n, "min-f0");
    int32_t states = 0;
    for (float lag = shortest; lag <= longest; lag *= ratio)
        states++;
    p->trellis = make_trellis(n, states, (float)pow(log(ratio), 2) * pitch_option(n, "penalty-factor"));
    int32_t row = p->trellis.row;
    p->taps = 2 * width;
    p->first_tap = kv_allocate(n, row * sizeof *p->first_tap);
    p->weights = kv_floats(n, (size_t)p->taps * row);
    p->lag = kv_floats(n, row), p->soft_cost = kv_floats(n, row);
    for (int32_t i = 0; i < states; i++) {
        p->lag[i] = i ? p->lag[i - 1] * ratio : shortest;
        p->soft_cost[i] = pitch_option(n, "soft-min-f0") * p->lag[i];
        double place = (double)p->lag[i] * f->rate - f->first_lag;
        p->first_tap[i] = KV_MIN(KV_MAX(floor(place - width) + 1, 0), f->lags - 1);
        for (int32_t j = 0; j < p->taps; j++) {
            double x = place - (p->first_tap[i] + j);
            if (fabs(x) < width)
                p->weights[j * row + i] = kv_sinc(x) * (0.5 + 0.5 * cos(KV_PI * x / width));
        }
    }
}

/* Neighbouring states read nearly the same lags, so a lag is loaded once for all of them. */
static void share_weights(const kv_node *n, search_params *p)
{
    const int32_t states = p->trellis.states, row = p->trellis.row;
    float *to = p->shared_weights = kv_floats(n, (size_t)p->taps * row + (size_t)p->frames.lags * LANES);
    for (int32_t first = 0; first < states; first += LANES) {
        const int32_t last = KV_MIN(first + LANES, states) - 1, lowest = p->first_tap[first];
        for (int32_t i = first; i <= last; i++)
            for (int32_t j = 0; j < p->taps; j++)
                to[(p->first_tap[i] - lowest + j) * LANES + i - first] = p->weights[j * row + i];
        to += (p->first_tap[last] - lowest + p->taps) * LANES;
    }
}

/* Make `n` search. Its rows look at the path from `behind` frames before them to `ahead` after. */
static void plan_search(kv_node *n, search_params *p, int32_t behind, int32_t ahead)
{
    const pitch_frames *f = &p->frames;
    p->frames = plan_pitch_frames(n);
    place_states(n, p);
    share_weights(n, p);
    p->ballast = sqrt(pitch_option(n, "nccf-ballast")) * f->window;
    p->revise_at = f->chunk && !f->causal_ballast ? pitch_option(n, "recompute-frame") : 0;
    p->most_latency = f->live ? KV_MAX(kv_lookahead(n) - ahead, 0) : pitch_option(n, "max-frames-latency");
    n->whole = !f->live && !f->first_pass;
    n->state = KV_ALIGN;
    if (n->whole) {
        n->scratch_per_frame = floats_kept_per_frame(p);
        behind = ahead = 0;
    } else {
        /* Two more frames prove that a chunk is not the last. */
        int64_t chunk = f->live ? 0 : (int64_t)f->chunk * n->grid.rate / n->sample_rate / n->grid.shift + 3;
        ahead += p->most_latency + (int32_t)chunk;
        p->ring = behind + ahead + 2;
        behind = KV_MAX(p->ring, p->revise_at);
        n->state += p->ring * floats_kept_per_frame(p) * sizeof(float) + sizeof(vf);
        n->recurrent = true;
    }
    kv_use(n, &kaldi_nccf_stage, behind, ahead);
    kv_use(n, &pitch_power_stage, behind, ahead);
    n->scratch = f->lags + p->taps + p->trellis.row + (trellis_scratch(&p->trellis) + p->trellis.row) / LANES;
    n->overlap = 300; /* a path through a pause depends on both of its ends */
}
