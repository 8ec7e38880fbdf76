/* A plan while it is made, and the options that it is made from. Nothing here knows of any stage. */
#pragma once

#include <setjmp.h>

#include "base/stage.h"

/* ---- errors.c */

kv_status kv_fail(kv_error *error, kv_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
kv_status kv_check_samples(const float *samples, int64_t count, kv_error *error);

/* ---- settings.c */

typedef struct {
    const kv_option *option;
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

int32_t kv_find_setting(const kv_options *options, const char *name); /* -1 if there is none */
void kv_override(kv_options *options, const char *name, double value);

/* A copy to `free`, which shares the files' bytes. */
kv_options *kv_borrow_options(const kv_options *options);

/* ---- columns.c */

struct kv_names {
    const char *feature;
    int32_t order, count; /* of deltas; of the columns so far */
    char *text;
    size_t size, length;
};

/* ---- nodes.c */

typedef struct {
    const kv_options *options;
    kv_error *error;
    kv_status status;
    jmp_buf failed;
} kv_planning;

typedef struct kv_cleanup {
    void (*release)(void *);
    void *held;
    struct kv_cleanup *next;
} kv_cleanup;

struct kv_plan {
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
    kv_options *options;   /* only their names, and which of them planning looked at; or NULL */
    void *memory;          /* a chain of all that kv_allocate gave */
    void *loading;         /* a chain for the weights that are being read */
    kv_cleanup *cleanups;  /* what it holds besides memory */
    kv_planning *planning; /* only within kv_plan_create */
};

/* Return a stage's node, which is planned, after its sources, if the plan lacks it. */
kv_node *kv_node_of(kv_plan *plan, const kv_stage *stage);

/* A copy of a list with room for one more. Lists are short, and the old ones go with the plan. */
void *kv_longer(kv_plan *plan, const void *list, int32_t count, size_t size);

/* kv_allocate, but for memory that may outlive the plan. An empty chain is NULL. */
void *kv_allocate_in(const kv_node *node, void **chain, size_t bytes);
void kv_free_chain(void *chain);

/* ---- grid.c */

extern const kv_option kv_grid_options[];
kv_status kv_make_grid(const kv_options *options, double sample_rate, kv_grid *grid,
                       kv_error *error);
