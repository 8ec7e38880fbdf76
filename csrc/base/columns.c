/* The names of a stage's columns. */
#include <stdio.h>

#include "base/plan.h"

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
