/* The analysis signal, which the papers' features read: the audio at --analysis-frequency. */
#pragma once

#include "dsp/correlate.h"
#include "dsp/frames.h"
#include "dsp/resample.h"

static const kv_option analysis_options[] = {
    KV_WHOLE("analysis-frequency", 8000, 4000, 48000, "Rate that audio is resampled to"),
    KV_END,
};

static int32_t analysis_rate(const kv_node *n)
{
    return (int32_t)kv_get(n, "analysis-frequency");
}

static int32_t analysis_samples(const kv_node *n, double milliseconds)
{
    return (int32_t)floor(milliseconds * analysis_rate(n) / 1000 + 0.5);
}

/* A window from its option, and lags from milliseconds. */
static kv_lags analysis_lags(const kv_node *n, const char *window, double low, double high)
{
    return (kv_lags){analysis_samples(n, kv_get(n, window)), analysis_samples(n, low),
                     analysis_samples(n, high)};
}

/* An upper edge in Hz from its option, which counts from the Nyquist frequency unless positive. */
static double analysis_edge(const kv_node *n, const char *option)
{
    double hertz = kv_get(n, option);
    return hertz > 0 ? hertz : hertz + analysis_rate(n) / 2.0;
}

static int32_t odd_option(const kv_node *n, const char *option)
{
    int32_t value = (int32_t)kv_get(n, option);
    kv_require(n, value % 2, "--%s=%d must be odd", option, (int)value);
    return value;
}

static void analysis_plan(kv_node *n)
{
    plan_resampling(n, analysis_rate(n));
}

static const kv_stage analysis_stage = {"analysis", analysis_plan, NULL, analysis_options};

/* Read a centred window of the analysis signal. */
static void use_window(kv_node *n, int32_t length)
{
    kv_use_signal(n, &analysis_stage, length / 2, length - length / 2);
}
