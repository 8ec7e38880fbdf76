/* The names of the features and of their columns. */
#include "engine/engine.h"

const char *kv_version(void)
{
    return KV_VERSION;
}

static kv_listing feature_at(int32_t index)
{
    const kv_listing *row = kv_kernels_baseline.stages;
    while (row->stage && !(row->family && index-- == 0))
        row++;
    return *row;
}

const char *kv_feature_at(int32_t index)
{
    const kv_stage *stage = feature_at(index).stage;
    return stage ? stage->name : NULL;
}

const char *kv_feature_family(int32_t index)
{
    return feature_at(index).family;
}

const char *kv_feature_help(int32_t index)
{
    return feature_at(index).help;
}

kv_status kv_next_feature(const kv_kernels *kernels, const char **list, const kv_stage **stage,
                          kv_error *error)
{
    const char *name = *list;
    size_t length = strcspn(name, ",");
    *list = name[length] ? name + length + 1 : NULL;
    for (const kv_listing *row = kernels->stages; (*stage = row->stage); row++)
        if (row->family && !strncmp(row->stage->name, name, length) && !row->stage->name[length])
            return KV_OK;
    return kv_fail(error, KV_ERROR_OPTION, "there is no feature '%.*s'", (int)length, name);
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
    const kv_status status = name_columns(options, features, &names, error);
    if (status == KV_OK)
        *length = names.length;
    return status;
}
