/* Periodicity and jitter (Thomson and Chengalvarayan). */

/* Eq. 1: the largest R(m) / R(0), and the lag m that gives it. */
static void periodicity_tile(const kv_lags *l, const vf *x, vf energy, vf *value, vf *period)
{
    vf best = splat(-FLT_MAX), best_lag = {0};
    for (int32_t lag = l->min_lag; lag <= l->max_lag; lag += KV_LAG_BLOCK) {
        vf r[KV_LAG_BLOCK];
        correlate(x, x + lag, l->window - lag, r);
        for (int32_t m = lag; m <= KV_MIN(lag + KV_LAG_BLOCK - 1, l->max_lag); m++) {
            vf unbiased = r[m - lag] * (1.f / (l->window - m));
            best_lag = pick(unbiased > best, splat(m), best_lag);
            best = vmax(unbiased, best);
        }
    }
    vf ratio = best * (float)l->window / vmax(energy, splat(TINY));
    *value = vmin(vmax(ratio, splat(0)), splat(1));
    *period = best_lag;
}

/* The variation function V_n, times 6 so that ties are exact. `pair` is the multiplier pair of
 * the previous two frames on entry, and of these two on return. The first of equals wins. */
static int32_t variation(int32_t before, int32_t now, int *pair)
{
    enum { ONE_TWO = 1, ONE_THREE = 4, THREE_TWO = 5, TWO_THREE = 6, PAIRS = 7 };
    static const int32_t sixths[PAIRS][2] = {{6, 6}, {6, 3}, {3, 6}, {2, 6}, {6, 2}, {2, 3}, {3, 2}};
    int32_t best = INT32_MAX;
    UNROLL for (int i = 0; i < PAIRS; i++) {
        bool allowed = i == THREE_TWO ? *pair == ONE_THREE : i == TWO_THREE ? *pair == ONE_TWO : true;
        int32_t ranked = 8 * abs(before * sixths[i][0] - now * sixths[i][1]) + i;
        best = KV_MIN(best, allowed ? ranked : INT32_MAX);
    }
    *pair = best % 8;
    return best / 8;
}

/* Eq. 2. */
static void jitter(const kv_work *w, const float *period, float *out)
{
    int pair = 0;
    int32_t current = 0;
    for (int32_t t = 0; t < w->frames; t++) {
        int32_t next = variation((int32_t)period[t], (int32_t)period[t + 1], &pair);
        out[t] = (current + next) / (4 * (period[t - 1] + period[t] + period[t + 1]));
        current = next;
    }
}

static void periodicity_and_jitter(const kv_plan *p, kv_work *w)
{
    const kv_lags *l = &p->periodicity;
    vf *x = (vf *)w->tile;
    EACH_TILE(t, w) {
        vf value, period;
        load_tile(w, w->signal, t, l->window, x);
        vf energy = remove_mean(x, l->window);
        clear(x + l->window, KV_LAG_BLOCK);
        periodicity_tile(l, x, energy, &value, &period);
        store(w->track[KV_PERIODICITY] + t, value);
        store(w->temporary + t, period);
    }
    pad_tracks(w, w->temporary, 1);
    jitter(w, w->temporary, w->track[KV_JITTER]);
}
