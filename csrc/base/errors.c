/* Reporting failures. */
#include <stdarg.h>
#include <stdio.h>

#include "base/plan.h"

kv_status kv_fail(kv_error *error, kv_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (error)
        vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return status;
}

void kv_require(const kv_node *node, bool condition, const char *format, ...)
{
    kv_planning *planning = node->plan->planning;
    if (condition)
        return;
    va_list arguments;
    va_start(arguments, format);
    if (planning->error)
        vsnprintf(planning->error->message, sizeof planning->error->message, format, arguments);
    va_end(arguments);
    planning->status = KV_ERROR_OPTION;
    longjmp(planning->failed, 1);
}

kv_status kv_check_samples(const float *samples, int64_t count, kv_error *error)
{
    const float largest = 0x1p32f; /* beyond this, sums of squares could overflow a float */
    int bad = 0;
    for (int64_t n = 0; n < count; n++)
        bad |= !(fabsf(samples[n]) <= largest);
    if (bad)
        return kv_fail(error, KV_ERROR_AUDIO,
                       "the audio holds NaN, infinity or values far outside the int16 scale");
    return KV_OK;
}
