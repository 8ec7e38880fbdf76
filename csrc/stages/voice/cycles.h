/* The glottal cycles that start in each frame. `voice-pitch` says where there is a voice, and roughly its
 * period; each cycle is then found by matching the one before. The marks are drawn to where the cycles' energy
 * lies, so that their place in the cycle does not depend on where the recording starts. */
#pragma once

#include "stages/voice/cycle_pair.h"

/* A frame has a place for each cycle that could start in it. An empty place is all zeros. */
enum {
    CYCLE_TIME,   /* of its mark, from the frame's centre, in ms */
    CYCLE_PERIOD, /* in ms */
    CYCLE_AMPLITUDE,
    CYCLE_CHANGE, /* of the level from this cycle to the next, in dB */
    CYCLE_NOISE_SHARE,
    CYCLE_FOLLOWS, /* 1 if this one was found by matching the one before */
    CYCLE_VALUES,
};

enum { SHORTEST_CYCLE = CYCLE_RATE / HIGHEST_VOICE };
#define CYCLE_MS (1000.f / CYCLE_RATE)
#define PULL 0.1f       /* the share of its drift that a mark makes up in a cycle, ... */
#define MOST_PULL 0.02f /* ... and the most, in periods */
#define PULSE_LEAD 0.1f /* of a pulse over the energy of formants that are not yet damped, in periods */

typedef struct {
    double next;  /* the next mark if `found`; else where the search for one goes on */
    bool found, follows;
    damping_state formants;
} cycles_state;

static void write_cycle(const kv_run *r, int32_t t, int32_t place, double time, cycle_pair pair, bool follows)
{
    const float values[CYCLE_VALUES] = {
        time * CYCLE_MS, pair.period * CYCLE_MS, pair.amplitude, 2 * KV_DB_PER_NEPER * pair.change,
        pair.noise_share, follows};
    for (int32_t v = 0; v < CYCLE_VALUES; v++)
        track(r->out, place * CYCLE_VALUES + v)[t] = values[v];
}

static void mark_frame(const kv_run *r, int32_t t)
{
    cycles_state *s = r->state;
    const kv_grid *grid = &r->node->grid;
    const int64_t frame = r->offset + r->first + t, centre = kv_frame_centre(grid, CYCLE_RATE, frame);
    const double half = 0.5 * CYCLE_RATE * grid->shift / grid->rate;
    const double length = (double)r->audio->total * CYCLE_RATE / r->node->sample_rate;
    const float hertz = track(r->in[0], 0)[t];
    if (hertz == 0) {
        s->found = s->follows = false;
        s->formants = (damping_state){0};
        return;
    }
    const float guide = CYCLE_RATE / hertz;
    if (!s->found)
        s->next = KV_MAX(KV_MAX(s->next, centre - half), 0.5 * guide);
    for (int32_t place = 0; s->next < centre + half && place < r->node->width / CYCLE_VALUES;) {
        const int64_t whole = (int64_t)s->next;
        const float *mark = r->in[1].samples + (whole - r->in[1].origin);
        if (!s->found) {
            const int32_t back = (int32_t)(guide / 2);
            const float drift = drift_of(mark - back, back + PULSE_LEAD * guide, guide, r->scratch);
            s->next = whole + drift + (drift < 0) * guide, s->found = true;
            continue;
        }
        cycle_pair pair = {0};
        if (s->next + (1 + CYCLE_LATE) * guide < length)
            pair = match_cycles(r->params, mark, (float)(s->next - whole), guide, &s->formants, r->scratch);
        if (pair.period > 0)
            write_cycle(r, t, place++, s->next - centre, pair, s->follows);
        s->found = s->follows = pair.period > 0;
        const float pull = KV_MIN(KV_MAX(PULL * pair.drift, -MOST_PULL * guide), MOST_PULL * guide);
        s->next += s->found ? pair.period + pull : 0.6 * guide;
    }
    if (s->next < centre + half)
        s->found = s->follows = false;
}

static void cycles_run(const kv_run *r)
{
    for (int32_t c = 0; c < r->node->width; c++)
        memset(track(r->out, c), 0, r->count * sizeof(float));
    for (int32_t t = 0; t < r->count; t++)
        mark_frame(r, t);
}

static void cycles_plan(kv_node *n)
{
    const int32_t half = (int32_t)(0.5 * CYCLE_RATE * n->grid.shift / n->grid.rate) + 2;
    make_pair_filters(kv_params(n, sizeof(pair_filters)));
    kv_use(n, &voice_pitch_stage, 0, 0);
    kv_use_signal(n, &cycle_signal_stage, half + LONGEST_CYCLE, half + 3 * LONGEST_CYCLE);
    n->scratch = sizeof(pair_scratch) / sizeof(vf) + 1;
    n->state = sizeof(cycles_state);
    n->recurrent = true;
    n->overlap = frames_in(n, 1);
    n->run = cycles_run;
}

static void cycles_columns(const kv_options *options, kv_names *names)
{
    static const char *const stems[CYCLE_VALUES] = {
        "cycle-time", "cycle-period", "cycle-amplitude", "cycle-change", "cycle-noise-share", "cycle-follows",
    };
    const int32_t places = (int32_t)(kv_value(options, "frame-shift") / (SHORTEST_CYCLE * CYCLE_MS)) + 1;
    for (int32_t place = 1; place <= places; place++)
        for (int32_t v = 0; v < CYCLE_VALUES; v++)
            kv_number(names, stems[v], place, place);
}

static const kv_stage cycles_stage = {"cycles", cycles_plan, cycles_columns, NULL};
