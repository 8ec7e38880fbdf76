/* What the files of the engine share. */
#pragma once

#include <setjmp.h>

#include "engine/stage.h"

enum { KV_CHUNK = 64 }; /* frames that go through all stages together, so as to stay in the cache */

/* ---- isa.c, isa_*.c: everything that is compiled once for each instruction set */

typedef struct {
    const float *inputs, *weights, *bias;
    const int32_t *offsets;
    int64_t num_frames;
    int32_t dim, num_pdfs;
    float *out;
} kv_mixture_job;

typedef struct {
    const kv_stage *const *stages; /* up to NULL */
    const kv_stage *rows, *masked_audio; /* a plan ends in one of these */
    kv_status (*mixture_scores)(const kv_mixture_job *);
} kv_kernels;

extern const kv_kernels kv_kernels_baseline, kv_kernels_avx2, kv_kernels_avx512;
const kv_kernels *kv_select_kernels(kv_isa isa);

/* Filters that decay in digital silence reach denormals, which x86 handles very slowly. */
unsigned kv_flush_denormals(void);
void kv_restore_denormals(unsigned saved);

/* ---- errors.c */

kv_status kv_fail(kv_error *error, kv_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
kv_status kv_check_samples(const float *samples, int64_t count, kv_error *error);

/* ---- options.c */

typedef struct {
    double number;
    void *bytes;
    size_t size;
} kv_setting;

struct kv_options {
    bool in_samples;
    bool *reads; /* in a borrowed copy: set for each option that is looked at; or NULL */
    int32_t length, shift;
    int32_t count;
    kv_setting settings[];
};

const kv_setting *kv_setting_of(const kv_options *options, const char *name);
void kv_override(kv_options *options, const char *name, double value);

/* A copy to `free`, which shares the files' bytes. It has the default mask of these features, or with
 * NULL of masked audio: mask 2 for whatever was not released with mask 1. */
kv_options *kv_borrow_options(const kv_options *options, const char *features);

/* ---- names.c */

/* Take the next name off a list with commas. The list is NULL after the last. */
kv_status kv_next_feature(const kv_kernels *kernels, const char **list, const kv_stage **stage,
                          kv_error *error);
int32_t kv_count_columns(const kv_stage *stage, const kv_options *options);

/* ---- plan.c, timing.c, grid.c */

typedef struct {
    const kv_options *options;
    kv_error *error;
    kv_status status;
    jmp_buf failed;
} kv_planning;

typedef struct kv_model kv_model; /* nn/model.c */
typedef struct kv_model_use {
    kv_model *model;
    struct kv_model_use *next;
} kv_model_use;
void kv_leave_model(kv_model *model);

struct kv_plan {
    const kv_kernels *kernels;
    kv_grid grid;
    int32_t sample_rate;
    float sample_step; /* of masked audio, as kv_masker_plan_create got it */
    const kv_stage **features;
    int32_t num_features;
    kv_node **nodes; /* sources first; the last one writes the rows */
    int32_t num_nodes;
    int32_t halo;        /* frames of context at each end of a block */
    int64_t first_need;  /* samples that the mirror image before the start is made from */
    bool prefers_stream;
    bool *reads;           /* for each option, whether planning looked at it; or NULL */
    void *memory;          /* a chain of all that kv_allocate gave */
    void *loading;         /* a chain for the weights that are being read */
    kv_model_use *models;
    kv_planning *planning; /* only within kv_plan_create */
};

/* kv_plan_create; or, with NULL for the features, a plan whose rows are hops of masked audio. */
kv_status kv_make_plan(const kv_options *options, const char *features, double sample_rate,
                       float sample_step, kv_plan **plan, kv_error *error);

/* kv_allocate, but for memory that may outlive the plan. An empty chain is NULL. */
void *kv_allocate_in(const kv_node *node, void **chain, size_t bytes);
void kv_free_chain(void *chain);

static inline const kv_node *kv_last_node(const kv_plan *plan)
{
    return plan->nodes[plan->num_nodes - 1];
}

extern const kv_option kv_grid_options[], kv_engine_options[];
kv_status kv_make_grid(const kv_options *options, double sample_rate, kv_grid *grid,
                       kv_error *error);

void kv_derive_timing(kv_plan *plan);
int64_t kv_frames_covered(const kv_plan *plan, int64_t num_samples);
int64_t kv_samples_kept(const kv_plan *plan);

/* ---- pipeline.c: the stages' buffers, and the order of their runs */

typedef struct {
    float *tracks, *samples;
    void *state, *levels;
    int32_t stride;
    int64_t base, done;     /* the frame at tracks[0], and the first one that is not made yet */
    int64_t origin, filled; /* the same in a signal's samples */
} kv_slot;

typedef struct {
    const kv_plan *plan;
    kv_slot *slots;
    kv_view *views;
    void *scratch;
    kv_audio audio;
    int64_t offset, total; /* as in kv_run */
    int64_t clock;         /* frames whose audio has been let in */
    int64_t skip, limit;   /* the frames that get a row */
    float *rows;           /* where the next one goes */
} kv_pipeline;

/* Share out `memory` for `frames` frames, or KV_UNKNOWN, and return the bytes used. NULL counts. */
size_t kv_lay_out(kv_pipeline *pipeline, const kv_plan *plan, int64_t frames, void *memory);
void kv_release(void *memory, size_t bytes);
void kv_start(kv_pipeline *pipeline, int64_t offset, bool keep_levels);

/* Move the clock on. With `promptly`, leave nothing undone for the sake of whole tiles. */
void kv_advance(kv_pipeline *pipeline, int64_t clock, bool promptly);

/* Make all that is left, now that the number of frames is known. */
void kv_end(kv_pipeline *pipeline, int64_t total);
