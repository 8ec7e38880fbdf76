/* The smoothed cepstral peak prominence (Hillenbrand and Houde, 1996): how far the cepstrum's peak at the
 * period of a voice stands above the straight line that fits the cepstrum, in dB. */
#pragma once

#include "dsp/fft.h"
#include "dsp/resample.h"

enum {
    CPP_RATE = 8000,
    CPP_WINDOW = 512,
    CPP_QUEFRENCIES = CPP_WINDOW / 2,
    CPP_FIRST = CPP_RATE / 1000, /* where the line starts: 1 ms */
    CPP_SHORTEST = CPP_RATE / 500,
    CPP_LONGEST = CPP_RATE / 60,
    CPP_SMOOTHING = 2, /* quefrencies on each side */
};

typedef struct {
    kv_fft fft;
    float window[CPP_WINDOW];
} cepstrum_params;

/* The power cepstrum: the power spectrum of the log power spectrum. It is 0 for digital silence. */
static void cepstrum_run(const kv_run *r)
{
    const cepstrum_params *p = r->params;
    vf *x = r->scratch, *power = x + CPP_WINDOW + LANES;
    EACH_TILE(t, r) {
        const vi live = load_windowed(r->in, t, CPP_WINDOW, 0.96f, p->window, x) > 0;
        power_spectrum(&p->fft, x, CPP_WINDOW, (float *)power, LANES);
        vf floor = splat(TINY);
        for (int32_t k = 0; k <= CPP_WINDOW / 2; k++)
            floor += power[k] * 1e-12f;
        const vf scale = inverse(floor);
        for (int32_t k = 0; k <= CPP_WINDOW / 2; k++)
            x[k] = x[(CPP_WINDOW - k) % CPP_WINDOW] = vlog(power[k] * scale + 1);
        power_spectrum(&p->fft, x, CPP_WINDOW, (float *)power, LANES);
        for (int32_t q = 0; q < CPP_QUEFRENCIES; q++)
            put(r->out, q, t, keep(live, power[q]));
    }
}

static void cpp_signal_plan(kv_node *n)
{
    plan_resampling(n, CPP_RATE);
}

static const kv_stage cpp_signal_stage = {"CPP's signal", cpp_signal_plan, NULL, NULL};

static void cepstrum_plan(kv_node *n)
{
    cepstrum_params *p = kv_params(n, sizeof *p);
    p->fft = kv_make_fft(n, CPP_WINDOW);
    for (int32_t i = 0; i < CPP_WINDOW; i++)
        p->window[i] = sin(KV_PI * (i + 0.5) / CPP_WINDOW) * sin(KV_PI * (i + 0.5) / CPP_WINDOW);
    kv_use_signal(n, &cpp_signal_stage, CPP_WINDOW / 2, CPP_WINDOW / 2);
    n->width = CPP_QUEFRENCIES;
    n->scratch = CPP_WINDOW + LANES + p->fft.bins;
    n->run = cepstrum_run;
}

static const kv_stage cepstrum_stage = {"power cepstrum", cepstrum_plan, NULL, NULL};

static void cpp_run(const kv_run *r)
{
    enum { LAST = CPP_QUEFRENCIES - 1 - CPP_SMOOTHING, COUNT = LAST - CPP_FIRST + 1 };
    const float middle = (CPP_FIRST + LAST) / 2.f, squares = COUNT * (COUNT * COUNT - 1) / 12.f;
    vf *smooth = r->scratch;
    EACH_TILE(t, r) {
        vf mean = {0}, slope = {0}, peak = splat(-FLT_MAX), place = {0};
        for (int32_t q = CPP_FIRST - CPP_SMOOTHING; q < CPP_QUEFRENCIES; q++)
            smooth[q] = get(r->in[0], q, t - 1) + 2 * get(r->in[0], q, t) + get(r->in[0], q, t + 1);
        for (int32_t q = CPP_FIRST; q <= LAST; q++) {
            vf sum = splat(TINY);
            UNROLL for (int i = -CPP_SMOOTHING; i <= CPP_SMOOTHING; i++)
                sum += smooth[q + i];
            const vf level = vlog(sum);
            mean += level * (1.f / COUNT), slope += level * ((q - middle) / squares);
            if (q >= CPP_SHORTEST && q <= CPP_LONGEST)
                place = pick(level > peak, splat(q - middle), place), peak = vmax(peak, level);
        }
        const vf prominence = KV_DB_PER_NEPER * vmax(peak - mean - slope * place, splat(0));
        put(r->out, 0, t, keep(get(r->in[0], 0, t) > 0, prominence));
    }
}

static void cpp_plan(kv_node *n)
{
    kv_use(n, &cepstrum_stage, 1, 1);
    n->scratch = CPP_QUEFRENCIES;
    n->overlap = 1;
    n->run = cpp_run;
}

static const kv_stage cpp_stage = {"cpp", cpp_plan, kv_one_column, NULL};
