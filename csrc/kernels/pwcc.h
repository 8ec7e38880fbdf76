/* Periodicity-weighted cepstra. Steady noise and aperiodic frames are turned down, and a root in
 * place of the logarithm leaves little weight to the low levels, where noise does its harm. */

enum { PWCC_HALF = 2, PWCC_SPAN = 2 * PWCC_HALF + 1, PWCC_NOISE_PERCENTILE = 20 };
#define PWCC_MIN_GAIN 0.05f

/* One channel's spectral-subtraction gain, from its energy smoothed over time. */
static void subtraction_gain(const kv_plan *p, kv_work *w, const float *log_energy, float *gain)
{
    float *smooth = w->line, *spare = w->line + w->stride;
    EACH_TILE(t, w)
        store(gain + t, vexp(load(log_energy + t)));
    pad_tracks(w, gain, 1);
    EACH_TILE(t, w) {
        vf sum = {0};
        for (int i = -PWCC_HALF; i <= PWCC_HALF; i++)
            sum += load(gain + t + i);
        store(smooth + t, sum);
    }
    memcpy(spare, smooth, w->frames * sizeof *smooth);
    float noise = p->opt.pwcc_subtraction * kv_percentile(spare, w->frames, PWCC_NOISE_PERCENTILE);
    EACH_TILE(t, w)
        store(gain + t, vmax(1 - noise / load(smooth + t), splat(PWCC_MIN_GAIN)));
}

static void pwcc(const kv_plan *p, kv_work *w)
{
    const kv_options *o = &p->opt;
    const int32_t bands = o->mask_channels;
    float level[KV_MAX_BANDS], floor = pow(10, -o->pwcc_floor / 10), least = o->pwcc_min_weight;
    float root = o->pwcc_root;
    vf band[KV_MAX_BANDS];
    for (int32_t b = 0; b < bands; b++)
        subtraction_gain(p, w, w->track[KV_FBANK] + b * w->stride, w->temporary + b * w->stride);
    EACH_TILE(t, w) {
        vf periodicity = vmax(load(w->track[KV_PERIODICITY] + t), splat(TINY));
        vf weight = least + (1 - least) * vexp((float)o->pwcc_exponent * vlog(periodicity));
        for (int32_t b = 0; b < bands; b++)
            band[b] = load(w->temporary + b * w->stride + t);
        for (int32_t b = 0, at = t; b < bands; b++, at += w->stride) {
            vf gain = {0};
            for (int32_t i = b - PWCC_HALF; i <= b + PWCC_HALF; i++)
                gain += band[i < 0 ? -1 - i : i < bands ? i : 2 * bands - 1 - i];
            gain *= weight * (1.f / PWCC_SPAN);
            store(w->temporary + at, gain * vexp(load(w->track[KV_FBANK] + at)));
        }
    }
    reference_levels(w, w->temporary, bands, level);
    EACH_TILE(t, w) {
        for (int32_t b = 0; b < bands; b++) {
            band[b] = vlog(load(w->temporary + b * w->stride + t) * (1 / level[b]) + floor);
            if (root >= 1e-3f) /* the logarithm is the limit of smaller roots */
                band[b] = (vexp(root * band[b]) - 1) * (1 / root);
        }
        store_cepstra(w, p->pwcc_dct, band, bands, 0, o->pwcc_ceps - 1, w->track[KV_PWCC] + t);
    }
}
