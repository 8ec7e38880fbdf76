/* The values of options, found by name. */
#include "base/plan.h"

int32_t kv_find_setting(const kv_options *options, const char *name)
{
    int32_t index = options->count - 1;
    while (index >= 0 && strcmp(options->settings[index].option->name, name))
        index--;
    return index;
}

static const kv_setting *setting_of(const kv_options *options, const char *name)
{
    const int32_t index = kv_find_setting(options, name);
    if (index < 0)
        abort(); /* a stage has misspelt an option */
    if (options->reads)
        options->reads[index] = true;
    return &options->settings[index];
}

double kv_value(const kv_options *options, const char *name)
{
    return setting_of(options, name)->number;
}

const void *kv_bytes(const kv_options *options, const char *name, size_t *size)
{
    const kv_setting *setting = setting_of(options, name);
    *size = setting->size;
    return setting->bytes;
}

void kv_override(kv_options *options, const char *name, double value)
{
    options->settings[setting_of(options, name) - options->settings].number = value;
}

kv_options *kv_borrow_options(const kv_options *options)
{
    const size_t bytes = sizeof *options + options->count * sizeof *options->settings;
    kv_options *own = calloc(1, bytes + options->count * sizeof *own->reads);
    if (own) {
        memcpy(own, options, bytes);
        own->reads = (bool *)((char *)own + bytes);
    }
    return own;
}
