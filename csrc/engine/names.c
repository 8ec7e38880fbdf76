/* The names of the features and of their columns. */
#include <stdio.h>

#include "engine/engine.h"

struct kv_names {
    const char *feature;
    int32_t order, count; /* of deltas; of the columns so far */
    char *text;
    size_t size, length;
};

const char *kv_version(void)
{
    return KV_VERSION;
}

const char *kv_feature_at(int32_t index)
{
    for (const kv_stage *const *stage = kv_kernels_baseline.stages; *stage; stage++)
        if ((*stage)->columns && index-- == 0)
            return (*stage)->name;
    return NULL;
}

kv_status kv_next_feature(const kv_kernels *kernels, const char **list, const kv_stage **stage,
                          kv_error *error)
{
    const char *name = *list;
    size_t length = strcspn(name, ",");
    *list = name[length] ? name + length + 1 : NULL;
    for (const kv_stage *const *each = kernels->stages; (*stage = *each); each++)
        if ((*each)->columns && !strncmp((*each)->name, name, length) && !(*each)->name[length])
            return KV_OK;
    return kv_fail(error, KV_ERROR_OPTION, "there is no feature '%.*s'", (int)length, name);
}

static void add(kv_names *names, const char *stem, const char *ending)
{
    size_t room = names->size > names->length ? names->size - names->length : 0;
    names->length += snprintf(room ? names->text + names->length : NULL, room, "%.*s%s%s ",
                              6 * names->order, "delta-delta-delta-", stem ? stem : names->feature,
                              ending);
    names->count++;
}

void kv_name(kv_names *names, const char *name)
{
    add(names, name, "");
}

void kv_number(kv_names *names, const char *stem, int32_t first, int32_t last)
{
    for (int32_t number = first; number <= last; number++) {
        char ending[16];
        snprintf(ending, sizeof ending, "-%d", (int)number);
        add(names, stem, ending);
    }
}

void kv_one_column(const kv_options *options, kv_names *names)
{
    (void)options;
    kv_name(names, NULL);
}

int32_t kv_count_columns(const kv_stage *stage, const kv_options *options)
{
    kv_names names = {.feature = stage->name};
    if (stage->columns)
        stage->columns(options, &names);
    return names.count;
}

static kv_status name_columns(const kv_options *options, const char *features, kv_names *names, kv_error *error)
{
    for (; names->order <= kv_value(options, "delta-order"); names->order++)
        for (const char *list = features; list;) {
            const kv_stage *stage;
            kv_status status = kv_next_feature(&kv_kernels_baseline, &list, &stage, error);
            if (status != KV_OK)
                return status;
            names->feature = stage->name;
            stage->columns(options, names);
        }
    return KV_OK;
}

kv_status kv_column_names(const kv_options *options, const char *features, char *text, size_t size,
                          size_t *length, kv_error *error)
{
    kv_names names = {.text = text, .size = size};
    kv_options *own = kv_borrow_options(options, features);
    const kv_status status = own ? name_columns(own, features, &names, error)
                                 : kv_fail(error, KV_ERROR_MEMORY, "out of memory");
    free(own);
    if (status == KV_OK)
        *length = names.length;
    return status;
}
