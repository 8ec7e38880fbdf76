/* The default pitch tracker: peaks of the normalised cross-correlation of the low band are
 * candidates, the band's level sets the price of voicing, and viterbi.c picks the path. */

/* Subtract a moving mean over the longest period: hum and rumble go, every F0 stays. */
static void remove_rumble(vf *x, int32_t length, int32_t period)
{
    vf sum = {0};
    float scale = 1.f / period;
    for (int32_t n = 0; n < period; n++)
        sum += x[n];
    for (int32_t n = 0; n < length; n++) {
        vf change = x[n + period] - x[n];
        x[n] = x[n + period / 2] - sum * scale;
        sum += change;
    }
}

/* nccf[i] for lag min_lag - 1 + i. Each pair of windows is centred on the frame, to within two
 * samples. cumulative[n] is the energy of x[0..n). */
static void normalised_correlation(const kv_lags *l, const vf *x, int32_t length,
                                   const vf *cumulative, vf *restrict nccf)
{
    vf floor = cumulative[length] * 1e-4f + TINY; /* above the rounding of the running sum */
    for (int32_t lag = l->min_lag - 1; lag <= l->max_lag + 1; lag += KV_LAG_BLOCK) {
        int32_t start = (length - l->window - lag - KV_LAG_BLOCK / 2) / 2;
        const vf *sums = cumulative + start;
        vf r[KV_LAG_BLOCK], first = inverse_sqrt(sums[l->window] - sums[0] + floor);
        correlate(x + start, x + start + lag, l->window, r);
        UNROLL for (int m = 0; m < KV_LAG_BLOCK; m++)
            *nccf++ = r[m] * first * inverse_sqrt(sums[lag + m + l->window] - sums[lag + m] + floor);
    }
}

/* The best peaks, by height less a cost per octave below the highest F0. */
static void store_candidates(const kv_plan *p, const vf *nccf, const float *handicap, float *score,
                             float *octave, int32_t stride)
{
    const kv_lags *l = &p->pitch;
    const float none = -10;
    vf best[KV_CANDIDATES], period[KV_CANDIDATES];
    UNROLL for (int k = 0; k < KV_CANDIDATES; k++)
        best[k] = splat(none), period[k] = splat(l->max_lag);
    for (int32_t i = 0; i <= l->max_lag - l->min_lag; i++) {
        vf offset, height;
        vi peak = (nccf[i + 1] > vmax(nccf[i], splat(0))) & (nccf[i + 1] >= nccf[i + 2]);
        refine_peak(nccf[i], nccf[i + 1], nccf[i + 2], &offset, &height);
        vf value = pick(peak, height - handicap[i], splat(none));
        vf lag = offset + (float)(l->min_lag + i);
        UNROLL for (int k = 0; k < KV_CANDIDATES; k++) {
            vi swap = value > best[k];
            vf lower = vmin(value, best[k]), other = pick(swap, period[k], lag);
            best[k] = vmax(value, best[k]), period[k] = pick(swap, lag, period[k]);
            value = lower, lag = other;
        }
    }
    UNROLL for (int k = 0; k < KV_CANDIDATES; k++) {
        store(score + k * stride, best[k]);
        store(octave + k * stride, vlog((float)p->opt.analysis_frequency / period[k]) * (1 / LN2));
    }
}

/* Turn each frame's level in dB into the score of calling it unvoiced. That rises for a frame
 * far below the loudest one nearby, and for one close to the quietest. */
static void score_unvoiced(const kv_plan *p, kv_work *w, float *track)
{
    const kv_options *o = &p->opt;
    const float *highs = extend_track(w, track, p->level_frames, -1e9f, 0);
    const float *lows = extend_track(w, track, p->level_frames, 1e9f, 1);
    EACH_TILE(t, w) {
        vf level = load(track + t), high = level, low = level;
        for (int32_t n = 0; n <= 2 * p->level_frames; n++)
            high = vmax(high, load(highs + t + n)), low = vmin(low, load(lows + t + n));
        vf quiet = vmax(high - level - (float)o->pitch_quiet_margin, splat(0));
        vf floor = vmax(low + (float)o->pitch_floor_margin - level, splat(0));
        store(track + t, (float)o->pitch_threshold + (float)o->pitch_quiet_cost * quiet +
                             (float)o->pitch_floor_cost * floor);
    }
}

static void nccf_pitch(const kv_plan *p, kv_work *w, const float *low_band)
{
    const kv_lags *l = &p->pitch;
    int32_t length = l->window + l->max_lag + 2 * KV_LAG_BLOCK, loaded = length + l->max_lag;
    vf *x = (vf *)w->tile, *cumulative = x + length, *nccf = cumulative + length + 1;
    float *handicap = (float *)(nccf + l->max_lag + 2 * KV_LAG_BLOCK + LANES);
    float *score = w->temporary, *unvoiced = score + KV_CANDIDATES * w->stride;
    float *octave = unvoiced + w->stride;
    for (int32_t lag = l->min_lag; lag <= l->max_lag; lag++)
        handicap[lag - l->min_lag] = p->opt.pitch_octave_cost * log2f((float)lag / l->min_lag);
    EACH_TILE(t, w) {
        load_tile(w, low_band, t, loaded, x);
        remove_mean(x, loaded);
        remove_rumble(x, length, l->max_lag);
        vf sum = cumulative[0] = splat(0);
        for (int32_t n = 0; n < length; n++)
            cumulative[n + 1] = sum += x[n] * x[n];
        normalised_correlation(l, x, length, cumulative, nccf);
        store_candidates(p, nccf, handicap, score + t, octave + t, w->stride);
        const vf *centred = cumulative + (length - l->window) / 2;
        store(unvoiced + t, log_energy(centred[l->window] - centred[0] + sum * 1e-4f) * KV_DB_PER_NEPER);
    }
    score_unvoiced(p, w, unvoiced);
    kv_track_pitch(&p->opt, w->frames, w->stride, score, octave, (uint8_t *)w->line,
                   w->track[KV_PITCH]);
}
