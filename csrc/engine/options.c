/* The options of all stages, found and set by name. */
#include <ctype.h>
#include <locale.h>
#include <stdio.h>

#include "engine/engine.h"

/* The option with this name or, if that is NULL, at *index. */
static const kv_option *search(const char *name, int32_t *index)
{
    const kv_stage *const *stages = kv_kernels_baseline.stages;
    int32_t seen = 0;
    for (int32_t i = -2; i < 0 || stages[i]; i++) {
        const kv_option *o = i == -2 ? kv_grid_options : i == -1 ? kv_engine_options : stages[i]->options;
        for (; o && o->name; o++, seen++)
            if (name ? !strcmp(o->name, name) : seen == *index) {
                *index = seen;
                return o;
            }
    }
    return NULL;
}

const kv_option *kv_option_at(int32_t index)
{
    return search(NULL, &index);
}

const kv_setting *kv_setting_of(const kv_options *options, const char *name)
{
    int32_t index = 0;
    if (!search(name, &index))
        abort(); /* a stage has misspelt an option */
    if (options->reads)
        options->reads[index] = true;
    return &options->settings[index];
}

int kv_plan_reads(const kv_plan *plan, const char *name)
{
    int32_t index = 0;
    return search(name, &index) && plan->reads[index];
}

double kv_value(const kv_options *options, const char *name)
{
    return kv_setting_of(options, name)->number;
}

const void *kv_bytes(const kv_options *options, const char *name, size_t *size)
{
    const kv_setting *setting = kv_setting_of(options, name);
    *size = setting->size;
    return setting->bytes;
}

kv_options *kv_default_options(void)
{
    int32_t count = 0;
    while (kv_option_at(count))
        count++;
    kv_options *options = calloc(1, sizeof *options + count * sizeof *options->settings);
    for (; options && options->count < count; options->count++)
        options->settings[options->count].number = kv_option_at(options->count)->initial;
    return options;
}

void kv_override(kv_options *options, const char *name, double value)
{
    options->settings[kv_setting_of(options, name) - options->settings].number = value;
}

kv_options *kv_borrow_options(const kv_options *options, const char *features)
{
    const size_t bytes = sizeof *options + options->count * sizeof *options->settings;
    kv_options *own = malloc(bytes);
    if (!own)
        return NULL;
    memcpy(own, options, bytes);
    const bool is_new = !features || strstr(features, "masked-plp");
    if (is_new && isnan(kv_value(own, "speech-mask-version")) && !kv_setting_of(own, "mask-weights")->bytes)
        kv_override(own, "speech-mask-version", 2);
    return own;
}

void kv_options_destroy(kv_options *options)
{
    for (int32_t i = 0; options && i < options->count; i++)
        free(options->settings[i].bytes);
    free(options);
}

static kv_status unknown(const char *name, kv_error *error)
{
    return kv_fail(error, KV_ERROR_OPTION, "there is no option --%s", name);
}

/* The place of `text` among words with "|" between them; or, if it is not there, their number. */
static int32_t place_of(const char *text, const char *words)
{
    for (int32_t place = 0;; place++) {
        size_t length = strcspn(words, "|"), same = 0;
        while (same < length && tolower((unsigned char)text[same]) == words[same])
            same++;
        if (same == length && !text[same])
            return place;
        if (!words[length])
            return place + 1;
        words += length + 1;
    }
}

kv_status kv_options_set_number(kv_options *options, const char *name, double value, kv_error *error)
{
    int32_t index = 0;
    const kv_option *o = search(name, &index);
    if (!o)
        return unknown(name, error);
    if (o->type == KV_BYTES)
        return kv_fail(error, KV_ERROR_OPTION, "--%s is set with kv_options_set_bytes", name);
    double low = o->low, high = o->high;
    if (o->type == KV_BOOL || o->type == KV_CHOICE)
        low = 0, high = o->type == KV_BOOL ? 1 : place_of("", o->choices) - 1;
    if (!(o->optional && isnan(value))) {
        if (!isfinite(value) || (o->type != KV_FLOAT && value != floor(value)))
            return kv_fail(error, KV_ERROR_OPTION, "--%s=%g must be a %s number", name, value,
                           isfinite(value) ? "whole" : "finite");
        if (value < low || value > high)
            return kv_fail(error, KV_ERROR_OPTION, "--%s=%g must be at %s %g", name, value,
                           value < low ? "least" : "most", value < low ? low : high);
    }
    options->settings[index].number = value;
    return KV_OK;
}

/* A number with a decimal point, whatever the program's locale; NaN if there is none. */
static double parse_number(const char *text)
{
    char local[80], *end;
    int before = (int)strcspn(text, ".");
    bool has_point = text[before];
    int length = snprintf(local, sizeof local, "%.*s%s%s", before, text,
                          has_point ? localeconv()->decimal_point : "", text + before + has_point);
    double value = strtod(local, &end);
    return length > 0 && end == local + length && !strchr(text, ',') ? value : NAN;
}

kv_status kv_options_set(kv_options *options, const char *name, const char *text, kv_error *error)
{
    int32_t index = 0;
    const kv_option *o = search(name, &index);
    if (!o)
        return unknown(name, error);
    const char *words = o->type == KV_BOOL ? "false|true|f|t|0|1" : o->choices;
    double value = words ? place_of(text, words) : parse_number(text);
    if (o->type == KV_BYTES || (o->optional && place_of(text, "|none") < 2))
        return kv_options_set_number(options, name, NAN, error);
    if (words ? value == place_of("", words) : isnan(value))
        return kv_fail(error, KV_ERROR_OPTION, "--%s=%s must be %s", name, text,
                       o->type == KV_BOOL ? "true or false" : words ? words : "a number");
    return kv_options_set_number(options, name, o->type == KV_BOOL ? fmod(value, 2) : value, error);
}

kv_status kv_options_set_bytes(kv_options *options, const char *name, const void *bytes, size_t size,
                               kv_error *error)
{
    int32_t index = 0;
    const kv_option *o = search(name, &index);
    if (!o)
        return unknown(name, error);
    if (o->type != KV_BYTES)
        return kv_fail(error, KV_ERROR_OPTION, "--%s does not take a file", name);
    void *copy = malloc(size + 1);
    if (!copy)
        return kv_fail(error, KV_ERROR_MEMORY, "out of memory");
    free(options->settings[index].bytes);
    options->settings[index] = (kv_setting){NAN, size ? memcpy(copy, bytes, size) : copy, size};
    return KV_OK;
}

void kv_options_set_frame(kv_options *options, int32_t length, int32_t shift)
{
    options->in_samples = true;
    options->length = length;
    options->shift = shift;
}
