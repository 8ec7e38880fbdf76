/* The options of all stages, found and set by name. */
#include <ctype.h>
#include <locale.h>
#include <stdio.h>

#include "engine/engine.h"

/* Find the option at `index`, and who declares it. */
static const kv_option *option_at(int32_t index, const char **owner)
{
    const kv_listing *rows = kv_kernels_baseline.stages;
    for (int32_t i = -2; i < 0 || rows[i].stage; i++) {
        const kv_option *o = i == -2 ? kv_grid_options : i == -1 ? kv_engine_options : rows[i].stage->options;
        *owner = i == -2 ? "frames" : i == -1 ? "engine" : rows[i].stage->name;
        for (; o && o->name; o++)
            if (index-- == 0)
                return o;
    }
    *owner = NULL;
    return NULL;
}

const kv_option *kv_option_at(int32_t index)
{
    const char *owner;
    return option_at(index, &owner);
}

const char *kv_option_owner(int32_t index)
{
    const char *owner;
    option_at(index, &owner);
    return owner;
}

kv_options *kv_default_options(void)
{
    int32_t count = 0;
    while (kv_option_at(count))
        count++;
    kv_options *options = calloc(1, sizeof *options + count * sizeof *options->settings);
    for (; options && options->count < count; options->count++) {
        const kv_option *option = kv_option_at(options->count);
        options->settings[options->count] = (kv_setting){option, option->initial, NULL, 0};
    }
    return options;
}

int32_t kv_speech_mask_version(const kv_options *options)
{
    return kv_kernels_baseline.mask_version(options);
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
    const int32_t index = kv_find_setting(options, name);
    if (index < 0)
        return unknown(name, error);
    const kv_option *o = options->settings[index].option;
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
    const int32_t index = kv_find_setting(options, name);
    if (index < 0)
        return unknown(name, error);
    const kv_option *o = options->settings[index].option;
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
    const int32_t index = kv_find_setting(options, name);
    if (index < 0)
        return unknown(name, error);
    const kv_option *o = options->settings[index].option;
    if (o->type != KV_BYTES)
        return kv_fail(error, KV_ERROR_OPTION, "--%s does not take a file", name);
    void *copy = malloc(size + 1);
    if (!copy)
        return kv_fail(error, KV_ERROR_MEMORY, "out of memory");
    free(options->settings[index].bytes);
    options->settings[index] = (kv_setting){o, NAN, size ? memcpy(copy, bytes, size) : copy, size};
    return KV_OK;
}

void kv_options_set_frame(kv_options *options, int32_t length, int32_t shift)
{
    options->in_samples = true;
    options->length = length;
    options->shift = shift;
}
