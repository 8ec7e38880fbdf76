/* What the files of the engine share. */
#pragma once

#include "base/plan.h"
#include "scoring/job.h"

enum { KV_CHUNK = 64 }; /* frames that go through all stages together, so as to stay in the cache */

/* ---- isa.c, isa_*.c: everything that is compiled once for each instruction set */

typedef struct {
    const kv_listing *stages; /* up to one with no stage */
    const kv_stage *rows, *masked_audio; /* a plan ends in one of these */
    int32_t (*mask_version)(const kv_options *);
    kv_status (*mixture_scores)(const kv_mixture_job *);
} kv_kernels;

extern const kv_kernels kv_kernels_baseline, kv_kernels_avx2, kv_kernels_avx512;
const kv_kernels *kv_select_kernels(kv_isa isa);

/* Filters that decay in digital silence reach denormals, which x86 handles very slowly. */
unsigned kv_flush_denormals(void);
void kv_restore_denormals(unsigned saved);

/* ---- options.c */

extern const kv_option kv_engine_options[];

/* ---- names.c */

/* Take the next name off a list with commas. The list is NULL after the last. */
kv_status kv_next_feature(const kv_kernels *kernels, const char **list, const kv_stage **stage,
                          kv_error *error);

/* ---- plan.c, timing.c */

/* kv_plan_create; or, with NULL for the features, a plan whose rows are hops of masked audio. */
kv_status kv_make_plan(const kv_options *options, const char *features, double sample_rate,
                       float sample_step, kv_plan **plan, kv_error *error);

static inline const kv_node *kv_last_node(const kv_plan *plan)
{
    return plan->nodes[plan->num_nodes - 1];
}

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
