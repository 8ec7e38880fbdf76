/* Liftered LPC cepstra and log energy: Thomson's baseline features. */

static void lpcc(const kv_plan *p, kv_work *w)
{
    const kv_options *o = &p->opt;
    vf *x = (vf *)w->tile, a[KV_MAX_ORDER + 1], c[KV_MAX_ORDER + 1];
    float lifter[KV_MAX_ORDER + 1], *out = w->track[KV_LPCC];
    for (int32_t n = 1; n <= o->lpcc_ceps; n++)
        lifter[n] = o->lpcc_lifter > 0 ? 1 + o->lpcc_lifter / 2 * sin(KV_PI * n / o->lpcc_lifter) : 1;
    EACH_TILE(t, w) {
        vf energy = load_windowed(w, t, p->lpcc_window, o->lpcc_preemphasis, p->lpcc_hamming, x);
        lpc(x, p->lpcc_window, o->lpcc_order, 1, x + p->lpcc_window, a);
        for (int32_t n = 1; n <= o->lpcc_ceps; n++) {
            vf sum = {0};
            for (int32_t k = KV_MAX(1, n - o->lpcc_order); k < n; k++)
                sum += (float)k * c[k] * a[n - k];
            c[n] = 0 - sum / (float)n - (n <= o->lpcc_order ? a[n] : splat(0));
            store(out + (n - 1) * w->stride + t, lifter[n] * c[n]);
        }
        store(out + o->lpcc_ceps * w->stride + t, log_energy(energy));
    }
}
