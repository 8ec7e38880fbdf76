/* Periodicity-weighted cepstra. Aperiodic frames are turned down, and whatever then lies well
 * below the recording's level sinks into a floor, in clean and noisy speech alike. */

static void pwcc(const kv_plan *p, kv_work *w)
{
    const kv_options *o = &p->opt;
    float level[KV_MAX_BANDS], floor = pow(10, -o->pwcc_floor / 10), least = o->pwcc_min_weight;
    vf logs[KV_MAX_BANDS];
    EACH_TILE(t, w) {
        vf periodicity = vmax(load(w->track[KV_PERIODICITY] + t), splat(TINY));
        vf weight = least + (1 - least) * vexp((float)o->pwcc_exponent * vlog(periodicity));
        for (int32_t b = 0, at = t; b < o->mask_channels; b++, at += w->stride)
            store(w->temporary + at, weight * vexp(load(w->track[KV_FBANK] + at)));
    }
    reference_levels(w, w->temporary, o->mask_channels, level);
    EACH_TILE(t, w) {
        for (int32_t b = 0; b < o->mask_channels; b++)
            logs[b] = vlog(load(w->temporary + b * w->stride + t) * (1 / level[b]) + floor);
        store_cepstra(w, p->pwcc_dct, logs, o->mask_channels, 0, o->pwcc_ceps - 1,
                      w->track[KV_PWCC] + t);
    }
}
