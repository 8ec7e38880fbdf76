/* A percentile by quickselect. */
#include "dsp/tables.h"

float kv_percentile(float *values, int32_t count, double percent)
{
    int32_t rank = (int32_t)(percent * (count - 1) / 100), low = 0, end = count;
    uint32_t random = 1;
    for (;;) {
        random = random * 1664525u + 1013904223u;
        float pivot = values[low + (int32_t)((uint64_t)random * (uint32_t)(end - low) >> 32)];
        /* Branch-free partitions: first the smaller values, then, if needed, the equal ones. */
        int32_t split = low;
        for (int32_t i = low; i < end; i++) {
            float value = values[i];
            values[i] = values[split];
            values[split] = value;
            split += value < pivot;
        }
        if (rank < split) {
            end = split;
            continue;
        }
        for (int32_t i = split; i < end; i++) {
            float value = values[i];
            values[i] = values[split];
            values[split] = value;
            split += !(value > pivot);
        }
        if (rank < split)
            return pivot;
        low = split;
    }
}
