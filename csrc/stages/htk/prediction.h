/* HCopy's linear prediction (the HTK Book, section 5.3), of a frame or of a spectrum. */
#pragma once

#include "dsp/lpc.h"

typedef struct {
    int32_t order, cepstra;
    int32_t points;        /* of the spectrum; or 0, for a frame's samples */
    const double *cosines; /* [order + 1][points], from the spectrum to the autocorrelation */
} htk_predictor;

/* Results, each from index 1. */
typedef struct {
    vf *filter, *reflections, *cepstra;
    vf error;
} htk_prediction;

static size_t htk_prediction_scratch(const htk_predictor *p, int32_t length)
{
    return KV_MAX(length, p->points) + 12 + 7 * (size_t)(p->order + 8);
}

static void set_half(vf *to, size_t half, const vd *from, int32_t count)
{
    for (int32_t i = 0; i < count; i++) {
        const vh narrow = __builtin_convertvector(from[i], vh);
        memcpy((char *)(to + i) + half, &narrow, sizeof narrow);
    }
}

/* Return the error. Digital silence gets a filter of zeros. */
static vd htk_recursion(const vd *r, int32_t order, vd *a, vd *k)
{
    vd error = r[0] * (1 + 1e-10) + 1e-30;
    for (int32_t i = 1; i <= order; i++) {
        vd sum = r[i];
        for (int32_t j = 1; j < i; j++)
            sum += a[j] * r[i - j];
        k[i] = sum / error, a[i] = -k[i];
        for (int32_t j = 1; j <= i / 2; j++) {
            const vd low = a[j], high = a[i - j];
            a[j] = low - k[i] * high, a[i - j] = high - k[i] * low;
        }
        error *= 1 - k[i] * k[i];
    }
    return error;
}

/* `x` is `length` samples, or the predictor's points. The results lie in `scratch`. */
static htk_prediction htk_predict(const htk_predictor *p, const vf *x, int32_t length, vf *scratch)
{
    const int32_t room = p->order + 8, count = p->points ? p->points : length;
    htk_prediction out = {scratch, scratch + room, scratch + 2 * room, {0}};
    vd *r = (vd *)(scratch + 3 * room), *a = r + room, *k = a + room, *c = k + room, *wide = c + room;
    for (size_t half = 0; half < sizeof(vf); half += sizeof(vh)) {
        for (int32_t n = 0; n < count + 12; n++) {
            vh narrow = {0};
            if (n < count)
                memcpy(&narrow, (const char *)(x + n) + half, sizeof narrow);
            wide[n] = widen(narrow);
        }
        if (!p->points)
            autocorrelate_double(wide, length, p->order, 1, r);
        for (int32_t lag = 0; p->points && lag <= p->order; lag++) {
            vd sum = {0};
            for (int32_t n = 0; n < count; n++)
                sum += p->cosines[(size_t)lag * count + n] * wide[n];
            r[lag] = sum;
        }
        const vd error = htk_recursion(r, p->order, a, k);
        for (int32_t i = 1; i <= p->cepstra; i++) {
            vd sum = {0};
            for (int32_t j = 1; j < i; j++)
                sum += (double)j * c[j] * a[i - j];
            c[i] = -a[i] - sum / (double)i;
        }
        set_half(out.filter + 1, half, a + 1, p->order), set_half(out.reflections + 1, half, k + 1, p->order);
        set_half(out.cepstra + 1, half, c + 1, p->cepstra), set_half(&out.error, half, &error, 1);
    }
    return out;
}

/* The predictor of a spectrum whose points run evenly from 0 to pi, by the trapezoid rule. */
static void predict_from_spectrum(const kv_node *n, htk_predictor *p, int32_t points)
{
    double *cosines = kv_allocate(n, (size_t)(p->order + 1) * points * sizeof *cosines);
    for (int32_t lag = 0; lag <= p->order; lag++)
        for (int32_t i = 0; i < points; i++)
            cosines[(size_t)lag * points + i] =
                (i % (points - 1) ? 1 : 0.5) * cos(KV_PI * lag * i / (points - 1)) / (points - 1);
    p->points = points, p->cosines = cosines;
}
