/* Simple inverse filter tracking, then a median, as Magimai-Doss et al. use it.
 *
 * SIFT fits its predictor at 2 kHz and then has to interpolate the residual's autocorrelation.
 * Spreading the predictor's taps over the undecimated low band gives those lags directly. */

static vf sift_frame(const kv_plan *p, const vf *residual, vf *r)
{
    const kv_lags *l = &p->pitch;
    vf energy = splat(TINY), best = splat(p->opt.sift_threshold), f0 = {0};
    for (int32_t n = 0; n < l->window; n++)
        energy += residual[n] * residual[n];
    for (int32_t lag = l->min_lag - 1; lag <= l->max_lag + 1; lag += KV_LAG_BLOCK)
        correlate(residual, residual + lag, l->window - lag, r + lag);
    vf scale = 1 / energy;
    for (int32_t lag = l->min_lag; lag <= l->max_lag; lag++) {
        vf offset, height;
        refine_peak(r[lag - 1] * scale, r[lag] * scale, r[lag + 1] * scale, &offset, &height);
        vi better = (r[lag] > r[lag - 1]) & (r[lag] >= r[lag + 1]) & (height > best);
        best = pick(better, height, best);
        f0 = pick(better, (float)p->opt.analysis_frequency / (offset + (float)lag), f0);
    }
    return f0;
}

static void sift_pitch(const kv_plan *p, kv_work *w, const float *low_band)
{
    const kv_options *o = &p->opt;
    int32_t window = p->pitch.window, step = p->sift_step, memory = o->sift_order * step;
    int32_t loaded = window + memory + step;
    vf *x = (vf *)w->tile, *y = x + loaded, *spare = y + window + KV_LAG_BLOCK, a[KV_MAX_ORDER + 1];
    EACH_TILE(t, w) {
        load_tile(w, low_band, t, loaded, x);
        remove_mean(x, loaded);
        const vf *middle = x + memory / 2;
        for (int32_t n = 0; n < window; n++)
            y[n] = (middle[n + step] - middle[n]) * p->sift_hamming[n];
        lpc(y, window, o->sift_order, step, spare, a);
        for (int32_t n = 0; n < window; n++) {
            vf sum = {0};
            for (int32_t i = 0; i <= o->sift_order; i++)
                sum += a[i] * x[n + memory + step - i * step];
            y[n] = sum;
        }
        clear(y + window, KV_LAG_BLOCK);
        store(w->temporary + t, sift_frame(p, y, spare));
    }
    pad_tracks(w, w->temporary, 1);
    EACH_TILE(t, w)
        store(w->track[KV_PITCH] + t, median_at(w->temporary + t, 0, 1, 0, o->sift_median, 1));
}
