/* What a stage sees of the engine.
 *
 * A stage makes tracks, a value for each frame in each; or a signal, a value for each sample. Its
 * `plan` function reads options, names its sources and how far it looks along them, and sets its
 * kernel. The engine derives order, latency and memory from that, and calls the kernel on each run
 * of frames whose inputs are there. A frame's result must not depend on where the runs were cut. */
#pragma once

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "kaldi_voicing.h"

#define KV_PI 3.14159265358979323846
#define KV_DB_PER_NEPER 4.342944819f /* 10 log10(x) / ln(x) */
#define KV_MIN(a, b) ((a) < (b) ? (a) : (b))
#define KV_MAX(a, b) ((a) > (b) ? (a) : (b))
#define KV_ROUND_UP(n, step) (((n) + (step) - 1) / (step) * (step))
#define KV_UNKNOWN (INT64_MAX / 4) /* the length of a stream that has not ended */

enum { KV_MAX_LANES = 16, KV_ALIGN = 64, KV_MAX_BANDS = 128, KV_MAX_WINDOW = 1 << 14 };

static inline int64_t kv_floor_div(int64_t a, int64_t b)
{
    return a / b - (a % b < 0);
}

/* ---- Declaring a stage */

#define KV_ANY INFINITY
#define KV_FLAG(name, value, help) {name, KV_BOOL, value, -KV_ANY, KV_ANY, false, NULL, help}
#define KV_OPTIONAL_FLAG(name, help) {name, KV_BOOL, NAN, -KV_ANY, KV_ANY, true, NULL, help}
#define KV_WHOLE(name, value, low, high, help) {name, KV_INT, value, low, high, false, NULL, help}
#define KV_OPTIONAL_WHOLE(name, low, high, help) {name, KV_INT, NAN, low, high, true, NULL, help}
#define KV_REAL(name, value, low, high, help) {name, KV_FLOAT, value, low, high, false, NULL, help}
#define KV_OPTIONAL(name, value, low, high, help) {name, KV_FLOAT, value, low, high, true, NULL, help}
#define KV_ONE_OF(name, choices, help) {name, KV_CHOICE, 0, -KV_ANY, KV_ANY, false, choices, help}
#define KV_OPTIONAL_ONE_OF(name, choices, help) {name, KV_CHOICE, NAN, -KV_ANY, KV_ANY, true, choices, help}
#define KV_FILE(name, help) {name, KV_BYTES, NAN, -KV_ANY, KV_ANY, false, NULL, help}
#define KV_END {NULL, KV_BOOL, 0, 0, 0, false, NULL, NULL}

typedef struct kv_node kv_node;
typedef struct kv_names kv_names;

typedef struct {
    const char *name;
    void (*plan)(kv_node *);
    void (*columns)(const kv_options *, kv_names *); /* NULL: users cannot ask for this stage */
    const kv_option *options;                        /* up to KV_END; or NULL */
} kv_stage;

/* A row of stages/table.h. A stage that users cannot ask for has no family and no help. */
typedef struct {
    const kv_stage *stage;
    const char *family, *help;
} kv_listing;

/* An option's value: 0 or 1 for a flag, an index for a choice, NaN if unset. */
double kv_value(const kv_options *options, const char *name);
const void *kv_bytes(const kv_options *options, const char *name, size_t *size); /* NULL if unset */

/* Add the column `name`, or stem-first to stem-last. NULL stands for the feature's own name. */
void kv_name(kv_names *names, const char *name);
void kv_number(kv_names *names, const char *stem, int32_t first, int32_t last);
void kv_one_column(const kv_options *options, kv_names *names);

/* ---- Running */

/* Track c has the run's first frame at at[c * stride]. As far as a stage said that it looks, frames
 * before the first of all and after the last repeat those. Vectors may overrun the run's end.
 * Sample n of a signal is samples[n - origin], and centre[t] is that n for a frame, modulo 2^32. */
typedef struct {
    float *at;
    ptrdiff_t stride;
    const uint32_t *centre;
    const float *samples;
    int64_t origin;
} kv_view;

typedef struct {
    const kv_node *node;
    const void *params;
    int64_t first;  /* frames before this run; for a signal, the first sample to make */
    int32_t count;  /* frames in it; for a signal, samples */
    int64_t total;  /* frames in all, or KV_UNKNOWN */
    int64_t offset; /* the grid's frames before those: a block can start anywhere */
    const kv_audio *audio;
    const kv_view *in; /* the sources, in the order in which the plan named them */
    kv_view out;
    void *scratch, *state, *levels;
} kv_run;

/* ---- Planning. A call that fails does not return: the engine drops the whole plan. */

typedef struct {
    kv_node *source;
    int32_t behind, ahead; /* frames */
    int32_t before, after; /* of a signal: samples on each side of a frame's centre */
} kv_link;

struct kv_node {
    /* Given to the stage. */
    const kv_stage *stage;
    kv_plan *plan;
    kv_grid grid;
    int32_t sample_rate; /* of the audio */
    int32_t columns;     /* that the stage named */
    bool online;

    /* Set by the stage. Memory is aligned for vectors. */
    void (*run)(const kv_run *);
    void *params;
    int32_t width;            /* tracks: the columns, then any that only other stages read */
    size_t scratch;           /* vectors that live for one run ... */
    size_t scratch_per_frame; /* ... and floats after them, for each frame of it */
    size_t state;             /* bytes that are zero when an utterance starts */
    size_t levels;            /* the same, but the speaker's next utterance may inherit them */
    int32_t overlap;          /* frames of context at each end of a block of a long recording */
    bool whole;               /* runs once, on all frames */
    bool recurrent;           /* no overlap would be enough: a stream is better than blocks */
    bool rate_bound;          /* its values mean something else at another rate of the grid */
    int32_t rate, margin;     /* a signal's; it reads `margin` samples each way of the audio, or
                               * of its one source, which has the same rate */

    /* The engine's. */
    kv_link *links;
    int32_t num_links, index;
    int32_t behind, ahead, before, after; /* the most that any reader asks */
    int32_t delay;                        /* frames that it trails the audio */
    int32_t lag, reader_lag;              /* the same, with its or its readers' runs in whole tiles */
    bool late, held;                      /* it, or a reader, waits for the last frame */
};

/* An option's value, or `otherwise` if it is unset. */
double kv_get_or(const kv_node *node, const char *option, double otherwise);
const kv_options *kv_options_of(const kv_node *node);
double kv_get(const kv_node *node, const char *option);
const void *kv_get_bytes(const kv_node *node, const char *option, size_t *size); /* NULL if unset */

void kv_require(const kv_node *node, bool condition, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Zeroed memory that lives as long as the plan. kv_params also makes it the node's `params`. */
void *kv_allocate(const kv_node *node, size_t bytes);
void *kv_params(kv_node *node, size_t bytes);

/* Make a stage the next source: its tracks, or its signal around each frame's centre. */
const kv_node *kv_use(kv_node *node, const kv_stage *stage, int32_t behind, int32_t ahead);
const kv_node *kv_use_signal(kv_node *node, const kv_stage *stage, int32_t before, int32_t after);

/* The frames on each side of the centre of a span of milliseconds that this option gives. */
int32_t kv_half_span(const kv_node *node, const char *option);

/* The frames by which an online stage may wait for a better estimate; 0 when not online. */
int32_t kv_lookahead(const kv_node *node);

/* A frame's centre in a signal at `rate`. A window of n samples starts n / 2 before it. */
int64_t kv_frame_centre(const kv_grid *grid, int32_t rate, int64_t frame);
