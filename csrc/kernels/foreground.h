/* The energy-based foreground detector (Jancovic and Kokuer, section 4.1.4). */

/* The mean of the `count` highest of sign * line[0..span), times sign. */
INLINE vf mean_of_extremes(const float *line, int32_t span, int32_t count, float sign)
{
    vf top[KV_MAX_EXTREMES], sum = {0};
    for (int32_t i = 0; i < count; i++)
        top[i] = splat(-FLT_MAX);
    for (int32_t n = 0; n < span; n++) {
        vf value = sign * load(line + n);
        for (int32_t i = 0; i < count; i++) {
            vf high = vmax(value, top[i]);
            value = vmin(value, top[i]);
            top[i] = high;
        }
    }
    for (int32_t i = 0; i < count; i++)
        sum += top[i];
    return sum * (sign / count);
}

static void foreground(const kv_plan *p, kv_work *w)
{
    const float rounding = 1e-4f; /* a level signal has no foreground */
    int32_t half = p->foreground_half, length = p->spectrum.window;
    int32_t count = KV_MIN(p->opt.foreground_frames, KV_MIN(w->frames, half + 1));
    float *energy = w->temporary, threshold = p->opt.foreground_threshold;
    vf *x = (vf *)w->tile;
    EACH_TILE(t, w) {
        load_tile(w, w->signal, t, length, x);
        store(energy + t, log_energy(remove_mean(x, length)));
    }
    const float *highs = extend_track(w, energy, half, -1e9f, 0);
    const float *lows = extend_track(w, energy, half, 1e9f, 1);
    EACH_TILE(t, w) {
        vf high = mean_of_extremes(highs + t, 2 * half + 1, count, 1);
        vf low = mean_of_extremes(lows + t, 2 * half + 1, count, -1);
        vf line = low + threshold * (high - low) + rounding;
        store(w->track[KV_FOREGROUND] + t, flag(load(energy + t) > line));
    }
}
