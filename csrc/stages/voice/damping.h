/* A filter that makes the formants die away sooner. At a high F0 each cycle still rings through the next,
 * which then seems to have another length and level than its glottal pulse had.
 *
 * The formants come from linear prediction on the part of each cycle after its peak, when the glottis is
 * closed; over whole cycles the predictor would follow the harmonics. With A its inverse filter, the
 * filter is A(z) / A(z / g), which keeps the spectrum's slope. Taps are two samples apart. */
#pragma once

#include "stages/voice/stretches.h"

enum {
    DAMPING_ORDER = 10,
    DAMPING_TAPS = 32,
    DAMPING_REACH = 2 * DAMPING_TAPS,
    DAMPING_HERTZ = 110, /* that each formant is made wider by; more would raise the noise */
};

typedef struct {
    double products[DAMPING_ORDER + 1][DAMPING_ORDER + 1]; /* of the recent cycles, at each two delays */
} damping_state;

/* Add the `count` samples at x, under these weights, to what the predictor is fitted on. */
static void learn_formants(damping_state *s, const float *x, const float *weights, int32_t count,
                           double memory, float *scratch)
{
    float *emphasised = scratch + 2 * DAMPING_ORDER, *weighted = emphasised + count;
    for (int32_t n = -2 * DAMPING_ORDER; n < count; n++)
        emphasised[n] = x[n] - 0.97f * x[n - 2];
    for (int i = 0; i <= DAMPING_ORDER; i++) {
        for (int32_t n = 0; n < count; n += LANES)
            store(weighted + n, load(emphasised + n - 2 * i) * load(weights + n));
        for (int j = 0; j <= i; j++)
            s->products[i][j] = memory * s->products[i][j] + dot(weighted, emphasised - 2 * j, count);
    }
}

/* Solve for the inverse filter by Cholesky's method. */
static void solve_predictor(const damping_state *s, double *a)
{
    double lower[DAMPING_ORDER + 1][DAMPING_ORDER + 1];
    for (int i = 1; i <= DAMPING_ORDER; i++) {
        for (int j = 1; j <= i; j++) {
            double sum = s->products[i][j] + (i == j ? 1e-5 * s->products[0][0] + 1e-20 : 0);
            for (int k = 1; k < j; k++)
                sum -= lower[i][k] * lower[j][k];
            lower[i][j] = i == j ? sqrt(fmax(sum, 1e-7 * s->products[i][i] + 1e-20)) : sum / lower[j][j];
        }
        a[i] = -s->products[i][0];
        for (int k = 1; k < i; k++)
            a[i] -= lower[i][k] * a[k];
        a[i] /= lower[i][i];
    }
    for (int i = DAMPING_ORDER; i >= 1; i--) {
        for (int k = i + 1; k <= DAMPING_ORDER; k++)
            a[i] -= lower[k][i] * a[k];
        a[i] /= lower[i][i];
    }
    a[0] = 1;
}

/* Write the filter's taps, the last first. A predictor that would make it unstable gives no filter. */
static void make_damping(const damping_state *s, float *taps)
{
    const double shrink = exp(-KV_PI * DAMPING_HERTZ / (CYCLE_RATE / 2));
    double a[DAMPING_ORDER + 1], below[DAMPING_ORDER + 1], response[DAMPING_TAPS], power = 1, tail = 0;
    solve_predictor(s, a);
    for (int k = 0; k <= DAMPING_ORDER; k++, power *= shrink)
        below[k] = a[k] * power;
    for (int n = 0; n < DAMPING_TAPS; n++) {
        response[n] = n <= DAMPING_ORDER ? a[n] : 0;
        for (int k = 1; k <= KV_MIN(n, DAMPING_ORDER); k++)
            response[n] -= below[k] * response[n - k];
        tail += n >= DAMPING_TAPS - 8 ? fabs(response[n]) : 0;
    }
    memset(taps, 0, DAMPING_REACH * sizeof *taps);
    for (int n = 0; n < DAMPING_TAPS; n++)
        taps[DAMPING_REACH - 1 - 2 * n] = tail < 0.5 ? response[n] : n == 0;
}
