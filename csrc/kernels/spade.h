/* Sub-band periodic and aperiodic cepstra (Ishizuka and Miyazaki), one band per lane.
 *
 * The comb 1 - z^-m reaches back before the frame, so the correlation that chooses m does too.
 * Overlapping frames can then share their partial sums: each product is made once. */

typedef struct {
    vf pole_re, pole_im, gain, re[4], im[4];
} gammatone;

/* Four complex one-pole filters in a row; the band signal is the real part. Returns its energy. */
static vf filter_bands(gammatone *restrict bank, const float *in, int32_t count, float preemphasis,
                       vf *restrict out)
{
    gammatone g = *bank;
    vf energy = {0};
    for (int32_t n = 0; n < count; n++) {
        vf re = g.gain * (in[n] - preemphasis * in[n - 1]), im = {0};
        UNROLL for (int stage = 0; stage < 4; stage++) {
            re = (re + g.pole_re * g.re[stage]) - g.pole_im * g.im[stage];
            im = (im + g.pole_re * g.im[stage]) + g.pole_im * g.re[stage];
            g.re[stage] = re, g.im[stage] = im;
        }
        out[n] = re;
        energy += re * re;
    }
    *bank = g;
    return energy;
}

/* The power of frame y after the comb at its best lag: E(frame) + E(delayed frame) - 2 R(lag). */
static vf comb_power(const kv_lags *l, const vf *y, const vf *sums, vf before)
{
    vf delayed = before, best = splat(-FLT_MAX), after = {0};
    for (int32_t m = 1; m <= l->max_lag; m++) {
        delayed += (y[-m] - y[l->window - m]) * (y[-m] + y[l->window - m]);
        if (m >= l->min_lag) {
            vf r = sums[l->max_lag - m];
            after = pick(r > best, delayed - 2 * r, after);
            best = vmax(r, best);
        }
    }
    return vmax(before + after, splat(0));
}

/* The powers before and after the comb, for bands first.. of every frame. */
static void band_powers(const kv_plan *p, kv_work *w, int32_t first)
{
    const kv_spade_plan *s = &p->spade;
    const kv_lags *l = &s->lags;
    int32_t bands = p->opt.spade_bands, history = l->window + l->max_lag, capacity = 3 * history;
    int32_t lags = KV_ROUND_UP(l->max_lag - l->min_lag + 1, KV_LAG_BLOCK);
    vf *y = (vf *)w->tile, *part = y + capacity + KV_LAG_BLOCK, *open = part + lags + 1;
    gammatone bank = {.pole_re = load(s->gammatone + first),
                      .pole_im = load(s->gammatone + KV_MAX_BANDS + first),
                      .gain = load(s->gammatone + 2 * KV_MAX_BANDS + first)};
    clear(y, capacity + KV_LAG_BLOCK);
    int32_t now = w->centre[0] - l->window / 2 - l->max_lag - s->warm_up, filled = history;
    for (int32_t oldest = 0, next = 0; oldest < w->frames;) { /* frames oldest..next-1 are open */
        int32_t opens = next < w->frames ? w->centre[next] - l->window / 2 : INT32_MAX;
        int32_t closes = w->centre[oldest] - l->window / 2 + l->window;
        if (now == closes) {
            const vf *sums = open + oldest % s->open * (lags + 1);
            vf after = comb_power(l, y + filled - l->window, sums, sums[lags]);
            float *out = w->track[KV_SPADE_POWERS] + first * w->stride + oldest++;
            for (int32_t b = 0; b < KV_MIN(LANES, bands - first); b++)
                out[b * w->stride] = sums[lags][b], out[(bands + b) * w->stride] = after[b];
        } else if (now == opens) {
            clear(open + next++ % s->open * (lags + 1), lags + 1);
        } else {
            int32_t count = KV_MIN(KV_MIN(opens, closes) - now, history);
            if (filled + count > capacity) {
                memmove(y, y + filled - history, history * sizeof *y);
                filled = history;
            }
            /* part[i] is the new stretch's correlation at lag max_lag - i; then its energy. */
            vf *fresh = y + filled;
            part[lags] = filter_bands(&bank, w->signal + now, count, p->opt.spade_preemphasis, fresh);
            for (int32_t i = 0; i < lags && oldest < next; i += KV_LAG_BLOCK)
                correlate(fresh, fresh - l->max_lag + i, count, part + i);
            for (int32_t t = oldest; t < next; t++) {
                vf *sums = open + t % s->open * (lags + 1);
                for (int32_t i = 0; i <= lags; i++)
                    sums[i] += part[i];
            }
            now += count, filled += count;
        }
    }
}

/* The comb doubles the power of noise, so half of what it leaves is the aperiodic power. Two
 * floors hide the low values that only clean speech has: a share of the band's power, and,
 * unless `level` is NULL, a share of its level over the block. */
static void spade_cepstra(const kv_plan *p, kv_work *w, int32_t t, const float *level, float depth)
{
    const kv_options *o = &p->opt;
    vf logs[2][KV_MAX_BANDS];
    for (int32_t b = 0; b < o->spade_bands; b++) {
        const float *tracks = w->track[KV_SPADE_POWERS] + b * w->stride + t;
        vf before = load(tracks), half = 0.5f * load(tracks + o->spade_bands * w->stride);
        vf parts[2] = {before - half, vmin(half, before)};
        for (int part = 0; part < 2; part++) {
            vf power = vmax(parts[part], before * (float)o->spade_floor);
            logs[part][b] = level ? vlog(power * (1 / level[b]) + depth) : log_energy(power);
        }
    }
    for (int part = 0; part < 2; part++)
        store_cepstra(w, p->spade.dct, logs[part], o->spade_bands, !o->spade_energy, o->spade_ceps,
                      w->track[KV_SPADE] + part * p->width[KV_SPADE] / 2 * w->stride + t);
}

static void spade(const kv_plan *p, kv_work *w)
{
    const kv_options *o = &p->opt;
    float *powers = w->track[KV_SPADE_POWERS], level[KV_MAX_BANDS];
    float depth = pow(10, -o->spade_level_floor / 10);
    for (int32_t first = 0; first < o->spade_bands; first += LANES)
        band_powers(p, w, first);
    pad_tracks(w, powers, 2 * o->spade_bands);
    if (kv_needs(p, KV_SPADE)) {
        reference_levels(w, powers, o->spade_bands, level);
        EACH_TILE(t, w)
            spade_cepstra(p, w, t, o->use_spade_level_floor ? level : NULL, depth);
    }
    for (int32_t c = 0; c < 2 * o->spade_bands; c++, powers += w->stride)
        EACH_TILE(t, w)
            store(powers + t, log_energy(load(powers + t)));
}
