/* The time constants of the LPC poles' frequencies and radii (Freitag, Monte and Hernando). */

/* Store the logs of the frequency (eq. 2) and radius of the lowest complex poles. A pole that
 * the frame lacks gets NaN, which spreads to every slope that would use it. */
static void store_poles(const kv_plan *p, const kv_work *w, int32_t t, const vf *re, const vf *im,
                        vi live)
{
    const kv_options *o = &p->opt;
    const float none = -2, real = 1e-4f;
    float highest = cos(fmin(2 * KV_PI * o->alphas_min_freq / o->analysis_frequency, KV_PI));
    vf cosine[KV_MAX_POLES], sine[KV_MAX_POLES], square[KV_MAX_POLES];
    for (int32_t k = 0; k < o->alphas_poles; k++)
        cosine[k] = splat(none), sine[k] = square[k] = splat(1);
    for (int32_t i = 0; i < o->alphas_order; i++) {
        vf q = re[i] * re[i] + im[i] * im[i] + TINY, scale = inverse_sqrt(q);
        vf c = re[i] * scale, s = im[i] * scale;
        c = pick(live & (im[i] > real) & (c <= highest), c, splat(none));
        for (int32_t k = 0; k < o->alphas_poles; k++) { /* insert, by falling cosine */
            vi swap = c > cosine[k];
            vf c0 = cosine[k], s0 = sine[k], q0 = square[k];
            cosine[k] = pick(swap, c, c0), sine[k] = pick(swap, s, s0), square[k] = pick(swap, q, q0);
            c = pick(swap, c0, c), s = pick(swap, s0, s), q = pick(swap, q0, q);
        }
    }
    for (int32_t k = 0; k < o->alphas_poles; k++) {
        int32_t frequency = k * w->stride + t, radius = frequency + o->alphas_poles * w->stride;
        vi found = cosine[k] != none;
        vf angle = vmax(vangle(cosine[k], sine[k]), splat(real));
        store(w->temporary + frequency, pick(found, vlog(angle), splat(NAN)));
        store(w->temporary + radius, pick(found, 0.5f * vlog(square[k]), splat(NAN)));
        if (kv_needs(p, KV_POLES)) {
            float hertz = o->analysis_frequency / (2 * KV_PI);
            store(w->track[KV_POLES] + frequency, keep(found, angle * hertz));
            store(w->track[KV_POLES] + radius, keep(found, vsqrt(square[k])));
        }
    }
}

/* The alpha of k exp(alpha n): the least-squares slope of the logarithm. */
static void fit_slopes(const kv_plan *p, kv_work *w)
{
    int32_t half = p->opt.alphas_frames / 2;
    float norm = 3.f / (half * (half + 1) * (2 * half + 1));
    pad_tracks(w, w->temporary, p->width[KV_ALPHAS]);
    for (int32_t c = 0; c < p->width[KV_ALPHAS]; c++)
        EACH_TILE(t, w) {
            const float *track = w->temporary + c * w->stride + t;
            vf sum = 0 * load(track);
            for (int32_t n = 1; n <= half; n++)
                sum += (float)n * (load(track + n) - load(track - n));
            store(w->track[KV_ALPHAS] + c * w->stride + t, keep(vabs(sum) < FLT_MAX, sum * norm));
        }
}

static void alphas(const kv_plan *p, kv_work *w)
{
    const kv_options *o = &p->opt;
    int32_t length = p->alphas_window;
    vf *x = (vf *)w->tile, a[KV_MAX_ORDER + 1], re[KV_MAX_ORDER], im[KV_MAX_ORDER];
    EACH_TILE(t, w) {
        vi live = load_windowed(w, t, length, o->alphas_preemphasis, p->alphas_hamming, x) > 0;
        lpc(x, length, o->alphas_order, 1, x + length, a);
        if (o->alphas_order == 12) /* the default gets an unrolled copy */
            find_roots(a, 12, p->root_start, live, re, im);
        else
            find_roots(a, o->alphas_order, p->root_start, live, re, im);
        store_poles(p, w, t, re, im, live);
    }
    fit_slopes(p, w);
}
